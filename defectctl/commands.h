/* What defectctl can do. Each command returns the exit status. */
#pragma once

#include "client.h"

typedef enum {
    OUTPUT_TEXT,
    OUTPUT_JSON,
    OUTPUT_CSV,
} Output;

typedef struct {
    Client client;
    const char *disk; /* as the user named it, or NULL */
    const char *list; /* grown, pending, factory or recovered */
    bool off;         /* of a light */
    bool all;         /* nothing is to be folded away or shortened */
    Output output;
    int64_t wait; /* for polls or the alert command, in microseconds */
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

/* For fail_through(), with an Invocation: any failure of `check` is a result too. */
int check_report_failure(const char *problem, const void *invocation);
