#include "monitor/saving.h"

#include <errno.h>
#include <string.h>

#include "publish/journal.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "rules/verdict.h"
#include "util/log.h"
#include "util/text.h"

/* A busy system disk can take seconds over a save, and that is not worth an event. */
#define HANG_PATIENCE_SECONDS 30
#define FLUSH_PATIENCE (2 * USEC_PER_SECOND)

static uint64_t digest_of(const MonitoredDisk *monitored) {
    return delivery_digest(&monitored->delivery, record_digest(&monitored->disk.record));
}

static bool has_changed(const MonitoredDisk *monitored) {
    bool has_story = !monitored->presence.excluded || monitored->disk.record.event_count > 0;
    return has_story &&
           (monitored->disk.live.unsaved || digest_of(monitored) != monitored->file.digest);
}

bool saving_fails(const Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->disks[i]->disk.live.unsaved && !monitor->disks[i]->file.read_only)
            return true;
    return false;
}

static void report_failed_save(Monitor *monitor, MonitoredDisk *monitored, int result) {
    int64_t hung_for = store_hung_for(&monitor->store);
    /* Saves usually fail for all disks at once, so only the first disk gets an event. */
    if (monitor->saving.reported_failure ||
        (hung_for > 0 && hung_for < HANG_PATIENCE_SECONDS && !monitor->once))
        return;
    monitor->saving.reported_failure = true;
    disks_lock(monitor);
    monitored->disk.live.speaks_for_storage = true;
    record_add_event(
        &monitored->disk.record, event_new(EVENT_STORAGE, disk_now(monitor, monitored)),
        xasprintf("cannot save state: %s. Monitoring and alerts go on, and saving is "
                  "retried at every poll. Fix the state directory before you restart defectd.",
                  hung_for > 0 ? "its file system does not answer" : strerror(-result)));
    disks_unlock(monitor);
}

static void note_save_result(Monitor *monitor, MonitoredDisk *monitored, int result) {
    bool failed = result < 0;
    if (failed != monitored->disk.live.unsaved) {
        disks_lock(monitor);
        monitored->disk.live.unsaved = failed;
        monitored->disk.live.speaks_for_storage = false;
        disks_unlock(monitor);
        monitor->has_changes = true;
    }
    if (failed) {
        report_failed_save(monitor, monitored, result);
    } else if (monitor->saving.reported_failure && !saving_fails(monitor)) {
        monitor->saving.reported_failure = false;
        log_line(LOG_NOTICE, "state is being saved again, and has caught up");
    }
}

/* Returns false if the save failed. Skipping a read-only file is not a failure. */
static bool save(Monitor *monitor, MonitoredDisk *monitored) {
    if (monitored->file.read_only)
        return true;
    DiskRecord *record = &monitored->disk.record;
    record->saved_at = disk_now(monitor, monitored); /* needs no lock: no publisher reads it */
    monitored->file.digest = digest_of(monitored);
    int r = store_save(&monitor->store, record, &monitored->delivery);
    monitor->saving.hung |= r == -ETIMEDOUT;
    note_save_result(monitor, monitored, r);
    return r == 0;
}

/* Sends the journal the events that it has not had yet. Returns whether any was sent. */
static bool announce(Monitor *monitor, MonitoredDisk *monitored) {
    const DiskRecord *record = &monitored->disk.record;
    Delivery *delivery = &monitored->delivery;
    bool any = false;
    for (const Event *event = NULL; (event = record_event_after(record, delivery->announced));) {
        struct mmsghdr *outgoing = sent_mark_begin(monitor->saving.sent_mark, record, event);
        if (!journal_event(&monitored->disk, event, outgoing))
            break; /* the next poll tries again */
        delivery->announced = event->number;
        any = true;
    }
    return any;
}

static bool update_verdict(Monitor *monitor, MonitoredDisk *monitored) {
    disks_lock(monitor);
    bool news = is_watched(monitored) &&
                verdict_update(&monitor->fleet, &monitored->disk, monitored->delivery.announced,
                               (monitor->config->remind + USEC_PER_SECOND - 1) / USEC_PER_SECOND,
                               clock_now(&monitor->clock));
    disks_unlock(monitor);
    return news;
}

