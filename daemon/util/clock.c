#include "util/clock.h"

#include <systemd/sd-id128.h>
#include <time.h>

#include "util/text.h"

/* Smaller differences are the time between reading the two clocks, or a leap second. */
#define SMALLEST_STEP (3 * USEC_PER_SECOND)

static int64_t read_usec(clockid_t id) {
    struct timespec time;
    clock_gettime(id, &time);
    return time.tv_sec * USEC_PER_SECOND + time.tv_nsec / 1000;
}

int64_t clock_milliseconds(void) {
    return read_usec(CLOCK_MONOTONIC) / 1000;
}

static int64_t measure_boot_usec(const Clock *clock) {
    return read_usec(CLOCK_REALTIME) - read_usec(CLOCK_BOOTTIME) + clock->wall_bias;
}

static void invent_boot_id(Clock *clock) {
    sd_id128_t id = SD_ID128_NULL;
    sd_id128_randomize(&id);
    sd_id128_to_string(id, clock->boot_id);
}

void clock_start(Clock *clock) {
    sd_id128_t id;
    if (sd_id128_get_boot(&id) >= 0)
        sd_id128_to_string(id, clock->boot_id);
    else
        invent_boot_id(clock);
    clock_take_step(clock);
}

int64_t clock_uptime(const Clock *clock) {
    return (clock->frozen ? 0 : read_usec(CLOCK_BOOTTIME)) + clock->uptime_bias;
}

int64_t clock_now(const Clock *clock) {
    return (clock->boot_usec + clock_uptime(clock)) / USEC_PER_SECOND;
}

bool clock_has_stepped(const Clock *clock) {
    /* Twice, since a thread can be held up between its two readings. */
    for (int reading = 0; reading < 2; reading++)
        if (llabs(measure_boot_usec(clock) - clock->boot_usec) < SMALLEST_STEP)
            return false;
    return true;
}

void clock_take_step(Clock *clock) {
    clock->boot_usec = measure_boot_usec(clock);
}

void clock_freeze(Clock *clock, int64_t seconds) {
    clock->uptime_bias = clock_uptime(clock);
    clock->frozen = true;
    if (seconds > 0)
        clock_simulate_boot(clock, -seconds);
}

void clock_advance(Clock *clock, int64_t microseconds) {
    clock->uptime_bias += microseconds;
}

void clock_thaw(Clock *clock) {
    clock->uptime_bias -= read_usec(CLOCK_BOOTTIME);
    clock->frozen = false;
}

void clock_simulate_step(Clock *clock, int64_t seconds) {
    clock->wall_bias += seconds * USEC_PER_SECOND;
}

void clock_simulate_boot(Clock *clock, int64_t seconds) {
    int64_t uptime = clock_uptime(clock);
    clock->uptime_bias -= uptime;
    clock->wall_bias += uptime + seconds * USEC_PER_SECOND;
    invent_boot_id(clock);
    clock_take_step(clock);
}
