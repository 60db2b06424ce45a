/* Chooses the columns, rows and bars in which a disk's heads are shown, for both the disk's page
 * and `defectctl show`. The functions are inline because defectctl does not link the daemon's
 * code. */
#pragma once

#include "rules/assessment.h"

typedef struct {
    /* The columns of the table. A column is shown if its figure is known for any head. */
    bool defects;
    bool growth;
    bool pending;
    bool farm[COUNTER_COUNT];
    bool element;
    bool weak; /* Most disks have no weak spots, so this column needs a head that has one. */

    /* The largest head_farm_greatest(), to which the bars are scaled. It is 0 if no bars are to be
     * drawn: either the disk has a map instead, or the drive counts no sector on any head. */
    int64_t longest_bar;
} HeadLayout;

/* Returns the greatest of the head's counts of sectors in the FARM log, or UNKNOWN. One sector can
 * be in several of those counts, so their sum would be too high. */
static inline int64_t head_farm_greatest(const HeadRow *row) {
    return MAX(row->farm.reallocated, MAX(row->farm.candidates, row->farm.unrecoverable));
}

/* Returns true if the head has any damage, or if an alert or the drive itself finds fault with it.
 * A view that is short of room leaves the other heads out. */
static inline bool head_is_notable(const HeadRow *row) {
    return row->defects > 0 || row->new_total > 0 || row->pending > 0 || row->recovered > 0 ||
           head_farm_greatest(row) > 0 || row->blamed || row->element.notable;
}

static inline HeadLayout head_layout(const HeadRow *rows, size_t count) {
    HeadLayout layout = {0};
    for (size_t head = 0; head < count; head++) {
        const HeadRow *row = &rows[head];
        layout.defects |= row->defects != UNKNOWN;
        layout.growth |= row->new_total != UNKNOWN;
        layout.pending |= row->pending != UNKNOWN;
        layout.farm[COUNTER_REALLOCATED] |= row->farm.reallocated != UNKNOWN;
        layout.farm[COUNTER_CANDIDATES] |= row->farm.candidates != UNKNOWN;
        layout.farm[COUNTER_UNRECOVERABLE] |= row->farm.unrecoverable != UNKNOWN;
        layout.element |= row->element.health != UNKNOWN;
        layout.weak |= row->recovered > 0;
        layout.longest_bar = MAX(layout.longest_bar, head_farm_greatest(row));
    }
    /* Defects are known by head only if the list gives their places, and then there is a map. */
    if (layout.defects)
        layout.longest_bar = 0;
    return layout;
}

static inline unsigned farm_column_count(const HeadLayout *layout) {
    unsigned count = 0;
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        count += layout->farm[counter];
    return count;
}
