#include "monitor/alert_command.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

#define FIRST_RETRY_SECONDS INT64_C(5)

static const Disk test_disk = {
    .id = "test",
    .identity = {.vendor = "defectd", .model = "test alert", .serial = "TEST"},
    .location = {.device = "test"},
};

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

/* An alert that arrived after its own end would stay open for ever. */
static void drop_overtaken(Disk *disk, const Event *delivered) {
    for (Event *event = disk->events; event < delivered && opens_or_closes(delivered); event++)
        if (opens_or_closes(event) && event->rule == delivered->rule &&
            (event->kind != delivered->kind || event->severity != delivered->severity))
            event->undelivered = false;
}

static void note_failure(Monitor *monitor, Watch *watch, Event *event, const char *failure) {
    int64_t wait = MIN(FIRST_RETRY_SECONDS << MIN(event->tries, 10), HOUR);
    event->tries++;
    event->undelivered = watch_now(monitor, watch) - event->time < DAY;
    event->retry_at =
        monitor->once ? NEVER : clock_uptime(&monitor->clock) + wait * USEC_PER_SECOND;
    watch->next_redelivery = MIN(watch->next_redelivery, event->retry_at);
    AUTO_FREE char *sequel = !event->undelivered ? xstrdup("it is given up, after a day")
                             : monitor->once
                                 ? xstrdup("the next run tries again")
                                 : xasprintf("next try in %s", text_duration(wait).text);
    log_line(LOG_ERR, "the alert command %s, for event %llu of %s; %s", failure,
             (unsigned long long)event->number, watch->disk.id, sequel);
}

static void finish_event(Monitor *monitor, Watch *watch, Event *event, const char *failure) {
    Disk *disk = &watch->disk;
    bool known_undelivered = event->undelivered;
    disk->notified = MAX(disk->notified, event->number);
    if (failure) {
        note_failure(monitor, watch, event, failure);
    } else {
        event->undelivered = false;
        drop_overtaken(disk, event);
    }
    if (!known_undelivered || !event->undelivered)
        watch_save(monitor, watch);
}

/* `failure` is NULL if the command did its job. */
static void finish(AlertCommand *runner, const char *failure) {
    Monitor *monitor = runner->monitor;
    monitor->has_news = true;
    if (!runner->watch_key) {
        if (failure)
            log_line(LOG_ERR, "the alert command %s, for a test alert", failure);
        runner->tests_done++;
        TEXT_COPY(runner->test_failure.text, failure ? failure : "");
    }
    for (size_t i = 0; i < monitor->count; i++) {
        Disk *disk = &monitor->watches[i]->disk;
        for (size_t j = 0; j < disk->event_count && monitor->watches[i]->key == runner->watch_key;
             j++)
            if (disk->events[j].number == runner->number)
                finish_event(monitor, monitor->watches[i], &disk->events[j], failure);
    }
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
    posix_spawn_file_actions_addchdir_np(&files, "/"); /* ours may be closed to all but root */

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

    /* Had our parent left SIGCHLD ignored, the command's end would never be reported. */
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
    runner->watch_key = 0;
    Event event = test_event(runner);
    if (runner->monitor->config->command.count > 0)
        start(runner, &test_disk, &event);
    else
        finish(runner, "was unset while the test waited");
}

static bool is_meant_for(const Config *config, const Event *event) {
    return config->command.count > 0 && config->command_events & 1U << event->kind;
}

/* The oldest event whose next try is due. If there is none, notes when there will be. */
static const Event *next_retry(const Monitor *monitor, Watch *watch) {
    int64_t now = clock_uptime(&monitor->clock);
    if (watch->next_redelivery > now)
        return NULL;
    int64_t soonest = NEVER;
    for (size_t i = 0; i < watch->disk.event_count; i++) {
        Event *event = &watch->disk.events[i];
        event->undelivered &= is_meant_for(monitor->config, event);
        if (event->undelivered && event->retry_at <= now)
            return event;
        soonest = event->undelivered ? MIN(soonest, event->retry_at) : soonest;
    }
    watch->next_redelivery = soonest;
    return NULL;
}

/* Steps over the events that the command is not meant for. */
static const Event *next_new_event(const Config *config, Disk *disk) {
    for (const Event *event = NULL; (event = disk_event_after(disk, disk->notified));) {
        if (is_meant_for(config, event))
            return event;
        disk->notified = event->number;
    }
    return NULL;
}

/* With `news_only`, passes over the disks that have nothing but retries. */
static void start_next(AlertCommand *runner, bool news_only) {
    Monitor *monitor = runner->monitor;
    for (size_t i = 0; i < monitor->count && !runner->child; i++) {
        Watch *watch = monitor->watches[i];
        while (!runner->child && (!watch->excluded || watch->forgotten)) {
            const Event *news = next_new_event(monitor->config, &watch->disk);
            const Event *retry = news || !news_only ? next_retry(monitor, watch) : NULL;
            if (!news && !retry)
                break;
            runner->watch_key = watch->key;
            start(runner, &watch->disk, retry ? retry : news);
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
    runner->next_retry = NEVER; /* while the command runs, its end is the next news */
    for (size_t i = 0; i < monitor->count && !runner->child; i++) {
        const Watch *watch = monitor->watches[i];
        any_forgotten |= watch->forgotten;
        if (!watch->excluded || watch->forgotten)
            runner->next_retry = MIN(runner->next_retry, watch->next_redelivery);
    }
    if (any_forgotten)
        monitor_sweep(monitor);
}

void alert_command_test(AlertCommand *runner) {
    Event event = test_event(runner);
    struct mmsghdr receipt = {0};
    journal_event(&test_disk, &event, false, &receipt);
    runner->test_wanted = runner->monitor->config->command.count > 0;
    runner->monitor->has_news = true;
}

void alert_command_stop(AlertCommand *runner) {
    if (runner->child)
        kill(-runner->pid, SIGKILL);
    release_sources(runner);
}
