/* Counts and growth rates of a disk, by head and by band of cylinders. */
#pragma once

#include <math.h>

#include "model/record.h"

#define BANDS_MAX 32

typedef enum {
    WINDOW_DAY,
    WINDOW_WEEK,
    WINDOW_MONTH,
    WINDOW_COUNT,
} Window;

/* These are defined here because defectctl does not link the model. */
static const char *const window_names[WINDOW_COUNT] = {"1d", "7d", "30d"};
static const int64_t window_days[WINDOW_COUNT] = {1, 7, 30};

/* These two turn a rate into the number of new defects within the window, or UNKNOWN. */
static inline int64_t growth_at(double per_day, Window window) {
    return per_day < 0 ? UNKNOWN : llround(per_day * (double)window_days[window]);
}

static inline int64_t growth_in(const double per_day[WINDOW_COUNT], Window window) {
    return growth_at(per_day[window], window);
}

/* The counts and rates of one head or one band. */
typedef struct {
    bool touched;     /* there is or was a defect here */
    uint32_t defects; /* in the list now */
    uint64_t new_total;
    double per_day[WINDOW_COUNT];
} Tally;

typedef struct {
    Tally tally;
    uint32_t pending;
    uint32_t band_defects[BANDS_MAX];
    uint32_t bands_touched; /* a bit for each band where this head has or had a defect */
} HeadRates;

typedef struct {
    HeadRates *heads; /* indexed by head, up to the highest that has anything */
    size_t head_count;
    Tally bands[BANDS_MAX];
    uint32_t pending_placed;
} Rates;

Rates rates_compute(const DiskRecord *record, int64_t now);
void rates_free(Rates *rates);

void tally_add(Tally *tally, const History *history, const HistoryEntry *entry, int64_t now);

/* Returns the width of a band for a disk whose highest known cylinder is `highest`. */
uint32_t band_width_for(const DiskRecord *record, uint32_t highest);
/* Chooses the width of a disk's bands as soon as a defect has a cylinder. The width never changes
 * after that. */
void band_choose_width(DiskRecord *record);

/* The last band also takes every cylinder beyond it. A range counts where it starts. */
static inline unsigned band_of(const DiskRecord *record, uint32_t cylinder) {
    return record->band_width ? MIN(cylinder / record->band_width, BANDS_MAX - 1) : 0;
}
