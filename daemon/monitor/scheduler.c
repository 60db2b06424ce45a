#include "monitor/scheduler.h"

#include <string.h>

#include "util/text.h"

/* When many disks are due together, as at the start, this many are asked at a time. A poll that is
 * slow gives up its place, so that hung disks cannot fill them all. */
#define POLLS_AT_ONCE 8
#define PLACE_KEPT_USEC (USEC_PER_SECOND / 5)

typedef struct {
    Poll poll;
    Monitor *monitor;
    Watch *watch;
} Job;

static void run_job(void *job) {
    poll_run(&((Job *)job)->poll);
}

static void finish_job(void *argument) {
    Job *job = argument;
    watch_finish(job->monitor, job->watch, &job->poll);
    free(job);
}

/* True if a poll is now under way. */
static bool start(Monitor *monitor, Workers *workers, Watch *watch) {
    Poll poll;
    if (!watch_begin(monitor, watch, &poll))
        return false;
    Job *job = xmemdup(&(Job){poll, monitor, watch}, 1, sizeof(Job));
    int r = workers_submit(workers, run_job, finish_job, job);
    if (r < 0) {
        job->poll.outcome = OUTCOME_BUSY;
        error_set(&job->poll.why, r, "defectd cannot start a thread: %s", strerror(-r));
        finish_job(job);
    }
    return r == 0;
}

/* Returns when the poll under way next needs a look. */
static int64_t check_running(Monitor *monitor, Watch *watch, int64_t now) {
    int64_t deadline = watch->started + monitor->config->stuck_after;
    while (watch->overdue < FAILURES_TO_REPORT) {
        int64_t next = deadline + watch->overdue * monitor->interval;
        if (now < next)
            return next;
        watch_mark_stuck(monitor, watch);
    }
    return NEVER;
}

int64_t scheduler_run(Monitor *monitor, Workers *workers) {
    int64_t now = clock_uptime(&monitor->clock);
    int64_t next = NEVER;
    size_t places_taken = 0;
    Watch *first_due = NULL;
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        int64_t wanted = watch->excluded ? NEVER : watch->due;
        if (watch->started != NEVER) {
            places_taken += now - watch->started < PLACE_KEPT_USEC;
            wanted = check_running(monitor, watch, now);
        } else if (wanted <= now && (!first_due || wanted < first_due->due)) {
            wanted = first_due ? first_due->due : NEVER;
            first_due = watch;
        }
        next = MIN(next, wanted);
    }
    if (!first_due)
        return next;
    if (places_taken >= POLLS_AT_ONCE)
        return now + PLACE_KEPT_USEC;
    /* One for each turn of the loop, since each may end in a save. */
    if (start(monitor, workers, first_due))
        return MIN(next, now + monitor->config->stuck_after);
    return MIN(next, first_due->due);
}

bool scheduler_settled(const Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++) {
        const Watch *watch = monitor->watches[i];
        if (!watch->excluded && (watch->started != NEVER ? !watch->overdue : watch->due != NEVER))
            return false;
    }
    return true;
}
