/* The backtest program. It measures the alert rules on simulated disks and prints the report, or
 * with --drive-stats hands over to real_drives.c. docs/contributing/backtest.md explains both. */
#include "real_drives.h"
#include "study.h"
#include "target.h"

#include "rules/rules.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* The rules were tuned on seeds 1 to 3, so the report uses another. */
#define REPORT_SEED 1000

typedef struct {
    uint32_t seed;
    uint32_t years;   /* The number of healthy disk-years. */
    uint32_t failing; /* The number of failing disks for each fault and speed. */
} Options;

static const Assumptions usual_assumptions = {"usual", 2.4, 0, false, 0.05};
static const Assumptions other_assumptions[] = {
    {"heads differ by 50%", 2.4, 4, false, 0.05},
    {"heads differ by 100%", 2.4, 1, false, 0.05},
    {"no bursts", 2.4, 0, true, 0.05},
    {"4 times the growth", 9.6, 0, false, 0.05},
};

static const char *const variant_names[FAULT_COUNT] = {
    [FAULT_HEAD] = "while watched",        [FAULT_BEFORE_INSTALL] = "before the install",
    [FAULT_ONE_ZONE] = "in one zone",      [FAULT_ONE_SCRUB] = "by one scrub",
    [FAULT_ONLY_PENDING] = "only pending", [FAULT_ONLY_FARM] = "only FARM",
};

static Selection all_with(Fault fault) {
    return (Selection){fault, ANY, ANY, ANY};
}

static double percent_of_years(const Study *study, uint32_t years) {
    return percent(years, study->years);
}

static bool print_variant_targets(const Study *study) {
    bool met = true;
    char label[64];
    printf("Targets for variants of a bad head, on disks with %d heads or more\n", FEWEST_HEADS);
    for (Fault variant = FIRST_HEAD_VARIANT; variant < FAULT_COUNT; variant++) {
        Naming naming = study_naming(study, all_with(variant));
        snprintf(label, sizeof(label), "%s: an alert names it", variant_names[variant]);
        met &= print_target(label, naming.named, "%", AT_LEAST, 90);
        snprintf(label, sizeof(label), "%s: head blames another", variant_names[variant]);
        met &= print_target(label, naming.misblamed, "%", BELOW, 1);
    }
    return met;
}

static bool print_targets(const Study *study, const Options *options) {
    Summary head = study_summary(study, all_with(FAULT_HEAD));
    Summary scratch = study_summary(study, all_with(FAULT_SCRATCH));
    Summary wear = study_summary(study, all_with(FAULT_WEAR));
    Gain gain = study_gain(study, all_with(FAULT_HEAD), BUDGET_SAME, ENTRY_RIVALS);
    puts("\nTargets");
    bool met = print_target("healthy disk-years with a false alert",
                            percent_of_years(study, study->false_alert_years), "%", BELOW,
                            FALSE_ALERT_TARGET);
    met &= print_target("right head named", head.right_percent, "%", AT_LEAST, 95);
    met &= print_target("warning gained over the best count rule", gain.days, "days", ABOVE, 0);
    met &= print_target("healthy disk-years in which head fires",
                        percent_of_years(study, study->rule_years[RULE_HEAD]), "%", BELOW,
                        FALSE_ALERT_TARGET);
    /* The target is not 0. If a sector is repaired before any poll has seen it pending, nothing
     * shows that its errors came from one sector. */
    double lone =
        study_lone_bad_sectors(&usual_assumptions, options->seed, options->years / 10 + 1);
    met &= print_target("lone bad sectors that become critical", lone, "%", BELOW, 0.1);
    met &= print_variant_targets(study);
    puts("Further aims, which do not set the exit status");
    print_target("healthy disk-years that become critical",
                 percent_of_years(study, study->critical_years), "%", BELOW, FALSE_ALERT_TARGET);
    print_target("bad heads found by head", head.head_percent, "%", AT_LEAST, 90);
    print_target("scratches found by cylinder", scratch.cylinder_percent, "%", AT_LEAST, 80);
    print_target("scratches blamed on a head", scratch.head_percent, "%", BELOW, 5);
    print_target("wear blamed on a head", wear.head_percent, "%", BELOW, 5);
    return met;
}

