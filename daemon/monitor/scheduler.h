/* Starts each poll when it is due, on a thread of its own, and notices those that never end. */
#pragma once

#include "monitor/monitor.h"
#include "util/workers.h"

/* Starts what is due, and returns the uptime at which to call again, or NEVER. Call it too after
 * anything else that the event loop does, since that may have made a disk due. */
int64_t scheduler_run(Monitor *monitor, Workers *workers);

/* True once every disk has had its poll or is stuck in it. For --once. */
bool scheduler_settled(const Monitor *monitor);
