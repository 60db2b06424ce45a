/* The command `check`, which follows the conventions of Nagios plugins: it prints one line, and its
 * exit status gives the result. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "reply.h"
#include "verdict.h"

#define DISKS_NAMED 3

static const char *const check_names[] = {"OK", "WARNING", "CRITICAL", "UNKNOWN"};

/* Escapes each "|", which a monitoring system would take for the start of the performance data. */
static void put_without_bars(const char *text) {
    for (const char *bar = NULL; (bar = strchr(text, '|')); text = bar + 1)
        put(STYLE_PLAIN, "%.*s\\x7c", (int)(bar - text), text);
    put(STYLE_PLAIN, "%s", text);
}

/* Prints the result, and returns the exit status. `figures` holds the performance data as counts by
 * label, and may be NULL. */
static int report(const Invocation *invocation, Urgency status, const char *summary,
                  json_object *list, json_object *figures) {
    if (invocation->output == OUTPUT_JSON) {
        AUTO_JSON json_object *document = json_object_new_object();
        json_add_string(document, "status", check_names[status]);
        json_add_int(document, "exit_status", status);
        json_add_string(document, "summary", summary);
        json_add(document, "host", json_object_get(json_member(list, "host")));
        json_add(document, "simulated", json_object_get(json_member(list, "simulated")));
        json_add(document, "performance", json_object_get(figures));
        put_json(document);
        return (int)status;
    }
    put(STYLE_PLAIN, "DEFECTD %s - ", check_names[status]);
    put_without_bars(summary);
    if (figures) {
        put(STYLE_PLAIN, " |");
        json_object_object_foreach(figures, label, count)
            put(STYLE_PLAIN, " %s=%" PRId64 ";;;0", label, json_object_get_int64(count));
    }
    put_newline();
    return (int)status;
}

int check_report_failure(const char *problem, const void *invocation) {
    return report(invocation, URGENCY_UNKNOWN, problem, NULL, NULL);
}

static bool needs_no_quotes(const char *label) {
    const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    return *label && !label[strspn(label, plain)];
}

/* A disk's labels start with its id, because its node can change at a reboot. */
static void add_figure(json_object *figures, json_object *disk, const char *name, int64_t count) {
    AUTO_FREE char *label = xasprintf("%s_%s", text_of(disk, "id"), name);
    if (count != UNKNOWN && needs_no_quotes(text_of(disk, "id")))
        json_object_object_add(figures, label, json_object_new_int64(count));
}

static json_object *collect_figures(json_object *disks) {
    size_t counts[COUNT_OF(check_names)] = {0};
    for (size_t i = 0; i < length_of(disks); i++)
        counts[verdict_urgency(item_of(disks, i))]++;
    json_object *figures = json_object_new_object();
    json_add_uint(figures, "disks", length_of(disks));
    json_add_uint(figures, "critical", counts[URGENCY_CRITICAL]);
    json_add_uint(figures, "warning", counts[URGENCY_WARNING]);
    json_add_uint(figures, "unknown", counts[URGENCY_UNKNOWN]);
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        add_figure(figures, disk, "defects", number_of(disk, "grown_defects"));
        add_figure(figures, disk, "new_30d", growth_of(disk, WINDOW_MONTH));
    }
    return figures;
}

/* Names the disks that are in trouble, and then those that are busy with an activity such as a
 * self-test. The list is already in that order. */
static void name_disks(Buffer *summary, json_object *disks) {
    for (size_t i = 0, named = 0; i < length_of(disks) && named < DISKS_NAMED; i++) {
        json_object *disk = item_of(disks, i);
        bool at_work = json_member(disk, "activity") && !text_is(disk, "activity", "parked");
        if (!verdict_urgency(disk) && !at_work)
            continue;
        AUTO_FREE char *title = disk_title(disk);
        buffer_printf(summary, ". %s", title);
        if (*text_of(disk, "headline"))
            buffer_printf(summary, ": %s", text_of(disk, "headline"));
        if (verdict_urgency(disk) && json_member(disk, "safe_to_pull") &&
            !flag_of(disk, "safe_to_pull"))
            buffer_add(summary, ", not safe to pull yet");
        buffer_printf(summary, " [%s: %s]", text_of(disk, "status"),
                      verdict_urgency(disk) ? verdict_cause(disk) : text_of(disk, "reason"));
        named++;
    }
}

int command_check(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    json_object *disks = json_member(list, "disks");
    Urgency status = verdict_urgency(item_of(disks, 0));

    AUTO_FREE char *tally = verdict_tally(list);
    AUTO_BUFFER Buffer summary = {0};
    buffer_printf(&summary, "%s%s", flag_of(list, "simulated") ? "[simulated] " : "", tally);
    name_disks(&summary, disks);
    int64_t unwatched = invocation->disk ? 0 : number_of(list, "unwatched_devices");
    if (unwatched > 0)
        buffer_printf(&summary, ". %" PRId64 " more cannot be watched", unwatched);
    size_t hidden = verdict_hidden(disks);
    if (hidden > 0)
        buffer_printf(&summary, ". Disks behind %zu RAID volume%s are not watched", hidden,
                      text_plural(hidden));
    /* A check that names one disk by its serial must return to OK once that disk is replaced. */
    bool replaced = invocation->disk && text_is(item_of(disks, 0), "status", "replaced");
    if (!verdict_any_watched(disks) && !replaced) {
        buffer_add(&summary, ". No defect list is being watched");
        status = URGENCY_UNKNOWN;
    }

    AUTO_JSON json_object *figures = collect_figures(disks);
    return report(invocation, status, summary.data, list, figures);
}
