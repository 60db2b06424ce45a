#include "rules/rules.h"

#include <inttypes.h>
#include <string.h>

#include "rules/head.h"
#include "util/text.h"

/* An entry has this size in most formats. A list in a vendor format is assumed to have it too. */
#define USUAL_ENTRY_BYTES 8
/* Some drives count a bad sector of 4096 bytes once for each of its logical blocks. */
#define BLOCKS_PER_SECTOR 8
/* On Backblaze's drives, fewer old read errors than this did not predict a failure. */
#define OLD_ERRORS_THAT_MATTER 10
#define STEADY_DAYS 30

Limits limits_default(void) {
    return (Limits){.total_warning = 40,
                    .total_critical = 200,
                    .growth_warning = 10,
                    .growth_critical = 100,
                    .pending_warning = 1,
                    .pending_critical = 100,
                    .errors_warning = 1,
                    .errors_critical = 20,
                    .decline_critical = 10,
                    .self_test_warning = true,
                    .drive_warning = true,
                    .drive_critical = true,
                    .cluster = cluster_defaults};
}

/* What a judge is given. */
typedef struct {
    const DiskRecord *record;
    const Limits *limits;
    const Alert *held; /* The rule's alert so far. */
    int64_t now;
} RuleInput;

/* Returns the highest severity whose limit `value` reaches. An alert keeps a severity that it
 * already has until the value falls below `percent_to_keep` of the limit. */
static Severity severity_of(const RuleInput *input, uint64_t value, uint32_t warning,
                            uint32_t critical, unsigned percent_to_keep) {
    const uint64_t limits[SEVERITY_COUNT] = {0, warning, critical};
    for (Severity severity = SEVERITY_CRITICAL; severity > SEVERITY_NONE; severity--) {
        uint64_t percent = input->held->severity >= severity ? percent_to_keep : 100;
        if (limits[severity] > 0 && value >= (limits[severity] * percent + 99) / 100)
            return severity;
    }
    return SEVERITY_NONE;
}

/* Takes ownership of `evidence`. `measure` is the amount of evidence, in any unit: a new verdict is
 * announced when it has doubled. */
static Alert firing(Severity severity, uint64_t measure, int head, char *evidence) {
    return (Alert){.severity = severity, .measure = measure, .head = head, .evidence = evidence};
}

/* Like firing(), but also names the head that has most of `count`, if one has. */
static Alert firing_with_head(const RuleInput *input, Severity severity, uint64_t measure,
                              Counted what, uint64_t count, Buffer *evidence) {
    int held = input->held->severity ? input->held->head : UNKNOWN;
    int head = add_majority_head(evidence, input->record, what, count, held);
    return firing(severity, measure, head, buffer_take(evidence));
}

/* True if the last read showed that nothing has been added for STEADY_DAYS. */
static bool is_steady(const History *history) {
    return history_started(history) && history_growth_known(history) &&
           history->read_at - history_steady_since(history) >= STEADY_DAYS * DAY;
}

/* A count of reallocations has no good reason to fall, and some drives give 0 for a while. So a
 * fall is believed only once it has lasted for a day. */
static bool has_just_fallen(const DiskRecord *record) {
    const History *history = &record->history;
    for (size_t i = record->event_count;
         i-- > 0 && history->read_at - record->events[i].time < DAY;)
        if (record->events[i].kind == EVENT_RESET)
            return history_is_bare_count(history);
    return false;
}

/* What is rising matters far more than what is large, so a steady total is only a warning. */
static Alert judge_total(const RuleInput *input) {
    const History *history = &input->record->history;
    const Limits *limits = input->limits;
    Severity severity = severity_of(input, history->countable ? history->count : 0,
                                    limits->total_warning, limits->total_critical, 90);
    const Alert *held = input->held;
    if (severity < held->severity && has_just_fallen(input->record))
        return firing(held->severity, held->measure, held->head, xstrdup(held->evidence));
    if (!severity)
        return (Alert){0};
    Buffer evidence = {0};
    buffer_printf(&evidence, "%s%u grown defect%s (limit %u)",
                  history->at_ceiling ? "at least " : "", history->count,
                  text_plural(history->count),
                  severity == SEVERITY_CRITICAL ? limits->total_critical : limits->total_warning);
    bool eased = severity == SEVERITY_CRITICAL && is_steady(history);
    if (eased)
        buffer_printf(&evidence, ", steady for %d days or more", STEADY_DAYS);
    return firing_with_head(input, eased ? SEVERITY_WARNING : severity, history->count,
                            OF_ALL_DEFECTS, history->count, &evidence);
}

