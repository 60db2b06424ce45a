/* What a person is told of a disk as a whole. Rules add events that say what they saw. This gives
 * those the disk's one piece of advice, and adds the event `verdict` when the disk's verdict has
 * changed, has become much worse, or is due to be repeated. */
#pragma once

#include "rules/assessment.h"

/* Call before the disk's events after number `announced` go out. `remind` is in seconds, or 0 for
 * never. Returns whether it changed any event. */
bool telling_update(const Fleet *fleet, Disk *disk, uint64_t announced, int64_t remind,
                    int64_t wall_clock);

/* Takes the record's present verdict as told, without an event: after an acknowledgement, and for
 * state from a release that had no verdicts. */
void telling_assume_known(DiskRecord *record, int64_t now);
