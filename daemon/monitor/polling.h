/* What a poll asks of a disk, and what its answer does to the disk's record. */
#pragma once

#include "model/kind.h"
#include "monitor/disks.h"

/* For a disk that is due. Fills `poll` and returns true; or, if it is missing, does the rest of
 * what a poll would and returns false. */
bool polling_begin(Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* Takes the answer, and clears `poll`. */
void polling_finish(Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* For a poll that has passed its schedule_deadline(). */
void polling_mark_stuck(Monitor *monitor, MonitoredDisk *monitored);
