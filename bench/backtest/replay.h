/* Polls a simulated life into a real History. */
#pragma once

#include "life.h"

typedef struct {
    const Life *life;
    History history;
    int64_t now;
    uint32_t new_count; /* what this poll brought */
    DefectSet list;
    size_t born;
} Replay;

/* Takes the baseline. */
Replay replay_start(const Life *life);

/* Moves to the next poll that brings a defect, or else to the next midnight while growth is
 * recent; false at the end. The polls between change nothing but the age of the evidence. */
bool replay_step(Replay *replay);

void replay_free(Replay *replay);
