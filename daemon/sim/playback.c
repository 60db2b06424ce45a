#include "sim/playback.h"

#include "util/log.h"
#include "util/text.h"

/* Weeks at the demo's own short interval would take minutes to play. */
#define SHORTEST_PAST_INTERVAL (15 * MINUTE)

static bool is_running(const Monitor *monitor) {
    return monitor->receipt;
}

static void stop(Monitor *monitor) {
    if (!is_running(monitor))
        return;
    monitor_flush(monitor);
    monitor_unload(monitor);
}

static void start(Monitor *monitor) {
    stop(monitor);
    clock_take_step(&monitor->clock);
    monitor_load(monitor);
    monitor_rescan(monitor);
}

static void carry_out(Playback *playback, Monitor *monitor, const HostAction *action) {
    if (action->kind == HOST_STEP_CLOCK) {
        monitor_lock(monitor);
        clock_simulate_step(&monitor->clock, action->seconds);
        monitor_unlock(monitor);
        monitor_follow_clock(monitor);
    } else if (action->kind == HOST_RELOAD) {
        if (is_running(monitor))
            playback->reload(playback->owner);
    } else if (!monitor->clock.frozen) {
        log_line(LOG_WARNING, "a scenario can stop, start and reboot only within its history");
    } else if (action->kind == HOST_STOP) {
        stop(monitor);
    } else if (action->kind == HOST_START) {
        start(monitor);
    } else {
        stop(monitor);
        playback->origin -= clock_uptime(&monitor->clock);
        clock_simulate_boot(&monitor->clock, action->seconds);
        start(monitor);
    }
}

static int64_t scenario_time(const Playback *playback, const Monitor *monitor) {
    return (clock_uptime(&monitor->clock) - playback->origin) / USEC_PER_SECOND;
}

int64_t playback_continue(Playback *playback, Monitor *monitor) {
    HostAction action;
    while (scenario_advance(playback->scenario, scenario_time(playback, monitor), &action))
        carry_out(playback, monitor, &action);
    int64_t next = scenario_next_step(playback->scenario);
    return next == INT64_MAX ? NEVER : playback->origin + next * USEC_PER_SECOND;
}

static void poll_due_disks(Monitor *monitor) {
    if (monitor->wants_rescan)
        monitor_rescan(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        Poll poll;
        if (watch->excluded || watch->due > clock_uptime(&monitor->clock) ||
            !watch_begin(monitor, watch, &poll))
            continue;
        poll_run(&poll);
        watch_finish(monitor, watch, &poll);
    }
}

void playback_history(Playback *playback, Monitor *monitor) {
    int64_t history = scenario_history(playback->scenario);
    int64_t step = MAX(monitor->config->interval / USEC_PER_SECOND, SHORTEST_PAST_INTERVAL);
    bool once = monitor->once;
    bool durable = monitor->store.durable;
    monitor->once = false;
    monitor->store.durable = false;
    monitor->store.unguarded = true;
    scenario_set_fast_forward(playback->scenario, true);
    clock_freeze(&monitor->clock, history);
    playback->origin = clock_uptime(&monitor->clock);
    monitor_load(monitor);
    monitor->wants_rescan = true;

    for (int64_t time = 0;;) {
        playback_continue(playback, monitor);
        if (time == history)
            break;
        monitor->interval = step * USEC_PER_SECOND;
        if (time % step == 0 && is_running(monitor))
            poll_due_disks(monitor);
        int64_t next = MIN(scenario_next_step(playback->scenario), time - time % step + step);
        next = MIN(next, history);
        clock_advance(&monitor->clock, (next - time) * USEC_PER_SECOND);
        time = next;
    }
    if (!is_running(monitor))
        start(monitor);

    clock_thaw(&monitor->clock);
    scenario_set_fast_forward(playback->scenario, false);
    monitor->store.durable = durable;
    monitor->store.unguarded = false;
    monitor->interval = monitor->config->interval;
    monitor->once = once;
    for (size_t i = 0; i < monitor->count; i++)
        monitor->watches[i]->due = clock_uptime(&monitor->clock);
}
