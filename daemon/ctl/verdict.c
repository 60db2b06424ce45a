#include "ctl/verdict.h"

#include <inttypes.h>

#include "ctl/disks.h"
#include "ctl/reply.h"

#define WORD_WIDTH 12

const LevelTraits levels[LEVEL_COUNT] = {
    [LEVEL_NO_LIST] = {"no list", STYLE_DIM, CHECK_OK},
    [LEVEL_FINE] = {"fine", STYLE_GOOD, CHECK_OK},
    [LEVEL_ACKNOWLEDGED] = {"acked", STYLE_PLAIN, CHECK_OK},
    [LEVEL_UNREAD] = {"unread", STYLE_DOUBT, CHECK_UNKNOWN},
    [LEVEL_UNSAVED] = {"unsaved", STYLE_DOUBT, CHECK_WARNING},
    [LEVEL_STALE] = {"stale", STYLE_DOUBT, CHECK_WARNING},
    [LEVEL_MISSING] = {"missing", STYLE_DOUBT, CHECK_WARNING},
    [LEVEL_UNREADABLE] = {"unreadable", STYLE_DOUBT, CHECK_WARNING},
    [LEVEL_WARNING] = {"warning", STYLE_WARNING, CHECK_WARNING},
    [LEVEL_CRITICAL] = {"critical", STYLE_CRITICAL, CHECK_CRITICAL},
};

/* How well the disk is watched, whatever its alerts. */
static Level watch_level(json_object *disk) {
    int state = text_lookup(text_of(disk, "state"), state_names, STATE_COUNT);
    if (state < 0 || state_is_unreadable((DiskState)state))
        return LEVEL_UNREADABLE;
    if (state == STATE_MISSING)
        return LEVEL_MISSING;
    if (flag_of(disk, "stale"))
        return LEVEL_STALE;
    if (!flag_of(disk, "state_saved"))
        return LEVEL_UNSAVED;
    if (state == STATE_UNSUPPORTED)
        return LEVEL_NO_LIST;
    return state == STATE_UNKNOWN || !json_member(disk, "last_success_at") ? LEVEL_UNREAD
                                                                           : LEVEL_FINE;
}

static Level alert_level(json_object *alert) {
    if (flag_of(alert, "acknowledged"))
        return LEVEL_ACKNOWLEDGED;
    return text_is(alert, "severity", "critical") ? LEVEL_CRITICAL : LEVEL_WARNING;
}

/* The daemon lists the worst first. NULL if there is none. */
static json_object *leading_alert(json_object *disk) {
    return item_of(json_member(disk, "alerts"), 0);
}

Level verdict_level(json_object *disk) {
    json_object *alert = leading_alert(disk);
    return alert ? MAX(alert_level(alert), watch_level(disk)) : watch_level(disk);
}

char *verdict_tally(json_object *disks) {
    size_t counts[LEVEL_COUNT] = {0};
    for (size_t i = 0; i < length_of(disks); i++)
        counts[verdict_level(item_of(disks, i))]++;
    Buffer text = {0};
    buffer_printf(&text, "%zu disk%s", length_of(disks), text_plural(length_of(disks)));
    const char *separator = ":";
    for (int level = LEVEL_COUNT - 1; level >= 0; level--) {
        if (counts[level] == 0)
            continue;
        buffer_printf(&text, "%s %zu %s%s", separator, counts[level],
                      level == LEVEL_NO_LIST ? "with " : "", levels[level].word);
        separator = ",";
    }
    return buffer_take(&text);
}

static void add_reason(Buffer *text, const char *reason) {
    buffer_printf(text, "%s%s", text->length && *reason ? ", " : "", reason);
}

static char *alert_reason(json_object *disk, json_object *alert) {
    switch (text_lookup(text_of(alert, "rule"), rule_names, RULE_COUNT)) {
    case RULE_DRIVE:
        return xstrdup("drive gives up");
    case RULE_HEAD:
        return xasprintf("head %" PRId64 " failing", number_of(alert, "head"));
    case RULE_CYLINDER:
        return xstrdup("damage spreading");
    case RULE_GROWTH:
        return xstrdup("fast growth");
    case RULE_PENDING:
        return xasprintf("%s pending", format_count(number_of(disk, "pending_defects")).text);
    case RULE_TOTAL:
        return xstrdup("many defects");
    default:
        return xstrdup(text_of(alert, "rule"));
    }
}

