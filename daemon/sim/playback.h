/* Plays a scenario. During the scenario's history, this drives the monitor in place of the event
 * loop, on a simulated clock that skips all waiting. After that, the event loop takes over and
 * calls playback_continue(). */
#pragma once

#include "monitor/monitor.h"
#include "sim/scenario.h"
#include "sim/simulated_clock.h"

typedef struct {
    /* The owner sets these four. */
    Scenario *scenario;
    Monitor *monitor;
    void (*reload)(void *owner);
    void *owner;

    SimulatedTime time;
    int64_t origin; /* The uptime at which the scenario's time was 0. */
    enum {
        HOST_NEW, /* The monitor starts after the steps at time 0, unless one of them stops it. */
        HOST_UP,
        HOST_DOWN,
    } host;
    const Config *settings; /* The owner's settings. */
    Config past_settings;   /* The settings that the monitor uses during the history. */
} Playback;

/* Starts the monitor and plays the whole history. On return, the monitor's clock runs on in real
 * time from the end of the history. */
void playback_history(Playback *playback);

/* Plays the steps that are due. Returns the uptime at which the next one is due, or NEVER. */
int64_t playback_continue(Playback *playback);
