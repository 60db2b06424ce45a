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

/* A poll that has run for this long is slow. It no longer counts against POLLS_AT_ONCE, so that
 * hung disks cannot keep the others from being polled. */
#define SLOW_POLL_USEC (USEC_PER_SECOND / 5)
/* The most polls that run together when there is a backlog, as at the start. */
#define POLLS_AT_ONCE 8

typedef struct {
    Poll poll;
    Monitor *monitor;
    MonitoredDisk *monitored;
} Job;

/* This runs on a poll thread. Everything else in this folder runs on the event loop. */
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

/* Marks a poll that has passed its deadline as stuck, or makes an I/O check that is due. */
static void check_timers(Monitor *monitor, MonitoredDisk *monitored, int64_t now) {
    if (is_being_polled(monitored)) {
        while (schedule_deadline(monitor, monitored) <= now)
            polling_mark_stuck(monitor, monitored);
    } else if (is_watched(monitored) && monitored->schedule.due > now &&
               schedule_next_io_check(monitored) <= now) {
        schedule_check_io(monitor, monitored);
    }
}

/* The uptime of the disk's next poll, I/O check or deadline. */
static int64_t next_timer(const Monitor *monitor, const MonitoredDisk *monitored) {
    if (is_being_polled(monitored))
        return schedule_deadline(monitor, monitored);
    if (!is_watched(monitored))
        return NEVER;
    return MIN(monitored->schedule.due, schedule_next_io_check(monitored));
}

/* The uptime until which a disk that is due waits for the running polls to end.
 *
 * The disks of a group have their turn together, but are polled one after another. That reuses one
 * thread here and one in the broker; starting a thread for each would cost more than the group
 * saves. A poll that comes out of turn, such as a first or a requested one, does not wait. */
static int64_t waits_until(const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    return schedule->due == schedule->turn ? schedule->due + SLOW_POLL_USEC : schedule->due;
}

typedef struct {
    MonitoredDisk *first; /* the due disk with the earliest waits_until(), or NULL */
    size_t due;           /* how many disks are due */
    size_t running;       /* how many polls are under way and not yet slow */
    int64_t next_timer;   /* the earliest timer of the disks that are not due */
} PollQueue;

/* Checks every disk's timers, and finds the disks that are due. One pass does both, because this
 * runs at each wake-up, over as many as DISKS_MAX disks. */
static PollQueue check_disks(Monitor *monitor, int64_t now) {
    PollQueue queue = {.next_timer = NEVER};
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        const Schedule *schedule = &monitored->schedule;
        check_timers(monitor, monitored, now);
        if (is_being_polled(monitored) && now - schedule->started < SLOW_POLL_USEC)
            queue.running++;
        if (is_being_polled(monitored) || !is_watched(monitored) || schedule->due > now) {
            queue.next_timer = MIN(queue.next_timer, next_timer(monitor, monitored));
            continue;
        }
        queue.due++;
        if (!queue.first || waits_until(monitored) < waits_until(queue.first))
            queue.first = monitored;
    }
    return queue;
}

/* The uptime at which the first disk in the queue may be polled. It may be sooner if a poll ends,
 * but that wakes the event loop anyway. */
static int64_t earliest_start(const PollQueue *queue, int64_t now) {
    if (queue->running >= POLLS_AT_ONCE)
        return now + SLOW_POLL_USEC;
    return queue->running > 0 ? waits_until(queue->first) : now;
}

/* Starts at most one poll, because a poll can end in a save, and the event loop must run between
 * saves. Returns the uptime at which to call again. */
static int64_t start_next_poll(Monitor *monitor, Workers *workers) {
    int64_t now = clock_uptime(&monitor->clock);
    PollQueue queue = check_disks(monitor, now);
    if (!queue.first)
        return queue.next_timer;
    int64_t start = earliest_start(&queue, now);
    if (start > now)
        return MIN(queue.next_timer, start);
    start_poll(monitor, workers, queue.first);
    return queue.due > 1 ? now : MIN(queue.next_timer, next_timer(monitor, queue.first));
}

/* Shifts the stored times if the wall clock has jumped. */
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
    log_line(LOG_INFO, "the clock was set %s by %s; times recorded since boot are moved with it",
             step > 0 ? "forward" : "back", text_duration(llabs(step)).text);
}

int64_t monitor_catch_up(Monitor *monitor, Workers *workers) {
    follow_clock(monitor);
    if (monitor->wants_rescan || discovery_next_scan(monitor) <= clock_uptime(&monitor->clock))
        discover_disks(monitor);
    usage_catch_up(monitor);
    int64_t next_look = looking_catch_up(monitor);
    int64_t next_poll = start_next_poll(monitor, workers);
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

static bool has_poll_to_come(const MonitoredDisk *monitored) {
    if (is_being_polled(monitored))
        return !monitored->schedule.overdue;
    return monitored->schedule.due != NEVER || schedule_next_io_check(monitored) != NEVER;
}

bool monitor_is_finished(const Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++)
        if (is_watched(monitor->disks[i]) && has_poll_to_come(monitor->disks[i]))
            return false;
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