/* Rules judge the defect list as of its last read, because nothing is known of the time since. */
static int64_t list_time(const RuleInput *input) {
    return input->record->history.read_at;
}

static uint64_t whole(double sum) {
    const double rounding_error = 1e-9;
    return (uint64_t)(sum + rounding_error);
}

/* Judges a list in a vendor format by its length. The alert is never critical, because the number
 * of defects in those bytes is unknown. */
static Alert judge_opaque_growth(const RuleInput *input) {
    const History *history = &input->record->history;
    uint64_t bytes = whole(history_opaque_growth(history, list_time(input), 30 * DAY));
    if (!severity_of(input, bytes / USUAL_ENTRY_BYTES, input->limits->growth_warning, 0, 50))
        return (Alert){0};
    return firing(SEVERITY_WARNING, bytes / USUAL_ENTRY_BYTES, UNKNOWN,
                  xasprintf("the vendor-format defect list grew by %" PRIu64
                            " bytes in 30 days, to %u bytes",
                            bytes, history->bytes));
}

static Alert judge_growth(const RuleInput *input) {
    const History *history = &input->record->history;
    const Limits *limits = input->limits;
    double growth = history_growth(history, list_time(input), 30 * DAY);
    Severity severity =
        severity_of(input, whole(growth), limits->growth_warning, limits->growth_critical, 50);
    if (!severity)
        return judge_opaque_growth(input);
    uint64_t grown = whole(growth + 0.5); /* Every view rounds the figure in this way. */
    Buffer evidence = {0};
    buffer_printf(&evidence, "%" PRIu64 " new grown defect%s in 30 days (limit %u)", grown,
                  text_plural(grown),
                  severity == SEVERITY_CRITICAL ? limits->growth_critical : limits->growth_warning);
    return firing_with_head(input, severity, grown, OF_NEW_DEFECTS, grown, &evidence);
}

static Alert judge_head(const RuleInput *input) {
    return judge_heads(input->record, &input->limits->cluster, input->held);
}

static Alert judge_cylinder(const RuleInput *input) {
    const DiskRecord *record = input->record;
    CylinderFinding found =
        find_spreading_damage(&record->history, record->drive.geometry, &input->limits->cluster,
                              input->held->severity, list_time(input));
    if (!found.fires)
        return (Alert){0};
    int64_t onset = input->held->onset ? MIN(input->held->onset, found.since) : found.since;
    Buffer evidence = {0};
    buffer_printf(&evidence, "%u new defects appeared in cylinders %u-%u", found.defects,
                  found.first_cylinder, found.last_cylinder);
    if (found.head >= 0)
        buffer_printf(&evidence, " of head %d", found.head);
    buffer_printf(&evidence, " on %u occasions in %u days%s on %.10s", found.visits, found.days,
                  onset == found.since ? ", the first" : "; the damage began",
                  text_timestamp(onset).text);
    Alert alert = firing(SEVERITY_WARNING, found.defects, found.head, buffer_take(&evidence));
    alert.onset = onset;
    return alert;
}

static Alert judge_pending(const RuleInput *input) {
    uint64_t count = (uint64_t)MAX(input->record->report.pending_count, 0);
    const Limits *limits = input->limits;
    Severity severity =
        severity_of(input, count, limits->pending_warning, limits->pending_critical, 50);
    if (!severity)
        return (Alert){0};
    Buffer evidence = {0};
    buffer_printf(&evidence, "%" PRIu64 " unreadable block%s awaiting reassignment", count,
                  text_plural(count));
    return firing_with_head(input, severity, count, OF_PENDING_BLOCKS, count, &evidence);
}

/* By how much each count has risen in 30 days. */
typedef struct {
    uint64_t defects;
    uint64_t pending;
    uint64_t errors;
} Rises;

static Rises rises_of(const RuleInput *input) {
    const DiskRecord *record = input->record;
    return (Rises){whole(history_growth(&record->history, list_time(input), 30 * DAY) + 0.5),
                   pending_history_rise(&record->pending, record->by_head.pending_at),
                   error_history_recent(&record->errors, false, input->now)};
}

