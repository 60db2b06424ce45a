/* A disk's grown, pending, factory or recovered list. */
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "listing.h"
#include "reply.h"

#define WALKS_MAX 5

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

/* False if the list changed on the way, which moves entries between pages. */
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
    if (strcmp(invocation->list, "grown") == 0 && !json_member(disk, "grown_defects"))
        complete = false;
    if (text_is(disk, "kind", "ata") && strcmp(invocation->list, "pending") != 0)
        fail("%s is a SATA disk, which keeps no list of %s defects; for its counts: defectctl show "
             "%s",
             title, invocation->list, disk_node(disk));
    if (!complete && listing.count == 0)
        fail("the %s defects of %s are unknown: it has given no list of them that can be read",
             invocation->list, title);

    AUTO_JSON json_object *head = json_object_new_object();
    json_add_string(head, "disk", text_of(disk, "id"));
    json_add_string(head, "list", invocation->list);
    json_add_bool(head, "complete", complete);
    AUTO_FREE char *noun = xasprintf("%s defect", invocation->list);
    listing_print(&listing, head, title, noun);
    if (!complete)
        complain("this is only part of the list: the disk does not give the rest");
    return EXIT_SUCCESS;
}
