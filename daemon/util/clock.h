/* The daemon's clock, which reads this machine's time or a simulated one.
 *
 * A Clock computes the wall time as boot time plus uptime. When someone sets the wall clock, a
 * Clock therefore does not jump until its owner calls clock_take_step(), and the owner can correct
 * stored times at that same moment. */
#pragma once

#include <time.h>

#include "util/text.h"

typedef struct TimeSource TimeSource;

/* Where a Clock gets its time, in microseconds. An implementation puts this struct first in its
 * own. */
struct TimeSource {
    /* Returns the time since boot, including any time spent suspended. It never jumps. */
    int64_t (*uptime)(const TimeSource *self);
    /* Returns the wall clock minus the uptime. This changes when the wall clock is set. */
    int64_t (*boot_time)(const TimeSource *self);
};

extern const TimeSource machine_time;

typedef struct {
    const TimeSource *source;
    char boot_id[33];  /* The kernel's boot id in hex, or an invented one. */
    int64_t boot_usec; /* The source's boot time at the last clock_take_step(). */
} Clock;

/* The due time, as an uptime, of something that is not scheduled at all. */
#define NEVER INT64_MAX

Clock clock_of_machine(void);
/* Gives the clock a random boot id. */
void clock_invent_boot_id(Clock *clock);

/* Returns real monotonic time in microseconds, also in a simulation. Use it to measure how long
 * something takes. */
static inline int64_t clock_monotonic(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * USEC_PER_SECOND + now.tv_nsec / 1000;
}

/* Returns microseconds since boot. */
static inline int64_t clock_uptime(const Clock *clock) {
    return clock->source->uptime(clock->source);
}

/* Returns Unix seconds. A step of the wall clock does not show until clock_take_step(). */
int64_t clock_now(const Clock *clock);

/* True if the wall clock has been set by 3 seconds or more since the last clock_take_step(). */
bool clock_has_stepped(const Clock *clock);
/* Makes clock_now() agree with the wall clock again. */
void clock_take_step(Clock *clock);