static void print_years_by_rule(const Study *study, const char *label, uint32_t years,
                                const uint32_t by_rule[RULE_COUNT]) {
    printf("  %-48s %6.2f %%\n", label, percent_of_years(study, years));
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (by_rule[rule])
            printf("    %-46s %6.2f %%\n", rule_name(rule), percent_of_years(study, by_rule[rule]));
}

static void print_healthy(const Study *study) {
    puts("\nHealthy disk-years");
    print_years_by_rule(study, "in which any alert starts", study->any_years, study->rule_years);
    print_years_by_rule(study, "in which the disk becomes critical", study->critical_years,
                        study->critical_rule_years);
    printf("  %-48s %6.2f %%\n", "in which any alert is in force",
           percent_of_years(study, study->in_force_years));
    printf(
        "  The first poll raises an alert on %.2f%% of the disks, and the head rule on %.2f%%.\n",
        percent_of_years(study, study->any_installs * HEALTHY_YEARS),
        percent_of_years(study, study->head_installs * HEALTHY_YEARS));
}

static void print_variants(const Study *study) {
    printf("\nWhich head the alerts name, on disks with a bad head and %d heads or more (%%)\n"
           "                     | named by any alert    | by head rule  | bad head named, by "
           "flaws a month\n"
           "                     |   bad another longest |   bad another |",
           FEWEST_HEADS);
    for (size_t speed = 0; speed < SPEEDS; speed++)
        printf(" %5.0f", speeds[speed]);
    putchar('\n');
    for (Fault variant = 0; variant < FAULT_COUNT; variant++) {
        if (!variant_names[variant])
            continue;
        Naming all = study_naming(study, all_with(variant));
        printf("  %-18s | %5.1f %7.1f %7.1f | %5.1f %7.1f |", variant_names[variant], all.named,
               all.misnamed, all.named_longest, all.blamed, all.misblamed);
        for (int speed = 0; speed < SPEEDS; speed++)
            printf(" %5.1f", study_naming(study, (Selection){variant, speed, ANY, ANY}).named);
        putchar('\n');
    }
}

static void print_day(double day) {
    if (isfinite(day))
        printf(" %5.0f", day);
    else
        printf(" %5s", "-");
}

static void print_faults(const Study *study, const char *label, Selection selection) {
    printf("  %-18s", label);
    for (selection.fault = FAULT_HEAD; selection.fault < FIRST_HEAD_VARIANT; selection.fault++) {
        Summary summary = study_summary(study, selection);
        printf(" | %5.1f", summary.head_percent);
        if (selection.fault == FAULT_HEAD) {
            printf(" %5.1f", summary.right_percent);
            print_day(summary.head_day);
        }
        printf(" %5.1f", summary.cylinder_percent);
        if (selection.fault == FAULT_SCRATCH)
            print_day(summary.cylinder_day);
    }
    putchar('\n');
}

static void print_breakdown(const Study *study) {
    static const int heads[] = {2, 4, 8, 16};
    static const char *const claims[CLAIM_COUNT] = {"geometry known", "geometry unknown",
                                                    "geometry nominal"};
    char label[32];
    puts("\nFailing disks on which each rule fires (%), and the median day of the alert\n"
         "                     | bad head                | scratch           | wear\n"
         "                     |  head right   day  cyl. |  head  cyl.   day |  head  cyl.");
    for (int speed = 0; speed < SPEEDS; speed++) {
        snprintf(label, sizeof(label), "%.0f flaw%s a month", speeds[speed],
                 speeds[speed] == 1 ? "" : "s");
        print_faults(study, label, (Selection){FAULT_NONE, speed, ANY, ANY});
    }
    for (size_t i = 0; i < COUNT_OF(heads); i++) {
        snprintf(label, sizeof(label), "%d heads", heads[i]);
        print_faults(study, label, (Selection){FAULT_NONE, ANY, heads[i], ANY});
    }
    for (int claim = 0; claim < CLAIM_COUNT; claim++)
        print_faults(study, claims[claim], (Selection){FAULT_NONE, ANY, ANY, claim});
}

static void print_gain(const Study *study, const char *label, Budget budget, size_t rivals) {
    printf("  %-28s", label);
    for (int speed = 0; speed < SPEEDS; speed++)
        printf(" %6.1f",
               study_gain(study, (Selection){FAULT_HEAD, speed, ANY, ANY}, budget, rivals).days);
    Gain gain = study_gain(study, all_with(FAULT_HEAD), budget, rivals);
    AUTO_FREE char *rival = rival_describe(gain.rival, study->thresholds[budget][gain.rival]);
    printf(" %6.1f  %s\n", gain.days, rival);
}

