/* Keeps stored times meaningful when the wall clock jumps.
 *
 * Times are stored as the wall clock reads now. Within one boot the true time between two moments
 * is known, so a step of the clock moves all history with it and every age stays right. Between
 * boots only the clock can say how long the machine was off; if a later step shows that it was
 * wrong at boot, the times from before the boot stay where they were. */
#pragma once

#include "util/base.h"

#define BOOT_ID_SIZE 33

typedef struct {
    char id[BOOT_ID_SIZE];
    int64_t time; /* wall clock minus uptime; a step of the clock changes it */
} Boot;

typedef struct {
    Boot boot;
    int64_t downtime;  /* between the last save of the previous boot and this boot */
    int64_t displaced; /* how far the times from before this boot have been moved */
} Timebase;

/* Times before `pivot` move by `before`, and the rest by `after`. */
typedef struct {
    int64_t pivot;
    int64_t before;
    int64_t after;
} Shift;

/* Brings `timebase` up to the present boot and clock, and says how stored times must move.
 * `saved_at` is the latest time that the state knows of. */
Shift timebase_follow(Timebase *timebase, const Boot *boot, int64_t saved_at);

static inline void shift_time(const Shift *shift, int64_t *time) {
    *time += *time < shift->pivot ? shift->before : shift->after;
}
