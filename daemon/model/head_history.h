/* What has happened on each head apart from the grown list: rises of the drive's own counts, and
 * the places of blocks that were pending. This history reaches back a year. */
#pragma once

#include "model/drive_report.h"
#include "model/history.h"
#include "model/timebase.h"

#define HEAD_HISTORY_DAYS 365

typedef struct {
    int64_t counted[COUNTER_COUNT]; /* as last read, or UNKNOWN */
    int64_t peak[COUNTER_COUNT];    /* the most since the disk was formatted */
    uint64_t reallocated_since;     /* sectors reallocated since the first read; never falls */
} CountedHead;

/* A rise of one counter of one head. Rises within a day are merged. `seen.count` is in sectors, and
 * is set for a baseline too. */
typedef struct {
    Sighting seen;
    uint8_t head;
    HeadCounter counter;
} HeadRise;

typedef struct {
    Sighting seen;
    uint64_t address;
} PendingPlace;

typedef struct {
    CountedHead *heads;
    size_t head_count;
    HeadRise *rises; /* oldest first */
    size_t rise_count;
    int64_t counted_at; /* the last read of the counts; 0 for never */

    PendingPlace *places; /* sorted by address; one for each track */
    size_t place_count;
    uint32_t undated;   /* blocks that were pending at the first look, and have no place yet */
    int64_t pending_at; /* the last read of the pending blocks; 0 for never */

    uint64_t revision; /* rises with each change, except those of the two times */
} HeadHistory;

/* Records the figures of `report` whose FIGURE_ bits are in `fresh`. */
void head_history_update(HeadHistory *history, const DriveReport *report, unsigned fresh,
                         int64_t now);
/* Forgets the rises, places and peaks, which no longer apply once a disk has been formatted. */
void head_history_forget(HeadHistory *history);
void head_history_free(HeadHistory *history);

/* Returns the sectors that were reallocated on the head in the `window` seconds before `now`. */
double head_history_growth(const HeadHistory *history, unsigned head, int64_t now, int64_t window);
