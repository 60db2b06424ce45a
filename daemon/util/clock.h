/* The time, from the machine or played forward by a simulation. */
#pragma once

#include "util/base.h"

/* Zero-initialise it, then call clock_start(). */
typedef struct {
    char boot_id[33];
    int64_t boot_usec;   /* wall clock minus uptime, as of the last clock_take_step() */
    int64_t uptime_bias; /* these three are 0 outside a simulation */
    int64_t wall_bias;
    bool frozen;
} Clock;

void clock_start(Clock *clock);

/* For timing what the machine does. It is never simulated. */
int64_t clock_milliseconds(void);

/* Microseconds since boot, suspended time included. Never jumps. */
int64_t clock_uptime(const Clock *clock);

/* Unix seconds. A step of the wall clock does not show here until clock_take_step(). */
int64_t clock_now(const Clock *clock);

bool clock_has_stepped(const Clock *clock);
void clock_take_step(Clock *clock);

/* Stops the clock `seconds` in the past; from there only clock_advance() moves it. */
void clock_freeze(Clock *clock, int64_t seconds);
void clock_advance(Clock *clock, int64_t microseconds);
/* Lets it run on in real time from where it stands. */
void clock_thaw(Clock *clock);
void clock_simulate_step(Clock *clock, int64_t seconds);
/* A new boot, now, with the wall clock `seconds` off. */
void clock_simulate_boot(Clock *clock, int64_t seconds);