/* Saves the disk if necessary, announces its new events, and saves that they were announced. */
static void deliver(Monitor *monitor, MonitoredDisk *monitored) {
    DiskRecord *record = &monitored->disk.record;
    Delivery *delivery = &monitored->delivery;
    if (monitor->config->command.count == 0)
        delivery->notified = record_last_event(record);
    disks_lock(monitor);
    delivery_trim_events(delivery, record);
    disks_unlock(monitor);

    /* The next defect is dated from the last good read, so that time is saved once a day. */
    bool read_is_old = record->contact.stirred_at - record->saved_at >= DAY;
    if (has_changed(monitored) || read_is_old)
        save(monitor, monitored);
    while (announce(monitor, monitored)) {
        monitor->has_changes = monitor->wants_review = true;
        if (save(monitor, monitored))
            sent_mark_clear(monitor->saving.sent_mark);
    }
    /* The alert command does not wait for a journal that is stalled. */
    monitor->has_changes |= delivery->notified < record_last_event(record);
}

void save_and_announce(Monitor *monitor, MonitoredDisk *monitored) {
    update_verdict(monitor, monitored);
    deliver(monitor, monitored);
}

void saving_review(Monitor *monitor) {
    if (!monitor->wants_review)
        return;
    monitor->wants_review = false;
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        const Disk *disk = &monitored->disk;
        bool is_troubled = record_has_alert(&disk->record) || disk->record.reported != STATE_OK ||
                           disk->record.told.trouble || disk->live.speaks_for_storage;
        /* A poll that is due or running will update the verdict in a moment, from newer data. */
        const Schedule *schedule = &monitored->schedule;
        bool awaits_poll = is_being_polled(monitored)
                               ? !schedule->overdue
                               : schedule->due <= clock_uptime(&monitor->clock);
        if (is_troubled && !awaits_poll && update_verdict(monitor, monitored))
            deliver(monitor, monitored);
    }
}

unsigned acknowledge_disk(Monitor *monitor, MonitoredDisk *monitored, bool acknowledged) {
    DiskRecord *record = &monitored->disk.record;
    int64_t now = disk_now(monitor, monitored);
    disks_lock(monitor);
    unsigned count =
        acknowledged ? alerts_acknowledge(record, now) : alerts_unacknowledge(record, now);
    if (acknowledged && count > 0)
        verdict_mark_announced(record, now);
    disks_unlock(monitor);
    save_and_announce(monitor, monitored);
    return count;
}

int64_t saving_retry(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (monitor->saving.hung && now >= monitor->saving.next_retry) {
        monitor->saving.hung = false;
        monitor->saving.next_retry = now + USEC_PER_SECOND;
        for (size_t i = 0; i < monitor->count && !monitor->saving.hung; i++)
            if (monitor->disks[i]->disk.live.unsaved)
                save_and_announce(monitor, monitor->disks[i]);
    }
    return monitor->saving.hung ? monitor->saving.next_retry : NEVER;
}

void saving_flush(Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++)
        if (has_changed(monitor->disks[i]))
            deliver(monitor, monitor->disks[i]);
    /* The other files lack only the time of the last poll, which is not worth a slow shutdown. */
    int64_t deadline = clock_uptime(&monitor->clock) + FLUSH_PATIENCE;
    for (size_t i = 0; i < monitor->count && clock_uptime(&monitor->clock) < deadline; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        const Contact *contact = &monitored->disk.record.contact;
        int64_t polled =
            monitored->disk.record.drive.suspend_after ? contact->opened_at : contact->stirred_at;
        if (polled > monitored->disk.record.saved_at)
            save(monitor, monitored);
    }
}

static void note_load_failure(Monitor *monitor, const char *id, int code, const Error *error) {
    int64_t now = clock_now(&monitor->clock);
    AUTO_FREE char *kept = code == -EBADMSG ? store_set_aside(&monitor->store, id, now) : NULL;
    AUTO_FREE char *fate =
        kept
            ? xasprintf("The file is kept as %s, and the disk gets a new baseline", kept)
            : xstrdup("The file is left as it is. The disk is watched, but its state is not saved");
    /* The text of a stored event must be ASCII, so the directory's name is escaped. */
    char directory[256];
    const char *path = monitor->store.path;
    text_from_device(directory, sizeof(directory), (const uint8_t *)path, strlen(path));
    char *message = xasprintf("cannot load %s/%s.json: %s. %s.", directory, id, error->text, fate);
    ARRAY_PUSH(monitor->saving.failures, monitor->saving.failure_count,
               (LoadFailure){xstrdup(id), message, !kept});
}

void saving_claim_failure(Monitor *monitor, MonitoredDisk *monitored) {
    for (size_t i = 0; i < monitor->saving.failure_count; i++) {
        LoadFailure *failure = &monitor->saving.failures[i];
        if (strcmp(failure->id, monitored->disk.record.id) != 0)
            continue;
        monitored->file.read_only = failure->still_there;
        monitored->disk.live.unsaved = failure->still_there;
        monitored->disk.live.speaks_for_storage = failure->still_there;
        monitored->disk.record.arrival = FIRST_ARRIVAL; /* it had a file, so it is not new */
        if (failure->message)
            record_add_event(&monitored->disk.record,
                             event_new(EVENT_STORAGE, clock_now(&monitor->clock)),
                             failure->message);
        failure->message = NULL;
    }
}

