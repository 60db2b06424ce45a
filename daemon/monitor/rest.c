#include "monitor/rest.h"

#define LONGEST_ATA_TIMER (12 * HOUR)

/* How long a disk must be left alone for this timer to run out. It is 0 if there is no timer, or if
 * the timer is too long to wait for. */
static int64_t rest_for(int64_t timer) {
    return timer == 0 || timer > DAY ? 0 : timer + MIN(timer / 4 + 1, MINUTE);
}

static int64_t rest_for_drive(const Drive *drive) {
    return rest_for(drive->timer_unknown ? LONGEST_ATA_TIMER : drive->standby_after);
}

int64_t rest_length(const DiskRecord *record) {
    int64_t timers = MAX(rest_for_drive(&record->drive), rest_for(record->drive.suspend_after));
    return record->contact.activity == ACTIVITY_PARKED ? MAX(timers, PARKED_REST) : timers;
}

/* The drive's standby timer ignores a power check, but any command restarts the kernel's timer. */
static bool is_timer_running(const DiskRecord *record, int64_t now) {
    return now - record->contact.stirred_at < rest_for_drive(&record->drive) ||
           now - record->contact.opened_at < rest_for(record->drive.suspend_after);
}

/* Whether the last poll left the disk's state in doubt: the disk was never reached, has just become
 * busy, or has failed too few polls to be reported. Another poll then matters more than rest. */
static bool is_state_in_doubt(const Contact *contact, int64_t now) {
    bool newly_busy = contact->state == STATE_BUSY && !contact->activity &&
                      now - contact->busy_since <= QUICK_RETRIES * QUICK_RETRY_SECONDS;
    return contact->state == STATE_UNKNOWN || newly_busy ||
           (contact->failures > 0 && contact->failures < FAILURES_TO_REPORT);
}

static bool was_used_since_last_poll(const MonitoredDisk *monitored) {
    const DiskRecord *record = &monitored->disk.record;
    /* An array member's I/O count is that of its whole controller. If the member has a standby
     * timer, it may well be idle while that count moves. */
    if (record->location.member && record->drive.standby_after > 0)
        return false;
    return monitored->schedule.io.count != record->contact.io_count;
}

/* If the controller hides the power state, only recent host I/O proves that the disk is awake.
 * Without that proof, the poll waits silently for one turn, and after that reports the wait. */
static Approach approach_if_power_unknown(const Monitor *monitor, const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    const Contact *contact = &monitored->disk.record.contact;
    if (schedule->io.count != contact->io_count && schedule->io.moved_by > 0 &&
        clock_uptime(&monitor->clock) - schedule->io.moved_after <=
            IO_CHECK_USEC + QUICK_IO_CHECK_USEC)
        return APPROACH_READ;
    bool may_wait = schedule->trigger != TRIGGER_POSTPONED && !monitor->once &&
                    (contact->state == STATE_OK || state_is_unreadable(contact->state));
    return may_wait ? APPROACH_SKIP : APPROACH_REPORT;
}

RestPolicy rest_policy(const Monitor *monitor, const MonitoredDisk *monitored, int64_t now) {
    const Disk *disk = &monitored->disk;
    const Contact *contact = &disk->record.contact;
    PollRequest request = monitored->schedule.request;
    bool is_idle = !was_used_since_last_poll(monitored);
    bool may_rest = request == REQUEST_NONE && !is_state_in_doubt(contact, now);
    /* A daemon that has just started polls every disk, but repeated runs of --once must not. */
    bool lets_timer_run_out = may_rest && is_idle && is_timer_running(&disk->record, now) &&
                              (disk->live.polls > 0 || monitor->once);
    /* A disk that nobody has used can have found no new bad block, so a look spares its heads. */
    bool looks_at_idle = request == REQUEST_LOOK && is_idle && !contact->unread_use_at;
    bool spares_heads = (may_rest || looks_at_idle) && now - contact->stirred_at <= PARKED_REST;
    return (RestPolicy){.at_start = lets_timer_run_out ? APPROACH_SKIP : APPROACH_READ,
                        .if_parked = spares_heads ? APPROACH_SKIP : APPROACH_READ,
                        .if_power_unknown = approach_if_power_unknown(monitor, monitored)};
}
