#include "monitor/schedule.h"

#include "util/text.h"

/* Each read loads parked heads, and drives are rated for some 300,000 loads. */
#define PARKED_REST (6 * HOUR)
#define QUICK_RETRIES 5
#define QUICK_RETRY_SECONDS INT64_C(30)
#define BACKOFF_DOUBLINGS 5
#define LONGEST_ATA_TIMER (12 * HOUR)
/* A disk that the host has used since the last peek has had no time to fall asleep. */
#define FIRST_PEEK_USEC (5 * USEC_PER_SECOND)
#define PEEK_USEC (30 * USEC_PER_SECOND)

/* How long a disk must be left alone for this timer to run out; 0 if it never would. */
static int64_t rest_for(int64_t timer) {
    return timer == 0 || timer > DAY ? 0 : timer + MIN(timer / 4 + 1, MINUTE);
}

static int64_t rest_for_drive(const Drive *drive) {
    return rest_for(drive->timer_unknown ? LONGEST_ATA_TIMER : drive->standby_after);
}

/* The drive's timer ignores a power check. The kernel's starts again with any command. */
static bool is_resting(const Disk *disk, int64_t now) {
    return now - disk->record.contact.stirred_at < rest_for_drive(&disk->record.drive) ||
           now - disk->record.contact.opened_at < rest_for(disk->record.drive.suspend_after);
}

void schedule_set_period(const Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    int64_t rest =
        MAX(rest_for_drive(&disk->record.drive), rest_for(disk->record.drive.suspend_after));
    if (disk->record.contact.activity == ACTIVITY_PARKED)
        rest = MAX(rest, PARKED_REST);
    disk->live.poll_period = (monitor->config->interval - 1) / USEC_PER_SECOND + 1;
    if (rest >= disk->live.poll_period)
        disk->live.poll_period += rest;
}

/* The disks take their turns evenly spread over the interval. */
static int64_t next_turn(const Monitor *monitor, const MonitoredDisk *monitored) {
    int64_t interval = monitor->config->interval;
    int64_t phase = interval * (int64_t)monitored->position / (int64_t)MAX(monitor->fleet.count, 1);
    int64_t earliest = clock_uptime(&monitor->clock) + interval / 10;
    return earliest + interval - (earliest + interval - phase) % interval;
}

static int64_t next_due(const Monitor *monitor, const MonitoredDisk *monitored) {
    const Schedule *schedule = &monitored->schedule;
    int64_t now = clock_uptime(&monitor->clock);
    int64_t interval = monitor->config->interval;
    if (monitor->once)
        return schedule->peeks == 1 ? now + FIRST_PEEK_USEC : NEVER;
    if (schedule->request)
        return now;
    if (schedule->peeks > 0)
        return MIN(now + (schedule->peeks == 1 ? FIRST_PEEK_USEC : PEEK_USEC),
                   schedule->peek_until);
    if (schedule->timeouts > 0)
        return now + MIN(interval << MIN(schedule->timeouts, BACKOFF_DOUBLINGS),
                         MAX(interval, DAY * USEC_PER_SECOND));
    if (schedule->busy_polls > 0 && schedule->busy_polls <= QUICK_RETRIES)
        return now + MIN(interval, QUICK_RETRY_SECONDS * USEC_PER_SECOND);
    return next_turn(monitor, monitored);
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

/* A disk that is seldom read would take weeks to get through the rounds. */
static Depth choose_depth(const Monitor *monitor, const Contact *contact, const Poll *poll) {
    int64_t cycle =
        MAX(PARKED_REST, POLLS_PER_FULL_READ * monitor->config->interval / USEC_PER_SECOND);
    bool parked = contact->activity == ACTIVITY_PARKED && contact->opened_at > contact->stirred_at;
    if (parked || poll->now - contact->stirred_at > cycle || poll->round % POLLS_PER_FULL_READ == 0)
        return DEPTH_FULL;
    return poll->round % POLLS_PER_HEALTH_READ == 0 ? DEPTH_HEALTH : DEPTH_ROUTINE;
}

/* False while a second look is wanted more than the disk's rest. */
static bool is_settled(const Contact *contact, int64_t now) {
    bool newly_busy = contact->state == STATE_BUSY && !contact->activity &&
                      now - contact->busy_since <= QUICK_RETRIES * QUICK_RETRY_SECONDS;
    return contact->state != STATE_UNKNOWN && !newly_busy &&
           (contact->failures == 0 || contact->failures >= FAILURES_TO_REPORT);
}

void schedule_start(const Monitor *monitor, MonitoredDisk *monitored, Poll *poll) {
    Schedule *schedule = &monitored->schedule;
    const Disk *disk = &monitored->disk;
    const Contact *contact = &disk->record.contact;
    bool may_rest = !schedule->request && is_settled(contact, poll->now);
    poll->only_if_used =
        may_rest && is_resting(disk, poll->now) && (disk->live.polls > 0 || monitor->once);
    poll->spare_if_parked = may_rest && poll->now - contact->stirred_at <= PARKED_REST;
    int64_t now = clock_uptime(&monitor->clock);
    poll->just_sampled =
        schedule->last_started > 0 && now - schedule->last_started <= PEEK_USEC + FIRST_PEEK_USEC;
    poll->only_if_just_used =
        schedule->peeks > 0 && !schedule->request && now < schedule->peek_until;
    poll->patient = schedule->peeks == 0 && !monitor->once &&
                    (contact->state == STATE_OK || state_is_unreadable(contact->state));
    poll->thorough = schedule->request == REQUEST_THOROUGH || poll->round == 0;
    poll->depth = poll->thorough ? DEPTH_FULL : choose_depth(monitor, contact, poll);
    if (schedule->request == REQUEST_THOROUGH)
        drive_hasten(&poll->drive, true);

    schedule->request = REQUEST_NONE;
    schedule->started = schedule->last_started = now;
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

void schedule_finish(const Monitor *monitor, MonitoredDisk *monitored, const Reading *reading) {
    Schedule *schedule = &monitored->schedule;
    if (!reading->left_alone) {
        bool briefly_busy = reading->state == STATE_BUSY && !reading->activity;
        schedule->timeouts = reading->state == STATE_STUCK ? schedule->timeouts + 1 : 0;
        schedule->busy_polls = briefly_busy ? schedule->busy_polls + 1 : 0;
    }
    schedule->peeks = reading->awaits_use ? schedule->peeks + 1 : 0;
    if (reading->awaits_use && schedule->peek_until <= schedule->started)
        schedule->peek_until = next_turn(monitor, monitored);
    schedule->started = NEVER;
    schedule->due = next_due(monitor, monitored);
}
