/* The monitor finds the disks, polls them, and saves and announces the results. The daemon's event
 * loop drives it, and so does the playback of a scenario. */
#pragma once

#include "monitor/disks.h"
#include "util/workers.h"

/* Loads the state files. The first five members of Monitor must be set. */
void monitor_start(Monitor *monitor);
/* Frees the disks, without saving them. No poll may be under way. */
void monitor_stop(Monitor *monitor);

/* Does what is due, and returns the uptime at which to call again, or NEVER. Also call it after
 * anything else that may have made a disk due. Polls run on `workers`. */
int64_t monitor_catch_up(Monitor *monitor, Workers *workers);

/* Makes every disk due now. */
void monitor_poll_all(Monitor *monitor, PollRequest request);
/* Call when the settings have changed. */
void monitor_reconfigure(Monitor *monitor);

/* Returns true once every disk has had its poll or is stuck in it, which ends a run of --once. */
bool monitor_is_finished(const Monitor *monitor);
