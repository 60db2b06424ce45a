#include "publish/page/map_grid.h"

/* With more heads than this, only those that have an entry get a row. */
#define EMPTY_ROWS_UP_TO 32
#define CELLS_MAX 700 /* The most marks of one kind that a map draws. */

typedef struct {
    MapGrid grid;
    bool has_entry[GRID_HEADS];
    uint8_t row_of[GRID_HEADS];
} GridBuilder;

typedef void Visit(GridBuilder *builder, MarkKind kind, const Defect *defect);

static void visit_blocks(GridBuilder *builder, MarkKind kind, const PendingBlock *blocks,
                         size_t count, Visit *visit) {
    for (size_t i = 0; i < count; i++)
        if (blocks[i].placement == PLACE_KNOWN)
            visit(builder, kind, &(Defect){blocks[i].address, blocks[i].address});
}

static void visit_entries(GridBuilder *builder, const DiskView *view, Visit *visit) {
    const DefectSet *factory = view->factory;
    for (size_t i = 0; factory && format_is_physical(factory->format) && i < factory->count; i++)
        visit(builder, MARK_FACTORY, &factory->items[i]);
    const History *history = &view->disk->record.history;
    for (size_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        if (entry->present && format_is_physical(entry->format))
            visit(builder, history->sightings[entry->sighting].baseline ? MARK_BASELINE : MARK_NEW,
                  &entry->defect);
    }
    const DriveReport *report = &view->disk->record.report;
    visit_blocks(builder, MARK_PENDING, report->pending, report->pending_listed, visit);
    if (view->assessment.recovered != UNKNOWN)
        visit_blocks(builder, MARK_WEAK, report->weak.blocks, report->weak.listed, visit);
}

static void measure(GridBuilder *builder, MarkKind kind, const Defect *defect) {
    builder->has_entry[address_head(defect->first)] = true;
    MapGrid *grid = &builder->grid;
    grid->cylinders = MAX(grid->cylinders, address_cylinder(defect->last) + 1);
    grid->placed[kind]++;
}

static void choose_rows(GridBuilder *builder, unsigned heads) {
    for (unsigned head = heads; head < GRID_HEADS; head++)
        if (builder->has_entry[head])
            heads = head + 1;
    MapGrid *grid = &builder->grid;
    for (unsigned head = 0; head < MIN(heads, GRID_HEADS); head++) {
        if (!builder->has_entry[head] && heads > EMPTY_ROWS_UP_TO)
            continue;
        builder->row_of[head] = (uint8_t)grid->row_count;
        grid->heads[grid->row_count++] = (uint8_t)head;
    }
}

static unsigned column_of(const MapGrid *grid, MarkKind kind, uint32_t cylinder) {
    return (unsigned)((uint64_t)(cylinder - grid->span.first) * grid->columns[kind] /
                      (grid->span.last - grid->span.first + 1));
}

/* A range fills every column that it crosses. Until sum_differences() runs, each cell holds its
 * difference from the cell before, so that a long range costs no more than one sector. */
static void count(GridBuilder *builder, MarkKind kind, const Defect *defect) {
    MapGrid *grid = &builder->grid;
    if (!span_meets(grid->span, defect))
        return;
    Span part = {MAX(address_cylinder(defect->first), grid->span.first),
                 MIN(address_cylinder(defect->last), grid->span.last)};
    uint32_t *cells = grid->cells[builder->row_of[address_head(defect->first)]][kind];
    cells[column_of(grid, kind, part.first)]++;
    unsigned beyond = column_of(grid, kind, part.last) + 1;
    if (beyond < grid->columns[kind])
        cells[beyond]--;

    grid->totals[kind]++;
    Band *band = &grid->bands[part.first / grid->band_width - grid->span.first / grid->band_width];
    band->counts[kind]++;
}

static size_t filled_cells(const MapGrid *grid, MarkKind kind) {
    size_t filled = 0;
    for (unsigned row = 0; row < grid->row_count; row++)
        for (unsigned column = 0; column < grid->columns[kind]; column++)
            filled += grid->cells[row][kind][column] > 0;
    return filled;
}

/* Turns the differences that count() left in the cells into counts. */
static void sum_differences(MapGrid *grid, MarkKind kind) {
    for (unsigned row = 0; row < grid->row_count; row++)
        for (unsigned column = 1; column < grid->columns[kind]; column++)
            grid->cells[row][kind][column] += grid->cells[row][kind][column - 1];
}

/* Halves the number of columns until at most CELLS_MAX cells are filled. */
static void merge_columns(MapGrid *grid, MarkKind kind) {
    while (filled_cells(grid, kind) > CELLS_MAX) {
        size_t old = grid->columns[kind];
        for (unsigned row = 0; row < grid->row_count; row++) {
            uint32_t *cells = grid->cells[row][kind];
            for (size_t i = 0; i < old; i += 2) {
                cells[i / 2] = cells[i] + (i + 1 < old ? cells[i + 1] : 0);
                grid->merged_peak[kind] = MAX(grid->merged_peak[kind], cells[i / 2]);
            }
        }
        grid->columns[kind] = (unsigned)(old + 1) / 2;
    }
}

MapGrid map_grid_new(const DiskView *view) {
    Geometry geometry = view->disk->record.drive.geometry;
    GridBuilder builder = {.grid.cylinders = MIN(geometry.cylinders, CYLINDER_MAX + 1)};
    MapGrid *grid = &builder.grid;
    visit_entries(&builder, view, measure);
    if (grid->cylinders == 0)
        return *grid;
    choose_rows(&builder, geometry.heads);

    grid->span = view->zoom;
    if (grid->span.first < grid->cylinders)
        grid->span.last = MIN(grid->span.last, grid->cylinders - 1);
    for (grid->band_width = 1; map_grid_band_count(grid) > GRID_BANDS;)
        grid->band_width *= 2;
    for (unsigned kind = 0; kind < MARK_COUNT; kind++)
        grid->columns[kind] = MIN(grid->span.last - grid->span.first + 1, GRID_COLUMNS);
    grid->cells = xcalloc(grid->row_count, sizeof(grid->cells[0]));

    visit_entries(&builder, view, count);
    for (unsigned kind = 0; kind < MARK_COUNT; kind++) {
        sum_differences(grid, kind);
        merge_columns(grid, kind);
    }
    return *grid;
}

void map_grid_free(MapGrid *grid) {
    free(grid->cells);
}

unsigned map_grid_band_count(const MapGrid *grid) {
    return grid->span.last / grid->band_width - grid->span.first / grid->band_width + 1;
}

Span map_grid_band_span(const MapGrid *grid, unsigned band) {
    uint32_t first = (grid->span.first / grid->band_width + band) * grid->band_width;
    return (Span){MAX(first, grid->span.first), MIN(first + grid->band_width - 1, grid->span.last)};
}
