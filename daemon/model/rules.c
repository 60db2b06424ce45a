#include "model/rules.h"

#include <inttypes.h>

#include "util/text.h"

Limits limits_default(void) {
    return (Limits){.total_warning = 40,
                    .total_critical = 200,
                    .growth_warning = 10,
                    .growth_critical = 100,
                    .pending_warning = 1,
                    .drive_critical = true,
                    .pattern = pattern_defaults};
}

const char *rule_advice(Rule rule, Severity severity) {
    static const char *const replace_now = "Replace the disk now.";
    static const char *const advice[RULE_COUNT] = {
        [RULE_DRIVE] = "Replace the disk now.",
        [RULE_HEAD] = "That head or its surface is failing: plan to replace the disk.",
        [RULE_CYLINDER] = "Damage there is spreading: plan to replace the disk.",
        [RULE_GROWTH] = "Check the disk's redundancy and have a spare ready.",
        [RULE_PENDING] = "Scrub the array, or restore those blocks, so that they are rewritten.",
        [RULE_TOTAL] = "Have a spare ready; if the list is steady, acknowledge this alert.",
    };
    return severity == SEVERITY_CRITICAL ? replace_now : advice[rule];
}

typedef struct {
    const Disk *disk;
    const Limits *limits;
    int64_t now;
} Subject;

static Severity grade(uint64_t value, uint32_t warning, uint32_t critical) {
    if (critical > 0 && value >= critical)
        return SEVERITY_CRITICAL;
    return warning > 0 && value >= warning ? SEVERITY_WARNING : SEVERITY_NONE;
}

static Alert firing(Severity severity, uint64_t measure, int head, char *evidence) {
    return (Alert){.severity = severity, .measure = measure, .head = head, .evidence = evidence};
}

static Alert judge_total(const Subject *subject) {
    const History *history = &subject->disk->history;
    const Limits *limits = subject->limits;
    Severity severity = grade(history->countable ? history->count : 0, limits->total_warning,
                              limits->total_critical);
    if (!severity)
        return (Alert){0};
    return firing(
        severity, history->count, UNKNOWN,
        xasprintf("%s%u grown defect%s (limit %u)", history->at_ceiling ? "at least " : "",
                  history->count, text_plural(history->count),
                  severity == SEVERITY_CRITICAL ? limits->total_critical : limits->total_warning));
}

static Alert judge_growth(const Subject *subject) {
    const History *history = &subject->disk->history;
    const Limits *limits = subject->limits;
    const double rounding_error = 1e-9;
    uint64_t grown = (uint64_t)(history_growth(history, subject->now, 30 * DAY) + rounding_error);
    Severity severity = grade(grown, limits->growth_warning, limits->growth_critical);
    if (!severity)
        return (Alert){0};
    return firing(severity, history->new_total, UNKNOWN,
                  xasprintf("%" PRIu64 " new grown defect%s in 30 days (limit %u)", grown,
                            text_plural(grown),
                            severity == SEVERITY_CRITICAL ? limits->growth_critical
                                                          : limits->growth_warning));
}

static Alert judge_head(const Subject *subject) {
    const Disk *disk = subject->disk;
    Geometry geometry = disk->profile.geometry;
    if (geometry.heads == 0)
        geometry.heads = (unsigned)disk->vitals.farm_heads;
    HeadFinding found = pattern_head(&disk->history, geometry, &subject->limits->pattern,
                                     disk->alerts[RULE_HEAD].severity, subject->now);
    if (!found.fires)
        return (Alert){0};
    Buffer evidence = {0};
    buffer_printf(&evidence, "%u of %u new flaws in %u days are on head %u", found.flaws_on_head,
                  found.flaws, found.days, found.head);
    if (found.heads > 0)
        buffer_printf(&evidence, " of %u", found.heads);
    buffer_printf(&evidence, ", the first on %.10s", text_timestamp(found.since).text);
    return firing(SEVERITY_WARNING, disk->history.new_total, (int)found.head,
                  buffer_take(&evidence));
}

static Alert judge_cylinder(const Subject *subject) {
    const Disk *disk = subject->disk;
    CylinderFinding found =
        pattern_cylinder(&disk->history, disk->profile.geometry, &subject->limits->pattern,
                         disk->alerts[RULE_CYLINDER].severity, subject->now);
    if (!found.fires)
        return (Alert){0};
    Buffer evidence = {0};
    buffer_printf(&evidence, "%u new defects on %u occasions in %u days are in cylinders %u-%u",
                  found.defects, found.visits, found.days, found.first_cylinder,
                  found.last_cylinder);
    if (found.head >= 0)
        buffer_printf(&evidence, " of head %d", found.head);
    buffer_printf(&evidence, ", the first on %.10s", text_timestamp(found.since).text);
    return firing(SEVERITY_WARNING, disk->history.new_total, found.head, buffer_take(&evidence));
}

