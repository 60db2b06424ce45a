#include "sim/playback.h"

#include "monitor/saving.h"
#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

/* Playing weeks of history at the demo's own short interval would take minutes. */
#define SHORTEST_PAST_INTERVAL (15 * MINUTE * USEC_PER_SECOND)

/* The history is played without the alert command, so that nobody is paged about a made-up past. */
static void use_past_settings(Playback *playback) {
    playback->past_settings = *playback->settings;
    playback->past_settings.interval = MAX(playback->settings->interval, SHORTEST_PAST_INTERVAL);
    playback->past_settings.command = (Words){0};
    playback->monitor->config = &playback->past_settings;
}

static void reload(Playback *playback) {
    playback->monitor->config = playback->settings;
    playback->reload(playback->owner);
    if (playback->time.paused)
        use_past_settings(playback);
}

static void stop(Playback *playback) {
    if (playback->host == HOST_UP) {
        saving_flush(playback->monitor);
        monitor_stop(playback->monitor);
    }
    playback->host = HOST_DOWN;
}

static void start(Playback *playback) {
    stop(playback);
    clock_take_step(&playback->monitor->clock);
    monitor_start(playback->monitor);
    playback->host = HOST_UP;
}

static void acknowledge(Monitor *monitor, const HostAction *action) {
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (monitored->presence.path_count == 0 || !is_watched(monitored))
            continue;
        size_t disk = monitored->presence.paths[0].node.number / SIM_PATHS_MAX;
        if (disk >= action->first_disk && disk < action->first_disk + action->disk_count)
            acknowledge_disk(monitor, monitored, action->kind == HOST_ACK);
    }
}

static void carry_out(Playback *playback, const HostAction *action) {
    Clock *clock = &playback->monitor->clock;
    if (action->kind == HOST_STEP_CLOCK) {
        simulated_time_step(&playback->time, action->seconds);
    } else if (action->kind == HOST_RELOAD) {
        if (playback->host == HOST_UP)
            reload(playback);
    } else if (action->kind == HOST_ACK || action->kind == HOST_UNACK) {
        acknowledge(playback->monitor, action);
    } else if (!playback->time.paused) {
        log_line(LOG_WARNING, "the scenario's 'host stop', 'host start' or 'host reboot' is "
                              "ignored, because it comes after the end of the history");
    } else if (action->kind == HOST_STOP) {
        stop(playback);
    } else if (action->kind == HOST_START) {
        start(playback);
    } else {
        stop(playback);
        playback->origin -= clock_uptime(clock);
        simulated_time_boot(&playback->time, clock, action->seconds);
        start(playback);
    }
}

/* Returns the time since the scenario's beginning, in microseconds. */
static int64_t scenario_time(const Playback *playback) {
    return clock_uptime(&playback->monitor->clock) - playback->origin;
}

int64_t playback_continue(Playback *playback) {
    HostAction action;
    while (scenario_advance(playback->scenario, scenario_time(playback) / USEC_PER_SECOND, &action))
        carry_out(playback, &action);
    int64_t next = scenario_next_step(playback->scenario);
    return next == INT64_MAX ? NEVER : playback->origin + next * USEC_PER_SECOND;
}

/* Polls take no simulated time, so the clock jumps straight to the next poll or step that is
 * due. */
static void play_until(Playback *playback, int64_t end) {
    Monitor *monitor = playback->monitor;
    for (int64_t next = playback_continue(playback); scenario_time(playback) < end;
         next = playback_continue(playback)) {
        int64_t next_poll = playback->host == HOST_UP ? monitor_catch_up(monitor, NULL) : NEVER;
        next = MIN(MIN(next, next_poll), playback->origin + end);
        simulated_time_pass(&playback->time, MAX(next - clock_uptime(&monitor->clock), 0));
    }
}

/* To play the history quickly, skip the store's syncs and threads, and do not wait for hung
 * disks. */
static void set_fast_forward(Playback *playback, bool on) {
    playback->monitor->store.hasty = on;
    scenario_set_fast_forward(playback->scenario, on);
    journal_show_dates(on);
}

void playback_history(Playback *playback) {
    Monitor *monitor = playback->monitor;
    int64_t history = scenario_history(playback->scenario);
    bool once = monitor->once;
    monitor->once = false;
    playback->settings = monitor->config;
    use_past_settings(playback);
    set_fast_forward(playback, true);
    simulated_time_attach(&playback->time, &monitor->clock);
    if (history > 0)
        simulated_time_boot(&playback->time, &monitor->clock, -history);
    playback->origin = clock_uptime(&monitor->clock);

    playback_continue(playback);
    if (playback->host == HOST_NEW)
        start(playback);
    play_until(playback, history * USEC_PER_SECOND);
    if (playback->host != HOST_UP)
        start(playback);

    simulated_time_resume(&playback->time);
    set_fast_forward(playback, false);
    monitor->config = playback->settings;
    monitor->once = once;
    monitor_poll_all(monitor, REQUEST_NONE);
}
