#include "field_report.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "field.h"
#include "target.h"

#include "rules/rules.h"
#include "util/text.h"

/* A failure after less than this says little of a rule on growth. */
#define HISTORY_DAYS 14

/* What a line of the report needs from a drive. Below these, the values are those of Count. */
enum {
    ANY_COUNT = COUNTS,
    TWO_COUNTS,
    NEEDS,
};

typedef enum {
    GROUP_FAILED,
    GROUP_OTHER,
    GROUP_FAILED_EARLY,
    GROUP_NO_COUNTS,
    GROUP_SOLID_STATE,
    GROUPS,
} Group;

static Group group_of(const FieldDrive *drive) {
    if (drive->solid_state)
        return GROUP_SOLID_STATE;
    if (!drive->first_count_at)
        return GROUP_NO_COUNTS;
    if (!drive->failed)
        return GROUP_OTHER;
    return drive->last_row_at - drive->first_count_at >= HISTORY_DAYS * DAY ? GROUP_FAILED
                                                                            : GROUP_FAILED_EARLY;
}

typedef struct {
    size_t groups[GROUPS];
    size_t giving[NEEDS]; /* of the drives that are scored */
} Census;

static Census take_census(const Field *field) {
    Census census = {0};
    for (size_t i = 0; i < field->drive_count; i++) {
        Group group = group_of(field->drives[i]);
        census.groups[group]++;
        size_t given = 0;
        for (Count count = 0; count < COUNTS && group <= GROUP_OTHER; count++) {
            census.giving[count] += field->drives[i]->gave[count];
            given += field->drives[i]->gave[count];
        }
        census.giving[ANY_COUNT] += given >= 1;
        census.giving[TWO_COUNTS] += given >= 2;
    }
    return census;
}

static void print_census(const Field *field, const Census *census) {
    const size_t *groups = census->groups;
    printf("Drive Stats from %.10s to %.10s. Rows: %" PRIu64 ". Drives: %zu.\n",
           text_timestamp(field->first_row_at).text, text_timestamp(field->last_row_at).text,
           field->rows, field->drive_count);
    printf("Scored: %zu that failed after %d days of history or more, and %zu that did not fail.\n",
           groups[GROUP_FAILED], HISTORY_DAYS, groups[GROUP_OTHER]);
    printf("Left out: %zu that failed sooner, %zu with no count, and %zu solid-state.\n",
           groups[GROUP_FAILED_EARLY], groups[GROUP_NO_COUNTS], groups[GROUP_SOLID_STATE]);
    printf("Of those scored, %zu count reallocations, %zu pending sectors and %zu errors.\n",
           census->giving[COUNT_REALLOCATED], census->giving[COUNT_PENDING],
           census->giving[COUNT_UNCORRECTABLE]);
}

/* Two halves of the drives show how much a figure owes to chance. */
typedef enum {
    PART_ODD,
    PART_EVEN,
    PART_ALL,
} Part;

static const char *const half_names[] = {[PART_ODD] = "odd", [PART_EVEN] = "even"};

/* In ASCII a digit's code is odd if the digit is, and letters fall into two halves as well. */
static Part half_of(const FieldDrive *drive) {
    return drive->serial[strlen(drive->serial) - 1] & 1 ? PART_ODD : PART_EVEN;
}

typedef struct {
    size_t failures;
    size_t caught;
    size_t ahead;       /* caught a day or more before the failure */
    double median_days; /* of warning; NAN if none was caught */
    size_t others;
    size_t alerted;
} Score;

