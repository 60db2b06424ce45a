/* Steps through a simulated life. Each poll goes into a real DiskRecord, and the daemon's own rules
 * judge it with the default limits. */
#pragma once

#include "life.h"

#include "model/record.h"

typedef struct {
    const Life *life;
    DiskRecord record;  /* What defectd knows of the disk, including its alerts. */
    int64_t now;        /* Seconds since the first poll. */
    uint32_t new_count; /* The new defects that the latest poll found. */

    /* What the simulated drive would answer now. */
    DefectSet list;
    DriveReport report;
    size_t applied;     /* The number of incidents that have happened so far. */
    int64_t changed_at; /* The time of the last poll that found an incident. */
} LifeRun;

/* Returns the time to give to the record. It has an offset, as a record takes 0 to mean never. */
static inline int64_t life_run_clock(const LifeRun *run) {
    return 50 * YEAR + run->now;
}

/* Makes and judges the first poll. `life` must outlive the run. */
LifeRun life_run_start(const Life *life);

/* Makes the next poll that matters: one that finds an incident, or one at midnight while an alert
 * could start or end. The polls in between are skipped, as they would only age the evidence.
 * Returns false if there is no such poll before the end of the life. */
bool life_run_step(LifeRun *run);

void life_run_free(LifeRun *run);