static Alert judge_pending(const Subject *subject) {
    const Vitals *vitals = &subject->disk->vitals;
    uint64_t count = (uint64_t)MAX(vitals->pending_count, 0);
    if (!grade(count, subject->limits->pending_warning, 0))
        return (Alert){0};

    uint32_t by_head[UINT8_MAX + 1] = {0};
    unsigned worst = 0;
    for (size_t i = 0; i < vitals->pending_listed; i++) {
        unsigned head = address_head(vitals->pending[i].address);
        if (vitals->pending[i].placement == PLACE_KNOWN && ++by_head[head] > by_head[worst])
            worst = head;
    }
    Buffer evidence = {0};
    buffer_printf(&evidence, "%" PRIu64 " unreadable block%s awaiting reassignment", count,
                  text_plural(count));
    if (by_head[worst] == count)
        buffer_printf(&evidence, ", %son head %u", count > 1 ? "all " : "", worst);
    else if (by_head[worst] > 0)
        buffer_printf(&evidence, ", %u of them on head %u", by_head[worst], worst);
    return firing(SEVERITY_WARNING, count, by_head[worst] == count ? (int)worst : UNKNOWN,
                  buffer_take(&evidence));
}

static Alert judge_drive(const Subject *subject) {
    const Vitals *vitals = &subject->disk->vitals;
    bool predicted = vitals->prediction > 0;
    if (!subject->limits->drive_critical || (!predicted && !vitals->out_of_spares))
        return (Alert){0};
    Buffer evidence = {0};
    buffer_add(&evidence, "the drive ");
    if (predicted)
        buffer_printf(&evidence, "predicts its own failure (code 5D/%02X)",
                      (unsigned)vitals->prediction & 0xff);
    if (vitals->out_of_spares)
        buffer_printf(&evidence, "%shas no spare sectors left", predicted ? " and " : "");
    return firing(SEVERITY_CRITICAL,
                  subject->disk->history.new_total + predicted + vitals->out_of_spares, UNKNOWN,
                  buffer_take(&evidence));
}

static void report(Disk *disk, Rule rule, const char *prefix, int64_t now) {
    const Alert *alert = &disk->alerts[rule];
    Event event = event_new(EVENT_ALERT, now);
    event.rule = (int)rule;
    event.severity = alert->severity;
    event.head = alert->head;
    disk_add_event(disk, event,
                   xasprintf("%s%s: %s. %s", severity_names[alert->severity], prefix,
                             alert->evidence, rule_advice(rule, alert->severity)));
}

static void resolve(Disk *disk, Rule rule, int64_t now) {
    Alert *alert = &disk->alerts[rule];
    Event event = event_new(EVENT_RESOLVED, now);
    event.rule = (int)rule;
    event.head = alert->head;
    disk_add_event(disk, event,
                   xasprintf("the %s alert has ended after %s; it last read: %s", rule_names[rule],
                             text_duration(now - alert->since).text, alert->evidence));
    free(alert->evidence);
    *alert = (Alert){0};
}

static bool update(Disk *disk, Rule rule, Alert verdict, int64_t now) {
    Alert before = disk->alerts[rule];
    if (!verdict.severity) {
        if (before.severity)
            resolve(disk, rule, now);
        return before.severity;
    }
    bool outgrown = before.acknowledged && verdict.measure > before.acknowledged_measure;
    bool worse = verdict.severity > before.severity || outgrown ||
                 (rule == RULE_HEAD && verdict.head != before.head);
    verdict.since = before.severity ? before.since : now;
    verdict.acknowledged = before.acknowledged && !worse;
    verdict.acknowledged_measure = MIN(before.acknowledged_measure, verdict.measure);
    free(before.evidence);
    disk->alerts[rule] = verdict;
    if (worse)
        report(disk, rule, before.acknowledged ? ", worse than when acknowledged" : "", now);
    return worse || verdict.severity != before.severity;
}

bool rules_apply(Disk *disk, const Limits *limits, int64_t now) {
    static Alert (*const judges[RULE_COUNT])(const Subject *) = {
        [RULE_DRIVE] = judge_drive,       [RULE_HEAD] = judge_head,
        [RULE_CYLINDER] = judge_cylinder, [RULE_GROWTH] = judge_growth,
        [RULE_PENDING] = judge_pending,   [RULE_TOTAL] = judge_total,
    };
    Subject subject = {disk, limits, now};
    bool changed = false;
    for (unsigned rule = 0; rule < RULE_COUNT; rule++)
        changed |= update(disk, (Rule)rule, judges[rule](&subject), now);
    return changed;
}

unsigned rules_acknowledge(Disk *disk, int64_t now) {
    AUTO_BUFFER Buffer names = {0};
    unsigned count = 0;
    for (size_t rule = 0; rule < RULE_COUNT; rule++) {
        Alert *alert = &disk->alerts[rule];
        if (!alert->severity || alert->acknowledged)
            continue;
        alert->acknowledged = true;
        alert->acknowledged_measure = alert->measure;
        buffer_printf(&names, "%s%s", count++ ? ", " : "", rule_names[rule]);
    }
    if (count > 0)
        disk_add_event(disk, event_new(EVENT_ACKNOWLEDGED, now),
                       xasprintf("alert%s acknowledged until things get worse: %s",
                                 text_plural(count), buffer_text(&names)));
    return count;
}
