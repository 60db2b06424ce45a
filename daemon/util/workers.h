/* Runs blocking jobs off the event loop. A job never waits for another: if no thread is free, one
 * is started. */
#pragma once

#include <systemd/sd-event.h>

#include "util/base.h"

typedef struct Workers Workers;
typedef void JobFunction(void *job);

int workers_new(sd_event *loop, Workers **result);

/* Calls run(job) on a thread, then done(job) on the event loop. On failure neither is called.
 * If `workers` is NULL, both are called on this thread before the function returns. */
int workers_submit(Workers *workers, JobFunction *run, JobFunction *done, void *job);

/* Counts the jobs whose done() has not been called yet. */
size_t workers_busy(const Workers *workers);

/* Call it only when workers_busy() is 0. */
void workers_free(Workers *workers);
