#include "monitor/monitor.h"

#include <string.h>

#include "kinds/poll.h"
#include "monitor/discovery.h"
#include "monitor/looking.h"
#include "monitor/polling.h"
#include "monitor/saving.h"
#include "monitor/schedule.h"
#include "monitor/usage.h"
#include "util/log.h"
#include "util/text.h"

/* When many disks are due together, as at the start, this many are asked at a time. A poll that is
 * slow gives up its place, so that hung disks cannot fill them all. */
#define POLLS_AT_ONCE 8
#define PLACE_KEPT_USEC (USEC_PER_SECOND / 5)

typedef struct {
    Poll poll;
    Monitor *monitor;
    MonitoredDisk *monitored;
} Job;

static void run_job(void *job) {
    poll_run(&((Job *)job)->poll);
}

static void finish_job(void *argument) {
    Job *job = argument;
    polling_finish(job->monitor, job->monitored, &job->poll);
    free(job);
}

static void start_poll(Monitor *monitor, Workers *workers, MonitoredDisk *monitored) {
    Poll poll;
    if (!polling_begin(monitor, monitored, &poll))
        return;
    Job *job = xmemdup(&(Job){poll, monitor, monitored}, 1, sizeof(Job));
    int r = workers_submit(workers, run_job, finish_job, job);
    if (r < 0) {
        job->poll.reading.state = STATE_BUSY;
        error_set(&job->poll.reading.why, r, "defectd cannot start a thread: %s", strerror(-r));
        finish_job(job);
    }
}

static int64_t next_attention(const Monitor *monitor, const MonitoredDisk *monitored) {
    if (monitored->schedule.started != NEVER)
        return schedule_deadline(monitor, monitored);
    return is_watched(monitored) ? monitored->schedule.due : NEVER;
}

/* Returns when the next one is due. */
static int64_t run_peeks(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    int64_t next = NEVER;
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (!is_watched(monitored) || monitored->schedule.due <= now)
            continue;
        if (schedule_next_peek(monitored) <= now)
            schedule_peek(monitor, monitored);
        next = MIN(next, schedule_next_peek(monitored));
    }
    return next;
}

/* Starts the poll that is longest due, and notices those that never end. */
static int64_t run_polls(Monitor *monitor, Workers *workers) {
    int64_t next = run_peeks(monitor);
    int64_t now = clock_uptime(&monitor->clock);
    size_t places_taken = 0;
    MonitoredDisk *first_due = NULL;
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (monitored->schedule.started != NEVER) {
            places_taken += now - monitored->schedule.started < PLACE_KEPT_USEC;
            while (schedule_deadline(monitor, monitored) <= now)
                polling_mark_stuck(monitor, monitored);
        }
        int64_t wanted = next_attention(monitor, monitored);
        if (wanted <= now && (!first_due || wanted < first_due->schedule.due)) {
            wanted = first_due ? first_due->schedule.due : NEVER;
            first_due = monitored;
        }
        next = MIN(next, wanted);
    }
    if (!first_due)
        return next;
    if (places_taken >= POLLS_AT_ONCE)
        return now + PLACE_KEPT_USEC;
    /* One for each turn of the loop, since each may end in a save. */
    start_poll(monitor, workers, first_due);
    return MIN(MIN(next, next_attention(monitor, first_due)), schedule_next_peek(first_due));
}

/* Moves stored times if the wall clock has jumped. */
static void follow_clock(Monitor *monitor) {
    if (!clock_has_stepped(&monitor->clock))
        return;
    int64_t before = monitor->clock.boot_usec;
    disks_lock(monitor);
    clock_take_step(&monitor->clock);
    Boot boot = present_boot(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        record_follow_clock(&monitor->disks[i]->disk.record, &boot, clock_now(&monitor->clock));
    disks_unlock(monitor);
    int64_t step = (monitor->clock.boot_usec - before) / USEC_PER_SECOND;
    log_line(LOG_INFO, "the clock was set %s by %s; the times of this boot follow it",
             step > 0 ? "forward" : "back", text_duration(llabs(step)).text);
}

int64_t monitor_catch_up(Monitor *monitor, Workers *workers) {
    follow_clock(monitor);
    if (monitor->wants_rescan || discovery_next_scan(monitor) <= clock_uptime(&monitor->clock))
        discover_disks(monitor);
    usage_catch_up(monitor);
    int64_t next_look = looking_catch_up(monitor);
    int64_t next_poll = run_polls(monitor, workers);
    saving_review(monitor);
    int64_t next_save = saving_retry(monitor);
    return MIN(MIN(next_look, next_poll), MIN(next_save, discovery_next_scan(monitor)));
}

void monitor_poll_all(Monitor *monitor, PollRequest request) {
    for (size_t i = 0; i < monitor->count; i++)
        schedule_request(monitor, monitor->disks[i], request);
}

void monitor_reconfigure(Monitor *monitor) {
    discover_disks(monitor);
    /* A poll applies the new limits, and starts the new interval. */
    monitor_poll_all(monitor, REQUEST_NONE);
}

bool monitor_is_finished(const Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++) {
        const Schedule *schedule = &monitor->disks[i]->schedule;
        bool waits = schedule->due != NEVER || schedule_next_peek(monitor->disks[i]) != NEVER;
        if (is_watched(monitor->disks[i]) &&
            (schedule->started != NEVER ? !schedule->overdue : waits))
            return false;
    }
    return !source_is_searching(monitor->source);
}

static void note_changed_disks(void *monitor) {
    ((Monitor *)monitor)->wants_rescan = true;
}

static void note_changed_users(void *monitor) {
    ((Monitor *)monitor)->wants_users = true;
}

void monitor_start(Monitor *monitor) {
    monitor->source->users_changed = note_changed_users;
    monitor->source->changed = note_changed_disks;
    monitor->source->owner = monitor;
    monitor->wants_rescan = true;
    saving_start(monitor);
}

void monitor_stop(Monitor *monitor) {
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        disks_drop(monitor, i);
    free(monitor->disks);
    free(monitor->fleet.disks);
    md_arrays_free(&monitor->fleet.arrays);
    words_free(&monitor->fleet.looks.ids);
    monitor->disks = NULL;
    monitor->fleet.disks = NULL;
    monitor->count = monitor->fleet.count = 0;
    disks_unlock(monitor);
    saving_stop(monitor);
    discovery_stop(monitor);
}
