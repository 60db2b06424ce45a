/* Puts an assessment into the words that every view uses. */
#include <inttypes.h>

#include "model/kind.h"
#include "rules/assessment.h"
#include "rules/rules.h"
#include "util/text.h"

typedef struct {
    const char *brief;
    const char *clause;
} Wording;

static const Wording state_wordings[STATE_COUNT] = {
    [STATE_UNKNOWN] = {"not polled yet", "the disk has not been polled yet"},
    [STATE_STANDBY] = {"asleep", "the disk is asleep, and defectd does not wake it"},
    [STATE_BUSY] = {"busy", "reading has to wait"},
    [STATE_UNSUPPORTED] = {NULL, "the disk has no grown defect list to watch"},
    [STATE_DENIED] = {"access denied", "defectd is not allowed to read the disk"},
    [STATE_ERROR] = {"read failed", NULL},
    [STATE_STUCK] = {"not answering", "the disk does not answer"},
    [STATE_MISSING] = {"gone", "the disk is gone"},
};

static const Wording activity_wordings[ACTIVITY_COUNT] = {
    [ACTIVITY_PARKED] = {"parked",
                         "the disk's heads are parked, so it is read at most 4 times a day"},
    [ACTIVITY_SELF_TEST] = {"self-test running", "the disk is running a self-test"},
    [ACTIVITY_FORMAT] = {"formatting", "the disk is being formatted"},
    [ACTIVITY_SANITIZE] = {"sanitizing", "the disk is being sanitized"},
    [ACTIVITY_DEPOPULATION] = {"depopulating", "the disk is having a head removed or restored"},
    [ACTIVITY_RESERVED] = {"reserved by another host", "another host has reserved the disk"},
    [ACTIVITY_MAY_BE_ASLEEP] = {"may be asleep",
                                "the controller does not report whether the disk is asleep, so "
                                "defectd reads the disk only just after the host has used it"},
    [ACTIVITY_SPARE] = {"spare, not read", "the disk is a spare, and defectd sends it no commands "
                                           "because waking it could stall the array"},
};

/* A busy or sleeping disk with a known activity gets no words here, as the activity says more. */
static Wording state_wording(const Assessment *assessment) {
    DiskState state = assessment->disk->live.state;
    if (assessment->why_hidden)
        return (Wording){"member disks not watched",
                         "disks behind this RAID volume are not watched"};
    return (state == STATE_BUSY || state == STATE_STANDBY) && assessment->activity
               ? (Wording){0}
               : state_wordings[state];
}

static Wording stale_wording(const Assessment *assessment) {
    if (assessment_has_unread_use(assessment))
        return (Wording){"used but not read",
                         "the host has used the disk, but no poll has been able to read it since"};
    if (assessment_has_lost_figures(assessment))
        return (Wording){"health not readable", "the disk has not reported its failure prediction "
                                                "or its pending blocks for more than a day"};
    return (Wording){"read overdue", NULL};
}

static void add_item(Buffer *text, const char *item) {
    if (item)
        buffer_printf(text, "%s%s", text->length ? ", " : "", item);
}

void assessment_add_reason(Buffer *text, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    if (disk->record.replaced_by) {
        buffer_printf(text, "its bay now holds %s", disk->record.replaced_by);
        return;
    }
    bool state_leads = assessment->gone || state_is_unreadable(disk->live.state);
    add_item(text, state_leads ? state_wording(assessment).brief : NULL);
    Rule order[RULE_COUNT];
    for (size_t i = 0, count = assessment_causes(assessment, order); i < count; i++) {
        add_item(text, "");
        rule_add_brief(text, &disk->record, order[i]);
    }
    add_item(text, state_leads ? NULL : state_wording(assessment).brief);
    add_item(text, activity_wordings[assessment->activity].brief);
    add_item(text, assessment->stale ? stale_wording(assessment).brief : NULL);
    add_item(text, disk->live.unsaved ? "state not saved" : NULL);
    if (assessment->list_complete == false)
        add_item(text, disk->record.history.countable ? "count only" : "list not countable");
}

static char *describe_growth(const Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    int64_t watched = MIN(MAX(assessment->now - history_known_since(history), 0), 30 * DAY);
    int64_t growth = growth_in(assessment->per_day, WINDOW_MONTH);
    if (growth == UNKNOWN)
        return xstrdup("new defects cannot be counted");
    if (growth > 0)
        return xasprintf("%" PRId64 " new defect%s in %s", growth, text_plural((uint64_t)growth),
                         text_duration(watched).text);
    if (history->count == 0)
        return xstrdup("no grown defects");
    if (watched < 30 * DAY && history->earlier.counted_since)
        return xasprintf("no new defects in %s", text_duration(watched).text);
    if (watched < 30 * DAY)
        return xasprintf("no new defects since watching began %s ago", text_duration(watched).text);
    return xstrdup("no new defects in 30 days");
}

static char *describe_last_read(const Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    if (!history_started(history))
        return xstrdup("never read");
    return xasprintf("last read %s ago", text_duration(assessment->now - history->read_at).text);
}

