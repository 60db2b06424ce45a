/* The running daemon: its parts, and the order in which they start. */
#pragma once

#include "config/options.h"
#include "host/broker.h"
#include "monitor/control.h"
#include "publish/http/server.h"
#include "sim/playback.h"
#include "util/workers.h"

typedef struct {
    Options options;
    Config config;
    Monitor monitor;
    Published published;
    Playback playback; /* its scenario is NULL except in a demo */
    AlertCommand alert_command;
    bool state_is_temporary;
    int capture_fd;

    Broker *broker;
    sd_event *loop;
    Workers *workers;
    Control *control;
    HttpServer *http;
    char *status; /* the status line that was last sent to systemd */
    bool status_is_old;
    int64_t next_status;
} Daemon;

/* startup.c */

/* Starts every part of a daemon whose options and config are set, and gives up privileges. */
int daemon_start(Daemon *daemon, Error *error);
/* Saves the state and frees the parts. If a poll is still running, what it uses is not freed. */
void daemon_stop(Daemon *daemon);

/* loop.c */

/* Creates the event loop, with its signal handlers. Call it before any thread is started. */
int daemon_make_loop(Daemon *daemon);
/* Runs the event loop until a signal stops it or --once is done. Returns the exit status. */
int daemon_run(Daemon *daemon);
/* Reads the settings again, and keeps the old ones on an error. `argument` is the Daemon. */
void daemon_reload(void *argument);
