#include "rules/verdict.h"

#include "rules/alerts.h"
#include "rules/redundancy.h"
#include "rules/rules.h"

/* Uses the state that events last reported, not that of the last poll, so that a disk which fails
 * now and then does not get a verdict each time. */
static Trouble reported_trouble(const DiskRecord *record) {
    if (record->reported == STATE_MISSING)
        return record->replaced_by ? TROUBLE_NONE : TROUBLE_MISSING;
    return state_is_unreadable(record->reported) ? TROUBLE_UNREADABLE : TROUBLE_NONE;
}

static Trouble trouble_of(const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    Trouble reported = reported_trouble(&disk->record);
    if (reported || assessment->gone)
        return reported;
    if (assessment->stale)
        return TROUBLE_STALE;
    return disk->live.unsaved && disk->live.speaks_for_storage ? TROUBLE_UNSAVED : TROUBLE_NONE;
}

static Told verdict_to_tell(const DiskRecord *record, Trouble trouble, int64_t now) {
    Told verdict = record->told;
    verdict.at = now;
    verdict.trouble = trouble;
    verdict.action = rules_action(record);
    /* A rise from warning to critical counts as a doubling. */
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &record->alerts[rule];
        verdict.measures[rule] =
            alert_is_open(alert) ? MAX(alert->measure, 1) * alert->severity : 0;
    }
    return verdict;
}

void verdict_mark_announced(DiskRecord *record, int64_t now) {
    record->told =
        verdict_to_tell(record, MAX(reported_trouble(record), record->told.trouble), now);
}

/* Returns words for how the verdict is worse than the last one announced. Returns NULL unless a
 * rule's measure has doubled or another rule has begun to fire. */
static const char *worsening(const Told *verdict, const Told *told) {
    const char *words = NULL;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        if (told->measures[rule] > 0 && verdict->measures[rule] / 2 >= told->measures[rule])
            return ", and much worse than when last reported";
        if (told->measures[rule] == 0 && verdict->measures[rule] > 0)
            words = ", with new evidence";
    }
    return words;
}

/* True if the trouble has ended but the recovery is not announced yet, because the trouble has come
 * back before. An unreadable disk is left out, since events.c already delays its recovery. */
static bool trouble_lingers(DiskRecord *record, Trouble trouble, int64_t now) {
    Told *told = &record->told;
    if (trouble && trouble != TROUBLE_UNREADABLE)
        damper_note_trouble(&told->damper, now);
    return !trouble && told->trouble && told->trouble != TROUBLE_UNREADABLE &&
           !record->replaced_by && !damper_lets_go(&told->damper, now);
}

/* Returns NULL if the verdict is not to be announced. Otherwise returns the words that follow the
 * status in its text, which may be empty. */
static const char *reason_to_announce(const Assessment *assessment, const Told *verdict,
                                      bool lingers, int64_t remind) {
    const Told *told = &assessment->disk->record.told;
    int64_t silence = verdict->at - told->at;
    for (Rule rule = 0; rule < RULE_COUNT && !told->action; rule++)
        if (verdict->measures[rule] > 0 &&
            assessment->disk->record.alerts[rule].acknowledgement == ACK_OVERTAKEN)
            return WORSE_THAN_ACKNOWLEDGED;
    if (verdict->action != told->action || (verdict->trouble != told->trouble && !lingers))
        return "";
    if (silence >= DAY && worsening(verdict, told))
        return worsening(verdict, told);
    bool pressing =
        assessment->action == ACTION_REPLACE || (verdict->trouble && assessment->action);
    return pressing && remind > 0 && silence >= remind ? ", and still open" : NULL;
}

static void add_users(Buffer *text, const Assessment *assessment) {
    if (assessment->usage.count == 0)
        return;
    text_add_sentence(text, "The disk %s used by ", assessment->gone ? "was" : "is");
    assessment_add_users(text, assessment);
    buffer_add_char(text, '.');
}

/* The first sentence holds only the status and `why_now`, neither of which has a full stop. Lists
 * of events show that sentence alone; see publish/event_summary.c. */
static char *verdict_text(const Assessment *assessment, const char *why_now) {
    const DiskRecord *record = &assessment->disk->record;
    Buffer text = {0};
    buffer_printf(&text, "%s%s.", status_names[assessment->status], why_now);
    AUTO_WORDS Words clauses = {0};
    bool trouble_leads = assessment->gone || assessment->action == ACTION_CHECK;
    if (trouble_leads)
        assessment_explain(&clauses, assessment);
    Rule order[RULE_COUNT];
    for (size_t i = 0, count = assessment_causes(assessment, order); i < count; i++) {
        Buffer clause = {0};
        if (order[i] == RULE_HEAD) {
            rule_add_brief(&clause, record, RULE_HEAD);
            buffer_add(&clause, ": ");
        }
        const Alert *alert = &record->alerts[order[i]];
        buffer_printf(&clause, "%s%s", alert->evidence,
                      alert_is_acknowledged(alert) ? " (acknowledged)" : "");
        words_add(&clauses, buffer_take(&clause));
    }
    if (!trouble_leads && (assessment->watch_status > DISK_UNREAD || clauses.count == 0))
        assessment_explain(&clauses, assessment);
    for (size_t i = 0; i < clauses.count; i++)
        text_add_clause_as_sentence(&text, clauses.items[i]);
    if (assessment->action)
        add_users(&text, assessment);
    return buffer_take(&text);
}

