#include "model/timebase.h"

#include <string.h>

/* 2000-01-01. An earlier time comes from a machine that had no clock. */
#define EARLIEST_REAL_TIME INT64_C(946684800)
#define JITTER_SECONDS 2

static Shift follow_step(Timebase *timebase, int64_t step) {
    Shift shift = {.pivot = timebase->boot.time, .before = step, .after = step};
    if (step > 0 && timebase->displaced < 0) {
        /* The clock was behind at boot. What it gains beyond that was downtime. */
        shift.before = MIN(step, -timebase->displaced);
        timebase->downtime += step - shift.before;
    } else if (step < 0) {
        /* Unless this undoes a forward step, the clock was ahead at boot and showed downtime that
         * never was. */
        int64_t excess = MAX(-step - MAX(timebase->displaced, 0), 0);
        int64_t imagined = MIN(excess, timebase->downtime);
        shift.before += imagined;
        timebase->downtime -= imagined;
    }
    timebase->displaced += shift.before;
    timebase->boot.time += step;
    return shift;
}

static Shift follow_reboot(Timebase *timebase, const Boot *boot, int64_t saved_at) {
    int64_t gap = boot->time - saved_at;
    if (gap < 0 && -gap <= timebase->downtime + MAX(timebase->displaced, 0)) {
        /* The clock was ahead in the last boot, and this one sets it right. */
        Shift shift = follow_step(timebase, gap);
        *timebase = (Timebase){.boot = *boot};
        return shift;
    }
    /* History must end before this boot. If it was moved back for a clock that was behind, or
     * written with none, it comes forward again once there is room. */
    int64_t owed = MAX(-timebase->displaced, 0);
    if (owed == 0 && saved_at < EARLIEST_REAL_TIME && boot->time >= EARLIEST_REAL_TIME)
        owed = gap;
    int64_t move = gap < 0 ? gap : gap >= owed ? owed : 0;
    *timebase = (Timebase){.boot = *boot, .downtime = gap - move, .displaced = move - owed};
    return (Shift){.before = move, .after = move};
}

Shift timebase_follow(Timebase *timebase, const Boot *boot, int64_t saved_at) {
    if (strcmp(timebase->boot.id, boot->id) != 0)
        return follow_reboot(timebase, boot, saved_at);
    int64_t step = boot->time - timebase->boot.time;
    return llabs(step) > JITTER_SECONDS ? follow_step(timebase, step) : (Shift){0};
}
