#include "map.h"

#include <inttypes.h>
#include <string.h>

#include "reply.h"
#include "table.h"

#define LABEL_WIDTH 9
#define BANDS_PER_TICK 8

typedef struct {
    json_object *bands[BANDS_MAX]; /* NULL where there never was a defect */
    size_t count;
    int64_t width;
    size_t step; /* columns of the screen to a band */
} Map;

static Map lay_out(json_object *disk, json_object *cylinders) {
    Map map = {.width = MAX(number_of(cylinders, "band_width"), 1)};
    int64_t nominal = MAX(number_of(disk, "cylinders"), 1);
    map.count = (size_t)MIN((nominal - 1) / map.width + 1, BANDS_MAX);
    json_object *bands = json_member(cylinders, "bands");
    for (size_t i = 0; i < length_of(bands); i++) {
        int64_t first = MAX(number_of(item_of(bands, i), "first_cylinder"), 0);
        size_t index = (size_t)MIN(first / map.width, BANDS_MAX - 1);
        map.bands[index] = item_of(bands, i);
        map.count = MAX(map.count, index + 1);
    }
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

static bool is_accused(json_object *disk, int64_t head) {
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

void map_print(json_object *disk, json_object *cylinders, size_t head_count) {
    Map map = lay_out(disk, cylinders);
    print_axis(&map);
    for (int64_t head = 0; head < (int64_t)head_count; head++) {
        bool accused = is_accused(disk, head);
        put(accused ? STYLE_WARNING : STYLE_PLAIN, "head %2" PRId64, head);
        for (size_t band = 0; band < map.count; band++)
            put_cell(&map, band, defects_on_head(map.bands[band], head),
                     accused ? STYLE_WARNING : STYLE_BOLD);
        put_newline();
    }
    put(STYLE_PLAIN, "new 30d");
    for (size_t band = 0; band < map.count; band++)
        put_cell(&map, band, growth_of(map.bands[band], WINDOW_MONTH), STYLE_DOUBT);
    put_newline();
    put_at(LABEL_WIDTH);
    put_line(STYLE_DIM, "defects in each %" PRId64 " cylinders:  1-9   * 10+   # 100+   @ 1000+",
             map.width);
}

void map_print_hot_spots(json_object *spots) {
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
