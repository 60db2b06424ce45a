/* What has happened on each head that the grown list does not show: rises of the drive's own
 * counts, and the places of blocks that were pending. It reaches back a year. */
#pragma once

#include "model/drive_report.h"
#include "model/history.h"
#include "model/timebase.h"

#define HEAD_HISTORY_DAYS 365

typedef struct {
    int64_t counted[COUNTER_COUNT]; /* as last read, or UNKNOWN */
    int64_t peak[COUNTER_COUNT];    /* the most since the disk was formatted */
    uint64_t reallocated_since;     /* the first read; never falls */
} CountedHead;

/* `seen.count` is in sectors, also for a baseline. A head's counter has at most one a day. */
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

    uint64_t revision; /* rises with each change but those of the two times */
} HeadHistory;

/* Takes in the figures of `report` that have FIGURE_ bits in `fresh`. */
void head_history_update(HeadHistory *history, const DriveReport *report, unsigned fresh,
                         int64_t now);
/* For a disk that was formatted: what was seen before says nothing of it now. */
void head_history_forget(HeadHistory *history);
void head_history_free(HeadHistory *history);

/* Sectors reallocated on the head in the `window` seconds before `now`. */
double head_history_growth(const HeadHistory *history, unsigned head, int64_t now, int64_t window);
