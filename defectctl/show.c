/* The command `show`. It prints a disk's verdict, and then its figures, its heads and its map. */
#include <inttypes.h>
#include <string.h>

#include "commands.h"
#include "disks.h"
#include "publish/fact_words.h"
#include "publish/head_layout.h"
#include "reply.h"
#include "table.h"
#include "verdict.h"

#define FACT_COLUMN 15
#define BAR_LENGTH 24
#define LABEL_WIDTH 9 /* of a row of the map */
#define BANDS_PER_TICK 8
#define MARKS "1-9   * 10+   # 100+   @ 1000+"

static void put_label(const char *label) {
    put(STYLE_DIM, "%s", label);
    put_at(FACT_COLUMN);
}

static void print_count(json_object *disk) {
    put_label("Grown defects");
    int64_t count = number_of(disk, "grown_defects");
    ShortText since = format_time(number_of(disk, "baseline_at"));
    if (!json_member(disk, "last_success_at"))
        put_line(STYLE_PLAIN, "unknown");
    else if (count == UNKNOWN)
        put_line(STYLE_PLAIN, "unknown: %s bytes in a vendor format that cannot be counted",
                 format_count(number_of(disk, "glist_bytes")).text);
    else
        put_line(STYLE_PLAIN, "%" PRId64 "%s; %s new since the baseline of %.10s", count,
                 text_is(disk, "kind", "ata")      ? " reallocated sectors"
                 : flag_of(disk, "glist_complete") ? ""
                                                   : " (the whole list cannot be read)",
                 format_count(number_of(disk, "new_defects_total")).text, since.text);
    json_object *earlier = json_member(disk, "earlier_history");
    if (number_of(earlier, "new_defects") != UNKNOWN) {
        put_label("Before that");
        put_line(STYLE_PLAIN, "%" PRId64 " new, according to smartd's log, which starts on %.10s",
                 number_of(earlier, "new_defects"), format_time(number_of(earlier, "since")).text);
    }
    if (!json_member(disk, "growth_per_day"))
        return;
    put_label("New per day");
    AUTO_BUFFER Buffer rates = {0};
    for (Window window = 0; window < WINDOW_COUNT; window++)
        if (rate_of(disk, window) >= 0)
            buffer_printf(&rates, "%s%.*f over %d day%s", rates.length ? ", " : "",
                          window == WINDOW_MONTH ? 2 : 1, rate_of(disk, window),
                          (int)window_days[window], text_plural((uint64_t)window_days[window]));
    put_line(STYLE_PLAIN, "%s", buffer_text(&rates));
}

static void add_known(Buffer *text, int64_t count, const char *what) {
    if (count != UNKNOWN)
        buffer_printf(text, "%s%" PRId64 " %s", text->length ? ", " : "", count, what);
}

static void print_if_any(const char *label, const char *text) {
    if (!*text)
        return;
    put_label(label);
    put_line(STYLE_PLAIN, "%s", text);
}

static void print_self_tests(json_object *tests) {
    if (!tests)
        return;
    put_label("Self-tests");
    AUTO_BUFFER Buffer text = {0};
    for (size_t i = 0; i < length_of(tests); i++) {
        json_object *test = item_of(tests, i);
        buffer_printf(&text, "%s%s ", i ? "; " : "", text_of(test, "kind"));
        fact_add_test(&text, flag_of(test, "passed"), number_of(test, "age_seconds"));
    }
    put_line(STYLE_PLAIN, "%s", text.length > 0 ? text.data : NEVER_TESTED);
}

static void print_plain_facts(json_object *disk) {
    print_self_tests(json_member(disk, "self_tests"));
    AUTO_BUFFER Buffer running = {0};
    fact_add_power_on(&running, number_of(disk, "power_on_seconds"));
    int64_t by_farm = number_of(disk, "farm_power_on_seconds");
    if (by_farm != UNKNOWN) {
        buffer_printf(&running, "%sits FARM log counts ", running.length ? "; " : "");
        fact_add_power_on(&running, by_farm);
    }
    print_if_any("Power-on time", buffer_text(&running));
    /* UNKNOWN is -1, which is also a valid temperature, so test for the member itself. */
    if (json_member(disk, "temperature_celsius")) {
        put_label("Temperature");
        put_line(STYLE_PLAIN, "%" PRId64 " C", number_of(disk, "temperature_celsius"));
    }
    int64_t link_errors = number_of(disk, "link_errors");
    print_if_any("Link errors", link_errors == UNKNOWN ? "" : format_count(link_errors).text);
    print_if_any("Capacity", fact_capacity(number_of(disk, "capacity_bytes")).text);
}

