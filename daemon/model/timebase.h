/* Keeps stored times meaningful when the wall clock is wrong.
 *
 * Within one boot the true time between two moments is known, so a step of the clock moves that
 * boot's times with it. Times from earlier boots, or from another machine, stay where they are: a
 * step only changes how long the machine is taken to have been off. While the clock is behind
 * them, the disk keeps its own time, which goes on from its last save. */
#pragma once

#include "util/base.h"

#define BOOT_ID_SIZE 33
#define FIRST_BOOT (-TIME_LIMIT)

typedef struct {
    char id[BOOT_ID_SIZE];
    int64_t time; /* wall clock minus uptime; a step of the clock changes it */
} Boot;

typedef struct {
    Boot boot;
    int64_t inherited; /* the last save before this boot, or FIRST_BOOT */
    int64_t downtime;  /* from then until this boot saw the disk; below 0 if the clock is behind */
} Timebase;

/* Times later than `after` move by `seconds`. */
typedef struct {
    int64_t after;
    int64_t seconds;
} Shift;

/* Brings `timebase` up to the present boot and clock, and says how stored times must move.
 * `saved_at` is the latest time that the state knows of. */
Shift timebase_follow(Timebase *timebase, const Boot *boot, int64_t saved_at, int64_t wall_clock);

/* The disk's own time. It is the wall clock's unless that is behind the disk's history. */
int64_t timebase_now(const Timebase *timebase, int64_t wall_clock);

/* 0 stands for "never", and stays. */
static inline void shift_time(const Shift *shift, int64_t *time) {
    if (*time > shift->after && *time != 0)
        *time += shift->seconds;
}
