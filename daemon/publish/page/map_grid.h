/* What the map draws: a disk's entries, counted into a grid of head by cylinder. Its size does not
 * depend on their number. */
#pragma once

#include "publish/page/parts.h"

#define GRID_HEADS 256
#define GRID_COLUMNS 512
#define GRID_BANDS 32

/* In the order of drawing, so that what matters most lies on top. */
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
    uint32_t cylinders; /* of the disk, or as far as its entries reach */
    Span span;          /* the part that is in view */
    uint32_t totals[MARK_COUNT];
    uint32_t placed[MARK_COUNT]; /* on the whole disk */

    unsigned row_count;
    uint8_t heads[GRID_HEADS]; /* of each row */
    unsigned columns[MARK_COUNT];
    uint32_t merged_peak[MARK_COUNT]; /* the fullest cell if columns were merged, else 0 */
    uint32_t (*cells)[MARK_COUNT][GRID_COLUMNS]; /* by row */

    uint32_t band_width; /* a power of two; bands start at its multiples */
    Band bands[GRID_BANDS];
} MapGrid;

/* `row_count` is 0 if there is neither a geometry nor an entry with a place. */
MapGrid map_grid_new(const DiskView *view);
void map_grid_free(MapGrid *grid);

unsigned map_grid_band_count(const MapGrid *grid);
Span map_grid_band_span(const MapGrid *grid, unsigned band);
