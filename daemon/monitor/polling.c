#include "monitor/polling.h"

#include <errno.h>

#include "kinds/poll.h"
#include "model/rates.h"
#include "monitor/bays.h"
#include "monitor/discovery.h"
#include "monitor/saving.h"
#include "monitor/schedule.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "store/smartd_logs.h"
#include "util/log.h"
#include "util/text.h"

/* A list of this many entries is not judged at every poll; see needs_judging(). */
#define LONG_LIST 1000
/* A disk counts as unreadable after being busy for this long, without and with a known cause. */
#define BUSY_AT_MOST (6 * HOUR)
#define ACTIVITY_AT_MOST (7 * DAY)

static void set_state(Monitor *monitor, MonitoredDisk *monitored, DiskState state,
                      const char *detail) {
    monitor->has_changes |= state != monitored->disk.live.state;
    disk_set_state(&monitored->disk, state, detail);
}

/* Some rules pass over the whole defect list, which for a long list costs several times as much as
 * the rest of the poll. While its record and limits are unchanged, only the passing of time can
 * change such a disk's alerts. So each figure is then judged once an hour, when a poll reads it. */
static bool needs_judging(MonitoredDisk *monitored, unsigned fresh, int64_t now) {
    const DiskRecord *record = &monitored->disk.record;
    Polling *polling = &monitored->polling;
    if (record->history.entry_count < LONG_LIST)
        return true;
    uint64_t digest = record_digest(record);
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        digest ^= rule_limits_digest(rule, &monitored->presence.limits) * (2 * rule + 1);
    if (digest != polling->judged_digest || llabs(now - polling->judged_at) >= HOUR) {
        polling->judged_digest = digest;
        polling->judged_at = now;
        polling->judged_figures = 0;
    } else if (!(fresh & ~polling->judged_figures)) {
        return false;
    }
    polling->judged_figures |= fresh;
    return true;
}

/* Runs the rules, and counts the poll. Needs the lock. `fresh` is as for alerts_update(). */
static void judge(Monitor *monitor, MonitoredDisk *monitored, unsigned fresh, int64_t now) {
    Disk *disk = &monitored->disk;
    bays_after_poll(monitor, monitored, now);
    /* The rules skip a missing disk: an alert could make someone pull whatever is in its bay. */
    if (disk->live.state == STATE_MISSING)
        events_add_state(disk, now);
    else if (needs_judging(monitored, fresh, now))
        alerts_update(&disk->record, &monitored->presence.limits, fresh, now);
    monitor->wants_review |= disk->live.polls == 0;
    disk->live.polls++;
    disk->live.slow_to_answer = false;
    schedule_set_period(monitor, monitored);
}

static void conclude_poll(Monitor *monitor, MonitoredDisk *monitored, Poll *poll) {
    save_and_announce(monitor, monitored);
    schedule_finish(monitor, monitored, &poll->reading);
    poll_clear(poll);
}

bool polling_begin(Monitor *monitor, MonitoredDisk *monitored, Poll *poll) {
    const DiskRecord *record = &monitored->disk.record;
    const Presence *presence = &monitored->presence;
    *poll = (Poll){
        .source = monitor->source,
        .paths = xcalloc(presence->path_count, sizeof(Path)),
        .path_count = presence->path_count,
        .identity = record->identity,
        .now = disk_now(monitor, monitored),
        .round = monitored->polling.rounds,
        .switched_off = !config_allows_kind(monitor->config, record->drive.kind),
        .translate = monitor->config->translate,
        .read_factory_list = monitor->config->factory_list,
        .last_state = record->contact.state,
        .last_activity = record->contact.activity,
        .expected_bytes = record->history.complete ? record->history.bytes : 0,
        .drive = drive_copy(&record->drive),
        .fingerprint = monitored->polling.fingerprint,
    };
    for (size_t i = 0; i < poll->path_count; i++)
        poll->paths[i] =
            presence->paths[(monitored->polling.preferred_path + i) % poll->path_count];
    schedule_start(monitor, monitored, poll);
    if (poll->path_count > 0)
        return true;

    disks_lock(monitor);
    judge(monitor, monitored, 0, poll->now);
    disks_unlock(monitor);
    poll->reading.left_alone = true;
    conclude_poll(monitor, monitored, poll);
    return false;
}

/* Notes since when the disk has been busy for this cause, and returns whether that is too long. */
static bool busy_too_long(Contact *contact, const Reading *reading, int64_t now) {
    bool busy = reading->state == STATE_BUSY;
    Activity before = contact->activity == ACTIVITY_PARKED ? ACTIVITY_NONE : contact->activity;
    if (!busy || contact->busy_since == 0 || reading->activity != before)
        contact->busy_since = busy ? now : 0;
    /* The passive host of a failover pair can find a disk reserved for years. */
    return busy && reading->activity != ACTIVITY_RESERVED &&
           now - contact->busy_since >= (reading->activity ? ACTIVITY_AT_MOST : BUSY_AT_MOST);
}