static void print_facts(json_object *disk) {
    print_count(disk);
    AUTO_BUFFER Buffer lists = {0};
    add_known(&lists, number_of(disk, "pending_defects"), "pending");
    add_known(&lists, number_of(disk, "factory_defects"), "from the factory");
    print_if_any("Other defects", buffer_text(&lists));
    AUTO_BUFFER Buffer errors = {0};
    json_object *uncorrected = json_member(disk, "uncorrected_errors");
    if (json_object_is_type(uncorrected, json_type_object)) {
        json_object_iter member;
        json_object_object_foreachC(uncorrected, member)
            add_known(&errors, number_of(uncorrected, member.key), member.key);
    }
    if (errors.length > 0)
        buffer_add(&errors, " errors");
    print_if_any("Uncorrected", buffer_text(&errors));
    if (number_of(disk, "recovered_errors") > 0) {
        int64_t count = number_of(disk, "recovered_errors");
        put_label("Weak spots");
        put_line(STYLE_PLAIN, "%" PRId64 " block%s %s. Weak spots raise no alert.", count,
                 text_plural((uint64_t)count), WEAK_SPOTS_EXPLAINED);
    }
    print_plain_facts(disk);

    if (*text_of(disk, "used_by_text")) {
        put_label(text_is(disk, "state", "missing") ? "Was used by" : "Used by");
        put_line(STYLE_PLAIN, "%s", text_of(disk, "used_by_text"));
    }
    if (*text_of(disk, "pull_advice") && !*text_of(disk, "advice")) {
        put_label("If pulled");
        put_line(STYLE_PLAIN, "%s", text_of(disk, "pull_advice"));
    }

    int64_t read_at = number_of(disk, "last_success_at");
    if (read_at != UNKNOWN) {
        put_label("Last read");
        put_line(STYLE_PLAIN, "%s, %s ago", format_time(read_at).text,
                 text_duration(number_of(disk, "now") - read_at).text);
    }
    print_if_any("Enclosure", text_of(disk, "enclosure"));
    put_label("Id");
    put_line(STYLE_PLAIN, "%s, firmware %s", text_of(disk, "id"), text_of(disk, "firmware"));
}

/* The answer of /heads, in the form that head_layout.h works on. */
typedef struct {
    HeadRow *rows;
    size_t count;
    HeadLayout layout;
} Heads;

static HeadRow read_head(json_object *head) {
    const char *status = text_of(head, "element_status");
    HeadRow row = {.defects = number_of(head, "defects"),
                   .new_total = number_of(head, "new_defects_total"),
                   .pending = number_of(head, "pending_defects"),
                   .recovered = number_of(head, "recovered_errors"),
                   .farm = {.reallocated = number_of(head, "farm_reallocated"),
                            .candidates = number_of(head, "farm_candidates"),
                            .unrecoverable = number_of(head, "farm_unrecoverable")},
                   .element = {.health = (int)number_of(head, "element_health"),
                               .status = status,
                               .notable = *status && strcmp(status, "fine") != 0},
                   .blamed = flag_of(head, "blamed")};
    for (Window window = 0; window < WINDOW_COUNT; window++)
        row.per_day[window] = rate_of(head, window);
    return row;
}

/* The rows borrow texts from `array`. */
static Heads read_heads(json_object *array) {
    Heads heads = {0};
    for (size_t i = 0; i < length_of(array); i++)
        ARRAY_PUSH(heads.rows, heads.count, read_head(item_of(array, i)));
    heads.layout = head_layout(heads.rows, heads.count);
    return heads;
}

static void heads_free(Heads *heads) {
    free(heads->rows);
}

