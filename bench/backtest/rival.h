/* The rivals: simple rules that the `head` rule is compared with. A rival fires when one count
 * reaches a threshold, and never looks at an address. */
#pragma once

#include "life_run.h"

/* Rivals are numbered. Rival 0 counts all entries of the list. The next RIVAL_WINDOWS count new
 * entries, each in a window of its own length. The last RIVAL_WINDOWS count days with growth in the
 * same windows. */
#define RIVAL_WINDOWS 9
#define ENTRY_RIVALS (1 + RIVAL_WINDOWS)
#define RIVALS (ENTRY_RIVALS + RIVAL_WINDOWS)
/* Every threshold below this is tried. */
#define THRESHOLD_LIMIT 2048

/* The false alerts of each rival at each threshold. */
typedef struct {
    /* The number of healthy disk-years in which an alert would start. */
    uint32_t years[RIVALS][THRESHOLD_LIMIT];
    /* The disk-year that was counted last, so that none is counted twice. */
    uint32_t last_year[RIVALS][THRESHOLD_LIMIT];
} RivalAlerts;

/* Returns the count that the rival compares with its threshold. */
uint32_t rival_count(size_t rival, const History *history, int64_t now);

/* Counts the alerts that the run's latest poll would start. That poll must have found new defects.
 * `year` identifies the disk-year among those of all disks, and must not be 0. */
void rival_note_growth(RivalAlerts *alerts, const LifeRun *run, uint32_t year);

/* Returns the lowest threshold at and above which the rival alerts in at most `allowed` healthy
 * disk-years. */
uint32_t rival_threshold(const RivalAlerts *alerts, size_t rival, uint32_t allowed);

/* Returns a text such as "33 entries in 14 days", which the caller frees. */
char *rival_describe(size_t rival, uint32_t threshold);