static void print_gains(const Study *study) {
    printf(
        "\nMedian days by which the head rule fires before its best rival, by flaws a month\n%30s",
        "");
    for (size_t speed = 0; speed < SPEEDS; speed++)
        printf(" %6.0f", speeds[speed]);
    puts("    all  best rival for all");
    print_gain(study, "same false-alert rate", BUDGET_SAME, ENTRY_RIVALS);
    print_gain(study, "rival may alert in 1%", BUDGET_TARGET, ENTRY_RIVALS);
    print_gain(study, "rival may count days instead", BUDGET_SAME, RIVALS);
}

static void print_sensitivity(const Options *options) {
    puts("\nOther assumptions        false   right   found  scratch    wear    days    become\n"
         "                        alerts    head   heads   blamed  blamed  gained  critical");
    for (size_t i = 0; i < COUNT_OF(other_assumptions); i++) {
        Study study = study_run(&other_assumptions[i], options->seed, (options->years + 1) / 2,
                                (options->failing + 3) / 4, FIRST_HEAD_VARIANT);
        Summary head = study_summary(&study, all_with(FAULT_HEAD));
        printf("  %-20s %6.2f%% %6.1f%% %6.1f%% %7.1f%% %6.1f%% %7.1f %8.2f%%\n",
               other_assumptions[i].name, percent_of_years(&study, study.false_alert_years),
               head.right_percent, head.head_percent,
               study_summary(&study, all_with(FAULT_SCRATCH)).head_percent,
               study_summary(&study, all_with(FAULT_WEAR)).head_percent,
               study_gain(&study, all_with(FAULT_HEAD), BUDGET_SAME, ENTRY_RIVALS).days,
               percent_of_years(&study, study.critical_years));
        free(study.trials);
    }
    /* Only healthy disks have bad sectors, so these rows need no failing ones. */
    static const double rates[] = {0, 0.02, 0.2};
    puts("\nHealthy disk-years that become critical, at other rates of bad sectors");
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        Assumptions assumptions = usual_assumptions;
        assumptions.bad_sectors_per_year = rates[i];
        Study study =
            study_run(&assumptions, options->seed, (options->years + 1) / 2, 0, FAULT_HEAD);
        printf("  %4.2f a year %15.2f%%\n", rates[i],
               percent_of_years(&study, study.critical_years));
    }
}

static int parse_option(Options *options, const char *name, const char *text, Error *error) {
    uint32_t *value = strcmp(name, "--seed") == 0      ? &options->seed
                      : strcmp(name, "--years") == 0   ? &options->years
                      : strcmp(name, "--failing") == 0 ? &options->failing
                                                       : NULL;
    if (!value)
        return error_set(
            error, -EINVAL,
            "the options are --seed N, --years N and --failing N, or --drive-stats PATH alone");
    char *end = NULL;
    long number = text ? strtol(text, &end, 10) : 0;
    if (number < 1 || number > 10000000 || *end)
        return error_set(error, -EINVAL, "%s needs a number from 1 to 10000000", name);
    *value = (uint32_t)number;
    return 0;
}

int main(int argc, char **argv) {
    if (argc == 3 && strcmp(argv[1], "--drive-stats") == 0)
        return real_drives_report(argv[2]);
    Options options = {.seed = REPORT_SEED, .years = 50000, .failing = 300};
    for (int i = 1; i < argc; i += 2) {
        Error error;
        if (parse_option(&options, argv[i], argv[i + 1], &error) < 0) {
            fprintf(stderr, "backtest: %s\n", error.text);
            return 2;
        }
    }
    Study study =
        study_run(&usual_assumptions, options.seed, options.years, options.failing, FAULT_COUNT);
    printf("Simulation, not field evidence. Seed %u.\n"
           "%u healthy disk-years with %.2f entries a year; %zu failing disks.\n",
           options.seed, study.years, (double)study.entries / study.years, study.trial_count);
    bool met = print_targets(&study, &options);
    print_healthy(&study);
    print_variants(&study);
    print_breakdown(&study);
    print_gains(&study);
    free(study.trials);
    print_sensitivity(&options);
    return met ? EXIT_SUCCESS : EXIT_FAILURE;
}
