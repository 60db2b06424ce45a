/* When each disk is polled, and how much the poll reads. */
#pragma once

#include "model/kind.h"
#include "monitor/disks.h"

/* Makes the disk due now, or as soon as its poll has ended. */
void schedule_request(const Monitor *monitor, MonitoredDisk *monitored, PollRequest request);
/* Forgets the timeouts of a disk that has come back or has new firmware, and polls it in full. */
void schedule_afresh(const Monitor *monitor, MonitoredDisk *monitored);
/* Makes the disk due in `wait` microseconds, which may be NEVER. */
void schedule_in(const Monitor *monitor, MonitoredDisk *monitored, int64_t wait);

/* Notes that a poll starts, and sets its depth and its rest policy. */
void schedule_start(const Monitor *monitor, MonitoredDisk *monitored, Poll *poll);
/* Returns when the running poll next counts as a failed one, or NEVER. */
int64_t schedule_deadline(const Monitor *monitor, const MonitoredDisk *monitored);
void schedule_note_overdue(MonitoredDisk *monitored);
/* Notes that the poll has ended, and sets the time of the next. */
void schedule_finish(const Monitor *monitor, MonitoredDisk *monitored, const Reading *reading);

/* Returns when the disk's next I/O check is due, or NEVER. */
int64_t schedule_next_io_check(const MonitoredDisk *monitored);
/* Samples the kernel's I/O count, and makes the disk due if that sets off its IoTrigger. */
void schedule_check_io(const Monitor *monitor, MonitoredDisk *monitored);

/* Sets the disk's poll_period. Needs the lock. */
void schedule_set_period(const Monitor *monitor, MonitoredDisk *monitored);
/* Does the same between polls, but never shortens the period. A shorter one waits for the next
 * poll, because it could make the disk look stale at once. */
void schedule_extend_period(const Monitor *monitor, MonitoredDisk *monitored);
