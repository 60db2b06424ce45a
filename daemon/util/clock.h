/* The time, from the machine or from another source. */
#pragma once

#include <time.h>

#include "util/text.h"

typedef struct TimeSource TimeSource;

/* Both are in microseconds. Implementations put this first in a struct of their own. */
struct TimeSource {
    int64_t (*uptime)(const TimeSource *self);    /* suspended time included; never jumps */
    int64_t (*boot_time)(const TimeSource *self); /* wall clock minus uptime */
};

extern const TimeSource machine_time;

typedef struct {
    const TimeSource *source;
    char boot_id[33];
    int64_t boot_usec; /* the source's boot time, as of the last clock_take_step() */
} Clock;

/* An uptime for what is not due at all. */
#define NEVER INT64_MAX

Clock clock_of_machine(void);
void clock_invent_boot_id(Clock *clock);

/* Microseconds, for timing what the machine does, whatever a Clock says. */
static inline int64_t clock_monotonic(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * USEC_PER_SECOND + now.tv_nsec / 1000;
}

static inline int64_t clock_uptime(const Clock *clock) {
    return clock->source->uptime(clock->source);
}

/* Unix seconds. A step of the wall clock does not show here until clock_take_step(). */
int64_t clock_now(const Clock *clock);

bool clock_has_stepped(const Clock *clock);
void clock_take_step(Clock *clock);
