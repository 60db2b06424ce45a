/* Which disk each path leads to. */
#pragma once

#include "monitor/disks.h"

/* Gives every disk the paths that it has now, and adds the disks that are new. Adds a complaint for
 * each device that cannot be watched. */
void attach_paths(Monitor *monitor, const Path *paths, size_t count, Words *complaints);
