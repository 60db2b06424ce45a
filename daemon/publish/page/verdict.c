#include "publish/page/verdict.h"

#include <ctype.h>
#include <math.h>

#include "publish/page/html.h"

const char *const tone_classes[TONE_COUNT] = {"critical", "warning", "unread", "quiet", "fine"};

Verdict verdict_of(const Disk *disk, int64_t now) {
    if (disk_health(disk) == SEVERITY_CRITICAL)
        return (Verdict){TONE_CRITICAL, "Critical"};
    if (disk_health(disk) == SEVERITY_WARNING)
        return (Verdict){TONE_WARNING, "Warning"};
    if (disk->state == STATE_MISSING)
        return (Verdict){TONE_UNREAD, "Missing"};
    if (state_is_unreadable(disk->state))
        return (Verdict){TONE_UNREAD, "Unreadable"};
    if (disk_is_stale(disk, now))
        return (Verdict){TONE_UNREAD, "Stale"};
    if (disk->state == STATE_UNSUPPORTED)
        return (Verdict){TONE_QUIET, "No list"};
    if (disk_leading_rule(disk) != RULE_COUNT)
        return (Verdict){TONE_QUIET, "Acknowledged"};
    if (disk->state == STATE_STANDBY)
        return (Verdict){TONE_QUIET, "Asleep"};
    if (!disk_health_known(disk))
        return (Verdict){TONE_QUIET, "Not read yet"};
    if (!history_growth_known(&disk->history))
        return (Verdict){TONE_QUIET, "Uncounted"};
    return (Verdict){TONE_FINE, "Fine"};
}

void verdict_add_badge(Buffer *out, Verdict verdict) {
    html(out, "<span class='badge %s'>%s</span>", tone_classes[verdict.tone], verdict.label);
}

const char *verdict_name(const Disk *disk) {
    return disk->location.device[0] ? disk->location.device : disk->id;
}

int64_t verdict_total(const Disk *disk) {
    return disk->history.countable ? (int64_t)disk->history.count : UNKNOWN;
}

/* A window in which the disk was never read shows no growth only for want of looking. */
int64_t verdict_growth(const Disk *disk, int64_t now, int64_t days) {
    const History *history = &disk->history;
    if (!history_growth_known(history) || history->read_at < now - days * DAY)
        return UNKNOWN;
    return llround(history_growth(history, now, days * DAY));
}

void verdict_add_evidence(Buffer *out, const Alert *alert) {
    AUTO_FREE char *text = xstrdup(alert->evidence);
    text[0] = (char)toupper((unsigned char)text[0]);
    html(out, "%s.", text);
}

/* What keeps the disk from being read, or NULL. */
static const char *obstacle(const Disk *disk, int64_t now) {
    static const char *const by_state[STATE_COUNT] = {
        [STATE_STANDBY] = "The disk is asleep, and defectd never wakes one",
        [STATE_BUSY] = "The disk is busy",
        [STATE_UNSUPPORTED] = "The disk has no grown defect list to watch",
        [STATE_DENIED] = "defectd is not allowed to read the disk",
        [STATE_ERROR] = "The grown defect list cannot be read",
        [STATE_STUCK] = "The disk does not answer",
        [STATE_MISSING] = "The disk is gone",
    };
    if (by_state[disk->state])
        return by_state[disk->state];
    if (disk_is_stale(disk, now))
        return "The disk is overdue for a read";
    return history_started(&disk->history) ? NULL : "The disk has not been read yet";
}

static void add_obstacle(Buffer *out, const Disk *disk, int64_t now) {
    html(out, "%s", obstacle(disk, now));
    if (disk->detail && disk->state != STATE_STANDBY)
        html(out, ": %s", disk->detail);
    if (history_started(&disk->history)) {
        html(out, ". Last read ");
        html_ago(out, disk->history.read_at, now);
    }
    html(out, ".");
}

static void add_growth(Buffer *out, const Disk *disk, int64_t now) {
    const History *history = &disk->history;
    int64_t watched = MIN(MAX(now - history_since(history), 0), 30 * DAY);
    int64_t growth = verdict_growth(disk, now, 30);
    if (growth < 0)
        html(out, "No alerts, but new defects cannot be counted.");
    else if (growth > 0)
        html(out, "%s new defect%s in %s, which raises no alert.",
             html_number((uint64_t)growth).text, text_plural((uint64_t)growth),
             text_duration(watched).text);
    else if (history->count == 0)
        html(out, "No grown defects.");
    else if (watched < 30 * DAY)
        html(out, "No new defects since watching began %s ago.", text_duration(watched).text);
    else
        html(out, "No new defects in 30 days.");
}

void verdict_add_reason(Buffer *out, const Disk *disk, int64_t now) {
    Rule rule = disk_leading_rule(disk);
    if (rule != RULE_COUNT)
        verdict_add_evidence(out, &disk->alerts[rule]);
    else if (obstacle(disk, now))
        add_obstacle(out, disk, now);
    else
        add_growth(out, disk, now);
}

void verdict_add_caveats(Buffer *out, const Disk *disk, int64_t now) {
    const History *history = &disk->history;
    if (disk_leading_rule(disk) != RULE_COUNT && obstacle(disk, now)) {
        html(out, "<p class='caveat'>");
        add_obstacle(out, disk, now);
        html(out, "</p>");
    }
    if (history_started(history) && !history->countable)
        html(out, "<p class='caveat'>Its list is %s bytes long, in a vendor's own format.</p>",
             html_number(history->bytes).text);
    else if (history->at_ceiling)
        html(out, "<p class='caveat'>Its list is longer than the drive can report.</p>");
    else if (history_started(history) && !history->complete)
        html(out, "<p class='caveat'>Only the length of its list can be read.</p>");
    if (disk->unsaved)
        html(out, "<p class='caveat'>Its history cannot be saved; see the journal.</p>");
}
