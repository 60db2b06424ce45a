/* A disk's entries counted into a grid of head by cylinder, whose size does not depend on theirs.
 */
#pragma once

#include "publish/page/view.h"

#define SURVEY_HEADS 256
#define SURVEY_COLUMNS 512
#define SURVEY_BANDS 32

/* In the order of drawing, so that what matters most lies on top. */
typedef enum {
    KIND_FACTORY,
    KIND_BASELINE,
    KIND_NEW,
    KIND_PENDING,
    KIND_COUNT,
} Kind;

typedef struct {
    uint32_t counts[KIND_COUNT];
} Band;

typedef struct {
    uint32_t cylinders; /* of the disk, or as far as its entries reach */
    Span span;          /* the part that was surveyed */
    uint32_t totals[KIND_COUNT];
    uint32_t placed_pending; /* on the whole disk */

    unsigned row_count;
    uint8_t heads[SURVEY_HEADS]; /* of each row */
    unsigned columns[KIND_COUNT];
    uint32_t merged_peak[KIND_COUNT]; /* the fullest cell if columns were merged, else 0 */
    uint32_t (*cells)[KIND_COUNT][SURVEY_COLUMNS]; /* by row */

    uint32_t band_width; /* a power of two; bands start at its multiples */
    Band bands[SURVEY_BANDS];
} Survey;

/* `row_count` is 0 if there is neither a geometry nor an entry with a place. */
Survey survey_take(const DiskView *view);
void survey_free(Survey *survey);

unsigned survey_band_count(const Survey *survey);
Span survey_band_span(const Survey *survey, unsigned band);
