/* Plays a scenario's past in simulated time, through the same code as any poll. */
#pragma once

#include "monitor/monitor.h"
#include "sim/scenario.h"

typedef struct {
    Scenario *scenario;
    int64_t origin; /* the uptime at which scenario time was 0 */
    void (*reload)(void *owner);
    void *owner;
} Playback;

/* Loads the monitor, and returns with its clock running on from the end of the history. */
void playback_history(Playback *playback, Monitor *monitor);

/* Plays the steps that are due, and returns the uptime of the next, or NEVER. */
int64_t playback_continue(Playback *playback, Monitor *monitor);