static Alert judge_decline(const RuleInput *input) {
    Rises rises = rises_of(input);
    const uint64_t amounts[] = {rises.defects, rises.pending, rises.errors};
    static const char *const names[] = {"grown defects", "unreadable blocks", "uncorrected errors"};
    size_t rising = 0;
    for (size_t i = 0; i < COUNT_OF(amounts); i++)
        rising += amounts[i] > 0;
    uint64_t damage = MAX(rises.defects, rises.pending);
    if (rising < 2 || !severity_of(input, damage, 0, input->limits->decline_critical, 100))
        return (Alert){0};
    Buffer evidence = {0};
    buffer_add(&evidence, "within 30 days, ");
    for (size_t i = 0, named = 0; i < COUNT_OF(amounts); i++) {
        if (amounts[i] == 0)
            continue;
        buffer_printf(&evidence, "%s%s%s by %" PRIu64, text_list_separator(named, rising), names[i],
                      named == 0 ? " rose" : "", amounts[i]);
        named++;
    }
    Alert alert = firing(SEVERITY_CRITICAL, damage, UNKNOWN, buffer_take(&evidence));
    alert.figures = rises.errors > 0 ? FIGURE_ERRORS : FIGURE_PENDING;
    return alert;
}

/* True if the drive's counts show exactly one bad sector. The host may try to read that any number
 * of times, and each try is an error. */
static bool has_one_bad_sector(const RuleInput *input) {
    const DiskRecord *record = input->record;
    const DriveReport *report = &record->report;
    Rises rises = rises_of(input);
    /* A sector that has been repaired still explains the errors from while it was pending. */
    uint64_t pending = pending_history_peak(&record->pending, record->by_head.pending_at);
    size_t listed = report->pending_listed;
    bool in_one_sector = listed < 2 || report->pending[0].block / BLOCKS_PER_SECTOR ==
                                           report->pending[listed - 1].block / BLOCKS_PER_SECTOR;
    bool one_pending = pending <= 1 || (pending == BLOCKS_PER_SECTOR && in_one_sector);
    bool one_defect = rises.defects <= 1 ||
                      (rises.defects == BLOCKS_PER_SECTOR &&
                       (history_is_bare_count(&record->history) || pending == BLOCKS_PER_SECTOR));
    return pending + rises.defects > 0 && one_pending && one_defect;
}

/* Returns how many of the new errors a single bad sector does not explain. That is all of them,
 * unless the disk has exactly one bad sector. Such a sector explains neither failed writes nor
 * errors that come more than a day after it was repaired. */
static uint64_t unexplained_errors(const RuleInput *input, uint64_t new_count) {
    const DiskRecord *record = input->record;
    const ErrorHistory *errors = &record->errors;
    /* A SATA disk's error log can show that all the errors are on one sector. */
    if (record->report.smart.error_log.repeats >= new_count)
        return 0;
    if (!has_one_bad_sector(input))
        return new_count;
    int64_t mended_at = record->report.pending_count > 0 ? input->now : 0;
    if (record->pending.change_count > 1)
        mended_at = MAX(mended_at, record->pending.changes[record->pending.change_count - 1].at);
    if (record->history.sighting_count > 1)
        mended_at =
            MAX(mended_at, record->history.sightings[record->history.sighting_count - 1].at);
    uint64_t later = 0;
    for (size_t i = 0; i < errors->rise_count; i++)
        if (!errors->rises[i].of_unknown_age && errors->rises[i].at > mended_at + DAY)
            later += errors->rises[i].count;
    return MIN(MAX(later, (uint64_t)MAX(errors->counted[OPERATION_WRITE], 0)), new_count);
}

/* Adds "; in all, the drive counts 1 write error and 4 read errors", if it counts any. */
static void add_error_totals(Buffer *evidence, const DiskRecord *record) {
    const int64_t *totals = record->errors.counted;
    size_t kinds = 0;
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        kinds += totals[i] > 0;
    if (kinds == 0)
        return;
    const ErrorLog *log = &record->report.smart.error_log;
    buffer_printf(evidence, "; in all, the drive %s ",
                  log->offset > 0 || log->alone ? "has logged" : "counts");
    for (size_t i = 0, named = 0; i < OPERATION_COUNT; i++)
        if (totals[i] > 0)
            buffer_printf(evidence, "%s%" PRId64 " %s error%s", text_list_separator(named++, kinds),
                          totals[i], operation_names[i], text_plural((uint64_t)totals[i]));
}

