/* A row for each disk, and then the whole story of those that need attention. */
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "reply.h"
#include "table.h"
#include "verdict.h"

#define DISKS_EXPLAINED 3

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

static void print_rows(json_object *disks) {
    static const Column columns[] = {
        {"HEALTH", false, 0}, {"DISK", false, 0},  {"ENCLOSURE", false, 1}, {"SLOT", true, 0},
        {"SERIAL", false, 0}, {"MODEL", false, 5}, {"USED BY", false, 4},   {"DEFECTS", true, 0},
        {"1D", true, 3},      {"7D", true, 2},     {"30D", true, 0},        {"REASON", false, 0}};
    AUTO_TABLE Table table = {
        .columns = columns, .column_count = COUNT_OF(columns), .one_line = true};
    bool enclosures = spans_enclosures(disks);
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        Style name = verdict_urgency(disk) ? STYLE_BOLD : STYLE_PLAIN;
        table_add(&table, verdict_style(disk), text_of(disk, "status"));
        table_add(&table, name, disk_node(disk));
        table_add(&table, name, enclosures ? text_or_dash(disk, "enclosure") : "");
        table_add(&table, name, text_or_dash(disk, "slot"));
        table_add(&table, name, text_or_dash(disk, "serial"));
        table_add(&table, STYLE_PLAIN, text_of(disk, "model"));
        table_add(&table, STYLE_PLAIN, text_of(item_of(json_member(disk, "used_by"), 0), "name"));
        table_add_tally(&table, disk, "grown_defects");
        table_add(&table, verdict_urgency(disk) ? verdict_style(disk) : STYLE_DIM,
                  text_of(disk, "reason"));
    }
    table_print(&table);
}

/* An estimate: two lines for an alert, and the name, the advice and what follows them. */
static bool explanation_fits(json_object *disk) {
    return screen_lines_left() >= 2 * (int64_t)length_of(json_member(disk, "alerts")) + 8;
}

static void explain_worst(json_object *disks) {
    size_t troubled = 0;
    while (troubled < length_of(disks) && verdict_urgency(item_of(disks, troubled)))
        troubled++;
    bool rows_in_sight = screen_lines_left() >= 0;
    size_t explained = 0;
    for (; explained < MIN(troubled, DISKS_EXPLAINED); explained++) {
        json_object *disk = item_of(disks, explained);
        bool crowds_out_rows = rows_in_sight && !explanation_fits(disk);
        if (explained > 0 && crowds_out_rows)
            break;
        put_newline();
        verdict_print(disk, crowds_out_rows ? 2 : SIZE_MAX);
    }
    if (troubled > explained) {
        put_newline();
        put_line(STYLE_PLAIN, "For the other %zu: defectctl show DISK", troubled - explained);
    }
}

/* Volumes of one controller have the same remedy, which is told once. */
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

void status_print(json_object *list, Output output) {
    if (output == OUTPUT_JSON) {
        put_json(list);
        return;
    }
    json_object *disks = json_member(list, "disks");
    put_simulation_mark(list);
    AUTO_FREE char *tally = verdict_tally(disks);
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
    print_rows(disks);
    explain_worst(disks);
}

int command_status(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch_afresh(&invocation->client, invocation->disk);
    status_print(list, invocation->output);
    return EXIT_SUCCESS;
}

int command_names(Invocation *invocation) {
    static const char *const keys[] = {"device", "serial", "id"};
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, NULL);
    AUTO_JSON json_object *document = json_object_new_object();
    json_add_bool(document, "simulated", flag_of(list, "simulated"));
    json_object *names = json_add_array(document, "names");
    json_object *disks = json_member(list, "disks");
    for (size_t i = 0; i < length_of(disks); i++)
        for (size_t key = 0; key < COUNT_OF(keys); key++)
            if (*text_of(item_of(disks, i), keys[key]))
                json_object_array_add(names,
                                      json_object_get(json_member(item_of(disks, i), keys[key])));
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
