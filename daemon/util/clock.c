#include "util/clock.h"

#include <systemd/sd-id128.h>
#include <time.h>

#include "util/text.h"

/* A smaller change of the boot time is not a step of the wall clock. It comes from the delay
 * between reading the two clocks, or from a leap second. */
#define SMALLEST_STEP (3 * USEC_PER_SECOND)

static int64_t read_usec(clockid_t id) {
    struct timespec time;
    clock_gettime(id, &time);
    return time.tv_sec * USEC_PER_SECOND + time.tv_nsec / 1000;
}

static int64_t machine_uptime(const TimeSource *self) {
    (void)self;
    return read_usec(CLOCK_BOOTTIME);
}

static int64_t machine_boot_time(const TimeSource *self) {
    return read_usec(CLOCK_REALTIME) - machine_uptime(self);
}

const TimeSource machine_time = {machine_uptime, machine_boot_time};

void clock_invent_boot_id(Clock *clock) {
    sd_id128_t id = SD_ID128_NULL;
    sd_id128_randomize(&id);
    sd_id128_to_string(id, clock->boot_id);
}

Clock clock_of_machine(void) {
    Clock clock = {.source = &machine_time};
    sd_id128_t id;
    if (sd_id128_get_boot(&id) >= 0)
        sd_id128_to_string(id, clock.boot_id);
    else
        clock_invent_boot_id(&clock);
    clock_take_step(&clock);
    return clock;
}

int64_t clock_now(const Clock *clock) {
    return (clock->boot_usec + clock_uptime(clock)) / USEC_PER_SECOND;
}

bool clock_has_stepped(const Clock *clock) {
    /* Check twice, because a thread that is descheduled between reading the two clocks sees a step
     * that is not there. */
    for (int reading = 0; reading < 2; reading++)
        if (llabs(clock->source->boot_time(clock->source) - clock->boot_usec) < SMALLEST_STEP)
            return false;
    return true;
}

void clock_take_step(Clock *clock) {
    clock->boot_usec = clock->source->boot_time(clock->source);
}
