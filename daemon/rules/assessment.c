#include "rules/assessment.h"

#include <math.h>
#include <string.h>

#include "rules/rules.h"
#include "util/text.h"

/* True if more than three poll periods, and some slack, have passed `since`. */
static bool is_overdue(const Assessment *assessment, int64_t since) {
    return assessment->now - since > 3 * assessment->disk->live.poll_period + 5 * MINUTE;
}

bool assessment_covers(const Assessment *assessment, int64_t read_at, Window window) {
    return !is_overdue(assessment, read_at) &&
           assessment->now - read_at <= window_days[window] * DAY;
}

static Activity activity_of(const Disk *disk) {
    Activity found = disk->record.contact.activity;
    if (disk->live.state != disk->record.contact.state || state_is_unreadable(disk->live.state))
        return ACTIVITY_NONE;
    if (disk->live.state == STATE_STANDBY)
        return found >= ACTIVITY_MAY_BE_ASLEEP ? found : ACTIVITY_NONE;
    bool tests_by_log = disk->live.state != STATE_BUSY && disk->record.report.self_tests.running &&
                        !(disk->record.report.outdated & FIGURE_SELF_TEST);
    return !found && tests_by_log ? ACTIVITY_SELF_TEST : found;
}

/* A disk that works every night gets its next chance to be read within this time. */
#define UNREAD_AT_MOST (26 * HOUR)

bool assessment_has_unread_use(const Assessment *assessment) {
    DiskState state = assessment->disk->live.state;
    int64_t since = assessment->disk->record.contact.unread_use_at;
    bool has_other_status = state == STATE_UNKNOWN || assessment->gone ||
                            assessment->disk->record.contact.failures >= FAILURES_TO_REPORT ||
                            assessment->activity == ACTIVITY_SPARE ||
                            (state == STATE_BUSY && assessment->activity);
    return since && !has_other_status && assessment->now - since > UNREAD_AT_MOST &&
           is_overdue(assessment, since);
}

/* The time is measured up to the last read, because a sleeping disk has had no chance to report the
 * figures since. */
bool assessment_has_lost_figures(const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    int64_t since = record->contact.figures_lost_at;
    return since && !assessment->gone && record->history.read_at - since > UNREAD_AT_MOST;
}

static bool is_stale(const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    if (assessment_has_unread_use(assessment) || assessment_has_lost_figures(assessment))
        return true;
    if (!history_started(&disk->record.history))
        return false;
    if (disk->live.state == STATE_BUSY && !assessment->activity)
        return is_overdue(assessment,
                          MAX(disk->record.history.read_at, disk->record.contact.busy_since));
    /* A single failed poll does not make a disk stale, and a stale disk stays stale after one. */
    bool failed_once = state_is_unreadable(disk->live.state) &&
                       disk->record.contact.failures < FAILURES_TO_REPORT &&
                       disk->record.told.trouble == TROUBLE_STALE;
    return (disk->live.state == STATE_OK || failed_once) &&
           is_overdue(assessment, disk->record.history.read_at);
}

bool assessment_has_answered_lately(const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    DiskState state = disk->live.state;
    bool answers = state == STATE_OK || state == STATE_STANDBY || state == STATE_UNSUPPORTED;
    return answers && !assessment->stale && !disk->live.slow_to_answer &&
           !disk->record.contact.unread_use_at &&
           !is_overdue(assessment, disk->record.contact.opened_at);
}

static DiskStatus watch_status(const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    if (disk->live.state == STATE_MISSING)
        return disk->record.replaced_by ? DISK_REPLACED : DISK_MISSING;
    /* A single failed poll changes no status, unless the disk has never been read. An unreadable
     * disk stays unreadable when it falls asleep or is busy. */
    bool failed = state_is_unreadable(disk->live.state);
    bool has_no_list =
        failed ? disk->record.reported == STATE_UNSUPPORTED : disk->live.state == STATE_UNSUPPORTED;
    if (disk->record.contact.failures >= FAILURES_TO_REPORT ||
        (failed && !has_no_list && !history_started(&disk->record.history)))
        return DISK_UNREADABLE;
    if (assessment->stale)
        return DISK_STALE;
    if (disk->live.unsaved)
        return DISK_UNSAVED;
    if (has_no_list)
        return DISK_NO_LIST;
    if (disk->live.state == STATE_BUSY && assessment->activity)
        return DISK_BUSY;
    return disk->live.state == STATE_UNKNOWN || assessment->activity == ACTIVITY_SPARE ||
                   !history_started(&disk->record.history)
               ? DISK_UNREAD
               : DISK_FINE;
}

