/* What a person is told of a disk as a whole. Rules add events that say what they saw; this gives
 * those the disk's one piece of advice, and takes that back when it no longer holds. */
#pragma once

#include "model/disk.h"

/* Call before the disk's events after number `announced` go out. Returns whether any are to. */
bool telling_update(const Fleet *fleet, Disk *disk, uint64_t announced, int64_t wall_clock);
