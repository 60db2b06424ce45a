/* Every defect that a disk has shown, and when each appeared. Times are Unix seconds. */
#pragma once

#include "model/defect.h"

/* A read that found a baseline or growth. What it found appeared later than `after`, and no later
 * than `at`. */
typedef struct {
    int64_t after;
    int64_t at;
    uint32_t count;    /* new defects; 0 for a baseline, which is not growth */
    uint32_t unplaced; /* of those, how many are known from the header's count alone */
    uint32_t bytes;    /* growth of a vendor-format list, whose entries cannot be counted */
    bool baseline;
    bool level; /* a later baseline, whose count is no higher than the one before it */
} Sighting;

typedef struct {
    Defect defect;
    uint32_t sighting; /* index of the read that first showed it */
    uint8_t format;    /* ListFormat */
    bool present;      /* in the list now */
} HistoryEntry;

/* What smartd's log told of the time before the first baseline: see backdating.h. */
typedef struct {
    char *file;    /* NULL if no log was used, and then the rest is 0 */
    int64_t since; /* the first and last of its lines that were used */
    int64_t until;
    /* If the log has no count of defects, these two times are 0 and there are no rises. */
    int64_t counted_since; /* from when the rises are known */
    int64_t steady_since;  /* since when the count has been that of the baseline */
    Sighting *rises;       /* oldest first */
    size_t rise_count;
} EarlierHistory;

typedef struct {
    /* Sorted by defect. Entries that left the list stay, so that they are not new twice. */
    HistoryEntry *entries;
    size_t entry_count;
    /* Entries from before a FORMAT UNIT or a change of list format. Lists are never compared with
     * them again. */
    HistoryEntry *retired;
    size_t retired_count;
    Sighting *sightings; /* oldest first; none until the first good read */
    size_t sighting_count;
    EarlierHistory earlier; /* counts in growth and rates, but not in `new_total` */

    ListFormat format;
    bool listed;          /* `entries` once held the whole list in this format */
    bool complete;        /* the last read gave the whole list */
    bool countable;       /* `count` is valid; false for a vendor-format list that is not empty */
    uint32_t count;       /* defects in the list now */
    uint32_t bytes;       /* length of the list as the drive gave it */
    uint32_t descriptors; /* most descriptors since the last whole read */
    uint32_t peak;   /* the most `descriptors` since a FORMAT UNIT; in the vendor format, `bytes` */
    bool at_ceiling; /* the last header could not count higher: `count` is a lower bound */
    uint64_t new_total;
    uint64_t revision; /* rises with each read that changes more than the two times below */
    int64_t listed_at; /* when the whole list was last read */
    int64_t read_at;   /* when the list, or at least its length, was last read */
} History;

/* What a read changed. */
typedef struct {
    bool changed;           /* something changed, so the history needs saving */
    bool baseline;          /* the first read, or the first in a new format */
    bool higher;            /* a later baseline, whose count is higher than the one before it */
    bool reformatted;       /* a FORMAT UNIT came between the reads */
    uint32_t vanished;      /* entries that left the list */
    uint32_t new_count;     /* defects never counted before */
    uint32_t opaque_growth; /* bytes that a vendor-format list grew by */
    DefectSet added;        /* the new defects whose place is known; the caller frees it */
} Change;

/* Records a good read. `reformatted` means that the drive has been formatted since the last read.
 * Entries that have left the list are then forgotten, and count as new if they come back. */
Change history_update(History *history, const ListRead *read, int64_t now, bool reformatted);

/* Returns how much of a count's move from `before` to `count` is growth. `peak` is the highest that
 * the count has been. A count that fell and then leaps back towards its peak has not grown. A count
 * that creeps up from far below its peak was reset, and has grown. */
uint64_t count_growth(uint64_t peak, uint64_t before, uint64_t count);

static inline bool history_started(const History *history) {
    return history->sighting_count > 0;
}

/* Returns the time of the first good read. The history must have started. */
static inline int64_t history_since(const History *history) {
    return history->sightings[0].at;
}

/* Returns the time from which growth is known. With smartd's log, that can be before the first good
 * read. The history must have started. */
static inline int64_t history_known_since(const History *history) {
    return history->earlier.counted_since ? history->earlier.counted_since : history_since(history);
}

/* Returns the time since which no defect is known to have been added. The history must have
 * started. */
int64_t history_steady_since(const History *history);

/* Returns all the growth that smartd's log showed before the baseline. */
uint64_t history_earlier_total(const History *history);

/* False while the list's length is unknown, or stands still at a ceiling. */
static inline bool history_growth_known(const History *history) {
    return history->countable && !history->at_ceiling;
}

/* True for a drive that counts its defects, and keeps no list of them. */
static inline bool history_is_bare_count(const History *history) {
    return history_started(history) && !format_is_list(history->format);
}

/* True if the entries have heads and cylinders. */
static inline bool history_is_placed(const History *history) {
    return history->listed && format_is_physical(history->format);
}

/* Returns the FIGURE_ bits of what the last read gave. */
unsigned history_figures(const History *history);

/* These two treat `entries`, followed by `retired`, as one array. */
static inline size_t history_size(const History *history) {
    return history->entry_count + history->retired_count;
}

static inline const HistoryEntry *history_entry(const History *history, size_t index) {
    return index < history->entry_count ? &history->entries[index]
                                        : &history->retired[index - history->entry_count];
}

/* Returns the share, from 0 to 1, of the time between a sighting's `after` and `at` that lies in
 * the `window` seconds before `now`. */
double sighting_share(const Sighting *sighting, int64_t now, int64_t window);

/* Returns the new defects in the `window` seconds before `now`. The defects of a sighting are
 * spread evenly between its `after` and `at`. */
double history_growth(const History *history, int64_t now, int64_t window);

/* Returns the same for the bytes that a vendor-format list grew by. */
double history_opaque_growth(const History *history, int64_t now, int64_t window);

void history_free(History *history);
