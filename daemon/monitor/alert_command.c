#include "monitor/alert_command.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "monitor/saving.h"
#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

#define FIRST_RETRY_SECONDS INT64_C(5)

static const Disk test_disk = {
    .record = {.id = "test",
               .identity = {.vendor = "defectd", .model = "test alert", .serial = "TEST"},
               .location = {.device = "test"}}};

static Event test_event(const AlertCommand *runner) {
    static char text[] = "this is a test alert; no disk is affected";
    Event event = event_new(EVENT_TEST, clock_now(&runner->monitor->clock));
    event.severity = SEVERITY_WARNING;
    event.text = text;
    return event;
}

static bool opens_or_closes(const Event *event) {
    return event->kind == EVENT_ALERT || event->kind == EVENT_RESOLVED ||
           event->kind == EVENT_MISSING || event->kind == EVENT_UNREADABLE;
}

/* Whether delivering `later` makes a retry of `earlier` wrong. An alert that arrived after its own
 * end would look open for ever, and an old verdict that arrived last would look like the latest. */
static bool overtakes(const Event *later, const Event *earlier) {
    if (later->kind == EVENT_VERDICT)
        return earlier->kind == EVENT_VERDICT;
    return opens_or_closes(later) && opens_or_closes(earlier) && earlier->rule == later->rule &&
           (earlier->kind != later->kind || earlier->severity != later->severity);
}

static void drop_overtaken(MonitoredDisk *monitored, const Event *delivered) {
    for (const Event *event = monitored->disk.record.events; event < delivered; event++)
        if (overtakes(delivered, event))
            delivery_drop_retry(&monitored->delivery, event->number);
}

static void note_failure(Monitor *monitor, MonitoredDisk *monitored, const Event *event,
                         const char *failure) {
    Delivery *delivery = &monitored->delivery;
    if (!delivery_find_retry(delivery, event->number))
        ARRAY_PUSH(delivery->retries, delivery->retry_count, (Retry){.event = event->number});
    Retry *retry = delivery_find_retry(delivery, event->number);
    int64_t wait = MIN(FIRST_RETRY_SECONDS << MIN(retry->tries, 10), HOUR);
    retry->tries++;
    retry->due = monitor->once ? NEVER : clock_uptime(&monitor->clock) + wait * USEC_PER_SECOND;

    bool too_old = disk_now(monitor, monitored) - event->time >= DAY;
    if (too_old)
        delivery_drop_retry(delivery, event->number);
    AUTO_FREE char *sequel = too_old ? xstrdup("giving up after a day of retries")
                             : monitor->once
                                 ? xstrdup("the next run tries again")
                                 : xasprintf("next try in %s", text_duration(wait).text);
    log_line(LOG_ERR, "the alert command %s, for event %llu of %s; %s", failure,
             (unsigned long long)event->number, monitored->disk.record.id, sequel);
}

static void finish_event(Monitor *monitor, MonitoredDisk *monitored, uint64_t number,
                         const char *failure) {
    const Event *event = record_event_after(&monitored->disk.record, number - 1);
    monitored->delivery.notified = MAX(monitored->delivery.notified, number);
    if (!event || event->number != number)
        return; /* A reload unset the command while it ran, and the event has been trimmed. */
    if (failure) {
        note_failure(monitor, monitored, event, failure);
    } else {
        delivery_drop_retry(&monitored->delivery, number);
        drop_overtaken(monitored, event);
    }
    save_and_announce(monitor, monitored);
}

/* `failure` is NULL if the command did its job. */
static void finish(AlertCommand *runner, const char *failure) {
    Monitor *monitor = runner->monitor;
    monitor->has_changes = true;
    if (!runner->disk_key) {
        if (failure)
            log_line(LOG_ERR, "the alert command %s, for a test alert", failure);
        runner->tests_done++;
        TEXT_COPY(runner->test_failure.text, failure ? failure : "");
    }
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->disks[i]->key == runner->disk_key)
            finish_event(monitor, monitor->disks[i], runner->number, failure);
}

static void release_sources(AlertCommand *runner) {
    runner->child = sd_event_source_disable_unref(runner->child);
    runner->deadline = sd_event_source_disable_unref(runner->deadline);
}

static int on_child_exit(sd_event_source *source, const siginfo_t *info, void *userdata) {
    (void)source;
    AlertCommand *runner = userdata;
    AUTO_FREE char *failure = NULL;
    if (runner->timed_out)
        failure = xstrdup("ran past command_timeout and was killed");
    else if (info->si_code != CLD_EXITED)
        failure = xasprintf("was killed by signal %d", info->si_status);
    else if (info->si_status != 0)
        failure = xasprintf("exited with status %d", info->si_status);
    release_sources(runner);
    finish(runner, failure);
    return 0;
}

static int on_deadline(sd_event_source *source, uint64_t now, void *userdata) {
    (void)source, (void)now;
    AlertCommand *runner = userdata;
    runner->timed_out = true;
    kill(-runner->pid, SIGKILL);
    return 0;
}

/* The command gets a process group of its own, so that the time limit ends its children too. */
static int spawn(char *const *arguments, char *const *environment, pid_t *pid) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO); /* --once owns stdout */
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
    posix_spawn_file_actions_addchdir_np(&files, "/"); /* only root may be able to enter ours */

    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

    /* If SIGCHLD was inherited as ignored, the kernel would never report the command's exit. */
    signal(SIGCHLD, SIG_DFL);
    int r = posix_spawn(pid, arguments[0], &files, &attributes, arguments, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return -r;
}

