#include "sim/simulated_clock.h"

#include "util/text.h"

static int64_t uptime(const TimeSource *source) {
    const SimulatedTime *time = (const SimulatedTime *)source;
    return (time->paused ? 0 : machine_time.uptime(&machine_time)) + time->uptime_bias;
}

static int64_t boot_time(const TimeSource *source) {
    return machine_time.boot_time(&machine_time) + ((const SimulatedTime *)source)->boot_bias;
}

void simulated_time_attach(SimulatedTime *time, Clock *clock) {
    *time = (SimulatedTime){
        .source = {uptime, boot_time}, .uptime_bias = clock_uptime(clock), .paused = true};
    clock->source = &time->source;
}

void simulated_time_pass(SimulatedTime *time, int64_t microseconds) {
    time->uptime_bias += microseconds;
}

void simulated_time_resume(SimulatedTime *time) {
    time->uptime_bias -= machine_time.uptime(&machine_time);
    time->paused = false;
}

void simulated_time_step(SimulatedTime *time, int64_t seconds) {
    time->boot_bias += seconds * USEC_PER_SECOND;
}

void simulated_time_boot(SimulatedTime *time, Clock *clock, int64_t seconds) {
    int64_t before = clock_uptime(clock);
    time->uptime_bias -= before;
    time->boot_bias += before + seconds * USEC_PER_SECOND;
    clock_invent_boot_id(clock);
    clock_take_step(clock);
}
