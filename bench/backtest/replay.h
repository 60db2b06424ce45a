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
    size_t born;
    int64_t grown_at;
} Replay;

/* The record's time, in which 0 means never. */
static inline int64_t replay_clock(const Replay *replay) {
    return 50 * YEAR + replay->now;
}

/* Takes the baseline, and judges it. */
Replay replay_start(const Life *life);

/* Moves to the next poll that brings a birth, or else to the next midnight while an alert
 * may start or end; false at the end. The polls between change nothing but the age of the evidence.
 */
bool replay_step(Replay *replay);

void replay_free(Replay *replay);
