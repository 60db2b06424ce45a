#include "monitor/schedule.h"

#include "monitor/rest.h"
#include "util/text.h"

#define GROUPS_MIN 8
#define GROUP_SIZE_MAX 16
/* Each timeout in a row doubles the wait for the next poll, up to this many times. */
#define BACKOFF_DOUBLINGS 5
/* A disk whose standby timer is this short gets the quick I/O checks. */
#define SHORT_TIMER (2 * MINUTE)
/* A read takes under four commands, and a turn that finds the disk asleep takes one. Two such turns
 * therefore pay for a poll that comes early. */
#define TURNS_PER_EARLY_POLL 2
#define TURNS_OWED_MAX 12

void schedule_set_period(const Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    int64_t rest = rest_length(&disk->record);
    disk->live.poll_period = (monitor->config->interval - 1) / USEC_PER_SECOND + 1;
    if (rest >= disk->live.poll_period)
        disk->live.poll_period += rest;
}

void schedule_extend_period(const Monitor *monitor, MonitoredDisk *monitored) {
    int64_t before = monitored->disk.live.poll_period;
    schedule_set_period(monitor, monitored);
    monitored->disk.live.poll_period = MAX(monitored->disk.live.poll_period, before);
}

/* A poll takes less CPU time right after another, while the caches are warm. So the disks share
 * their turns in groups, but only as far as that leaves GROUPS_MIN turns in the interval. */
static size_t group_size(size_t disk_count) {
    return MAX(MIN(disk_count / GROUPS_MIN, GROUP_SIZE_MAX), 1);
}

/* The groups' turns are spread evenly over the interval. A turn that is less than a tenth of an
 * interval away is passed over, since the disk has only just been polled. */
static int64_t next_turn(const Monitor *monitor, const MonitoredDisk *monitored) {
    int64_t interval = monitor->config->interval;
    size_t count = MAX(monitor->fleet.count, 1);
    size_t first_of_group = monitored->position - monitored->position % group_size(count);
    int64_t phase = interval * (int64_t)first_of_group / (int64_t)count;
    int64_t earliest = clock_uptime(&monitor->clock) + interval / 10;
    return earliest + interval - (earliest + interval - phase) % interval;
}

static int64_t next_due(const Monitor *monitor, const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    int64_t now = clock_uptime(&monitor->clock);
    int64_t interval = monitor->config->interval;
    if (monitor->once)
        return NEVER;
    if (schedule->request)
        return now;
    if (schedule->trigger == TRIGGER_POSTPONED)
        return schedule->turn;
    if (schedule->timeouts > 0)
        return now + MIN(interval << MIN(schedule->timeouts, BACKOFF_DOUBLINGS),
                         MAX(interval, DAY * USEC_PER_SECOND));
    if (schedule->busy_polls > 0 && schedule->busy_polls <= QUICK_RETRIES)
        return now + MIN(interval, QUICK_RETRY_SECONDS * USEC_PER_SECOND);
    return schedule->turn;
}

void schedule_in(const Monitor *monitor, MonitoredDisk *monitored, int64_t wait) {
    monitored->schedule.due = wait == NEVER ? NEVER : clock_uptime(&monitor->clock) + wait;
}

void schedule_request(const Monitor *monitor, MonitoredDisk *monitored, PollRequest request) {
    monitored->schedule.request = MAX(monitored->schedule.request, request);
    schedule_in(monitor, monitored, 0);
}

void schedule_afresh(const Monitor *monitor, MonitoredDisk *monitored) {
    monitored->schedule.timeouts = 0;
    schedule_request(monitor, monitored, REQUEST_THOROUGH);
}

/* Most polls read little, and every few rounds one reads more. A disk that is seldom read would
 * wait weeks for such a round, so it is read in full each time. */
static Depth choose_depth(const Monitor *monitor, const MonitoredDisk *monitored,
                          const Poll *poll) {
    PollRequest request = monitored->schedule.request;
    if (request == REQUEST_THOROUGH || poll->round == 0)
        return DEPTH_THOROUGH;
    if (request == REQUEST_LOOK)
        return DEPTH_FULL;
    const Contact *contact = &monitored->disk.record.contact;
    int64_t cycle =
        MAX(PARKED_REST, POLLS_PER_FULL_READ * monitor->config->interval / USEC_PER_SECOND);
    bool parked = contact->activity == ACTIVITY_PARKED && contact->opened_at > contact->stirred_at;
    if (parked || poll->now - contact->stirred_at > cycle || poll->round % POLLS_PER_FULL_READ == 0)
        return DEPTH_FULL;
    return poll->round % POLLS_PER_HEALTH_READ == 0 ? DEPTH_HEALTH : DEPTH_ROUTINE;
}

static void sample_io(const Monitor *monitor, MonitoredDisk *monitored) {
    IoSample *io = &monitored->schedule.io;
    int64_t now = clock_uptime(&monitor->clock);
    uint64_t count = 0;
    for (size_t i = 0; i < monitored->presence.path_count; i++)
        count += monitor->source->io_count(monitor->source, &monitored->presence.paths[i]);
    if (count > io->count && io->count != 0) {
        io->moved_after = io->taken_at;
        io->moved_by = now;
    }
    io->count = count;
    io->taken_at = now;
}

