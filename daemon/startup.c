/* Starts the daemon's parts in order, giving up privileges on the way, and stops them. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon.h"
#include "host/host.h"
#include "host/privilege.h"
#include "monitor/discovery.h"
#include "monitor/saving.h"
#include "sim/capture/capture.h"
#include "util/file.h"
#include "util/listen.h"
#include "util/text.h"

/* Each hung disk holds a descriptor here and two in the broker. */
static void raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return;
    limit.rlim_cur = MAX(limit.rlim_cur, MIN(limit.rlim_max, (rlim_t)4 * DISKS_MAX));
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* A scenario or a capture may come from a stranger's bug report, and may be readable only by root.
 * So its bytes are read with the starting privileges, but parsed only after those are dropped. */
static int read_simulation(const Options *options, Buffer *raw, Error *error) {
    if (options->replay)
        return replay_read(options->replay, raw, error);
    return options->scenario ? scenario_read(options->scenario, raw, error) : 0;
}

/* Frees `raw`. A capture is decoded like any text file, since mail or an editor may have changed
 * its encoding. */
static int parse_simulation(Daemon *daemon, Buffer *raw, Error *error) {
    const Options *options = &daemon->options;
    if (!options_simulated(options))
        return 0;
    const char *name = options->replay ? options->replay : options->scenario;
    AUTO_BUFFER Buffer text = {0};
    int r = file_decode_text(name, raw, &text, error);
    buffer_free(raw);
    if (r < 0)
        return r;
    if (options->replay)
        return replay_parse(name, &text, &daemon->monitor.source, error);
    r = scenario_parse(name, buffer_text(&text), &daemon->playback.scenario, error);
    if (r == 0)
        daemon->monitor.source = scenario_source(daemon->playback.scenario);
    return r;
}

static int open_store(Daemon *daemon, Error *error) {
    bool simulated = options_simulated(&daemon->options);
    Store *store = &daemon->monitor.store;
    if (daemon->config.state_dir)
        return store_open(store, daemon->config.state_dir, simulated, error);
    if (daemon->options.capture)
        return 0;
    const char *parent = getenv("TMPDIR");
    AUTO_FREE char *path = xasprintf("%s/defectd-demo.XXXXXX", parent && *parent ? parent : "/tmp");
    if (!mkdtemp(path))
        return error_set(error, -errno, "cannot create %s: %s", path, strerror(errno));
    daemon->state_is_temporary = true;
    int r = store_open(store, path, simulated, error);
    store->durable = false;
    return r;
}

/* The daemon can do its job without control sockets, so a failure is fatal only if the user has
 * given --runtime-dir. */
static int open_control(Daemon *daemon, Error *error) {
    const char *directory = daemon->options.runtime_dir;
    if (!directory && !options_simulated(&daemon->options) &&
        (geteuid() == 0 || access(RUNTIME_DIR, W_OK) == 0))
        directory = RUNTIME_DIR;
    bool public_queries = !daemon->config.password_file && !daemon->config.tls_client_ca;
    int r = control_new(directory, public_queries, &daemon->control, error);
    if (r < 0 && !daemon->options.runtime_dir)
        log_line(LOG_WARNING, "defectctl will not be able to reach this daemon: %s", error->text);
    return daemon->options.runtime_dir ? r : 0;
}

