#include "verdict.h"

#include <ctype.h>
#include <string.h>

#include "disks.h"
#include "reply.h"

#define WORD_WIDTH 12

static int status_at(json_object *disk, const char *key) {
    return text_lookup(text_of(disk, key), status_names, DISK_STATUS_COUNT);
}

Urgency verdict_urgency(json_object *disk) {
    int urgency = text_lookup(text_of(disk, "urgency"), urgency_names, URGENCY_COUNT);
    return urgency < 0 ? URGENCY_UNKNOWN : (Urgency)urgency;
}

static Style style_of(int status) {
    static const Style styles[DISK_STATUS_COUNT] = {
        [DISK_REPLACED] = STYLE_DIM,    [DISK_NO_LIST] = STYLE_DIM,       [DISK_FINE] = STYLE_GOOD,
        [DISK_WARNING] = STYLE_WARNING, [DISK_CRITICAL] = STYLE_CRITICAL,
    };
    return status < 0 || (status >= DISK_UNREAD && status < DISK_WARNING) ? STYLE_DOUBT
                                                                          : styles[status];
}

Style verdict_style(json_object *disk) {
    return verdict_urgency(disk) == URGENCY_CRITICAL ? STYLE_CRITICAL
                                                     : style_of(status_at(disk, "status"));
}

bool verdict_any_watched(json_object *disks) {
    int worst = length_of(disks) > 0 ? status_at(item_of(disks, 0), "status") : DISK_NO_LIST;
    return worst != DISK_NO_LIST && worst != DISK_REPLACED;
}

size_t verdict_hidden(json_object *disks) {
    size_t count = 0;
    for (size_t i = 0; i < length_of(disks); i++)
        count += flag_of(item_of(disks, i), "hides_disks");
    return count;
}

char *verdict_tally(json_object *list) {
    json_object *disks = json_member(list, "disks");
    size_t counts[DISK_STATUS_COUNT] = {0};
    for (size_t i = 0; i < length_of(disks); i++) {
        int status = status_at(item_of(disks, i), "status");
        counts[status < 0 ? DISK_UNREAD : status]++;
    }
    Buffer text = {0};
    if (*text_of(list, "host"))
        buffer_printf(&text, "%s has ", text_of(list, "host"));
    status_add_tally(&text, counts);
    return buffer_take(&text);
}

const char *verdict_cause(json_object *disk) {
    return text_is(disk, "status", text_of(disk, "watch_status"))
               ? text_of(disk, "watch_detail")
               : text_of(item_of(json_member(disk, "alerts"), 0), "evidence");
}

static void print_finding(int status, const char *text) {
    put_at(2);
    put(style_of(status), "%s", status < 0 ? "" : status_names[status]);
    put_at(2 + WORD_WIDTH);
    put_line(STYLE_PLAIN, "%s", text);
}

void verdict_print_subject(json_object *disk, const char *host) {
    AUTO_BUFFER Buffer subject = {0};
    for (const char *next = text_of(disk, "status"); *next; next++)
        buffer_add_char(&subject, (char)toupper((unsigned char)*next));
    buffer_printf(&subject, " %s %s", host,
                  *text_of(disk, "bay") ? text_of(disk, "bay") : disk_node(disk));
    const char *headline = text_of(disk, "headline");
    if (*headline && subject.length + strlen(": ") + strlen(headline) > screen_width()) {
        put_line(verdict_style(disk), "%s:", subject.data);
        put_at(2);
        put_line(verdict_style(disk), "%s", headline);
    } else {
        put_line(verdict_style(disk), "%s%s%s", subject.data, *headline ? ": " : "", headline);
    }
}

static void print_alert(json_object *alert) {
    print_finding(flag_of(alert, "acknowledged") ? DISK_ACKED : status_at(alert, "severity"),
                  text_of(alert, "evidence"));
    int64_t worsened_at = number_of(alert, "worsened_at");
    if (worsened_at != UNKNOWN) {
        put_at(2 + WORD_WIDTH);
        put_line(STYLE_DIM, "began %s, worsened %s", format_time(number_of(alert, "since")).text,
                 format_time(worsened_at).text);
    }
}

void verdict_print(json_object *disk, const char *host, size_t most_alerts) {
    verdict_print_subject(disk, host);
    const char *label = *text_of(disk, "serial") ? "serial" : "id";
    put_at(2);
    put_line(STYLE_PLAIN, "%s, %s %s, %s %s", disk_node(disk), label, text_of(disk, label),
             text_of(disk, "vendor"), text_of(disk, "model"));
    put_at(2);
    if (*text_of(disk, "advice"))
        put_line(STYLE_BOLD, "%s", text_of(disk, "advice"));

    /* The evidence for a failing head comes first, because the headline starts with that head. */
    json_object *alerts = json_member(disk, "alerts");
    size_t printed = 0;
    for (int of_head = 1; of_head >= 0; of_head--)
        for (size_t i = 0; i < length_of(alerts); i++)
            if (text_is(item_of(alerts, i), "rule", "head") == of_head && printed++ < most_alerts)
                print_alert(item_of(alerts, i));
    if (printed > most_alerts) {
        put_at(2 + WORD_WIDTH);
        put_line(STYLE_DIM, "and %zu more: `defectctl show %s`", printed - most_alerts,
                 text_of(disk, "id"));
    }
    /* Under an alert the label "fine" would look like a contradiction, so it is left out. */
    bool beside_alerts = length_of(alerts) > 0 && status_at(disk, "watch_status") == DISK_FINE;
    if (*text_of(disk, "watch_detail"))
        print_finding(beside_alerts ? -1 : status_at(disk, "watch_status"),
                      text_of(disk, "watch_detail"));
    put_at(0);
}
