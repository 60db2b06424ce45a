/* The commands `status` and `names`. `status` prints a row for each disk, and then the advice and
 * evidence for the worst ones. */
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "reply.h"
#include "table.h"
#include "verdict.h"

#define DISKS_EXPLAINED 3
/* With more fine disks than this, a screen that is too short shows none of them. */
#define FINE_DISKS_UNFOLDED 12
#define LINES_TO_EXPLAIN 14

static bool spans_enclosures(json_object *disks) {
    const char *first = "";
    for (size_t i = 0; i < length_of(disks); i++) {
        const char *enclosure = text_of(item_of(disks, i), "enclosure");
        if (*first && *enclosure && strcmp(first, enclosure) != 0)
            return true;
        first = *first ? first : enclosure;
    }
    return false;
}

static const char *text_or_dash(json_object *disk, const char *key) {
    return *text_of(disk, key) ? text_of(disk, key) : "-";
}

/* Adds the slot as '2', or as '2 "Slot 03"' if the shelf has its own name for the bay. */
static void add_slot(Table *table, Style style, json_object *disk) {
    const char *name = text_of(disk, "bay_name");
    AUTO_FREE char *named = xasprintf("%s \"%s\"", text_of(disk, "slot"), name);
    table_add(table, style, *name ? named : text_or_dash(disk, "slot"));
}

static void print_rows(json_object *disks, bool with_fine) {
    bool slots_shared = false;
    for (size_t i = 0; i < length_of(disks); i++)
        slots_shared |= disk_shares_slot(item_of(disks, i));
    const Column columns[] = {
        {"STATUS", false, 0},  {"DISK", false, 0},   {"ENCLOSURE", false, slots_shared ? 0 : 4},
        {"SLOT", true, 0},     {"SERIAL", false, 1}, {"MODEL", false, 8},
        {"USED BY", false, 7}, {"DEFECTS", true, 2}, {"1D", true, 6},
        {"7D", true, 5},       {"30D", true, 3},     {"ACTION", false, 0},
        {"REASON", false, 0}};
    AUTO_TABLE Table table = {
        .columns = columns, .column_count = COUNT_OF(columns), .one_line = true, .last_resort = 3};
    bool enclosures = slots_shared || spans_enclosures(disks);
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        if (!with_fine && text_is(disk, "status", "fine"))
            continue;
        Style name = verdict_urgency(disk) ? STYLE_BOLD : STYLE_PLAIN;
        table_add(&table, verdict_style(disk), text_of(disk, "status"));
        table_add(&table, name, disk_node(disk));
        table_add(&table, name, enclosures ? text_or_dash(disk, "enclosure") : "");
        add_slot(&table, name, disk);
        table_add(&table, name, text_or_dash(disk, "serial"));
        table_add(&table, STYLE_PLAIN, text_of(disk, "model"));
        table_add(&table, STYLE_PLAIN, text_of(item_of(json_member(disk, "used_by"), 0), "name"));
        table_add_tally(&table, disk, "grown_defects");
        table_add(&table, verdict_style(disk), text_of(disk, "action"));
        table_add(&table, verdict_urgency(disk) ? verdict_style(disk) : STYLE_DIM,
                  text_of(disk, "reason"));
    }
    table_print(&table);
}

/* Leaves out the fine disks if they would push the worst ones off the screen. Output to a pipe
 * always has every disk. */
static void print_table(json_object *disks, bool all) {
    size_t fine = 0;
    for (size_t i = 0; i < length_of(disks); i++)
        fine += text_is(item_of(disks, i), "status", "fine");
    size_t lines =
        2 + length_of(disks) + (verdict_urgency(item_of(disks, 0)) ? LINES_TO_EXPLAIN : 0);
    bool folds = !all && fine > FINE_DISKS_UNFOLDED && (int64_t)lines > screen_lines_left();
    print_rows(disks, !folds);
    if (folds)
        put_line(STYLE_DIM, "To list the %zu fine disks, run `defectctl --all`.", fine);
}

