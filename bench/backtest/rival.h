/* The count-only rules that `head` is measured against. Each fires when a count reaches a
 * threshold, and none looks at an address. */
#pragma once

#include "life_run.h"

#define RIVAL_WINDOWS 9
/* The list's length; new entries in each window; then days with growth in each window. */
#define ENTRY_RIVALS (1 + RIVAL_WINDOWS)
#define RIVALS (ENTRY_RIVALS + RIVAL_WINDOWS)
#define THRESHOLD_LIMIT 2048

/* For each rival and threshold, the healthy disk-years in which an alert would start. */
typedef struct {
    uint32_t years[RIVALS][THRESHOLD_LIMIT];
    uint32_t last_year[RIVALS][THRESHOLD_LIMIT];
} RivalAlerts;

uint32_t rival_count(size_t rival, const History *history, int64_t now);

/* Takes in a poll that brought growth. Each disk-year has its own `year`, above 0. */
void rival_note_growth(RivalAlerts *alerts, const LifeRun *run, uint32_t year);

/* The lowest threshold from which up the rival alerts in no more than `allowed` disk-years. */
uint32_t rival_threshold(const RivalAlerts *alerts, size_t rival, uint32_t allowed);

/* The caller frees the text. */
char *rival_describe(size_t rival, uint32_t threshold);