static Alert judge_errors(const RuleInput *input) {
    const ErrorHistory *errors = &input->record->errors;
    uint64_t new_count = error_history_recent(errors, false, input->now);
    uint64_t undated = error_history_recent(errors, true, input->now);
    if (undated < OLD_ERRORS_THAT_MATTER && errors->counted[OPERATION_WRITE] <= 0 &&
        !input->held->severity)
        undated = 0;
    Severity severity = severity_of(input, unexplained_errors(input, new_count), 0,
                                    input->limits->errors_critical, 50);
    if (!severity)
        severity = severity_of(input, new_count + undated, input->limits->errors_warning, 0, 50);
    if (!severity)
        return (Alert){0};

    Buffer evidence = {0};
    if (new_count > 0)
        buffer_printf(&evidence, "%" PRIu64 " new uncorrected error%s in %d days", new_count,
                      text_plural(new_count), ERROR_WINDOW_DAYS);
    else
        buffer_printf(&evidence, "%" PRIu64 " uncorrected error%s of unknown age", undated,
                      text_plural(undated));
    add_error_totals(&evidence, input->record);
    /* Old errors measure 1 and new ones at least 2, so the first new error counts as a doubling. */
    return firing(severity, new_count > 0 ? MAX(new_count, 2) : 1, UNKNOWN, buffer_take(&evidence));
}

static Alert judge_self_test(const RuleInput *input) {
    const SelfTests *tests = &input->record->report.self_tests;
    if (!input->limits->self_test_warning || !tests->failed)
        return (Alert){0};
    Buffer evidence = {0};
    buffer_printf(&evidence, "a %s self-test failed at power-on hour %u", test_names[tests->failed],
                  tests->failed_hour);
    if (tests->failed_hour == UINT16_MAX) /* Many drives log no higher hour than this. */
        buffer_add(&evidence, " or later");
    if (tests->failed_block != UNKNOWN)
        buffer_printf(&evidence, ", on block %" PRId64, tests->failed_block);
    if (tests->failures > 1)
        buffer_printf(&evidence, "; %u tests have failed in a row", tests->failures);
    return firing(SEVERITY_WARNING, MAX(tests->failures, 1), UNKNOWN, buffer_take(&evidence));
}

static Alert judge_drive_warning(const RuleInput *input) {
    static const struct {
        const char *words;
        Rule covered_by; /* That rule's alert says the same in more detail. */
    } warnings[WARNING_COUNT] = {
        [WARNING_SELF_TEST] = {"a self-test failed", RULE_SELF_TEST},
        [WARNING_MEDIUM] = {"its own scan found a medium error", RULE_PENDING},
        [WARNING_HEAD] = {"the health of a head has changed", RULE_HEAD},
    };
    const DiskRecord *record = input->record;
    const DriveReport *report = &record->report;
    Warning warning = report->warning;
    if (warning && record->alerts[warnings[warning].covered_by].severity)
        warning = WARNING_NONE;
    /* If the drive predicts failure, its failing attributes are reported with the prediction. */
    size_t attributes =
        report->prediction > 0 ? 0 : attributes_count(&report->smart.failing, ATTRIBUTES_THAT_WARN);
    if (!input->limits->drive_warning || (!warning && attributes == 0))
        return (Alert){0};
    Buffer evidence = {0};
    buffer_add(&evidence, "the drive warns that ");
    if (warning)
        buffer_add(&evidence, warnings[warning].words);
    uint32_t scanned = sticky_outstanding(&report->smart.offline);
    if (warning && scanned > 0)
        buffer_printf(&evidence, " (its count of offline uncorrectable sectors rose by %u, to %u)",
                      scanned, report->smart.offline.count);
    if (attributes > 0) {
        buffer_add(&evidence, warning ? ", and that " : "");
        attributes_add_clause(&evidence, &report->smart.failing, ATTRIBUTES_THAT_WARN);
    }
    return firing(SEVERITY_WARNING, (warning ? MAX(report->warning_count, 1) : 0) + attributes,
                  UNKNOWN, buffer_take(&evidence));
}

static void add_failing_status(Buffer *evidence, const FailingAttributes *failing) {
    buffer_add(evidence, "predicts its own failure (its SMART status is failing)");
    if (attributes_count(failing, ATTRIBUTES_OF_FAILURE) == 0)
        return;
    buffer_add(evidence, ": ");
    attributes_add_clause(evidence, failing, ATTRIBUTES_OF_FAILURE);
}