static char *verdict_advice(const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    bool was_in_array = record->usage.count > 0 && record->usage.users[0].kind < USER_MOUNT;
    if (!assessment->action)
        return xstrdup(was_in_array && record->replaced_by
                           ? "Add the new disk to the arrays that this one was in, if you have not "
                             "done so yet."
                       : was_in_array && record->told.trouble >= TROUBLE_UNREADABLE
                           ? "Check that the disk is an active member of its arrays again."
                       : assessment->leading != RULE_COUNT ? "The disk's alerts stay acknowledged."
                                                           : "No alert is open.");
    AUTO_FREE char *advice = assessment_advice(assessment);
    AUTO_BUFFER Buffer pulling = {0};
    assessment_add_pull_advice(&pulling, assessment);
    return xasprintf("%s%s", advice,
                     pulling.length > 0 || assessment->gone
                         ? ""
                         : " defectd sees nothing that uses this disk, so it cannot tell whether "
                           "the disk is safe to pull.");
}

/* `pull_withdrawn` is true if an earlier message called the disk safer to pull than it now is. The
 * headline then says so, since the subject would otherwise be the same as that message's. */
static void add_verdict(Disk *disk, const Assessment *assessment, const char *why_now,
                        bool pull_withdrawn) {
    const Alert *head = &disk->record.alerts[RULE_HEAD];
    Event event = event_new(EVENT_VERDICT, assessment->now);
    event.status = assessment->status;
    event.action = assessment->action;
    event.severity = assessment->urgency == URGENCY_CRITICAL ? SEVERITY_CRITICAL
                     : assessment->action                    ? SEVERITY_WARNING
                                                             : SEVERITY_NONE;
    event.head = head->severity ? head->head : UNKNOWN;
    AUTO_FREE char *headline = assessment_headline(assessment);
    event.headline = xasprintf("%s%s", headline, pull_withdrawn ? ", but do not pull it yet" : "");
    event.advice = verdict_advice(assessment);
    record_add_event(&disk->record, event, verdict_text(assessment, why_now));
}

/* Notes when a doubt about another member began, and returns true for its first two poll periods.
 * Most doubts pass within that time, and are then never announced. */
static bool doubt_is_young(Disk *disk, bool in_doubt, int64_t now) {
    int64_t *since = &disk->live.pull_doubted_at;
    *since = !in_doubt ? 0 : *since ? *since : now;
    return in_doubt && now >= *since && now - *since <= 2 * disk->live.poll_period;
}

/* Compares two results of assessment_safe_to_pull(). Returns words for the change if pulling the
 * disk has become less safe, or else NULL. */
static const char *withdrawal(int told, int now) {
    return now == false && told != false    ? ", and no longer safe to pull"
           : now == UNKNOWN && told == true ? ", and no longer known to be safe to pull"
                                            : NULL;
}

/* Adds the disk's users and advice to the `alert` events that have not gone out and lack them.
 * Returns true if there were any. */
static bool advise_alerts(Disk *disk, const Assessment *assessment, uint64_t announced) {
    DiskRecord *record = &disk->record;
    bool any = false;
    for (size_t i = record->event_count; i-- > 0 && record->events[i].number > announced;) {
        Event *event = &record->events[i];
        if (event->kind != EVENT_ALERT || event->advice)
            continue;
        Buffer text = {0};
        buffer_add(&text, event->text);
        add_users(&text, assessment);
        free(event->text);
        event->text = buffer_take(&text);
        char *advice = assessment_advice(assessment);
        event->advice = advice ? advice : xstrdup("");
        any = true;
    }
    return any;
}

bool verdict_update(const Fleet *fleet, Disk *disk, uint64_t announced, int64_t remind,
                    int64_t wall_clock) {
    DiskRecord *record = &disk->record;
    Assessment assessment = assess(fleet, disk, wall_clock);
    MemberDoubts members = member_doubts(&assessment);
    /* After a start, a verdict waits until the disk and the others in its arrays have been polled.
     * A disk that is late at boot is given time to appear. */
    bool premature = members.unpolled || assessment.gone != (record->reported == STATE_MISSING);

    bool gets_pull_advice = assessment.action && !assessment.gone;
    int safe = gets_pull_advice ? assessment_safe_to_pull(&assessment) : false;
    const char *withdrawn =
        gets_pull_advice && !premature ? withdrawal(record->told.safe_to_pull, safe) : NULL;
    if (doubt_is_young(disk, withdrawn && members.in_doubt, assessment.now))
        withdrawn = NULL;
    bool advised = advise_alerts(disk, &assessment, announced);
    if (withdrawn && !advised && assessment.health > SEVERITY_NONE) {
        alerts_repeat(record, assessment.leading, withdrawn, assessment.now);
        advised = advise_alerts(disk, &assessment, announced);
    }

    Trouble trouble = trouble_of(&assessment);
    bool lingers = !premature && trouble_lingers(record, trouble, assessment.now);
    Told verdict = verdict_to_tell(record, trouble, assessment.now);
    const char *why_now =
        premature ? NULL : reason_to_announce(&assessment, &verdict, lingers, remind);
    why_now = why_now ? why_now : withdrawn;
    if (why_now) {
        add_verdict(disk, &assessment, why_now, withdrawn && record->told.action);
        record->told = verdict;
    }
    /* An alert event may have called the disk safer to pull than the last verdict did. That is
     * remembered too, so that it can be withdrawn. */
    if (why_now || (advised && withdrawal(safe, record->told.safe_to_pull)))
        record->told.safe_to_pull = safe;
    /* An alert that has ended is forgotten, so that it counts as new evidence if it comes back. */
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        record->told.measures[rule] *= verdict.measures[rule] > 0;
    return why_now || advised;
}
