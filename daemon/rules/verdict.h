/* Decides when a disk's verdict is announced. The event `verdict` is added when the verdict has
 * changed, has become much worse, or is due to be repeated. That is decided by comparing the
 * actions and measures in DiskRecord.told, and never by comparing texts. This module also adds the
 * disk's advice to each new `alert` event. */
#pragma once

#include "rules/assessment.h"

/* Call this before announcing the disk's events. `announced` is the number of the last event that
 * has gone out. `remind` is the time between reminders in seconds, or 0 for none. Returns true if
 * it added or changed an event. */
bool verdict_update(const Fleet *fleet, Disk *disk, uint64_t announced, int64_t remind,
                    int64_t wall_clock);

/* Marks the record's present verdict as announced, without adding an event. This is for use after
 * an acknowledgement, and on state from a release that had no verdicts. */
void verdict_mark_announced(DiskRecord *record, int64_t now);
