/* The monitor as its owner drives it: the daemon's event loop, or a simulation. */
#pragma once

#include "monitor/disks.h"
#include "util/workers.h"

/* Loads the state files. The members that the owner sets must be set. */
void monitor_start(Monitor *monitor);
/* Frees the disks, without saving them. No poll may be under way. */
void monitor_stop(Monitor *monitor);

/* Does what is due, and returns the uptime at which to call again, or NEVER. Call it too after
 * anything else that may have made a disk due. Polls run on `workers`. */
int64_t monitor_catch_up(Monitor *monitor, Workers *workers);

/* Makes every disk due now. */
void monitor_poll_all(Monitor *monitor, PollRequest request);
/* Call when the settings have changed. */
void monitor_reconfigure(Monitor *monitor);

/* True once every disk has had its poll or is stuck in it. For --once. */
bool monitor_is_finished(const Monitor *monitor);
