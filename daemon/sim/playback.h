/* Plays a scenario: it drives the monitor as the event loop does, but on a simulated clock. */
#pragma once

#include "monitor/monitor.h"
#include "sim/scenario.h"
#include "sim/simulated_clock.h"

typedef struct {
    /* Set by the owner: */
    Scenario *scenario;
    Monitor *monitor;
    void (*reload)(void *owner);
    void *owner;

    SimulatedTime time;
    int64_t origin; /* the uptime at which scenario time was 0 */
    enum {
        HOST_NEW, /* it starts after the steps at time 0, unless one of them stops it */
        HOST_UP,
        HOST_DOWN,
    } host;
    const Config *settings; /* the owner's */
    Config past_settings;   /* what the monitor has in their place during the history */
} Playback;

/* Starts the monitor, and returns with its clock running on from the end of the history. */
void playback_history(Playback *playback);

/* Plays the steps that are due, and returns the uptime of the next, or NEVER. */
int64_t playback_continue(Playback *playback);