void schedule_start(const Monitor *monitor, MonitoredDisk *monitored, Poll *poll) {
    Schedule *schedule = &monitored->schedule;
    int64_t now = clock_uptime(&monitor->clock);
    sample_io(monitor, monitored);
    poll->rest = rest_policy(monitor, monitored, poll->now);
    poll->depth = choose_depth(monitor, monitored, poll);
    if (schedule->request == REQUEST_THOROUGH)
        drive_hasten(&poll->drive, true);

    schedule->request = REQUEST_NONE;
    schedule->started = now;
    schedule->overdue = 0;
    schedule->due = NEVER;
}

int64_t schedule_deadline(const Monitor *monitor, const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    const Config *config = monitor->config;
    return schedule->overdue < FAILURES_TO_REPORT
               ? schedule->started + config->stuck_after + schedule->overdue * config->interval
               : NEVER;
}

void schedule_note_overdue(MonitoredDisk *monitored) {
    monitored->schedule.overdue++;
}

/* The shorter of the drive's timer and the kernel's, in seconds; 0 if neither is known. */
static int64_t shortest_timer(const Drive *drive) {
    return drive->standby_after && drive->suspend_after
               ? MIN(drive->standby_after, drive->suspend_after)
               : MAX(drive->standby_after, drive->suspend_after);
}

/* A disk that was used, but fell asleep again before it was read, may have a hidden short timer. */
static int64_t io_check_period(const DiskRecord *record) {
    int64_t timer = shortest_timer(&record->drive);
    return (timer > 0 && timer <= SHORT_TIMER) || record->contact.unread_use_at
               ? QUICK_IO_CHECK_USEC
               : IO_CHECK_USEC;
}

/* How long the host must leave the disk alone before its work counts as finished. The wait doubles
 * with each early poll, so that the pauses of one job do not use up the early polls. */
static int64_t quiet_time_needed(const MonitoredDisk *monitored) {
    const DiskRecord *record = &monitored->disk.record;
    unsigned early_polls = monitored->schedule.turns_owed / TURNS_PER_EARLY_POLL;
    int64_t length = io_check_period(record) << (MAX(early_polls, 1U) - 1);
    int64_t timer = shortest_timer(&record->drive) * USEC_PER_SECOND;
    return timer > 0 ? MIN(length, timer / 4) : length;
}

static IoTrigger choose_trigger(const Monitor *monitor, const MonitoredDisk *monitored,
                                const Reading *reading) {
    const Schedule *schedule = &monitored->schedule;
    const DiskRecord *record = &monitored->disk.record;
    /* With --once, a disk gets a single I/O check. */
    if (reading->awaits_use)
        return monitor->once && schedule->trigger == TRIGGER_POSTPONED ? TRIGGER_NONE
                                                                       : TRIGGER_POSTPONED;

    bool may_sleep =
        shortest_timer(&record->drive) > 0 || record->drive.timer_unknown || record->contact.sleeps;
    if (!may_sleep || monitor->once || schedule->io.count == 0 || schedule->timeouts > 0 ||
        reading->activity == ACTIVITY_SPARE ||
        schedule->turns_owed + TURNS_PER_EARLY_POLL > TURNS_OWED_MAX)
        return TRIGGER_NONE;
    if (reading->left_alone || reading->state == STATE_STANDBY)
        return TRIGGER_IO_STARTS;
    /* A script may spin a disk down as soon as its job ends. Without a power check, a read at that
     * point would wake it. */
    return reading->stirred && !record->drive.power_untold ? TRIGGER_IO_ENDS : TRIGGER_NONE;
}

/* I/O checks fall on multiples of their period, so that one wake-up serves all disks. */
static int64_t next_io_check(const Monitor *monitor, const MonitoredDisk *monitored) {
    int64_t now = clock_uptime(&monitor->clock);
    int64_t period = io_check_period(&monitored->disk.record);
    return now + period - now % period;
}

int64_t schedule_next_io_check(const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    return schedule->trigger && !is_being_polled(monitored) ? schedule->next_io_check : NEVER;
}

void schedule_check_io(const Monitor *monitor, MonitoredDisk *monitored) {
    Schedule *schedule = &monitored->schedule;
    int64_t now = clock_uptime(&monitor->clock);
    sample_io(monitor, monitored);
    bool wanted = schedule->io.count != monitored->disk.record.contact.io_count &&
                  (schedule->trigger != TRIGGER_IO_ENDS ||
                   now - schedule->io.moved_by >= quiet_time_needed(monitored));
    schedule->next_io_check = wanted || monitor->once ? NEVER : next_io_check(monitor, monitored);
    if (!wanted)
        return;
    schedule->due = now;
    if (schedule->trigger != TRIGGER_POSTPONED)
        schedule->turns_owed += TURNS_PER_EARLY_POLL;
}

void schedule_finish(const Monitor *monitor, MonitoredDisk *monitored, const Reading *reading) {
    Schedule *schedule = &monitored->schedule;
    if (!reading->left_alone) {
        bool briefly_busy = reading->state == STATE_BUSY && !reading->activity;
        schedule->timeouts = reading->state == STATE_STUCK ? schedule->timeouts + 1 : 0;
        schedule->busy_polls = briefly_busy ? schedule->busy_polls + 1 : 0;
    }
    if (!reading->stirred && schedule->turns_owed > 0)
        schedule->turns_owed--;
    bool newly_awaits = reading->awaits_use && schedule->trigger != TRIGGER_POSTPONED;
    schedule->trigger = choose_trigger(monitor, monitored, reading);
    schedule->next_io_check = newly_awaits ? clock_uptime(&monitor->clock) + QUICK_IO_CHECK_USEC
                                           : next_io_check(monitor, monitored);
    schedule->started = NEVER;
    schedule->turn = next_turn(monitor, monitored);
    schedule->due = next_due(monitor, monitored);
}
