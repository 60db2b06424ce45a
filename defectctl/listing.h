/* A long list: fetched a page at a time, and printed as a table, CSV or JSON. */
#pragma once

#include "commands.h"
#include "table.h"

typedef struct {
    const char *name;
    const char *const *fields; /* for CSV, up to a NULL */
    const Column *columns;
    size_t column_count;
    void (*add_row)(Table *table, json_object *disk, json_object *item);
} Layout;

/* Items are kept as text, which is far smaller than json-c's objects. */
typedef struct {
    const Layout *layout;
    Output output;
    json_object *list; /* from disks_fetch() */
    Table table;
    Buffer text;
    size_t count;
} Listing;

#define AUTO_LISTING CLEANUP(listing_clear)

/* Borrows `layout` and `list`. */
Listing listing_new(const Layout *layout, Output output, json_object *list);
/* Drops the items. */
void listing_clear(Listing *listing);
void listing_add(Listing *listing, json_object *disk, json_object *item);
/* Text begins with `title` and a count of `noun`. In JSON, the items follow the members of `head`.
 */
void listing_print(const Listing *listing, json_object *head, const char *title, const char *noun);

/* A page of a disk's `part`, such as "/events", for the caller to free. */
json_object *listing_fetch_page(Invocation *invocation, json_object *disk, const char *part,
                                int64_t offset);
/* UNKNOWN after the last page. */
int64_t listing_next_offset(json_object *page, int64_t offset);