static Alert judge_drive(const RuleInput *input) {
    const DriveReport *report = &input->record->report;
    bool predicted = report->prediction > 0;
    if (!input->limits->drive_critical || (!predicted && !report->out_of_spares))
        return judge_drive_warning(input);
    Buffer evidence = {0};
    buffer_add(&evidence, "the drive ");
    if (report->prediction == PREDICTION_OF_SMART)
        add_failing_status(&evidence, &report->smart.failing);
    else if (predicted)
        buffer_printf(&evidence, "predicts its own failure (code 5D/%02X)",
                      (unsigned)report->prediction & 0xff);
    if (report->out_of_spares)
        buffer_printf(&evidence, "%shas no spare sectors left", predicted ? " and " : "");
    return firing(SEVERITY_CRITICAL, (uint64_t)predicted + report->out_of_spares, UNKNOWN,
                  buffer_take(&evidence));
}

static void add_drive_brief(Buffer *text, const DiskRecord *record) {
    if (record->alerts[RULE_DRIVE].severity != SEVERITY_CRITICAL)
        buffer_add(text, "drive warns");
    else if (record->report.out_of_spares && record->report.prediction <= 0)
        buffer_add(text, "no spare sectors left");
    else
        buffer_add(text, "drive predicts failure");
}

/* Adds "head 2 failing" or "heads 1, 2 and 5 failing". */
static void add_head_brief(Buffer *text, const DiskRecord *record) {
    const Alert *alert = &record->alerts[RULE_HEAD];
    buffer_add(text, alert->blame_count == 0   ? "a head"
                     : alert->blame_count == 1 ? "head "
                                               : "heads ");
    size_t named = 0;
    for (unsigned head = 0; head < HEAD_LIMIT; head++)
        if (alert_blame(alert, head))
            buffer_printf(text, "%s%u", text_list_separator(named++, alert->blame_count), head);
    buffer_add(text, " failing");
}

static void add_pending_brief(Buffer *text, const DiskRecord *record) {
    buffer_printf(text, "%" PRIu64 " pending", record->alerts[RULE_PENDING].measure);
}

typedef struct {
    const char *name;
    Alert (*judge)(const RuleInput *input);
    unsigned figures; /* The FIGURE_ bits of the reads that can end or ease the alert. */
    unsigned news;    /* The NEWS_ bits that cancel an acknowledgement of the alert. */
    /* The bytes of Limits that hold the rule's own limits. LIMITS() sets both. */
    size_t limits_start;
    size_t limits_end;
    /* What a warning calls for, which must be ACTION_WATCH or more. A critical alert always calls
     * for ACTION_REPLACE. */
    Action action;
    /* The short reason, in two or three words. A rule gives either the words or a function that
     * adds them. */
    const char *brief;
    void (*add_brief)(Buffer *text, const DiskRecord *record);
    /* If the short reason holds a count, the headline uses these words instead, because it must not
     * change with each read. */
    const char *brief_without_count;
} RuleRow;

#define LIMITS(first, last)                  \
    .limits_start = offsetof(Limits, first), \
    .limits_end = offsetof(Limits, last) + sizeof(((Limits *)NULL)->last)

#define ANY_DAMAGE (NEWS_DEFECTS | NEWS_PENDING | NEWS_ERRORS)