static DiskState state_after(DiskRecord *record, const Reading *reading, int64_t now) {
    if (busy_too_long(&record->contact, reading, now))
        return STATE_ERROR;
    if (reading->state == STATE_STANDBY && record->contact.state == STATE_UNSUPPORTED &&
        record->drive.questions[ASK_LIST].failures > 0)
        return STATE_UNSUPPORTED;
    /* A disk that once gave its list does support one, so a refusal now is an error. */
    if (reading->state == STATE_UNSUPPORTED && history_started(&record->history))
        return STATE_ERROR;
    return reading->state;
}

/* Leaves the old Drive in the poll, to be freed with it. */
static void apply_drive(DiskRecord *record, Poll *poll, int64_t now) {
    const Reading *reading = &poll->reading;
    record_take_report(record, drive_report(&poll->drive), reading->fresh, now);
    if (activity_erases(reading->activity)) {
        record->erased = true;
        record->erased_in_array = usage_is_md_copy(&record->usage);
        head_history_forget(&record->by_head);
    }

    Drive old = record->drive;
    record->drive = poll->drive;
    poll->drive = old;

    record->contact.opened_at = reading->opened ? now : record->contact.opened_at;
    record->contact.stirred_at = reading->stirred ? now : record->contact.stirred_at;
}

/* Notes whether the host has used the disk since it was last read. Two changes of the I/O count do
 * not show use: a fall, which means that the count was reset or a path was lost, and any change for
 * an array member, whose count is that of its whole controller. */
static void note_host_use(DiskRecord *record, const Reading *reading, uint64_t io_count,
                          int64_t now) {
    Contact *contact = &record->contact;
    bool used = contact->io_count != 0 && io_count > contact->io_count && !record->location.member;
    contact->io_count = io_count;
    if (!reading->left_alone && (reading->state == STATE_OK || reading->state == STATE_UNSUPPORTED))
        contact->unread_use_at = 0;
    else if (!contact->unread_use_at && record->told.trouble == TROUBLE_STALE)
        contact->unread_use_at = record->history.read_at; /* it stays stale until it is read */
    else if (!contact->unread_use_at && (used || record->reported == STATE_MISSING))
        contact->unread_use_at = now; /* the kernel reads a disk that has come back */
    contact->sleeps |= !reading->left_alone && reading->state == STATE_STANDBY;
}

/* smartd's log of a disk. It is loaded, and its remark is logged, outside the lock. */
typedef struct {
    CountLog log;
    bool loaded;
    Error remark; /* empty unless all or part of the log was ignored */
} SmartdLog;

static void load_smartd_log(Monitor *monitor, const MonitoredDisk *monitored, const Poll *poll,
                            SmartdLog *smartd) {
    const DiskRecord *record = &monitored->disk.record;
    const char *directory = monitor->config->smartd_logs;
    if (history_started(&record->history) || !reading_has_list(&poll->reading) || !*directory ||
        !monitor->store.smartd_errands)
        return;
    int64_t clock_lead = disk_now(monitor, monitored) - clock_now(&monitor->clock);
    smartd->loaded = smartd_logs_load(monitor->store.smartd_errands, directory, &record->identity,
                                      &poll->drive, clock_lead, &smartd->log, &smartd->remark);
}

static void finish_smartd_log(const Disk *disk, SmartdLog *smartd) {
    if (*smartd->remark.text) {
        AUTO_BUFFER Buffer name = {0};
        disk_add_name(&name, disk);
        log_line(LOG_NOTICE, "%s: smartd's log %s %s", name.data, smartd->log.file,
                 smartd->remark.text);
    }
    count_log_free(&smartd->log);
}

static void apply_list(Disk *disk, const Reading *reading, SmartdLog *smartd, int64_t now) {
    DiskRecord *record = &disk->record;
    Change change = record_take_list(record, &reading->list, now);
    if (smartd->loaded)
        record_backdate(record, &smartd->log, &smartd->remark);
    band_choose_width(record);
    events_add_change(disk, &change, &reading->factory, now);
    defect_set_free(&change.added);
}

static void count_failure(Disk *disk) {
    disk->record.contact.failures = MIN(disk->record.contact.failures + 1, FAILURES_TO_REPORT);
}

static void apply_state(Monitor *monitor, MonitoredDisk *monitored, const Reading *reading,
                        int64_t now) {
    Disk *disk = &monitored->disk;
    Contact *contact = &disk->record.contact;
    DiskState state = state_after(&disk->record, reading, now);
    if (state_is_unreadable(state) && !monitored->schedule.overdue) {
        disk->live.poll_errors++;
        count_failure(disk);
    }
    if (state == STATE_OK || state == STATE_UNSUPPORTED)
        contact->failures = 0;

    bool not_asked =
        state == STATE_UNSUPPORTED && (reading->state == STATE_STANDBY || !*reading->why.text);
    const char *detail = state == STATE_OK ? NULL : reading->why.text;
    set_state(monitor, monitored, state, not_asked ? contact->detail : detail);
    contact->activity = reading->activity;
    if (disk->live.state != STATE_MISSING)
        events_add_state(disk, now);
}