/* Returns the highest cylinder that has a weak spot, or UNKNOWN if no spot has a known place. */
static int64_t last_weak_cylinder(json_object *spots) {
    int64_t last = UNKNOWN;
    for (size_t i = 0; i < length_of(spots); i++)
        last = MAX(last, number_of(item_of(spots, i), "cylinder"));
    return last;
}

/* A table leaves out a column whose cells are all blank. */
static void add_if(Table *table, bool shown, ShortText figure) {
    table_add(table, STYLE_PLAIN, shown ? figure.text : "");
}

static void add_health(Table *table, const char *status, int64_t health) {
    AUTO_FREE char *text =
        health == UNKNOWN ? xstrdup("-") : xasprintf("%s (%" PRId64 ")", status, health);
    table_add(table, strcmp(status, "failing") == 0 ? STYLE_WARNING : STYLE_PLAIN, text);
}

/* Adds a bar with one mark for each item. If `most` marks would exceed `length`, it is scaled
 * down. */
static void add_bar(Table *table, Style style, int64_t count, int64_t most, int64_t length) {
    char bar[BAR_LENGTH + 1] = "";
    most = MAX(most, length);
    memset(bar, '#', (size_t)((MAX(count, 0) * length + most - 1) / most));
    table_add(table, style, bar);
}

/* The table has only the notable heads. The map or the bars show all of them. */
static void print_heads(const Heads *heads) {
    static const Column columns[] = {
        {"HEAD", true, 0}, {"DEFECTS", true, 0}, {"1D", true, 3},       {"7D", true, 2},
        {"30D", true, 1},  {"PENDING", true, 0}, {"WEAK", true, 0},     {"FARM", true, 0},
        {"CAND", true, 0}, {"UNREC", true, 0},   {"ELEMENT", false, 0}, {"", false, 0}};
    AUTO_TABLE Table table = {.columns = columns, .column_count = COUNT_OF(columns)};
    const HeadLayout *shown = &heads->layout;
    int64_t most = 0;
    for (size_t head = 0; head < heads->count; head++)
        most = MAX(most, heads->rows[head].defects);
    for (size_t head = 0; head < heads->count; head++) {
        const HeadRow *row = &heads->rows[head];
        if (!head_is_notable(row))
            continue;
        table_add(&table, row->blamed ? STYLE_WARNING : STYLE_PLAIN,
                  format_count((int64_t)head).text);
        add_if(&table, shown->defects, format_count(row->defects));
        for (Window window = 0; window < WINDOW_COUNT; window++)
            add_if(&table, shown->growth, format_growth(growth_in(row->per_day, window)));
        add_if(&table, shown->pending, format_count(row->pending));
        add_if(&table, shown->weak, format_count(row->recovered));
        add_if(&table, shown->farm[COUNTER_REALLOCATED], format_count(row->farm.reallocated));
        add_if(&table, shown->farm[COUNTER_CANDIDATES], format_count(row->farm.candidates));
        add_if(&table, shown->farm[COUNTER_UNRECOVERABLE], format_count(row->farm.unrecoverable));
        if (shown->element)
            add_health(&table, row->element.status, row->element.health);
        else
            table_add(&table, STYLE_PLAIN, "");
        add_bar(&table, STYLE_DIM, row->defects, most,
                shown->element || shown->weak ? BAR_LENGTH / 2 : BAR_LENGTH);
    }
    table_print(&table);
    if (table.cell_count > 0 && farm_column_count(shown) > 0)
        put_line(STYLE_DIM,
                 "Sectors in the FARM log: FARM reallocated, CAND candidates, UNREC unreadable");
}

/* Lists the elements that are not fine and cannot be matched to a head. */
static void print_elements(json_object *elements) {
    static const Column columns[] = {{"ELEMENT", true, 0}, {"HEALTH (HEAD UNKNOWN)", false, 0}};
    AUTO_TABLE Table table = {.columns = columns, .column_count = COUNT_OF(columns)};
    for (size_t i = 0; i < length_of(elements); i++) {
        json_object *element = item_of(elements, i);
        const char *status = text_of(element, "status");
        if (number_of(element, "head") != UNKNOWN || !*status || strcmp(status, "fine") == 0)
            continue;
        table_add(&table, STYLE_PLAIN, format_count(number_of(element, "id")).text);
        add_health(&table, status, number_of(element, "health"));
    }
    table_print(&table);
}

