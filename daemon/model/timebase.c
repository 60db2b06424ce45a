#include "model/timebase.h"

#include <string.h>

#include "util/text.h"

/* This is 2000-01-01. An earlier time comes from a machine that had no clock, and is not a real
 * date. */
#define EARLIEST_REAL_TIME INT64_C(946684800)
#define JITTER_SECONDS 2

/* Returns the downtime to assume. It is never negative, so that the times of this boot are later
 * than `inherited`. */
static int64_t assumed_downtime(int64_t downtime) {
    return downtime < 0 ? 1 : downtime;
}

int64_t timebase_now(const Timebase *timebase, int64_t wall_clock) {
    return wall_clock + assumed_downtime(timebase->downtime) - timebase->downtime;
}

static Shift follow_step(Timebase *timebase, int64_t step) {
    timebase->boot.time += step;
    if (timebase->inherited == FIRST_BOOT)
        return (Shift){FIRST_BOOT, step};
    int64_t before = assumed_downtime(timebase->downtime);
    timebase->downtime += step;
    return (Shift){timebase->inherited, assumed_downtime(timebase->downtime) - before};
}

/* True if the clock has gone back by nearly all that it leapt forward at the previous boot. Two
 * boots then agree that the clock of the boot between them was ahead, which no single boot could
 * show. */
static bool refutes_last_boot(const Timebase *timebase, int64_t gap) {
    return -gap >= HOUR && -gap <= timebase->downtime && -gap >= timebase->downtime / 10 * 9;
}

static Shift follow_reboot(Timebase *timebase, const Boot *boot, int64_t saved_at, int64_t now) {
    int64_t gap = now - saved_at;
    Timebase last = *timebase;
    if (saved_at < EARLIEST_REAL_TIME) {
        *timebase = (Timebase){*boot, FIRST_BOOT, 0};
        return (Shift){FIRST_BOOT, gap};
    }
    if (refutes_last_boot(&last, gap)) {
        *timebase = (Timebase){*boot, now, 0};
        return (Shift){last.inherited, gap};
    }
    *timebase = (Timebase){*boot, saved_at, gap};
    return (Shift){0};
}

Shift timebase_follow(Timebase *timebase, const Boot *boot, int64_t saved_at, int64_t wall_clock) {
    if (strcmp(timebase->boot.id, boot->id) != 0)
        return follow_reboot(timebase, boot, saved_at, wall_clock);
    int64_t step = boot->time - timebase->boot.time;
    return llabs(step) > JITTER_SECONDS ? follow_step(timebase, step) : (Shift){0};
}
