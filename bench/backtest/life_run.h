/* Polls a simulated life into a real DiskRecord, and runs every rule on it. */
#pragma once

#include "life.h"

#include "model/record.h"

typedef struct {
    const Life *life;
    DiskRecord record;
    int64_t now;        /* since the install */
    uint32_t new_count; /* what this poll brought */
    DefectSet list;
    DriveReport report;
    size_t applied;
    int64_t changed_at;
} LifeRun;

/* The record's time, in which 0 means never. */
static inline int64_t life_run_clock(const LifeRun *run) {
    return 50 * YEAR + run->now;
}

/* Takes the baseline, and judges it. */
LifeRun life_run_start(const Life *life);

/* Moves to the next poll that brings a incident, or else to the next midnight while an alert
 * may start or end; false at the end. The polls between change nothing but the age of the evidence.
 */
bool life_run_step(LifeRun *run);

void life_run_free(LifeRun *run);