static DiskStatus alert_status(const Alert *alert) {
    if (!alert->severity)
        return DISK_REPLACED; /* This is the lowest status, so any other outranks it. */
    if (alert_is_acknowledged(alert))
        return DISK_ACKED;
    return alert->severity == SEVERITY_CRITICAL ? DISK_CRITICAL : DISK_WARNING;
}

/* Open alerts come before acknowledged ones, then critical before warning, then by rule order. */
static Rule leading_rule(const Disk *disk) {
    Rule leading = RULE_COUNT;
    unsigned highest = 0;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &disk->record.alerts[rule];
        unsigned weight = alert->severity * (alert_is_acknowledged(alert) ? 1 : SEVERITY_COUNT);
        if (weight > highest) {
            highest = weight;
            leading = rule;
        }
    }
    return leading;
}

size_t assessment_alerts(const Assessment *assessment, Rule order[RULE_COUNT]) {
    size_t count = 0;
    if (assessment->leading != RULE_COUNT)
        order[count++] = assessment->leading;
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (assessment->disk->record.alerts[rule].severity && rule != assessment->leading)
            order[count++] = rule;
    return count;
}

size_t assessment_causes(const Assessment *assessment, Rule order[RULE_COUNT]) {
    size_t count = assessment_alerts(assessment, order);
    for (size_t i = count; i-- > 1;) {
        if (order[i] == RULE_HEAD) {
            order[i] = order[i - 1];
            order[i - 1] = RULE_HEAD;
        }
    }
    return count;
}

/* The alerts decide the action, except for a missing disk, whose bay may now hold another one. */
static Action action_of(const Assessment *assessment, Action for_alerts) {
    if (for_alerts && !assessment->gone)
        return for_alerts;
    return assessment->watch_status > DISK_UNREAD ? ACTION_CHECK : ACTION_NONE;
}

static Urgency urgency_of(DiskStatus status) {
    if (status == DISK_CRITICAL)
        return URGENCY_CRITICAL;
    if (status == DISK_UNREAD)
        return URGENCY_UNKNOWN;
    return status > DISK_UNREAD ? URGENCY_WARNING : URGENCY_NONE;
}

/* Disks rank by status, then action, then recent damage, then the number of defects. Growth is
 * taken as of the last read, so that a disk does not drop in rank while it cannot be read. The
 * fields are decimal so that a person can read them, and the whole fits a double exactly. */
static uint64_t rank_of(DiskStatus ranked_as, Action action, const DiskRecord *record,
                        int64_t now) {
    const History *history = &record->history;
    uint64_t rising = (uint64_t)llround(history_growth(history, history->read_at, 30 * DAY)) +
                      (uint64_t)MAX(record->report.pending_count, 0) +
                      error_history_recent(&record->errors, false, now);
    return ranked_as * UINT64_C(1000000000000) + action * UINT64_C(100000000000) +
           MIN(rising, 99999) * 1000000 + MIN(history->count, 999999);
}

static void take_list_figures(Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    bool growth_known = history_growth_known(history);
    bool has_list = history_started(history) && !history_is_bare_count(history);
    assessment->list_complete = has_list ? history->complete : UNKNOWN;
    assessment->list_bytes = has_list ? (int64_t)history->bytes : UNKNOWN;
    assessment->grown = history->countable ? (int64_t)history->count : UNKNOWN;
    assessment->new_total =
        growth_known || history->new_total > 0 ? (int64_t)history->new_total : UNKNOWN;
    for (Window window = 0; window < WINDOW_COUNT; window++) {
        int64_t days = window_days[window];
        assessment->per_day[window] =
            growth_known && assessment_covers(assessment, history->read_at, window)
                ? history_growth(history, assessment->now, days * DAY) / (double)days
                : UNKNOWN;
    }
}

/* A figure that the drive has stopped reporting is unknown. But a reported failure stays until the
 * drive withdraws it. */
