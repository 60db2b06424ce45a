#include "alert_command.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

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

/* `failure` is NULL if the command did its job. */
static void finish(AlertCommand *runner, const char *failure) {
    if (failure && runner->disk[0])
        log_line(LOG_ERR, "the alert command %s, for event %llu of %s", failure,
                 (unsigned long long)runner->number, runner->disk);
    else if (failure)
        log_line(LOG_ERR, "the alert command %s, for a test alert", failure);
    if (!runner->disk[0]) {
        runner->tests_done++;
        TEXT_COPY(runner->test_failure.text, failure ? failure : "");
    }
    Watch *watch = monitor_find(runner->monitor, runner->disk);
    if (watch) {
        watch->disk.notified =
            MAX(watch->disk.notified, MIN(runner->number, watch->disk.announced));
        watch_save(runner->monitor, watch);
    }
    runner->monitor->has_news = true;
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

    TEXT_COPY(runner->disk, disk == &test_disk ? "" : disk->id);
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
    runner->disk[0] = '\0';
    Event event = test_event(runner);
    if (runner->monitor->config->command.count > 0)
        start(runner, &test_disk, &event);
    else
        finish(runner, "was unset while the test waited");
}

/* Steps over the events that the command is not meant for. */
static const Event *next_event(const Config *config, Disk *disk) {
    while (disk->notified < disk->announced) {
        const Event *event = disk_event_after(disk, disk->notified);
        if (config->command.count > 0 && config->command_events & 1U << event->kind)
            return event;
        disk->notified = MIN(event->number, disk->announced);
    }
    return NULL;
}

void alert_command_run(AlertCommand *runner) {
    Monitor *monitor = runner->monitor;
    if (!runner->child && runner->test_wanted)
        start_test(runner);
    for (size_t i = 0; i < monitor->count && !runner->child; i++) {
        Watch *watch = monitor->watches[i];
        const Event *event = NULL;
        while (!runner->child && !watch->excluded &&
               (event = next_event(monitor->config, &watch->disk)))
            start(runner, &watch->disk, event);
    }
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
