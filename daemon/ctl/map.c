#include "ctl/map.h"

#include <inttypes.h>
#include <string.h>

#include "ctl/reply.h"
#include "ctl/table.h"

#define LABEL_WIDTH 9
#define BANDS_PER_TICK 8
#define HOT_SPOTS 3
#define HOT_AT_LEAST 3 /* defects in a band */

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

static bool is_hotter(json_object *band, json_object *other) {
    int64_t lead = growth_of(band, WINDOW_MONTH) - growth_of(other, WINDOW_MONTH);
    return lead ? lead > 0 : number_of(band, "defects") > number_of(other, "defects");
}

/* The cylinders that have the band's defects if `cylinders` lists them all, or else its edges. */
static char *describe_extent(const Map *map, size_t band, json_object *cylinders) {
    int64_t first = (int64_t)band * map->width;
    int64_t last = band + 1 < BANDS_MAX ? first + map->width - 1 : CYLINDER_MAX;
    if (json_member(cylinders, "next_offset"))
        return band + 1 < BANDS_MAX ? xasprintf("%" PRId64 "-%" PRId64, first, last)
                                    : xasprintf("%" PRId64 " and up", first);
    int64_t lowest = last;
    int64_t highest = first;
    json_object *items = json_member(cylinders, "cylinders");
    for (size_t i = 0; i < length_of(items); i++) {
        int64_t cylinder = number_of(item_of(items, i), "cylinder");
        if (cylinder >= first && cylinder <= last) {
            lowest = MIN(lowest, cylinder);
            highest = MAX(highest, cylinder);
        }
    }
    return lowest == highest ? xasprintf("%" PRId64, lowest)
                             : xasprintf("%" PRId64 "-%" PRId64, lowest, highest);
}

static char *describe_heads(json_object *band) {
    json_object *cells = json_member(band, "heads");
    json_object *most = NULL;
    for (size_t i = 0; i < length_of(cells); i++)
        if (number_of(item_of(cells, i), "defects") > number_of(most, "defects"))
            most = item_of(cells, i);
    if (length_of(cells) == 1)
        return xasprintf("head %" PRId64, number_of(most, "head"));
    return xasprintf("%zu heads, %" PRId64 " on head %" PRId64, length_of(cells),
                     number_of(most, "defects"), number_of(most, "head"));
}

void map_print_hot_spots(json_object *disk, json_object *cylinders) {
    static const Column columns[] = {{"HOT CYLINDERS", false, 0},
                                     {"DEFECTS", true, 0},
                                     {"1D", true, 0},
                                     {"7D", true, 0},
                                     {"30D", true, 0},
                                     {"WHERE", false, 0}};
    AUTO_TABLE Table table = {.columns = columns, .column_count = COUNT_OF(columns)};
    Map map = lay_out(disk, cylinders);
    for (unsigned place = 0; place < HOT_SPOTS; place++) {
        size_t hottest = 0;
        json_object *band = NULL;
        for (size_t i = 0; i < map.count; i++) {
            if (number_of(map.bands[i], "defects") >= HOT_AT_LEAST &&
                (!band || is_hotter(map.bands[i], band))) {
                hottest = i;
                band = map.bands[i];
            }
        }
        if (!band)
            break;
        AUTO_FREE char *extent = describe_extent(&map, hottest, cylinders);
        AUTO_FREE char *heads = describe_heads(band);
        table_add(&table, STYLE_PLAIN, extent);
        table_add_tally(&table, band, "defects");
        table_add(&table, STYLE_PLAIN, heads);
        map.bands[hottest] = NULL;
    }
    table_print(&table);
}