/* Estimates how many alerts fit on the screen together with the rest of the disk's verdict. */
static int64_t room_for_alerts(json_object *disk) {
    int64_t advice = (int64_t)(strlen(text_of(disk, "advice")) / screen_width()) + 1;
    const int64_t other_lines = 6;
    return (screen_lines_left() - advice - other_lines) / 2;
}

static void explain_worst(json_object *disks, const char *host) {
    size_t troubled = 0;
    while (troubled < length_of(disks) && verdict_urgency(item_of(disks, troubled)))
        troubled++;
    bool rows_in_sight = screen_lines_left() >= 0;
    size_t explained = 0;
    for (; explained < MIN(troubled, DISKS_EXPLAINED); explained++) {
        json_object *disk = item_of(disks, explained);
        int64_t room = room_for_alerts(disk);
        bool crowds_out_rows =
            rows_in_sight && room <= (int64_t)length_of(json_member(disk, "alerts"));
        if (explained > 0 && crowds_out_rows)
            break;
        put_newline();
        verdict_print(disk, host, crowds_out_rows ? (size_t)MAX(room - 1, 1) : SIZE_MAX);
    }
    if (troubled > explained) {
        put_newline();
        put_line(STYLE_PLAIN, "For advice on %zu more, run `defectctl show DISK`.",
                 troubled - explained);
    }
}

/* The volumes of one controller have the same advice, so it is printed only once. */
static void explain_hidden(json_object *disks) {
    const char *told = "";
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        if (!flag_of(disk, "hides_disks") || text_is(disk, "advice", told))
            continue;
        told = text_of(disk, "advice");
        put_line(STYLE_DOUBT, "Disks behind %s are not watched. %s", disk_node(disk), told);
    }
}

void status_print(const Invocation *invocation, json_object *list) {
    if (invocation->output == OUTPUT_JSON) {
        put_json(list);
        return;
    }
    json_object *disks = json_member(list, "disks");
    put_simulation_mark(list);
    AUTO_FREE char *tally = verdict_tally(list);
    put_line(STYLE_BOLD, "%s", tally);
    int64_t unwatched = number_of(list, "unwatched_devices");
    if (unwatched > 0)
        put_line(STYLE_DOUBT, "%s more cannot be watched; see: journalctl -u defectd",
                 format_count(unwatched).text);
    if (verdict_hidden(disks) > 0)
        explain_hidden(disks);
    else if (length_of(disks) == 0 || text_is(item_of(disks, 0), "status", "no list"))
        put_line(STYLE_PLAIN,
                 "Nothing is watched: defectd reads SAS and SCSI disks, and SATA hard disks.");
    print_table(disks, invocation->all);
    explain_worst(disks, text_of(list, "host"));
}

int command_status(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch_afresh(&invocation->client, invocation->disk);
    status_print(invocation, list);
    return EXIT_SUCCESS;
}

int command_names(Invocation *invocation) {
    static const char *const keys[] = {"device", "serial", "id"};
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, NULL);
    AUTO_JSON json_object *document = json_object_new_object();
    json_add_bool(document, "simulated", flag_of(list, "simulated"));
    json_object *names = json_add_array(document, "names");
    json_object *disks = json_member(list, "disks");
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        for (size_t key = 0; key < COUNT_OF(keys); key++)
            if (*text_of(disk, keys[key]))
                json_object_array_add(names, json_object_get(json_member(disk, keys[key])));
        AUTO_FREE char *slot = disk_slot_name(disk);
        if (slot)
            json_object_array_add(names, json_object_new_string(slot));
    }
    if (invocation->output == OUTPUT_JSON) {
        put_json(document);
        return EXIT_SUCCESS;
    }
    for (size_t i = 0; i < length_of(names); i++) {
        put(STYLE_PLAIN, "%s", json_object_get_string(item_of(names, i)));
        put_newline();
    }
    return EXIT_SUCCESS;
}
