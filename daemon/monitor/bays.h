/* Which disks share a bay or a slot number, and which has taken the bay of one that is missing. */
#pragma once

#include "monitor/disks.h"

/* Call after each scan. Needs the lock. */
void bays_review(Monitor *monitor);

/* Call at each turn of a disk. It notes which disks are known while this one answers, or that it
 * has been replaced. Needs the lock. */
void bays_take_turn(const Monitor *monitor, MonitoredDisk *monitored, int64_t now);
