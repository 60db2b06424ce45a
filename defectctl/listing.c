/* The commands `defects` and `events`. Each fetches a long list from the daemon a page at a time,
 * and prints it as a table, as CSV or as JSON. */
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "reply.h"
#include "table.h"

/* Items in one request. The daemon's event loop does nothing else while it writes a page. */
#define PAGE_SIZE 5000
/* How often a list of defects that keeps changing is fetched from its start. */
#define WALKS_MAX 5

/* How one kind of list is printed. */
typedef struct {
    const char *name;          /* The member that holds the items in JSON. */
    const char *const *fields; /* The members of an item that go into CSV, ended by NULL. */
    const Column *columns;
    size_t column_count;
    void (*add_row)(Table *table, json_object *disk, json_object *item);
} Layout;

/* A list that is being collected. Each item is turned into text at once, because text is far
 * smaller than json-c's objects. */
typedef struct {
    const Layout *layout;
    Output output;
    json_object *list; /* The result of disks_fetch(), which is borrowed. */
    Table table;       /* The items, if the output is text. */
    Buffer text;       /* The items, if the output is CSV or JSON. */
    size_t count;
} Listing;

#define AUTO_LISTING CLEANUP(listing_clear)

static void listing_clear(Listing *listing) {
    table_clear(&listing->table);
    buffer_free(&listing->text);
    listing->count = 0;
}

static Listing listing_new(const Layout *layout, Output output, json_object *list) {
    return (Listing){.layout = layout,
                     .output = output,
                     .list = list,
                     .table = {.columns = layout->columns, .column_count = layout->column_count}};
}

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
static void add_csv_text(Buffer *line, const char *text) {
    AUTO_BUFFER Buffer safe = {0};
    text_add_printable(&safe, text);
    char first = text[strspn(text, " ")];
    buffer_add(line, first && strchr("=+-@", first) ? "\"'" : "\"");
    for (const char *next = buffer_text(&safe); *next; next++) {
        if (*next == '"')
            buffer_add_char(line, '"');
        buffer_add_char(line, *next);
    }
    buffer_add_char(line, '"');
}

static void add_csv_value(Buffer *line, const char *key, json_object *value) {
    static const char *const times[] = {"time", "first_seen", "appeared_after"};
    if (json_object_is_type(value, json_type_string))
        add_csv_text(line, json_object_get_string(value));
    else if (value && text_lookup(key, times, COUNT_OF(times)) >= 0)
        buffer_add(line, text_timestamp(json_object_get_int64(value)).text);
    else if (value)
        buffer_add(line, json_object_get_string(value));
    buffer_add_char(line, ',');
}

static const char *const csv_disk_fields[] = {"id", "device", "model", "serial"};

static void listing_add(Listing *listing, json_object *disk, json_object *item) {
    Buffer *text = &listing->text;
    if (listing->output == OUTPUT_TEXT) {
        listing->layout->add_row(&listing->table, disk, item);
    } else if (listing->output == OUTPUT_JSON) {
        buffer_add(text, listing->count > 0 ? "," : " ");
        json_print(text, item, false);
    } else {
        for (size_t i = 0; i < COUNT_OF(csv_disk_fields); i++)
            add_csv_value(text, csv_disk_fields[i], json_member(disk, csv_disk_fields[i]));
        for (const char *const *field = listing->layout->fields; *field; field++)
            add_csv_value(text, *field, json_member(item, *field));
        buffer_add(text, flag_of(listing->list, "simulated") ? "true\n" : "false\n");
    }
    listing->count++;
}

static void listing_print(const Listing *listing, json_object *head, const char *title,
                          const char *noun) {
    if (listing->output == OUTPUT_TEXT) {
        put_simulation_mark(listing->list);
        put_line(STYLE_BOLD, "%s", title);
        put_line(STYLE_PLAIN, "%zu %s%s", listing->count, noun, text_plural(listing->count));
        table_print(&listing->table);
    } else if (listing->output == OUTPUT_JSON) {
        json_add_bool(head, "simulated", flag_of(listing->list, "simulated"));
        AUTO_BUFFER Buffer members = {0};
        json_print(&members, head, false);
        printf("%.*s,\"%s\":[\n%s]}\n", (int)(members.length - strlen("}\n")), members.data,
               listing->layout->name, buffer_text(&listing->text));
    } else {
        for (size_t i = 0; i < COUNT_OF(csv_disk_fields); i++)
            printf("%s,", csv_disk_fields[i]);
        for (const char *const *field = listing->layout->fields; *field; field++)
            printf("%s,", *field);
        printf("simulated\n%s", buffer_text(&listing->text));
    }
}

static json_object *listing_fetch_page(Invocation *invocation, json_object *disk, const char *part,
                                       int64_t offset) {
    json_object *query = json_object_new_object();
    json_add_string(query, "list", invocation->list);
    json_add_int(query, "offset", offset);
    json_add_int(query, "limit", PAGE_SIZE);
    return client_get(&invocation->client, text_of(disk, "id"), part, query);
}

