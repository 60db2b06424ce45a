/* Runs the administrator's command for each event that it is meant for, one at a time, and again
 * for a day while it fails. Events wait in the disks' own records, so they outlast the daemon. */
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
    uint64_t disk_key; /* whose event is being run; 0 for a test */
    uint64_t number;
    int64_t next_retry; /* an uptime, or NEVER; set by alert_command_run() */

    bool test_wanted;
    uint64_t tests_done;
    Error test_failure; /* of the last test; empty if it went well */
} AlertCommand;

/* Starts the command for the next event, unless it is running. SIGCHLD must be blocked. */
void alert_command_run(AlertCommand *runner);

/* Logs a test event, and has the command run for it. */
void alert_command_test(AlertCommand *runner);

/* Kills what is running. */
void alert_command_stop(AlertCommand *runner);