static void start(AlertCommand *runner, const Disk *disk, const Event *event) {
    const Config *config = runner->monitor->config;
    bool simulated = runner->monitor->fleet.simulated;
    AUTO_FREE char *message = event_message(disk, event);
    AUTO_WORDS Words environment = {0};
    words_add(&environment,
              xstrdup("PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"));
    words_add(&environment,
              xasprintf("DEFECTD_MESSAGE=%s%s", simulated ? "[simulated] " : "", message));
    if (simulated)
        words_add(&environment, xstrdup("DEFECTD_SIMULATED=1"));
    words_add(&environment, xasprintf("DEFECTD_TIME=%s", text_timestamp(event->time).text));
    event_add_fields(&environment, disk, event);

    runner->number = event->number;
    runner->timed_out = false;
    int r = spawn(config->command.items, environment.items, &runner->pid);
    if (r == 0) {
        r = sd_event_add_child(runner->loop, &runner->child, runner->pid, WEXITED, on_child_exit,
                               runner);
        if (r >= 0)
            r = sd_event_add_time_relative(runner->loop, &runner->deadline, CLOCK_MONOTONIC,
                                           (uint64_t)config->command_timeout, 0, on_deadline,
                                           runner);
        if (r < 0) {
            release_sources(runner);
            kill(-runner->pid, SIGKILL);
            waitpid(runner->pid, NULL, 0);
        }
    }
    if (r < 0) {
        AUTO_FREE char *failure =
            xasprintf("%s could not be run: %s", config->command.items[0], strerror(-r));
        finish(runner, failure);
    }
}

static void start_test(AlertCommand *runner) {
    runner->test_wanted = false;
    runner->disk_key = 0;
    Event event = test_event(runner);
    if (runner->monitor->config->command.count > 0)
        start(runner, &test_disk, &event);
    else
        finish(runner, "was unset while the test waited");
}

static bool is_meant_for(const Config *config, const Event *event) {
    return config->command.count > 0 && config->command_events & 1U << event->kind;
}

/* Returns the oldest event whose next try is due, or NULL. */
static const Event *next_retry(const Monitor *monitor, MonitoredDisk *monitored) {
    Delivery *delivery = &monitored->delivery;
    for (size_t i = 0; i < delivery->retry_count;) {
        const Retry *retry = &delivery->retries[i];
        const Event *event = record_event_after(&monitored->disk.record, retry->event - 1);
        if (!is_meant_for(monitor->config, event))
            delivery_drop_retry(delivery, retry->event);
        else if (retry->due <= clock_uptime(&monitor->clock))
            return event;
        else
            i++;
    }
    return NULL;
}

/* Returns the next event for the command, or NULL. Events of other kinds are marked as done. */
static const Event *next_new_event(const Config *config, MonitoredDisk *monitored) {
    uint64_t *notified = &monitored->delivery.notified;
    for (const Event *event = NULL;
         (event = record_event_after(&monitored->disk.record, *notified));) {
        if (is_meant_for(config, event))
            return event;
        *notified = event->number;
    }
    return NULL;
}

static bool is_served(const MonitoredDisk *monitored) {
    return is_watched(monitored) || monitored->file.archived;
}

/* Starts the command for the first disk that has an event for it. With `news_only`, it skips the
 * disks that have only retries, so that those do not delay a new event. */
static void start_next(AlertCommand *runner, bool news_only) {
    Monitor *monitor = runner->monitor;
    for (size_t i = 0; i < monitor->count && !runner->child; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        while (!runner->child && is_served(monitored)) {
            const Event *news = next_new_event(monitor->config, monitored);
            const Event *retry = news || !news_only ? next_retry(monitor, monitored) : NULL;
            if (!news && !retry)
                break;
            runner->disk_key = monitored->key;
            start(runner, &monitored->disk, retry ? retry : news);
        }
    }
}

void alert_command_run(AlertCommand *runner) {
    Monitor *monitor = runner->monitor;
    if (!runner->child && runner->test_wanted)
        start_test(runner);
    start_next(runner, true);
    start_next(runner, false);

    bool any_forgotten = false;
    runner->next_retry = NEVER; /* If the command is running, its exit brings the next call. */
    for (size_t i = 0; i < monitor->count && !runner->child; i++) {
        const MonitoredDisk *monitored = monitor->disks[i];
        any_forgotten |= monitored->file.archived;
        for (size_t j = 0; j < monitored->delivery.retry_count && is_served(monitored); j++)
            runner->next_retry = MIN(runner->next_retry, monitored->delivery.retries[j].due);
    }
    if (any_forgotten)
        drop_forgotten_disks(monitor);
}

void alert_command_test(AlertCommand *runner) {
    Event event = test_event(runner);
    struct mmsghdr outgoing = {0};
    journal_event(&test_disk, &event, &outgoing);
    runner->test_wanted = runner->monitor->config->command.count > 0;
    runner->monitor->has_changes = true;
}

void alert_command_stop(AlertCommand *runner) {
    if (runner->child)
        kill(-runner->pid, SIGKILL);
    release_sources(runner);
}