static const RuleRow rules[RULE_COUNT] = {
    [RULE_DRIVE] = {"drive", judge_drive, .figures = FIGURE_PREDICTION,
                    .news = NEWS_PREDICTION | NEWS_DEFECTS, LIMITS(drive_warning, drive_critical),
                    .action = ACTION_WATCH, .add_brief = add_drive_brief},
    [RULE_HEAD] = {"head", judge_head, .figures = FIGURE_PLACES,
                   .news = NEWS_HEADS | NEWS_DEFECTS | NEWS_PENDING,
                   LIMITS(cluster.head_flaws, cluster.head_odds), .action = ACTION_PLAN,
                   .add_brief = add_head_brief},
    [RULE_CYLINDER] = {"cylinder", judge_cylinder, .figures = FIGURE_PLACES, .news = NEWS_DEFECTS,
                       LIMITS(cluster.cylinder_visits, cluster.cylinder_width),
                       .action = ACTION_PLAN, .brief = "damage spreading"},
    [RULE_DECLINE] = {"decline", judge_decline, .figures = FIGURE_PENDING, .news = ANY_DAMAGE,
                      LIMITS(decline_critical, decline_critical), .action = ACTION_REPLACE,
                      .brief = "deteriorating"},
    [RULE_GROWTH] = {"growth", judge_growth, .figures = FIGURE_LENGTH, .news = NEWS_DEFECTS,
                     LIMITS(growth_warning, growth_critical), .action = ACTION_PLAN,
                     .brief = "fast growth"},
    [RULE_SELF_TEST] = {"self_test", judge_self_test, .figures = FIGURE_SELF_TEST,
                        .news = NEWS_SELF_TEST, LIMITS(self_test_warning, self_test_warning),
                        .action = ACTION_REPAIR, .brief = "self-test failed"},
    [RULE_PENDING] = {"pending", judge_pending, .figures = FIGURE_PENDING, .news = NEWS_PENDING,
                      LIMITS(pending_warning, pending_critical), .action = ACTION_REPAIR,
                      .add_brief = add_pending_brief, .brief_without_count = "unreadable blocks"},
    [RULE_ERRORS] = {"errors", judge_errors, .figures = FIGURE_ERRORS, .news = NEWS_ERRORS,
                     LIMITS(errors_warning, errors_critical), .action = ACTION_REPAIR,
                     .brief = "uncorrected errors"},
    [RULE_TOTAL] = {"total", judge_total, .figures = FIGURE_ENTRIES, .news = NEWS_DEFECTS,
                    LIMITS(total_warning, total_critical), .action = ACTION_WATCH,
                    .brief = "many defects"},
};

const char *rule_name(Rule rule) {
    return rules[rule].name;
}

Rule rule_named(const char *name) {
    Rule rule = 0;
    while (rule < RULE_COUNT && strcmp(rules[rule].name, name) != 0)
        rule++;
    return rule;
}

Alert rule_judge(Rule rule, const DiskRecord *record, const Limits *limits, const Alert *held,
                 int64_t now) {
    return rules[rule].judge(&(RuleInput){record, limits, held, now});
}

unsigned rule_figures(Rule rule) {
    return rules[rule].figures;
}

unsigned rule_news(Rule rule, Severity severity) {
    return rules[rule].news | (severity == SEVERITY_CRITICAL ? ANY_DAMAGE | NEWS_SELF_TEST : 0U);
}

uint64_t rule_limits_digest(Rule rule, const Limits *limits) {
    return hash_bytes(HASH_SEED, (const char *)limits + rules[rule].limits_start,
                      rules[rule].limits_end - rules[rule].limits_start);
}

void rule_add_brief(Buffer *text, const DiskRecord *record, Rule rule) {
    if (rules[rule].add_brief)
        rules[rule].add_brief(text, record);
    else
        buffer_add(text, rules[rule].brief);
    buffer_add(text, damper_is_holding(&record->alerts[rule].damper) ? " (recurring)" : "");
}

void rule_add_headline(Buffer *text, const DiskRecord *record, Rule rule) {
    if (rules[rule].brief_without_count)
        buffer_add(text, rules[rule].brief_without_count);
    else
        rule_add_brief(text, record, rule);
}

static Action action_for(const DiskRecord *record, Rule rule) {
    const Alert *alert = &record->alerts[rule];
    if (!alert->severity)
        return ACTION_NONE;
    if (alert->severity == SEVERITY_CRITICAL)
        return alert_is_open(alert) ? ACTION_REPLACE : ACTION_PLAN;
    /* A repair cannot help a drive that has no spare sectors, or that keeps failing self-tests. */
    bool beyond_repair = record->report.out_of_spares ||
                         (rule == RULE_SELF_TEST && record->report.self_tests.failures > 1);
    return beyond_repair ? ACTION_PLAN : rules[rule].action;
}

/* While any alert is open, acknowledged alerts count too if they call for a new disk. Otherwise a
 * person could be told to repair a disk that is known to be failing. */
Action rules_action(const DiskRecord *record) {
    Action open = ACTION_NONE;
    Action known = ACTION_NONE;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        Action action = action_for(record, rule);
        known = MAX(known, action);
        open = alert_is_open(&record->alerts[rule]) ? MAX(open, action) : open;
    }
    return open && known >= ACTION_PLAN ? known : open;
}
