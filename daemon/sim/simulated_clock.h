/* A TimeSource for scenarios. It can be paused, moved forward and rebooted. */
#pragma once

#include "util/clock.h"

/* The biases are added to this machine's time, and are in microseconds. */
typedef struct {
    TimeSource source;
    int64_t uptime_bias;
    int64_t boot_bias;
    bool paused; /* Only simulated_time_pass() advances the time. */
} SimulatedTime;

/* Initialises `time`, paused at the clock's present time, and makes `clock` read from it. */
void simulated_time_attach(SimulatedTime *time, Clock *clock);
void simulated_time_pass(SimulatedTime *time, int64_t microseconds);
/* Lets the time run on at real speed from where it was paused. */
void simulated_time_resume(SimulatedTime *time);
/* Moves the wall clock by `seconds`, as an administrator or NTP would. */
void simulated_time_step(SimulatedTime *time, int64_t seconds);
/* Simulates a reboot. The uptime restarts at 0, the clock gets a new boot id, and the wall clock
 * moves by `seconds`. */
void simulated_time_boot(SimulatedTime *time, Clock *clock, int64_t seconds);