/* Opens everything that may need the privileges that the process was started with. */
static int open_files(Daemon *daemon, Buffer *simulation, Error *error) {
    const Options *options = &daemon->options;
    int r = read_simulation(options, simulation, error);
    if (r >= 0 && !options->once)
        r = http_new(&daemon->config, &daemon->http, error);
    if (r >= 0)
        r = open_store(daemon, error);
    if (r >= 0 && !options->once)
        r = open_control(daemon, error);
    if (r < 0)
        return r;
    if (!options->capture)
        return 0;
    /* An older capture of that name is emptied only when there is a new one to write. */
    daemon->capture_fd = open(options->capture, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    if (daemon->capture_fd < 0)
        return error_set(error, -errno, "cannot write %s: %s", options->capture, strerror(errno));
    return 0;
}

static int drop_privileges(Daemon *daemon, Error *error) {
    Account account = {0};
    if (geteuid() == 0) {
        account = privilege_default_account();
        int r = store_choose_owner(&daemon->monitor.store, &account.uid, &account.gid, error);
        if (r < 0)
            return r;
    }
    return privilege_drop_all(account, error);
}

static int connect_parts(Daemon *daemon) {
    Monitor *monitor = &daemon->monitor;
    int r = daemon_make_loop(daemon);
    if (r >= 0)
        r = workers_new(daemon->loop, &daemon->workers);
    if (r >= 0 && daemon->broker)
        r = host_source_new(daemon->loop, daemon->workers, daemon->broker, &daemon->config.interval,
                            &monitor->source);
    if (r < 0)
        return r;
    if (daemon->options.capture)
        monitor->source = recorder_new(monitor->source);

    daemon->published = (Published){&monitor->fleet, &monitor->clock, &monitor->store};
    daemon->alert_command = (AlertCommand){.loop = daemon->loop, .monitor = monitor};
    daemon->playback.monitor = monitor;
    daemon->playback.reload = daemon_reload;
    daemon->playback.owner = daemon;
    ControlTarget target = {monitor, &daemon->alert_command, &daemon->published};
    return daemon->control ? control_start(daemon->control, daemon->loop, &target) : 0;
}

/* Sets `listener`, which stays negative if there is to be no HTTP. */
static int open_listener(const Daemon *daemon, int *listener, Error *error) {
    int passed = sd_listen_fds(true);
    if (passed > 1 ||
        (passed == 1 && sd_is_socket(SD_LISTEN_FDS_START, AF_UNSPEC, SOCK_STREAM, 1) <= 0))
        return error_set(error, -EINVAL,
                         "socket activation must pass exactly one listening stream socket");
    if (passed == 1) {
        *listener = SD_LISTEN_FDS_START;
        return fcntl(*listener, F_SETFL, O_NONBLOCK);
    }
    if (strcasecmp(daemon->config.listen, LISTEN_NOWHERE) == 0)
        return 0;
    *listener = listen_open(daemon->config.listen, error);
    return MIN(*listener, 0);
}

static int serve(Daemon *daemon, int listener, Error *error) {
    size_t count = daemon->monitor.fleet.count;
    AUTO_FREE char *where = listener >= 0 ? listen_describe(listener) : NULL;
    int r = where ? http_start(daemon->http, listener, &daemon->published, error) : 0;
    if (r < 0)
        return r;
    AUTO_FREE char *url =
        where ? xasprintf("; serving on %s://%s/", http_scheme(daemon->http), where) : xstrdup("");
    log_line(LOG_INFO, "defectd " PACKAGE_VERSION " is watching %zu %sdisk%s%s", count,
             daemon->monitor.fleet.simulated ? "simulated " : "", text_plural(count), url);
    return 0;
}

static ControllerSet controllers_in_use(const Config *config) {
    ControllerSet set = 0;
    for (size_t i = 0; i < raid_controller_count; i++)
        set |= config_is_on(config, raid_controllers[i]->name) ? 1U << i : 0;
    return set;
}

int daemon_start(Daemon *daemon, Error *error) {
    Monitor *monitor = &daemon->monitor;
    *monitor = (Monitor){.config = &daemon->config,
                         .store.directory = -1,
                         .clock = clock_of_machine(),
                         .once = daemon->options.once,
                         .fleet = {.lock = PTHREAD_MUTEX_INITIALIZER,
                                   .simulated = options_simulated(&daemon->options)}};
    daemon->capture_fd = -1;
    raise_descriptor_limit();

    /* The broker is forked first, so that it inherits no file, key or socket opened below. */
    int r = monitor->fleet.simulated
                ? 0
                : broker_start(controllers_in_use(&daemon->config), &daemon->broker);
    if (r < 0)
        return error_set(error, r, "cannot start the broker: %s", strerror(-r));
    int listener = -1;
    AUTO_BUFFER Buffer simulation = {0};
    r = open_files(daemon, &simulation, error);
    if (r >= 0)
        r = drop_privileges(daemon, error);
    if (r >= 0)
        r = parse_simulation(daemon, &simulation, error);
    if (r >= 0 && !monitor->once)
        r = open_listener(daemon, &listener, error);
    if (r < 0)
        return r;
    r = connect_parts(daemon);
    if (r < 0)
        return error_set(error, r, "cannot set up the event loop: %s", strerror(-r));

    if (daemon->playback.scenario)
        playback_history(&daemon->playback);
    else
        monitor_start(monitor);
    discover_disks(monitor);
    return monitor->once ? 0 : serve(daemon, listener, error);
}

void daemon_stop(Daemon *daemon) {
    Monitor *monitor = &daemon->monitor;
    http_free(daemon->http);
    control_free(daemon->control);
    alert_command_stop(&daemon->alert_command);
    if (daemon->state_is_temporary)
        store_destroy(&monitor->store);
    else
        saving_flush(monitor);
    store_close(&monitor->store);
    /* A job that still waits for a disk uses the rest, so it is left for the exit to free. */
    if (daemon->workers && workers_busy(daemon->workers) > 0)
        return;

    workers_free(daemon->workers);
    monitor_stop(monitor);
    if (monitor->source)
        monitor->source->free(monitor->source);
    broker_free(daemon->broker);
    sd_event_unref(daemon->loop);
    close_pointee(&daemon->capture_fd);
    free(daemon->status);
}
