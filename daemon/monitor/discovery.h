/* Follows disks as they come, go, move and take each other's bays. */
#pragma once

#include "monitor/disks.h"

/* Also applies the present settings to each disk. */
void discover_disks(Monitor *monitor);
/* When a scan that failed is to be tried again, or NEVER. */
int64_t discovery_next_scan(const Monitor *monitor);
/* A disk that was just pulled is missing, not unreadable, but udev may not have said so yet. When
 * a whole shelf fails, one look serves for all of it. */
void discover_after_failure(Monitor *monitor);
void discovery_stop(Monitor *monitor);
