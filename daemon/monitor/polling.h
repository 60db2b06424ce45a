/* What a poll asks of a disk, and what its answer does to the disk's record. */
#pragma once

#include "model/kind.h"
#include "monitor/disks.h"

/* Begins the poll of a disk that is due. Fills `poll` for poll_run(), and returns true. A missing
 * disk has nothing to run, so its poll is finished here, and the result is false. */
bool polling_begin(Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* Applies the reading to the disk's record, runs the rules, saves, announces, and clears `poll`. */
void polling_finish(Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* Counts a failure for a poll that is still running at its schedule_deadline(). */
void polling_mark_stuck(Monitor *monitor, MonitoredDisk *monitored);