/* Draws a bar for each head, for a disk that counts sectors by head but gives no places for a
 * map. */
static void print_bars(const Heads *heads) {
    static const Column columns[] = {
        {"HEAD", true, 0}, {"SECTORS", true, 0}, {"AS COUNTED BY THE DRIVE", false, 0}};
    AUTO_TABLE Table table = {.columns = columns, .column_count = COUNT_OF(columns)};
    for (size_t head = 0; head < heads->count; head++) {
        const HeadRow *row = &heads->rows[head];
        Style style = row->blamed ? STYLE_WARNING : STYLE_PLAIN;
        table_add(&table, style, format_count((int64_t)head).text);
        table_add(&table, style, format_count(head_farm_greatest(row)).text);
        add_bar(&table, style, head_farm_greatest(row), heads->layout.longest_bar, BAR_LENGTH);
    }
    table_print(&table);
}

typedef struct {
    json_object *bands[BANDS_MAX]; /* A band that never had a defect is NULL. */
    size_t count;
    int64_t width;
    size_t step; /* The width of a band on the screen, in columns. */
    int64_t weak[BANDS_MAX];
    /* For each head, a bit for each band that has a weak spot. */
    uint64_t weak_bands[UINT8_MAX + 1];
} Map;

static void add_weak_spots(Map *map, json_object *spots) {
    for (size_t i = 0; i < length_of(spots); i++) {
        int64_t cylinder = number_of(item_of(spots, i), "cylinder");
        int64_t head = number_of(item_of(spots, i), "head");
        if (cylinder < 0 || head < 0 || head > UINT8_MAX)
            continue;
        size_t band = (size_t)MIN(cylinder / map->width, BANDS_MAX - 1);
        map->weak[band]++;
        map->weak_bands[head] |= UINT64_C(1) << band;
        map->count = MAX(map->count, band + 1);
    }
}

static Map lay_out(json_object *disk, json_object *cylinders, json_object *weak) {
    Map map = {.width = number_of(cylinders, "band_width")};
    int64_t nominal = MAX(number_of(disk, "cylinders"), 1);
    /* The daemon chooses no bands until the disk has a defect. */
    if (map.width <= 0)
        map.width = MAX(nominal - 1, last_weak_cylinder(weak)) / BANDS_MAX + 1;
    map.count = (size_t)MIN((nominal - 1) / map.width + 1, BANDS_MAX);
    json_object *bands = json_member(cylinders, "bands");
    for (size_t i = 0; i < length_of(bands); i++) {
        int64_t first = MAX(number_of(item_of(bands, i), "first_cylinder"), 0);
        size_t index = (size_t)MIN(first / map.width, BANDS_MAX - 1);
        map.bands[index] = item_of(bands, i);
        map.count = MAX(map.count, index + 1);
    }
    add_weak_spots(&map, weak);
    map.step = LABEL_WIDTH + 2 * map.count <= screen_width() ? 2 : 1;
    return map;
}

static int64_t defects_on_head(json_object *band, int64_t head) {
    json_object *cells = json_member(band, "heads");
    for (size_t i = 0; i < length_of(cells); i++)
        if (number_of(item_of(cells, i), "head") == head)
            return number_of(item_of(cells, i), "defects");
    return 0;
}

static void put_cell(const Map *map, size_t band, int64_t count, Style style) {
    put_at(LABEL_WIDTH + band * map->step);
    if (count <= 0)
        put(STYLE_DIM, ".");
    else if (count < 10)
        put(style, "%" PRId64, count);
    else
        put(style, "%s", count < 100 ? "*" : count < 1000 ? "#" : "@");
}

static bool is_named_by_alert(json_object *disk, int64_t head) {
    json_object *alerts = json_member(disk, "alerts");
    for (size_t i = 0; i < length_of(alerts); i++)
        if (number_of(item_of(alerts, i), "head") == head)
            return true;
    return false;
}

