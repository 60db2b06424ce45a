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
    Playback playback; /* has no scenario outside a demo */
    AlertCommand alert_command;
    bool state_is_temporary;
    int capture_fd;

    Broker *broker;
    sd_event *loop;
    Workers *workers;
    Control *control;
    HttpServer *http;
    char *status; /* as systemd last heard it */
    bool status_is_old;
    int64_t next_status;
} Daemon;

/* startup.c */

/* Takes `daemon`, with its options and config set, up to where it serves. Gives up privileges. */
int daemon_start(Daemon *daemon, Error *error);
/* Saves state and frees what it can: a poll that a disk still holds keeps its share. */
void daemon_stop(Daemon *daemon);

/* loop.c */

/* Creates the event loop and has it handle signals. Call it before any thread is started. */
int daemon_make_loop(Daemon *daemon);
/* Runs until it is told to stop, or --once is done. Returns the exit status. */
int daemon_run(Daemon *daemon);
/* Takes a Daemon. Reads the settings again, and keeps the old ones if they are wrong. */
void daemon_reload(void *argument);
