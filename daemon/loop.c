/* The event loop: signals, timers, and notifications to systemd. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon.h"
#include "monitor/saving.h"
#include "rules/assessment.h"
#include "util/text.h"

/* Sends systemd a status line such as "6 disks: 1 critical, 2 warning, 3 fine". Returns the uptime
 * at which to call again. */
static int64_t update_status(Daemon *daemon) {
    const Monitor *monitor = &daemon->monitor;
    const Fleet *fleet = &monitor->fleet;
    int64_t now = clock_uptime(&monitor->clock);
    /* An update assesses every disk, so it is made at most four times a second. */
    if (!daemon->status_is_old || now < daemon->next_status)
        return daemon->status_is_old ? daemon->next_status : NEVER;
    daemon->status_is_old = false;
    daemon->next_status = now + USEC_PER_SECOND / 4;

    size_t counts[DISK_STATUS_COUNT] = {0};
    for (size_t i = 0; i < fleet->count; i++)
        counts[assess(fleet, fleet->disks[i], clock_now(&monitor->clock)).status]++;
    Buffer status = {0};
    status_add_tally(&status, counts);
    if (saving_fails(monitor))
        buffer_add(&status, "; state cannot be saved");

    if (!daemon->status || strcmp(daemon->status, buffer_text(&status)) != 0)
        sd_notifyf(false, "STATUS=%s", buffer_text(&status));
    free(daemon->status);
    daemon->status = buffer_take(&status);
    return NEVER;
}

void daemon_reload(void *argument) {
    Daemon *daemon = argument;
    Config fresh = {0};
    Error error;
    if (options_configure(&daemon->options, &fresh, &error) < 0) {
        log_line(LOG_ERR, "reload failed, so the old settings stay: %s", error.text);
        config_clear(&fresh);
        return;
    }
    AUTO_BUFFER Buffer refused = {0};
    config_keep_fixed(&fresh, &daemon->config, &refused);
    config_clear(&daemon->config);
    daemon->config = fresh;
    monitor_reconfigure(&daemon->monitor);
    if (refused.length > 0)
        log_line(LOG_WARNING, "settings reloaded, but it takes a restart to change %s",
                 refused.data);
    else
        log_line(LOG_INFO, "settings reloaded");
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata) {
    (void)source;
    Daemon *daemon = userdata;
    Monitor *monitor = &daemon->monitor;
    if (info->ssi_signo == SIGHUP) {
        sd_notify(false, "RELOADING=1");
        daemon_reload(daemon);
        sd_notify(false, "READY=1");
    } else if (info->ssi_signo == SIGUSR1) {
        monitor->wants_rescan = true;
        monitor_poll_all(monitor, REQUEST_NOW);
    } else {
        /* An interrupted --once fails, so that partial metrics are not printed as complete. */
        return sd_event_exit(daemon->loop, monitor->once ? EXIT_FAILURE : EXIT_SUCCESS);
    }
    return 0;
}

/* Only a privileged process can start another broker, so the service manager has to. */
static int on_broker_gone(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)fd, (void)events;
    log_line(LOG_ERR, "the broker process has died; exiting, so that defectd can be restarted");
    return sd_event_exit(((Daemon *)userdata)->loop, EXIT_FAILURE);
}

static int watch_broker(Daemon *daemon) {
    sd_event_source *source = NULL;
    int r = sd_event_add_io(daemon->loop, &source, broker_fd(daemon->broker), EPOLLIN,
                            on_broker_gone, daemon);
    if (r < 0)
        return r;
    /* Polls fail when the broker dies. Handle its death first, so that no disk is blamed. */
    sd_event_source_set_priority(source, SD_EVENT_PRIORITY_IMPORTANT);
    sd_event_source_set_floating(source, true);
    sd_event_source_unref(source);
    return 0;
}

/* In a container, whatever the alert command leaves behind becomes a child of this process. */
static int reap_orphans(sd_event_source *source, void *userdata) {
    (void)source;
    const AlertCommand *runner = &((Daemon *)userdata)->alert_command;
    for (;;) {
        siginfo_t ended = {0};
        waitid(P_ALL, 0, &ended, WEXITED | WNOHANG | WNOWAIT);
        /* alert_command.c reaps the command itself, and this function runs again after that. */
        if (ended.si_pid == 0 || (runner->child && ended.si_pid == runner->pid))
            return 0;
        waitpid(ended.si_pid, NULL, 0);
    }
}

