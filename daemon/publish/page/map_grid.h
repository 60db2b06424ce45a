/* Counts a disk's entries into a grid of heads by cylinders, from which the map is drawn. The size
 * of the grid does not depend on the number of entries. */
#pragma once

#include "publish/page/parts.h"

#define GRID_HEADS 256
#define GRID_COLUMNS 512
#define GRID_BANDS 32

/* The kinds are drawn in this order, so that the most important lies on top. */
typedef enum {
    MARK_FACTORY,
    MARK_WEAK,
    MARK_BASELINE,
    MARK_NEW,
    MARK_PENDING,
    MARK_COUNT,
} MarkKind;

typedef struct {
    uint32_t counts[MARK_COUNT];
} Band;

typedef struct {
    uint32_t cylinders; /* The disk's cylinders, or more if an entry lies beyond them. */
    Span span;          /* The cylinders in view. */
    uint32_t totals[MARK_COUNT];
    uint32_t placed[MARK_COUNT]; /* The entries on the whole disk. `totals` has those in view. */

    unsigned row_count;
    uint8_t heads[GRID_HEADS]; /* The head of each row. */
    unsigned columns[MARK_COUNT];
    /* The highest count in a cell if columns were merged, and otherwise 0. */
    uint32_t merged_peak[MARK_COUNT];
    uint32_t (*cells)[MARK_COUNT][GRID_COLUMNS]; /* Indexed by row, kind and column. */

    uint32_t band_width; /* A power of two. Bands start at its multiples. */
    Band bands[GRID_BANDS];
} MapGrid;

/* `row_count` is 0 if there is neither a geometry nor an entry with a place. */
MapGrid map_grid_new(const DiskView *view);
void map_grid_free(MapGrid *grid);

unsigned map_grid_band_count(const MapGrid *grid);
Span map_grid_band_span(const MapGrid *grid, unsigned band);