static const char *state_reason(json_object *disk) {
    static const char *const reasons[STATE_COUNT] = {
        [STATE_UNKNOWN] = "not polled yet", [STATE_OK] = "",
        [STATE_STANDBY] = "asleep",         [STATE_BUSY] = "busy",
        [STATE_UNSUPPORTED] = "",           [STATE_DENIED] = "access denied",
        [STATE_ERROR] = "read failed",      [STATE_STUCK] = "not answering",
        [STATE_MISSING] = "gone",
    };
    int state = text_lookup(text_of(disk, "state"), state_names, STATE_COUNT);
    return state < 0 ? text_of(disk, "state") : reasons[state];
}

char *verdict_reasons(json_object *disk) {
    Buffer text = {0};
    bool state_leads = watch_level(disk) >= LEVEL_MISSING;
    add_reason(&text, state_leads ? state_reason(disk) : "");
    json_object *alerts = json_member(disk, "alerts");
    for (size_t i = 0; i < length_of(alerts); i++) {
        AUTO_FREE char *reason = alert_reason(disk, item_of(alerts, i));
        add_reason(&text, reason);
    }
    add_reason(&text, state_leads ? "" : state_reason(disk));
    add_reason(&text, flag_of(disk, "stale") ? "read overdue" : "");
    add_reason(&text, flag_of(disk, "state_saved") ? "" : "state not saved");
    if (json_member(disk, "last_success_at") && !json_member(disk, "grown_defects"))
        add_reason(&text, "list not countable");
    else if (json_member(disk, "last_success_at") && !flag_of(disk, "glist_complete"))
        add_reason(&text, "count only");
    return buffer_take(&text);
}

static char *watch_cause(json_object *disk, int64_t now) {
    const char *detail =
        json_member(disk, "state_detail") ? text_of(disk, "state_detail") : state_reason(disk);
    int64_t read_at = number_of(disk, "last_success_at");
    AUTO_FREE char *last_read =
        read_at == UNKNOWN ? xstrdup("never read")
                           : xasprintf("last read %s ago", text_duration(now - read_at).text);
    switch (watch_level(disk)) {
    case LEVEL_UNREADABLE:
    case LEVEL_UNREAD:
        return xasprintf("%s; %s", detail, last_read);
    case LEVEL_MISSING:
        return xasprintf("the disk is gone; %s", last_read);
    case LEVEL_UNSAVED:
        return xstrdup("its history cannot be saved; see: journalctl -u defectd");
    case LEVEL_NO_LIST:
        return xasprintf("it has no grown defect list to watch: %s", detail);
    case LEVEL_STALE:
        return xstrdup(last_read);
    default:
        return xasprintf("no alerts; %s", last_read);
    }
}

char *verdict_cause(json_object *disk, int64_t now) {
    if (verdict_level(disk) == watch_level(disk))
        return watch_cause(disk, now);
    return xstrdup(text_of(leading_alert(disk), "evidence"));
}

const char *verdict_advice(json_object *disk) {
    json_object *alert = leading_alert(disk);
    return flag_of(alert, "acknowledged") ? "" : text_of(alert, "advice");
}

static void print_finding(Level level, const char *text) {
    put_at(2);
    put(levels[level].style, "%s", levels[level].word);
    put_at(2 + WORD_WIDTH);
    put_line(STYLE_PLAIN, "%s", text);
}

void verdict_print(json_object *disk, int64_t now) {
    AUTO_FREE char *title = disk_title(disk);
    put_line(STYLE_BOLD, "%s", title);
    json_object *alerts = json_member(disk, "alerts");
    for (size_t i = 0; i < length_of(alerts); i++)
        print_finding(alert_level(item_of(alerts, i)), text_of(item_of(alerts, i), "evidence"));
    if (watch_level(disk) != LEVEL_FINE || length_of(alerts) == 0) {
        AUTO_FREE char *cause = watch_cause(disk, now);
        print_finding(watch_level(disk), cause);
    }
    put_at(2);
    if (watch_level(disk) == LEVEL_MISSING)
        put_line(STYLE_BOLD, "If it is gone for good: defectctl forget %s", text_of(disk, "id"));
    else if (*verdict_advice(disk))
        put_line(STYLE_BOLD, "%s", verdict_advice(disk));
    put_at(0);
}
