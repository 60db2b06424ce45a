/* What has happened to one disk or to all, oldest first. */
#include "commands.h"
#include "disks.h"
#include "listing.h"
#include "reply.h"

static void add_event_row(Table *table, json_object *disk, json_object *event) {
    Style style = text_is(event, "severity", "critical")  ? STYLE_CRITICAL
                  : text_is(event, "severity", "warning") ? STYLE_WARNING
                  : text_is(event, "event", "growth")     ? STYLE_PLAIN
                                                          : STYLE_BOLD;
    table_add(table, STYLE_DIM, format_time(number_of(event, "time")).text);
    table_add(table, STYLE_PLAIN, disk_node(disk));
    table_add(table, STYLE_PLAIN, text_of(disk, "serial"));
    table_add(table, style, text_of(event, "event"));
    table_add(table, STYLE_PLAIN, text_of(event, "text"));
}

typedef struct {
    json_object *disk;
    json_object *event;
    size_t arrival;
} Entry;

static int compare_entries(const void *a, const void *b) {
    const Entry *left = a;
    const Entry *right = b;
    int64_t lead = number_of(left->event, "time") - number_of(right->event, "time");
    if (lead != 0)
        return lead < 0 ? -1 : 1;
    return (left->arrival > right->arrival) - (left->arrival < right->arrival);
}

static void collect_events(Invocation *invocation, json_object *disk, Entry **entries,
                           size_t *count) {
    for (int64_t offset = 0; offset != UNKNOWN;) {
        AUTO_JSON json_object *page = listing_fetch_page(invocation, disk, "/events", offset);
        json_object *events = json_member(page, "events");
        for (size_t i = 0; i < length_of(events); i++)
            if (json_object_is_type(item_of(events, i), json_type_object))
                ARRAY_PUSH(*entries, *count,
                           (Entry){disk, json_object_get(item_of(events, i)), *count});
        offset = listing_next_offset(page, offset);
    }
}

int command_events(Invocation *invocation) {
    static const char *const fields[] = {"number", "time", "event", "severity", "rule",
                                         "head",   "new",  "total", "text",     NULL};
    static const Column columns[] = {{"TIME", false, 0},
                                     {"DISK", false, 0},
                                     {"SERIAL", false, 1},
                                     {"EVENT", false, 0},
                                     {"WHAT HAPPENED", false, 0}};
    static const Layout layout = {"events", fields, columns, COUNT_OF(columns), add_event_row};
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    json_object *disks = json_member(list, "disks");
    AUTO_FREE Entry *entries = NULL;
    size_t count = 0;
    for (size_t i = 0; i < length_of(disks); i++)
        collect_events(invocation, item_of(disks, i), &entries, &count);
    if (count > 0)
        qsort(entries, count, sizeof(Entry), compare_entries);

    AUTO_LISTING Listing listing = listing_new(&layout, invocation->output, list);
    for (size_t i = 0; i < count; i++) {
        AUTO_JSON json_object *event = entries[i].event;
        json_add_string(event, "disk", text_of(entries[i].disk, "id"));
        if (invocation->output == OUTPUT_TEXT && !invocation->all && *text_of(event, "summary"))
            json_add(event, "text", json_object_get(json_member(event, "summary")));
        listing_add(&listing, entries[i].disk, event);
    }
    AUTO_JSON json_object *head = json_object_new_object();
    AUTO_FREE char *title = invocation->disk ? disks_title(list) : with_host(list, "All disks");
    listing_print(&listing, head, title, "event");
    return EXIT_SUCCESS;
}
