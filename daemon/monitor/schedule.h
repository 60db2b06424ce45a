/* When each disk is polled, and when it is left to rest. */
#pragma once

#include "model/kind.h"
#include "monitor/disks.h"

/* Makes the disk due now, or as soon as its poll has ended. */
void schedule_request(const Monitor *monitor, MonitoredDisk *monitored, PollRequest request);
/* For a disk that has come back, or has new firmware: its timeouts no longer count. */
void schedule_afresh(const Monitor *monitor, MonitoredDisk *monitored);
/* Makes it due in that many microseconds, or NEVER. */
void schedule_in(const Monitor *monitor, MonitoredDisk *monitored, int64_t wait);

/* Notes the start of its turn, and decides how much the poll reads and whether the disk may rest.
 */
void schedule_start(const Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* When the poll under way next counts as a failed one, or NEVER. */
int64_t schedule_deadline(const Monitor *monitor, const MonitoredDisk *monitored);
void schedule_note_overdue(MonitoredDisk *monitored);
/* Ends its turn, and sets the next. */
void schedule_finish(const Monitor *monitor, MonitoredDisk *monitored, const Reading *reading);

/* When the host's use of the disk is next to be looked at, or NEVER. */
int64_t schedule_next_io_check(const MonitoredDisk *monitored);
/* Looks at it, and makes the disk due if its IoTrigger has seen what it waits for. */
void schedule_check_io(const Monitor *monitor, MonitoredDisk *monitored);

/* Sets the disk's poll_period. Needs the lock. */
void schedule_set_period(const Monitor *monitor, MonitoredDisk *monitored);
/* Likewise, between polls. A shorter period waits for the next poll, or it would make the last one
 * overdue. */
void schedule_extend_period(const Monitor *monitor, MonitoredDisk *monitored);