static int compare_times(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static double median_days(int64_t *spans, size_t count) {
    if (count == 0)
        return NAN;
    qsort(spans, count, sizeof(spans[0]), compare_times);
    int64_t middle_two = spans[(count - 1) / 2] + spans[count / 2];
    return (double)middle_two / 2 / DAY;
}

static Score score_of(const Field *field, Part part, Signal signal) {
    AUTO_FREE int64_t *warnings = NULL;
    Score score = {0};
    for (size_t i = 0; i < field->drive_count; i++) {
        const FieldDrive *drive = field->drives[i];
        if (part != PART_ALL && half_of(drive) != part)
            continue;
        Group group = group_of(drive);
        int64_t alert_at = drive->first_alert_at[signal];
        score.failures += group == GROUP_FAILED;
        score.others += group == GROUP_OTHER;
        score.alerted += alert_at && group == GROUP_OTHER;
        if (alert_at && group == GROUP_FAILED) {
            ARRAY_PUSH(warnings, score.caught, drive->last_row_at - alert_at);
            score.ahead += alert_at < drive->last_row_at;
        }
    }
    score.median_days = median_days(warnings, score.caught);
    return score;
}

static void print_share(size_t part, size_t whole) {
    if (whole > 0)
        printf(" %7zu %5.1f%%", part, percent(part, whole));
    else
        printf(" %7s %6s", "-", "-");
}

static void print_score(const char *label, Score score) {
    printf("%-18s", label);
    print_share(score.caught, score.failures);
    print_share(score.ahead, score.failures);
    if (score.caught > 0)
        printf(" %12.1f", score.median_days);
    else
        printf(" %12s", "-");
    print_share(score.alerted, score.others);
    putchar('\n');
}

static void print_scores(const Field *field, const Census *census) {
    static const struct {
        const char *label;
        Signal signal;
        unsigned needs;
        bool by_half;
    } lines[] = {
        {"defectd", SIGNAL_ANY_RULE, ANY_COUNT, true},
        {"  total", (Signal)RULE_TOTAL, COUNT_REALLOCATED, false},
        {"  growth", (Signal)RULE_GROWTH, COUNT_REALLOCATED, false},
        {"  pending", (Signal)RULE_PENDING, COUNT_PENDING, false},
        {"  errors", (Signal)RULE_ERRORS, COUNT_UNCORRECTABLE, false},
        {"  decline", (Signal)RULE_DECLINE, TWO_COUNTS, false},
        {"  critical alone", SIGNAL_CRITICAL, ANY_COUNT, true},
        {"any count above 0", SIGNAL_ANY_COUNT, ANY_COUNT, true},
        {"any pending sector", SIGNAL_ANY_PENDING, COUNT_PENDING, false},
    };
    printf("\n%-18s %14s %14s %12s %14s\n", "", "Failures", "Caught a day", "Median days",
           "Others");
    printf("%-18s %14s %14s %12s %14s\n", "", "caught", "or more ahead", "of warning", "alerted");
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        if (census->giving[lines[i].needs] > 0)
            print_score(lines[i].label, score_of(field, PART_ALL, lines[i].signal));
        else
            printf("%-18s     not judged: no drive that is scored gives %s\n", lines[i].label,
                   lines[i].needs == TWO_COUNTS ? "two counts" : "its count");
    }
    for (Part half = 0; half < PART_ALL; half++) {
        printf("\nDrives with an %s serial number\n", half_names[half]);
        for (size_t i = 0; i < COUNT_OF(lines); i++)
            if (lines[i].by_half)
                print_score(lines[i].label, score_of(field, half, lines[i].signal));
    }
    puts("\nA first alert on the day of failure counts as caught, with 0 days of warning.");
}

static bool print_targets_of_2018(const Field *field) {
    bool met = true;
    for (Part half = 0; half < PART_ALL; half++) {
        Score critical = score_of(field, half, SIGNAL_CRITICAL);
        Score any = score_of(field, half, SIGNAL_ANY_RULE);
        Score rival = score_of(field, half, SIGNAL_ANY_COUNT);
        printf("\nTargets for the %s drives of 2018\n", half_names[half]);
        met &= print_target("failures that were critical a day ahead",
                            percent(critical.ahead, critical.failures), "%", AT_LEAST, 28);
        met &= print_target("others that became critical",
                            percent(critical.alerted, critical.others), "%", AT_MOST, 0.6);
        met &= print_target("failures caught by any alert", percent(any.caught, any.failures), "%",
                            AT_LEAST, 58);
        met &= print_target("others alerted, relative to any count above 0",
                            percent(any.alerted, rival.alerted), "%", AT_MOST, 75);
    }
    return met;
}

static bool print_targets_of_2013(const Field *field) {
    Score any = score_of(field, PART_ALL, SIGNAL_ANY_RULE);
    puts("\nTargets for the drives of 2013");
    bool met = print_target("failures caught by any alert", percent(any.caught, any.failures), "%",
                            AT_LEAST, 65);
    met &= print_target("others alerted", percent(any.alerted, any.others), "%", AT_MOST, 5);
    return met;
}

static bool is_extract(const Field *field, const char *first, const char *last, size_t drives) {
    return field->drive_count == drives &&
           strncmp(text_timestamp(field->first_row_at).text, first, strlen(first)) == 0 &&
           strncmp(text_timestamp(field->last_row_at).text, last, strlen(last)) == 0;
}

/* The shares depend on the models and on the length of the period, so a target holds only for the
 * extract that it was set for. Returns false if one is missed. */
static bool print_targets(const Field *field) {
    if (is_extract(field, "2018-01-01", "2018-09-30", 32164))
        return print_targets_of_2018(field);
    if (is_extract(field, "2013-04-10", "2013-05-19", 22892))
        return print_targets_of_2013(field);
    puts("No targets are set for these drives and dates.");
    return true;
}

int field_report(const char *path) {
    CLEANUP(field_free) Field field;
    Error error;
    int result = field_read(&field, path, &error);
    oddities_print(&field.oddities);
    if (result < 0) {
        AUTO_BUFFER Buffer cause = {0};
        text_add_printable(&cause, error.text);
        fprintf(stderr, "backtest: %s\n", buffer_text(&cause));
        return 2;
    }
    Census census = take_census(&field);
    print_census(&field, &census);
    print_scores(&field, &census);
    return print_targets(&field) ? EXIT_SUCCESS : EXIT_FAILURE;
}