void assessment_explain(Words *clauses, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const char *obstacle = state_wording(assessment).clause;
    const char *detail = disk->live.state == STATE_STANDBY || assessment->why_hidden
                             ? NULL
                             : disk_state_detail(disk);
    const char *activity = activity_wordings[assessment->activity].clause;
    if (assessment->stale && stale_wording(assessment).clause)
        words_add(clauses, xstrdup(stale_wording(assessment).clause));
    if (assessment->stale && !assessment_has_lost_figures(assessment))
        words_add(clauses, describe_last_read(assessment));
    if (disk->record.replaced_by)
        words_add(clauses, xasprintf("the disk was replaced by %s", disk->record.replaced_by));
    else if (disk->live.state == STATE_ERROR)
        words_add(clauses, xasprintf("the %s cannot be read%s%s", disk->record.drive.kind->defects,
                                     detail ? ": " : "", detail ? detail : ""));
    else if (obstacle)
        words_add(clauses, xasprintf("%s%s%s", obstacle, detail ? ": " : "", detail ? detail : ""));
    else if (assessment->leading == RULE_COUNT && assessment->watch_status == DISK_FINE)
        words_add(clauses, describe_growth(assessment));
    if (activity)
        words_add(clauses, xstrdup(activity));
    if (assessment->watch_status == DISK_UNREADABLE && !state_is_unreadable(disk->live.state))
        words_add(clauses, xstrdup("the last attempts to read the disk failed"));
    if (disk->live.state != STATE_OK && disk->live.state != STATE_UNSUPPORTED && !assessment->stale)
        words_add(clauses, describe_last_read(assessment));
    if (disk->live.unsaved)
        words_add(clauses, xstrdup("the disk's history cannot be saved (the journal says why)"));
}

/* Adds what a SATA drive's attributes show that raises no alert. */
static void add_attribute_caveats(Words *clauses, const DriveReport *report) {
    const SmartReport *smart = &report->smart;
    if (attributes_count(&smart->failing, ATTRIBUTES_ONLY_SHOWN) > 0) {
        Buffer text = {0};
        attributes_add_clause(&text, &smart->failing, ATTRIBUTES_ONLY_SHOWN);
        words_add(clauses, buffer_take(&text));
    }
    if (smart->offline.discounted > MAX(report->pending_count, 0))
        words_add(clauses,
                  xasprintf("the drive counts %u offline uncorrectable sector%s from earlier",
                            smart->offline.discounted, text_plural(smart->offline.discounted)));
    if (smart->pending.count > 0)
        words_add(clauses,
                  xasprintf("this model never lowers its count of pending sectors, now %u, so "
                            "defectd counts each rise as pending until a long self-test passes",
                            smart->pending.count));
}

void assessment_add_caveats(Words *clauses, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const History *history = &disk->record.history;
    if (history_started(history) && !history->countable)
        words_add(clauses, xasprintf("the defect list is %u bytes long, in a vendor's own format",
                                     history->bytes));
    else if (history->at_ceiling)
        words_add(
            clauses,
            xstrdup(history_is_bare_count(history)
                        ? "the defect count has wrapped at 65,536, so the true count is higher"
                        : "the defect list is longer than the drive can report"));
    else if (assessment->list_complete == false)
        words_add(clauses, xstrdup("only the length of the defect list can be read"));
    if (disk->record.drive.timer_unknown && disk->live.state == STATE_OK && !assessment->stale &&
        assessment->now - history->read_at > 2 * HOUR)
        words_add(clauses, xasprintf("last read %s ago, because the disk's standby timer is "
                                     "unknown and defectd gives an idle disk time to spin down",
                                     text_duration(assessment->now - history->read_at).text));
    /* After 30 days, no rule or rate rests on the log any more. */
    if (history->earlier.file && assessment->now - history_since(history) < 30 * DAY)
        words_add(clauses, xasprintf("the history %sbefore %.10s is from smartd's log",
                                     history->earlier.counted_since ? "" : "of errors ",
                                     text_timestamp(history_since(history)).text));
    uint64_t old_errors = error_history_recent(&disk->record.errors, true, assessment->now);
    if (old_errors > 0 && !disk->record.alerts[RULE_ERRORS].severity)
        words_add(clauses,
                  xasprintf("the drive counts %" PRIu64 " uncorrected error%s of unknown age",
                            old_errors, text_plural(old_errors)));
    add_attribute_caveats(clauses, &disk->record.report);
    if (disk->record.report.outdated && !assessment->gone)
        words_add(
            clauses,
            xstrdup(
                "some of the disk's log pages cannot be read, and defectd keeps retrying them"));
}

const char *assessment_head_limits(const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    if (!history_is_bare_count(&record->history))
        return NULL;
    if (record->report.farm_heads > 0)
        return "A SATA disk does not report where its defects lie, but this one counts them by "
               "head.";
    if (record->report.element_count > 0)
        return "A SATA disk does not report where its defects lie, but this one rates each head's "
               "health.";
    return "This disk cannot name a head: it counts its defects, and does not say where they lie.";
}

char *assessment_headline(const Assessment *assessment) {
    static const char *const demands[ACTION_COUNT] = {
        "no open alert", "check it", "watch it", "repair it", "plan to replace", "replace now"};
    static const char *const troubles[DISK_STATUS_COUNT] = {[DISK_UNSAVED] = "history not saved",
                                                            [DISK_STALE] = "not being read",
                                                            [DISK_MISSING] = "disk gone",
                                                            [DISK_UNREADABLE] = "cannot be read"};
    Buffer text = {0};
    Rule order[RULE_COUNT];
    if (assessment->action > ACTION_CHECK && assessment_causes(assessment, order) > 0)
        rule_add_headline(&text, &assessment->disk->record, order[0]);
    add_item(&text, troubles[assessment->watch_status]);
    add_item(&text, demands[assessment->action]);
    return buffer_take(&text);
}
