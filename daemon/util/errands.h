/* Puts a timeout on calls that may never return, such as those on a frozen file system. Such a call
 * is an errand. Errands run one at a time on another thread, while the caller waits.
 * Thread-safe. */
#pragma once

#include "util/base.h"

typedef struct Errands Errands;
typedef void ErrandFunction(void *errand);

/* `timeout_seconds` is how long errands_run() waits. */
Errands *errands_new(unsigned timeout_seconds);
/* If an errand is still running, its thread frees `errands` when it returns. */
void errands_free(Errands *errands);

/* Calls run(errand), and returns true if that finishes in time.
 *
 * Returns false if it times out, or if an earlier errand is still hung. The caller must then leave
 * `errand` alone. It is passed to discard(): after run() returns in the first case, and without
 * being run in the second. */
bool errands_run(Errands *errands, ErrandFunction *run, ErrandFunction *discard, void *errand);

/* Returns for how many seconds the errand that timed out has been running, or 0 if none is hung. */
int64_t errands_hung_for(Errands *errands);