static void take_drive_figures(Assessment *assessment) {
    const DriveReport *report = &assessment->disk->record.report;
    int no_prediction =
        report->prediction == UNKNOWN || report->outdated & FIGURE_PREDICTION ? UNKNOWN : false;
    int no_failed_test =
        !report->self_tests.known || report->outdated & FIGURE_SELF_TEST ? UNKNOWN : false;
    assessment->failure_predicted = report->prediction > 0 ? true : no_prediction;
    assessment->spares_exhausted = report->out_of_spares ? true : no_prediction;
    assessment->self_test_failed = report->self_tests.failed ? true : no_failed_test;
    assessment->pending = report->outdated & FIGURE_PENDING ? UNKNOWN : report->pending_count;
    for (unsigned i = 0; i < OPERATION_COUNT; i++)
        assessment->uncorrected[i] =
            report->outdated & FIGURE_ERRORS_OF(i) ? UNKNOWN : report->uncorrected[i];
    assessment->farm_heads = report->outdated & FIGURE_FARM ? 0 : report->farm_heads;
    assessment->recovered = report->outdated & FIGURE_PENDING ? UNKNOWN : report->weak.count;

    /* The last temperature is out of date once the disk sleeps or has not been read for a while. */
    Facts *facts = &assessment->facts;
    const Disk *disk = assessment->disk;
    *facts = report->facts;
    bool answers = disk->live.state == STATE_OK || disk->live.state == STATE_UNSUPPORTED;
    if (!answers || report->outdated & FIGURE_PREDICTION ||
        assessment->now - disk->record.contact.stirred_at > 2 * HOUR)
        facts->temperature = NO_TEMPERATURE;
    /* FARM's power-on time is shown only if it disagrees with the drive's usual one. A difference
     * of up to a day only means that the two were read at different times. */
    if (facts->power_on_minutes != UNKNOWN &&
        llabs(facts->farm_power_on_hours - facts_power_on_hours(facts)) <= DAY / HOUR)
        facts->farm_power_on_hours = UNKNOWN;
}

int64_t assessment_test_age(const Assessment *assessment, TestKind kind) {
    const DriveReport *report = &assessment->disk->record.report;
    const LastTest *test = &report->self_tests.last[kind];
    int64_t hours = facts_power_on_hours(&assessment->facts);
    /* The power-on time may have been read a little earlier than the self-test log. */
    bool datable = test->result && test->hour != UNKNOWN && hours != UNKNOWN &&
                   test->hour <= hours + DAY / HOUR && !(report->outdated & FIGURE_SELF_TEST);
    return datable ? MAX(hours - test->hour, 0) * HOUR : UNKNOWN;
}

Assessment assess(const Fleet *fleet, const Disk *disk, int64_t wall_clock) {
    Assessment assessment = {.fleet = fleet,
                             .disk = disk,
                             .usage = disk->record.replaced_by ? (Usage){0} : disk->record.usage,
                             .wall_clock = wall_clock,
                             .now = record_now(&disk->record, wall_clock),
                             .leading = leading_rule(disk),
                             .activity = activity_of(disk),
                             .gone = disk->live.state == STATE_MISSING};
    assessment.why_hidden = assessment.gone ? NULL : disk->live.why_hidden;
    assessment.stale = is_stale(&assessment);
    assessment.watch_status = watch_status(&assessment);

    const Alert *alert =
        assessment.leading == RULE_COUNT ? &(Alert){0} : &disk->record.alerts[assessment.leading];
    DiskStatus ranked_as = MAX(alert_status(alert), assessment.watch_status);
    assessment.status = assessment.gone ? assessment.watch_status : ranked_as;
    /* A controller's spare stays unread for years and needs no attention, so it ranks low. */
    if (ranked_as == DISK_UNREAD && assessment.activity == ACTIVITY_SPARE)
        ranked_as = MAX(alert_status(alert), DISK_NO_LIST);
    assessment.urgency = urgency_of(ranked_as);
    Action for_alerts = rules_action(&disk->record);
    assessment.action = action_of(&assessment, for_alerts);
    assessment.rank = rank_of(ranked_as, for_alerts, &disk->record, assessment.now);
    assessment.health = alert_is_acknowledged(alert) ? SEVERITY_NONE : (int)alert->severity;
    if (!assessment.health && !history_started(&disk->record.history))
        assessment.health = UNKNOWN;

    take_list_figures(&assessment);
    take_drive_figures(&assessment);
    return assessment;
}

static int compare_worst_first(const void *a, const void *b) {
    const Assessment *left = a;
    const Assessment *right = b;
    if (left->rank != right->rank)
        return left->rank < right->rank ? 1 : -1;
    int by_device =
        strverscmp(left->disk->record.location.device, right->disk->record.location.device);
    return by_device ? by_device : strcmp(left->disk->record.id, right->disk->record.id);
}

Assessment *assess_fleet(const Fleet *fleet, int64_t wall_clock) {
    Assessment *all = xreallocarray(NULL, fleet->count, sizeof(Assessment));
    for (size_t i = 0; i < fleet->count; i++)
        all[i] = assess(fleet, fleet->disks[i], wall_clock);
    qsort(all, fleet->count, sizeof(Assessment), compare_worst_first);
    return all;
}