static int on_child_signal(sd_event_source *source, const struct signalfd_siginfo *info,
                           void *userdata) {
    (void)info;
    return reap_orphans(source, userdata);
}

static int act_as_init(Daemon *daemon) {
    int r = sd_event_add_signal(daemon->loop, NULL, SIGCHLD, on_child_signal, daemon);
    return r < 0 ? r : sd_event_add_post(daemon->loop, NULL, reap_orphans, daemon);
}

/* The request for a fresh look is in Fleet.looks. The eventfd only wakes the loop. */
static int on_look_request(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)events, (void)userdata;
    eventfd_read(fd, &(eventfd_t){0});
    return 0;
}

static int listen_for_looks(Daemon *daemon) {
    AUTO_CLOSE int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    sd_event_source *source = NULL;
    int r = fd < 0 ? -errno
                   : sd_event_add_io(daemon->loop, &source, fd, EPOLLIN, on_look_request, NULL);
    if (r < 0)
        return r;
    daemon->monitor.fleet.looks.wake_fd = take_fd(&fd);
    sd_event_source_set_io_fd_own(source, true);
    sd_event_source_set_floating(source, true);
    sd_event_source_unref(source);
    return 0;
}

int daemon_make_loop(Daemon *daemon) {
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR1};
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGCHLD);
    for (size_t i = 0; i < COUNT_OF(handled); i++)
        sigaddset(&blocked, handled[i]);
    sigprocmask(SIG_BLOCK, &blocked, NULL);

    int r = sd_event_new(&daemon->loop);
    for (size_t i = 0; i < COUNT_OF(handled) && r >= 0; i++)
        r = sd_event_add_signal(daemon->loop, NULL, handled[i], on_signal, daemon);
    if (r >= 0)
        r = listen_for_looks(daemon);
    if (r >= 0 && getpid() == 1)
        r = act_as_init(daemon);
    if (r >= 0 && daemon->broker)
        r = watch_broker(daemon);
    return r;
}

/* Does all work that is due. It runs after every wake-up of the event loop, whatever the cause.
 * Returns the uptime at which more will be due, or NEVER. */
static int64_t catch_up(Daemon *daemon) {
    Monitor *monitor = &daemon->monitor;
    int64_t next_step = daemon->playback.scenario ? playback_continue(&daemon->playback) : NEVER;
    int64_t next_poll = monitor_catch_up(monitor, daemon->workers);
    AlertCommand *runner = &daemon->alert_command;
    if (monitor->has_changes || runner->next_retry <= clock_uptime(&monitor->clock)) {
        alert_command_run(runner);
        monitor->has_changes = false;
        daemon->status_is_old = true;
    }
    int64_t next_status = update_status(daemon);
    return MIN(MIN(next_step, next_poll), MIN(next_status, runner->next_retry));
}

static bool once_is_done(Daemon *daemon) {
    return daemon->monitor.once && monitor_is_finished(&daemon->monitor) &&
           !daemon->alert_command.child;
}

int daemon_run(Daemon *daemon) {
    sd_event_set_watchdog(daemon->loop, true);
    sd_notify(false, "READY=1");
    while (sd_event_get_state(daemon->loop) != SD_EVENT_FINISHED) {
        int status = 0;
        bool is_exiting = sd_event_get_exit_code(daemon->loop, &status) >= 0;
        int64_t next = is_exiting ? NEVER : catch_up(daemon);
        if (status == 0 && once_is_done(daemon))
            return EXIT_SUCCESS;
        int64_t wait = next == NEVER ? -1 : MAX(next - clock_uptime(&daemon->monitor.clock), 0);
        int r = sd_event_run(daemon->loop, (uint64_t)wait);
        if (r < 0) {
            log_line(LOG_ERR, "the event loop failed: %s", strerror(-r));
            return EXIT_FAILURE;
        }
    }
    sd_notify(false, "STOPPING=1");
    int status = EXIT_FAILURE;
    sd_event_get_exit_code(daemon->loop, &status);
    return status;
}
