/* Makes calls that may never return, as on a frozen file system, without being held by them. Each
 * runs on a thread, one at a time, and the caller waits only so long. Thread-safe. */
#pragma once

#include "util/base.h"

typedef struct Errands Errands;
typedef void ErrandFunction(void *errand);

Errands *errands_new(unsigned patience_seconds);
/* An errand that still hangs frees it, should it ever return. */
void errands_free(Errands *errands);

/* True if run(errand) has returned. False if it, or an earlier one, is taking too long: the errand
 * is then no longer the caller's, and gets discard(errand), perhaps after it has been run. */
bool errands_run(Errands *errands, ErrandFunction *run, ErrandFunction *discard, void *errand);

/* For how many seconds an errand that was given up on has been running; 0 if there is none. */
int64_t errands_hung_for(Errands *errands);
