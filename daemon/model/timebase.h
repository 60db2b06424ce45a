/* Keeps stored times meaningful when the wall clock is wrong.
 *
 * Within one boot, the true time between two moments is known. When the clock is stepped, the times
 * of this boot therefore move with it. Times from earlier boots, or from another machine, stay
 * where they are, and the step only changes how long the machine is taken to have been off. While
 * the clock is behind those times, the disk has its own time, which runs on from its last save. */
#pragma once

#include "util/base.h"

#define BOOT_ID_SIZE 33
#define FIRST_BOOT (-TIME_LIMIT)

typedef struct {
    char id[BOOT_ID_SIZE];
    int64_t time; /* the wall clock minus the uptime; a step of the clock changes it */
} Boot;

typedef struct {
    Boot boot;
    int64_t inherited; /* the last save before this boot, or FIRST_BOOT */
    /* From that save until this boot saw the disk; negative if the clock is behind. */
    int64_t downtime;
} Timebase;

/* Times later than `after` move by `seconds`. */
typedef struct {
    int64_t after;
    int64_t seconds;
} Shift;

/* Brings `timebase` up to the present boot and clock, and says how stored times must move.
 * `saved_at` is the latest time that the state knows of. */
Shift timebase_follow(Timebase *timebase, const Boot *boot, int64_t saved_at, int64_t wall_clock);

/* Returns the disk's own time. That is the wall clock's, unless the wall clock is behind the disk's
 * history. */
int64_t timebase_now(const Timebase *timebase, int64_t wall_clock);

/* A time of 0 means never, and is not moved. */
static inline void shift_time(const Shift *shift, int64_t *time) {
    if (*time > shift->after && *time != 0)
        *time += shift->seconds;
}