void saving_report_unclaimed(Monitor *monitor) {
    for (size_t i = 0; i < monitor->saving.failure_count; i++) {
        LoadFailure *failure = &monitor->saving.failures[i];
        if (failure->message)
            journal_storage_problem(failure->id, failure->message);
        free(failure->message);
        failure->message = NULL;
    }
}

static void load_disk(Monitor *monitor, const char *id) {
    DiskRecord loaded = {0};
    Delivery delivery = {0};
    Error error;
    int r = store_load(&monitor->store, id, &loaded, &delivery, &error);
    if (r < 0) {
        note_load_failure(monitor, id, r, &error);
        return;
    }
    MonitoredDisk *monitored = disks_add(monitor, &loaded);
    DiskRecord *record = &monitored->disk.record;
    monitored->delivery = delivery;
    drive_hasten(&record->drive, false); /* the cause of a refusal may have been fixed */
    monitored->file.digest = digest_of(monitored);

    Boot boot = present_boot(monitor);
    record_follow_clock(record, &boot, clock_now(&monitor->clock));
    if (record->told.at == TOLD_BY_OLDER_RELEASE)
        verdict_mark_announced(record, disk_now(monitor, monitored));
    /* Only this state is restored. Any other may have ended while the daemon was down. */
    if (record->contact.state == STATE_UNSUPPORTED)
        monitored->disk.live.state = STATE_UNSUPPORTED;
    uint64_t last_sent = sent_mark_last_sent(monitor->saving.sent_mark, record);
    if (last_sent > delivery.announced) {
        monitored->delivery.announced = last_sent;
        save(monitor, monitored);
    }
}

void saving_start(Monitor *monitor) {
    monitor->saving.sent_mark = sent_mark_open(&monitor->store);
    AUTO_WORDS Words ids = {0};
    int r = store_list(&monitor->store, &ids);
    if (r < 0)
        log_line(LOG_ERR, "cannot list %s: %s", monitor->store.path, strerror(-r));
    for (size_t i = 0; i < ids.count; i++)
        load_disk(monitor, ids.items[i]);
    sent_mark_clear(monitor->saving.sent_mark);
}

void saving_stop(Monitor *monitor) {
    for (size_t i = 0; i < monitor->saving.failure_count; i++) {
        free(monitor->saving.failures[i].id);
        free(monitor->saving.failures[i].message);
    }
    free(monitor->saving.failures);
    sent_mark_close(monitor->saving.sent_mark);
    monitor->saving = (Saving){0};
}

int forget_disk(Monitor *monitor, MonitoredDisk *monitored, char **archived, Error *error) {
    DiskRecord *record = &monitored->disk.record;
    if (monitored->presence.path_count > 0)
        return error_set(error, -EBUSY,
                         "the disk is still attached, as %s; to stop watching it, exclude it",
                         record->location.device);
    if (is_being_polled(monitored))
        return error_set(error, -EBUSY, "a command to the disk is still outstanding");
    int64_t now = disk_now(monitor, monitored);
    /* Save first, so that nothing is announced if the state directory cannot be written. */
    if (save(monitor, monitored) && !record->replaced_by) {
        disks_lock(monitor);
        events_add_departure(&monitored->disk, xstrdup("the disk is forgotten"), now);
        disks_unlock(monitor);
        deliver(monitor, monitored);
    }
    int r = monitored->disk.live.unsaved && !monitored->file.read_only
                ? -EIO
                : store_archive(&monitor->store, record->id, now, archived);
    if (r < 0)
        return error_set(error, r, "cannot archive its history in %s: %s", monitor->store.path,
                         strerror(-r));
    log_line(LOG_NOTICE, "the history of %s is now in %s", record->id, *archived);
    monitored->file.archived = true;
    monitored->file.read_only = true;
    drop_forgotten_disks(monitor);
    return 0;
}

void drop_forgotten_disks(Monitor *monitor) {
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        const MonitoredDisk *monitored = monitor->disks[i];
        if (monitored->file.archived && monitored->delivery.retry_count == 0 &&
            monitored->delivery.notified == record_last_event(&monitored->disk.record))
            disks_drop(monitor, i);
    }
    disks_publish(monitor);
    disks_unlock(monitor);
}
