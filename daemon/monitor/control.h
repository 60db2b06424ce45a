/* The daemon's end of control_wire.h. */
#pragma once

#include "monitor/alert_command.h"
#include "publish/request.h"

#define CONTROL_REFUSAL "only root and the daemon's own user may do that: run it as root"

typedef struct Control Control;

typedef struct {
    Monitor *monitor;
    AlertCommand *alert_command;
    const Published *published;
} ControlTarget;

/* Makes the sockets in `directory`, or the personal one if that is NULL. Call it before
 * privileges are dropped; nothing is accepted until control_start(). */
int control_new(const char *directory, bool public_queries, Control **result, Error *error);
int control_start(Control *control, sd_event *loop, const ControlTarget *target);
void control_free(Control *control);

/* Answers one request. `trusted` is false for a request that came through the query socket. */
void control_answer(const ControlTarget *target, const char *request, size_t length, bool trusted,
                    Buffer *reply);
