#include "rules/alerts.h"

static void add_alert_event(DiskRecord *record, Rule rule, int head, const char *prefix,
                            int64_t now) {
    const Alert *alert = &record->alerts[rule];
    Event event = event_new(EVENT_ALERT, now);
    event.rule = (int)rule;
    event.severity = alert->severity;
    event.head = head;
    record_add_event(
        record, event,
        xasprintf("%s%s: %s.", severity_names[alert->severity], prefix, alert->evidence));
}

static void resolve(DiskRecord *record, Rule rule, int64_t now) {
    Alert *alert = &record->alerts[rule];
    Event event = event_new(EVENT_RESOLVED, now);
    event.rule = (int)rule;
    event.head = alert->head;
    record_add_event(record, event,
                     xasprintf("the %s alert has ended after %s; it last reported: %s",
                               rule_name(rule), text_duration(now - alert->since).text,
                               alert->evidence));
    free(alert->evidence);
    *alert = (Alert){.damper = alert->damper};
}

/* Stores `judged`, which must fire, as the rule's alert, and takes over its evidence. Adds an event
 * if the alert is new or worse, or one for each head that is newly blamed. */
static void keep_firing(DiskRecord *record, Rule rule, Alert judged, int64_t now) {
    Alert before = record->alerts[rule];
    size_t new_heads = 0;
    for (size_t i = 0; i < judged.blame_count; i++)
        new_heads += !alert_blame(&before, judged.blames[i].head);
    bool acknowledged = alert_is_acknowledged(&before);
    bool overtaken = acknowledged && record->news & rule_news(rule, judged.severity);
    bool worse = judged.severity > before.severity || overtaken || new_heads > 0;
    judged.damper = before.damper;
    if (judged.severity > before.severity || damper_is_holding(&before.damper))
        damper_note_trouble(&judged.damper, now);
    judged.since = before.severity ? before.since : now;
    judged.worsened_at = before.severity && worse ? now : before.worsened_at;
    judged.acknowledgement = acknowledged && worse ? ACK_OVERTAKEN : before.acknowledgement;
    free(before.evidence);
    record->alerts[rule] = judged;

    const char *prefix = acknowledged ? WORSE_THAN_ACKNOWLEDGED : "";
    for (size_t i = 0; i < judged.blame_count; i++)
        if (!alert_blame(&before, judged.blames[i].head))
            add_alert_event(record, rule, judged.blames[i].head, prefix, now);
    if (worse && new_heads == 0)
        add_alert_event(record, rule, judged.head, prefix, now);
}

/* Notes in the evidence that the cause is gone, and that only the damper keeps the alert up. */
static void begin_to_linger(Alert *alert, int64_t now) {
    AUTO_FREE char *evidence = alert->evidence;
    alert->evidence =
        xasprintf("%s, until %.10s; this has come back before, so the alert is kept for a week",
                  evidence, text_timestamp(now).text);
}

static void update(DiskRecord *record, Rule rule, const Limits *limits, unsigned fresh,
                   int64_t now) {
    Alert *alert = &record->alerts[rule];
    uint64_t digest = rule_limits_digest(rule, limits);
    bool new_limits = alert->limits != 0 && alert->limits != digest;
    if (new_limits)
        alert->damper = (Damper){0};
    Alert judged = rule_judge(rule, record, limits, new_limits ? &(Alert){0} : alert, now);
    judged.limits = digest;

    if (judged.severity < alert->severity && !new_limits) {
        unsigned figures = alert->figures ? alert->figures : rule_figures(rule);
        bool was_read = fresh & figures && !(record->report.outdated & figures);
        bool lingered = damper_is_holding(&alert->damper);
        /* Days without a good read do not count towards ending the alert. */
        if (lingered && !was_read && record->contact.failures >= FAILURES_TO_REPORT)
            alert->damper.eased_at = now;
        if (!was_read || !damper_lets_go(&alert->damper, now)) {
            /* The alert keeps its old severity, but new evidence must still be able to cancel an
             * acknowledgement. */
            if (judged.severity && record->news & rule_news(rule, alert->severity)) {
                judged.severity = alert->severity;
                keep_firing(record, rule, judged, now);
                return;
            }
            free(judged.evidence);
            if (was_read && !lingered)
                begin_to_linger(alert, now);
            return;
        }
    }
    if (judged.severity)
        keep_firing(record, rule, judged, now);
    else if (alert->severity)
        resolve(record, rule, now);
}

void alerts_update(DiskRecord *record, const Limits *limits, unsigned fresh, int64_t now) {
    /* The rule `drive` drops a warning that another alert already covers, so it is judged last. */
    for (unsigned rule = 1; rule <= RULE_COUNT; rule++)
        update(record, (Rule)((RULE_DRIVE + rule) % RULE_COUNT), limits, fresh, now);
    record->news = 0;
}

void alerts_repeat(DiskRecord *record, Rule rule, const char *why, int64_t now) {
    add_alert_event(record, rule, record->alerts[rule].head, why, now);
}

void alerts_close(DiskRecord *record, int64_t now) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (record->alerts[rule].severity)
            resolve(record, rule, now);
}

void alerts_shelve(DiskRecord *record, int64_t now) {
    if (!record_has_alert(record) || record->shelved)
        return;
    record->shelved = xmemdup(record->alerts, RULE_COUNT, sizeof(Alert));
    for (Alert *alert = record->shelved; alert < record->shelved + RULE_COUNT; alert++)
        alert->evidence = alert->severity ? xstrdup(alert->evidence) : NULL;
    alerts_close(record, now);
}

void alerts_unshelve(DiskRecord *record, int64_t now) {
    for (Rule rule = 0; rule < RULE_COUNT && record->shelved; rule++) {
        free(record->alerts[rule].evidence);
        Alert *alert = &record->alerts[rule];
        *alert = record->shelved[rule];
        if (alert_is_open(alert))
            add_alert_event(record, rule, alert->head, ", as before the disk was taken out", now);
    }
    free(record->shelved);
    record->shelved = NULL;
}

unsigned alerts_acknowledge(DiskRecord *record, int64_t now) {
    AUTO_BUFFER Buffer names = {0};
    unsigned count = 0;
    for (size_t rule = 0; rule < RULE_COUNT; rule++) {
        Alert *alert = &record->alerts[rule];
        if (!alert_is_open(alert))
            continue;
        alert->acknowledgement = ACK_STANDS;
        buffer_printf(&names, "%s%s", count++ ? ", " : "", rule_name((Rule)rule));
    }
    if (count > 0)
        record_add_event(record, event_new(EVENT_ACKNOWLEDGED, now),
                         xasprintf("alert%s acknowledged until things get worse: %s",
                                   text_plural(count), buffer_text(&names)));
    return count;
}

unsigned alerts_unacknowledge(DiskRecord *record, int64_t now) {
    unsigned count = 0;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        if (!alert_is_acknowledged(&record->alerts[rule]))
            continue;
        record->alerts[rule].acknowledgement = ACK_NONE;
        alerts_repeat(record, rule, ", and no longer acknowledged", now);
        count++;
    }
    return count;
}
