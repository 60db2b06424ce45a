/* defectd's entry point. startup.c starts the parts, and loop.c runs them. */
#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "daemon.h"
#include "publish/metrics.h"
#include "sim/capture/capture.h"
#include "util/file.h"
#include "util/text.h"

static int write_output(int fd, const char *name, const Buffer *text) {
    int r = file_write_all(fd, buffer_text(text), text->length);
    if (r < 0)
        log_line(LOG_ERR, "cannot write %s: %s", name, strerror(-r));
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int check_config(const Config *config) {
    HttpServer *server = NULL;
    Error error;
    if (http_new(config, &server, &error) < 0) {
        log_line(LOG_ERR, "%s", error.text);
        return EXIT_FAILURE;
    }
    http_free(server);
    AUTO_BUFFER Buffer text = {0};
    config_print(&text, config);
    return write_output(STDOUT_FILENO, "the settings", &text);
}

static int write_results(Daemon *daemon) {
    AUTO_BUFFER Buffer text = {0};
    if (!daemon->options.capture) {
        metrics_render(&text, &daemon->monitor.fleet, clock_now(&daemon->monitor.clock));
        return write_output(STDOUT_FILENO, "the metrics", &text);
    }
    size_t count = recorder_write(daemon->monitor.source, &text);
    /* A pipe or a terminal cannot be truncated, and need not be. */
    if (ftruncate(daemon->capture_fd, 0) < 0 && errno != EINVAL) {
        log_line(LOG_ERR, "cannot write %s: %s", daemon->options.capture, strerror(errno));
        return EXIT_FAILURE;
    }
    int status = write_output(daemon->capture_fd, daemon->options.capture, &text);
    if (status == EXIT_SUCCESS)
        log_line(LOG_INFO, "recorded %zu disk%s in %s", count, text_plural(count),
                 daemon->options.capture);
    return status;
}

static int run(Daemon *daemon) {
    /* A capture starts from no state, so its events are not news for the journal. */
    log_open(daemon->options.capture ? LOG_TARGET_STDERR : daemon->options.log_target,
             options_simulated(&daemon->options));
    Error error;
    int status = EXIT_FAILURE;
    if (daemon_start(daemon, &error) < 0)
        log_line(LOG_ERR, "%s", error.text);
    else
        status = daemon_run(daemon);
    if (status == EXIT_SUCCESS && daemon->options.once)
        status = write_results(daemon);
    daemon_stop(daemon);
    return status;
}

int main(int argc, char **argv) {
    /* This is static because a thread that waits for a hung disk can outlive main(). */
    static Daemon daemon;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Otherwise each thread, here and in the broker, gets a malloc arena that is never freed. */
    mallopt(M_ARENA_MAX, 1);
    daemon.options = options_parse(argc, argv);

    Error error;
    int status = EXIT_FAILURE;
    if (options_configure(&daemon.options, &daemon.config, &error) < 0)
        log_line(LOG_ERR, "%s", error.text);
    else
        status = daemon.options.check_config ? check_config(&daemon.config) : run(&daemon);
    config_clear(&daemon.config);
    return status;
}
