/* Runs the administrator's alert command for the events in `command_events`, one at a time. A run
 * that fails is retried for a day. Events wait in the disks' records, so they survive a restart. */
#pragma once

#include <systemd/sd-event.h>

#include "monitor/disks.h"

typedef struct {
    sd_event *loop;
    Monitor *monitor;

    sd_event_source *child; /* NULL while nothing runs */
    sd_event_source *deadline;
    pid_t pid;
    bool timed_out;
    uint64_t disk_key;  /* whose event is being run; 0 for a test */
    uint64_t number;    /* the number of that event */
    int64_t next_retry; /* an uptime, or NEVER; set by alert_command_run() */

    bool test_wanted;
    uint64_t tests_done;
    Error test_failure; /* of the last test; empty if it went well */
} AlertCommand;

/* Starts the command for the next event, unless it is running. SIGCHLD must be blocked. */
void alert_command_run(AlertCommand *runner);

/* Logs a test event, and asks for the command to be run for it. */
void alert_command_test(AlertCommand *runner);

/* Kills the command, if it is running. */
void alert_command_stop(AlertCommand *runner);
