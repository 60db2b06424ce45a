#include "listing.h"

#include <stdio.h>
#include <string.h>

#include "reply.h"

/* The daemon's loop waits while it writes a page. */
#define PAGE_SIZE 5000

void listing_clear(Listing *listing) {
    table_clear(&listing->table);
    buffer_free(&listing->text);
    listing->count = 0;
}

Listing listing_new(const Layout *layout, Output output, json_object *list) {
    return (Listing){.layout = layout,
                     .output = output,
                     .list = list,
                     .table = {.columns = layout->columns, .column_count = layout->column_count}};
}

/* A spreadsheet takes a cell that starts like a formula for one, unless an apostrophe leads. */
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

void listing_add(Listing *listing, json_object *disk, json_object *item) {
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

void listing_print(const Listing *listing, json_object *head, const char *title, const char *noun) {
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

json_object *listing_fetch_page(Invocation *invocation, json_object *disk, const char *part,
                                int64_t offset) {
    json_object *query = json_object_new_object();
    json_add_string(query, "list", invocation->list);
    json_add_int(query, "offset", offset);
    json_add_int(query, "limit", PAGE_SIZE);
    return client_get(&invocation->client, text_of(disk, "id"), part, query);
}

int64_t listing_next_offset(json_object *page, int64_t offset) {
    int64_t next = number_of(page, "next_offset");
    return next > offset ? next : UNKNOWN;
}