static int64_t listing_next_offset(json_object *page, int64_t offset) {
    int64_t next = number_of(page, "next_offset");
    return next > offset ? next : UNKNOWN;
}

static void add_defect_row(Table *table, json_object *disk, json_object *defect) {
    (void)disk;
    bool placed = json_member(defect, "head");
    table_add(table, STYLE_PLAIN, placed ? text_of(defect, "address") : "");
    const char *block = json_object_get_string(json_member(defect, "block"));
    table_add(table, STYLE_PLAIN, block ? block : placed ? "" : text_of(defect, "address"));
    bool dated = json_member(defect, "first_seen");
    table_add(table, STYLE_PLAIN, dated ? format_time(number_of(defect, "first_seen")).text : "");
    AUTO_FREE char *note =
        xasprintf("%s%s%s%s", flag_of(defect, "baseline") ? "baseline" : "new",
                  flag_of(defect, "dated_by_drive") ? ", dated by the drive's clock" : "",
                  flag_of(defect, "next_to_factory_flaw") ? ", next to a factory defect" : "",
                  flag_of(defect, "present") || block ? "" : ", no longer listed");
    table_add(table, flag_of(defect, "baseline") ? STYLE_DIM : STYLE_PLAIN, dated ? note : "");
}

static const Layout *defect_layout(const char *list) {
#define PLACE_FIELDS \
    "address", "format", "cylinder", "head", "offset", "last_cylinder", "last_offset"
    static const char *const grown[] = {PLACE_FIELDS, "present",        "baseline",
                                        "first_seen", "appeared_after", "next_to_factory_flaw",
                                        NULL};
    static const char *const pending[] = {PLACE_FIELDS, "block", "baseline", "first_seen", NULL};
    static const char *const factory[] = {PLACE_FIELDS, NULL};
    static const char *const recovered[] = {PLACE_FIELDS, "block", NULL};
    static const Column columns[] = {{"CYLINDER/HEAD/OFFSET", true, 0},
                                     {"BLOCK", true, 0},
                                     {"FIRST SEEN", false, 0},
                                     {"NOTE", false, 0}};
    static Layout layout = {"defects", NULL, columns, COUNT_OF(columns), add_defect_row};
    layout.fields = strcmp(list, "grown") == 0       ? grown
                    : strcmp(list, "pending") == 0   ? pending
                    : strcmp(list, "recovered") == 0 ? recovered
                                                     : factory;
    return &layout;
}

/* Fetches every page. Returns false if the list changed meanwhile, because that moves entries from
 * one page to another. */
static bool walk_defects(Invocation *invocation, Listing *listing, bool *complete) {
    json_object *disk = disks_first(listing->list);
    int64_t total = UNKNOWN;
    listing_clear(listing);
    for (int64_t offset = 0; offset != UNKNOWN;) {
        AUTO_JSON json_object *page = listing_fetch_page(invocation, disk, "/defects", offset);
        if (offset > 0 && number_of(page, "total") != total)
            return false;
        total = number_of(page, "total");
        *complete = flag_of(page, "complete");
        json_object *items = json_member(page, "defects");
        for (size_t i = 0; i < length_of(items); i++)
            listing_add(listing, disk, item_of(items, i));
        offset = listing_next_offset(page, offset);
    }
    return true;
}

int command_defects(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    json_object *disk = disks_first(list);
    AUTO_LISTING
    Listing listing = listing_new(defect_layout(invocation->list), invocation->output, list);
    bool complete = false;
    for (unsigned walks = 1; !walk_defects(invocation, &listing, &complete); walks++)
        if (walks == WALKS_MAX)
            fail("the list keeps changing while it is fetched; try again");

    AUTO_FREE char *title = disks_title(list);
    AUTO_FREE char *noun = strcmp(invocation->list, "recovered") == 0
                               ? xstrdup("weak spot")
                               : xasprintf("%s defect", invocation->list);
    if (strcmp(invocation->list, "grown") == 0 && !json_member(disk, "grown_defects"))
        complete = false;
    if (text_is(disk, "kind", "ata") && strcmp(invocation->list, "pending") != 0)
        fail("%s is a SATA disk, which keeps no list of %ss; for its counts, run: "
             "defectctl show %s",
             title, noun, disk_node(disk));
    if (!complete && listing.count == 0)
        fail("the %ss of %s are unknown: defectd has not been able to read that list from the disk",
             noun, title);

    AUTO_JSON json_object *head = json_object_new_object();
    json_add_string(head, "disk", text_of(disk, "id"));
    json_add_string(head, "list", invocation->list);
    json_add_bool(head, "complete", complete);
    listing_print(&listing, head, title, noun);
    if (!complete)
        complain("this is only part of the list: the rest cannot be read from the disk");
    return EXIT_SUCCESS;
}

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