/* Applies a poll that was not skipped. Returns the FIGURE_ bits of what the defect list gave. */
static unsigned apply_reading(Monitor *monitor, MonitoredDisk *monitored, const Poll *poll,
                              SmartdLog *smartd, int64_t now) {
    const Reading *reading = &poll->reading;
    Polling *polling = &monitored->polling;
    polling->rounds += reading->depth_read;
    /* The next poll starts on the path that this one ended on, or on the next if that one hung. */
    polling->preferred_path +=
        poll->path_used + (reading->state == STATE_STUCK && !reading->half_failed);
    apply_state(monitor, monitored, reading, now);
    if (!reading_has_list(reading))
        return 0;
    polling->fingerprint = poll->fingerprint;
    apply_list(&monitored->disk, reading, smartd, now);
    return history_figures(&monitored->disk.record.history);
}

/* Applies a poll that left the disk alone. The disk keeps the state that it last had. */
static void apply_skipped_poll(Monitor *monitor, MonitoredDisk *monitored, const Reading *reading) {
    Contact *contact = &monitored->disk.record.contact;
    bool parked = reading->activity == ACTIVITY_PARKED;
    if (parked && contact->state == STATE_STANDBY)
        set_state(monitor, monitored, STATE_OK, NULL);
    else
        set_state(monitor, monitored, contact->state, contact->detail);
    if (parked && contact->state != STATE_BUSY)
        contact->activity = ACTIVITY_PARKED;
}

/* Saves the factory list if this poll has read it. Otherwise loads it if the grown list has
 * changed, so that the new defects can be compared with it. */
static void save_or_load_factory_list(Monitor *monitor, const MonitoredDisk *monitored,
                                      Poll *poll) {
    const Disk *disk = &monitored->disk;
    if (!poll->drive.factory_stored || !reading_has_list(&poll->reading))
        return;
    bool keep = true;
    if (!disk->record.drive.factory_stored) {
        keep = store_save_factory(&monitor->store, disk->record.id, &poll->reading.factory) == 0;
    } else if (monitored->polling.fingerprint != poll->fingerprint &&
               poll->reading.list.set.count > 0) {
        int r = store_load_factory(&monitor->store, disk->record.id, &poll->reading.factory);
        keep = r == 0 || r == -ETIMEDOUT;
    }
    poll->drive.factory_stored = keep; /* if false, a later poll reads it from the drive again */
}

static void log_notice(MonitoredDisk *monitored, const char *notice) {
    if (!notice || monitored->polling.notice_logged)
        return;
    monitored->polling.notice_logged = true;
    AUTO_BUFFER Buffer name = {0};
    disk_add_name(&name, &monitored->disk);
    log_line(LOG_NOTICE, "%s: %s", name.data, notice);
}

void polling_finish(Monitor *monitor, MonitoredDisk *monitored, Poll *poll) {
    Disk *disk = &monitored->disk;
    const Reading *reading = &poll->reading;
    int64_t elapsed = clock_uptime(&monitor->clock) - monitored->schedule.started;
    if (reading->wrong_disk || (reading->path_failed && !state_is_unreadable(disk->live.state)))
        discover_after_failure(monitor);
    save_or_load_factory_list(monitor, monitored, poll);
    SmartdLog smartd = {0};
    load_smartd_log(monitor, monitored, poll, &smartd);

    disks_lock(monitor);
    int64_t now = disk_now(monitor, monitored);
    unsigned fresh = reading->fresh;
    apply_drive(&disk->record, poll, now);
    note_host_use(&disk->record, reading, monitored->schedule.io.count, now);
    if (reading->left_alone) {
        apply_skipped_poll(monitor, monitored, reading);
    } else {
        disk->live.poll_seconds = (double)elapsed / USEC_PER_SECOND;
        fresh |= apply_reading(monitor, monitored, poll, &smartd, now);
    }
    judge(monitor, monitored, fresh, now);
    disks_unlock(monitor);

    conclude_poll(monitor, monitored, poll);
    log_notice(monitored, reading->notice);
    finish_smartd_log(disk, &smartd);
}

void polling_mark_stuck(Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    int64_t waited = clock_uptime(&monitor->clock) - monitored->schedule.started;
    AUTO_FREE char *detail = xasprintf("a command has gone unanswered for %s",
                                       text_duration(waited / USEC_PER_SECOND).text);
    disks_lock(monitor);
    disk->live.poll_errors += monitored->schedule.overdue == 0;
    count_failure(disk);
    set_state(monitor, monitored, STATE_STUCK, detail);
    events_add_state(disk, disk_now(monitor, monitored));
    disks_unlock(monitor);
    schedule_note_overdue(monitored);
    save_and_announce(monitor, monitored);
}