static void print_axis(const Map *map) {
    put(STYLE_DIM, "CYLINDER");
    for (size_t band = 0; band < map->count; band += BANDS_PER_TICK * (3 - map->step)) {
        put_at(LABEL_WIDTH + band * map->step);
        put(STYLE_DIM, "|%" PRId64, (int64_t)band * map->width);
    }
    put_newline();
}

/* Draws a row for each head, with a column for each band of cylinders. */
static void print_map(json_object *disk, json_object *cylinders, const Heads *heads,
                      json_object *weak) {
    Map map = lay_out(disk, cylinders, weak);
    print_axis(&map);
    for (int64_t head = 0; head < (int64_t)heads->count; head++) {
        bool marked = is_named_by_alert(disk, head) || heads->rows[head].blamed;
        put(marked ? STYLE_WARNING : STYLE_PLAIN, "head %2" PRId64, head);
        for (size_t band = 0; band < map.count; band++) {
            int64_t count = defects_on_head(map.bands[band], head);
            put_at(LABEL_WIDTH + band * map.step);
            if (count == 0 && head <= UINT8_MAX && map.weak_bands[head] >> band & 1)
                put(STYLE_PLAIN, "~");
            else
                put_cell(&map, band, count, marked ? STYLE_WARNING : STYLE_BOLD);
        }
        put_newline();
    }
    put(STYLE_PLAIN, "new 30d");
    for (size_t band = 0; band < map.count; band++)
        put_cell(&map, band, growth_of(map.bands[band], WINDOW_MONTH), STYLE_DOUBT);
    put_newline();
    bool with_weak = last_weak_cylinder(weak) != UNKNOWN;
    if (with_weak) {
        put(STYLE_PLAIN, "weak");
        for (size_t band = 0; band < map.count; band++)
            put_cell(&map, band, map.weak[band], STYLE_PLAIN);
        put_newline();
    }
    put_at(LABEL_WIDTH);
    put_line(STYLE_DIM, "defects per %" PRId64 " cylinders:  " MARKS, map.width);
    if (with_weak) {
        put_at(LABEL_WIDTH);
        put_line(STYLE_DIM, "~ weak spots, but no defects");
    }
}

/* Lists the bands that grow fastest, or else those that hold the most defects. */
static void print_hot_spots(json_object *spots) {
    static const Column columns[] = {{"HOT CYLINDERS", false, 0},
                                     {"DEFECTS", true, 0},
                                     {"1D", true, 0},
                                     {"7D", true, 0},
                                     {"30D", true, 0},
                                     {"PENDING", true, 0},
                                     {"WHERE", false, 0}};
    AUTO_TABLE Table table = {.columns = columns, .column_count = COUNT_OF(columns)};
    for (size_t i = 0; i < length_of(spots); i++) {
        json_object *spot = item_of(spots, i);
        int64_t first = number_of(spot, "first_cylinder");
        int64_t last = number_of(spot, "last_cylinder");
        int64_t pending = number_of(spot, "pending_defects");
        AUTO_FREE char *extent = first == last ? xasprintf("%" PRId64, first)
                                               : xasprintf("%" PRId64 "-%" PRId64, first, last);
        AUTO_BUFFER Buffer where = {0};
        if (number_of(spot, "head_count") > 1)
            buffer_printf(&where, "%" PRId64 " heads, %" PRId64 " on ",
                          number_of(spot, "head_count"), number_of(spot, "on_head"));
        buffer_printf(&where, "head %" PRId64, number_of(spot, "head"));
        table_add(&table, STYLE_PLAIN, extent);
        table_add_tally(&table, spot, "defects");
        table_add(&table, STYLE_PLAIN, pending > 0 ? format_count(pending).text : "");
        table_add(&table, STYLE_PLAIN, where.data);
    }
    table_print(&table);
}

