/* Scans for disks, works out which disk each path leads to, and follows disks that come and go. */
#pragma once

#include "monitor/disks.h"

/* Scans now, updates the set of disks, and applies the present settings to each. */
void discover_disks(Monitor *monitor);
/* Returns when a scan that failed is to be tried again, or NEVER. */
int64_t discovery_next_scan(const Monitor *monitor);
/* Scans after a path has failed, since the disk may have been pulled before udev has said so. It
 * scans at most twice in an interval, so that a failing shelf does not cause a scan per disk. */
void discover_after_failure(Monitor *monitor);
void discovery_stop(Monitor *monitor);
