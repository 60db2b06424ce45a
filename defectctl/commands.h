/* The commands of defectctl. Each returns the exit status. */
#pragma once

#include "client.h"

typedef enum {
    OUTPUT_TEXT,
    OUTPUT_JSON,
    OUTPUT_CSV,
} Output;

typedef struct {
    Client client;
    const char *disk; /* The disk as the user named it, or NULL. */
    const char *list; /* For `defects`: grown, pending, factory or recovered. */
    bool off;         /* For `locate`: turn the light off. */
    bool all;         /* --all: leave out no disk, and shorten no event. */
    Output output;
    int64_t wait; /* How long `poll` and `test-alert` wait, in microseconds. */
} Invocation;

int command_status(Invocation *invocation);
int command_names(Invocation *invocation);
int command_show(Invocation *invocation);
int command_defects(Invocation *invocation);
int command_events(Invocation *invocation);
int command_check(Invocation *invocation);
int command_ack(Invocation *invocation);
int command_unack(Invocation *invocation);
int command_poll(Invocation *invocation);
int command_locate(Invocation *invocation);
int command_forget(Invocation *invocation);
int command_test_alert(Invocation *invocation);

/* Prints a list from disks_fetch() as `status` does. */
void status_print(const Invocation *invocation, json_object *list);

/* Reports a failure of `check` as the result UNKNOWN. Pass it to fail_through(), with the
 * Invocation as its context. */
int check_report_failure(const char *problem, const void *invocation);
