/* Which disks share a bay or a slot number, and which has taken the bay of one that is missing. */
#pragma once

#include "monitor/disks.h"

/* Call after each scan. Needs the lock. */
void bays_review(Monitor *monitor);

/* Call after each poll of a disk. If the disk is present and not failing its polls, this notes
 * which other disks were known then. If it is missing and has a successor, this marks it as
 * replaced. Needs the lock. */
void bays_after_poll(const Monitor *monitor, MonitoredDisk *monitored, int64_t now);