/* Draws the pending blocks along a disk that gives only block numbers. */
static void print_pending(json_object *disk, json_object *pending) {
    int64_t blocks = number_of(disk, "blocks");
    if (blocks <= 0 || length_of(pending) == 0)
        return;
    int64_t counts[BANDS_MAX] = {0};
    for (size_t i = 0; i < length_of(pending); i++) {
        int64_t block = number_of(item_of(pending, i), "block");
        if (block >= 0 && block < blocks)
            counts[block / (blocks / BANDS_MAX + 1)]++;
    }
    Map map = {.step = LABEL_WIDTH + 2 * BANDS_MAX <= screen_width() ? 2 : 1};
    put_newline();
    put(STYLE_PLAIN, "pending");
    for (size_t band = 0; band < BANDS_MAX; band++)
        put_cell(&map, band, counts[band], STYLE_WARNING);
    put_newline();
    put_at(LABEL_WIDTH);
    put_line(STYLE_DIM, "blocks per 1/%d of the disk:  " MARKS, BANDS_MAX);
}

static void print_disk(json_object *disk, const Heads *heads, json_object *cylinders,
                       json_object *pending, json_object *weak) {
    put_simulation_mark(disk);
    verdict_print(disk, text_of(disk, "host"), SIZE_MAX);
    put_newline();
    print_facts(disk);
    print_heads(heads);
    print_elements(json_member(disk, "elements"));
    if (heads->layout.longest_bar > 0)
        print_bars(heads);
    bool mapped = length_of(json_member(cylinders, "bands")) > 0;
    int64_t grown = number_of(disk, "grown_defects");
    print_pending(disk, pending);
    if (*text_of(disk, "head_limits")) {
        put_newline();
        put_line(STYLE_PLAIN, "%s", text_of(disk, "head_limits"));
    } else if (last_weak_cylinder(weak) != UNKNOWN || (mapped && grown > 0)) {
        put_newline();
        print_map(disk, cylinders, heads, weak);
        if (!mapped && grown != 0)
            put_line(STYLE_PLAIN, "The map lacks the grown defects, because the disk does not say "
                                  "where they are.");
    } else if (grown > 0) {
        put_newline();
        put_line(STYLE_PLAIN, "There is no map, because the disk does not give the head and "
                              "cylinder of its defects.");
    }
    print_hot_spots(json_member(cylinders, "hot"));

    /* On a small screen the verdict has scrolled away by now. */
    if (screen_lines_left() < 0 && *text_of(disk, "action")) {
        put_newline();
        verdict_print_subject(disk, text_of(disk, "host"));
        put_at(2);
        put_line(STYLE_BOLD, "%s", text_of(disk, "advice"));
    }
}

/* Fetches the first page of a list, which is enough to draw it. The caller frees the answer. */
static json_object *fetch_blocks(Client *client, const char *id, const char *list) {
    json_object *query = json_object_new_object();
    json_add_string(query, "list", list);
    json_add_string(query, "limit", "10000");
    return client_get(client, id, "/defects", query);
}

int command_show(Invocation *invocation) {
    Client *client = &invocation->client;
    AUTO_JSON json_object *list = disks_fetch_afresh(client, invocation->disk);
    const char *id = text_of(disks_first(list), "id");
    AUTO_JSON json_object *disk = client_get(client, id, "", NULL);
    AUTO_JSON json_object *heads = client_get(client, id, "/heads", NULL);
    AUTO_JSON json_object *cylinders = client_get(client, id, "/cylinders", NULL);
    if (invocation->output == OUTPUT_JSON) {
        json_add(disk, "by_head", json_object_get(json_member(heads, "heads")));
        json_add(disk, "by_band", json_object_get(json_member(cylinders, "bands")));
        json_add(disk, "hot", json_object_get(json_member(cylinders, "hot")));
        put_json(disk);
    } else {
        AUTO_JSON json_object *pending = fetch_blocks(client, id, "pending");
        AUTO_JSON json_object *weak =
            number_of(disk, "recovered_errors") > 0 ? fetch_blocks(client, id, "recovered") : NULL;
        CLEANUP(heads_free) Heads rows = read_heads(json_member(heads, "heads"));
        print_disk(disk, &rows, cylinders, json_member(pending, "defects"),
                   json_member(weak, "defects"));
    }
    return EXIT_SUCCESS;
}
