/* Time that can stand still, leap, and start again from a boot. */
#pragma once

#include "util/clock.h"

/* Biases are in microseconds, against the machine's time. */
typedef struct {
    TimeSource source;
    int64_t uptime_bias;
    int64_t boot_bias;
    bool standing; /* only simulated_time_pass() moves it */
} SimulatedTime;

/* Has `clock` read `time` from now on, which stands still. */
void simulated_time_attach(SimulatedTime *time, Clock *clock);
void simulated_time_pass(SimulatedTime *time, int64_t microseconds);
/* Lets it run on in real time from where it stands. */
void simulated_time_resume(SimulatedTime *time);
/* Sets the wall clock, as an administrator or NTP would. */
void simulated_time_step(SimulatedTime *time, int64_t seconds);
/* A new boot, now, with the wall clock `seconds` off. */
void simulated_time_boot(SimulatedTime *time, Clock *clock, int64_t seconds);
