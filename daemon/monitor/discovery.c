#include "monitor/discovery.h"

#include <string.h>

#include "config/match.h"
#include "kinds/kinds.h"
#include "kinds/poll.h"
#include "monitor/attach.h"
#include "monitor/bays.h"
#include "monitor/saving.h"
#include "monitor/schedule.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "util/log.h"
#include "util/text.h"

/* At boot, disks can appear a little after the daemon has started. */
#define ARRIVAL_PATIENCE (MINUTE * USEC_PER_SECOND)
#define SCAN_RETRY_USEC (10 * USEC_PER_SECOND)

/* The lowest LUN, then the most direct way, then the shortest name: that path names the disk. */
static int compare_paths(const void *a, const void *b) {
    const Path *left = a;
    const Path *right = b;
    if (left->identity.lun != right->identity.lun)
        return left->identity.lun < right->identity.lun ? -1 : 1;
    if (left->node.kind != right->node.kind)
        return left->node.kind < right->node.kind ? -1 : 1;
    if (strlen(left->device) != strlen(right->device))
        return strlen(left->device) < strlen(right->device) ? -1 : 1;
    return strcmp(left->device, right->device);
}

static void note_identity(DiskRecord *record, const Path *path) {
    const Identity *seen = &path->identity;
    if (record->drive.kind != kind_for(path)) {
        drive_free(&record->drive);
        record->drive = drive_new(kind_for(path));
    }
    /* A format to another sector size changes the model of some drives, and so can firmware. */
    TEXT_COPY(record->identity.firmware, seen->firmware);
    TEXT_COPY(record->identity.vendor, seen->vendor);
    TEXT_COPY(record->identity.model, seen->model);
    if (!record->identity.serial[0])
        TEXT_COPY(record->identity.serial, seen->serial);
    if (!record->identity.wwid[0]) /* as when a spare takes over */
        TEXT_COPY(record->identity.wwid, seen->wwid);
}

static Location location_of(const Presence *presence) {
    Location location = {.member = presence->paths[0].member};
    TEXT_COPY(location.device, presence->paths[0].device);
    TEXT_COPY(location.driver, presence->paths[0].driver);
    for (size_t i = 0; i < presence->path_count && !location.slot[0]; i++) {
        TEXT_COPY(location.enclosure, presence->paths[i].enclosure);
        TEXT_COPY(location.slot, presence->paths[i].slot);
        TEXT_COPY(location.bay_name, presence->paths[i].bay_name);
    }
    return location;
}

static void note_presence(Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    DiskRecord *record = &disk->record;
    Presence *presence = &monitored->presence;
    qsort(presence->paths, presence->path_count, sizeof(Path), compare_paths);
    bool new_firmware =
        strcmp(record->identity.firmware, presence->paths[0].identity.firmware) != 0;
    if (new_firmware)
        drive_unlearn(&record->drive, record->contact.failures >= FAILURES_TO_REPORT);
    note_identity(record, &presence->paths[0]);
    record->location = location_of(presence);
    disk->live.hides = presence->paths[0].hides;
    free(record->replaced_by);
    record->replaced_by = NULL;
    alerts_unshelve(record, disk_now(monitor, monitored));

    if (disk->live.state == STATE_MISSING || new_firmware) {
        disk->live.state = STATE_UNKNOWN;
        if (is_being_polled(monitored) && monitored->schedule.overdue)
            disk_set_state(disk, STATE_STUCK,
                           "a command from before it was pulled is still unanswered");
        schedule_afresh(monitor, monitored);
    }
}

static bool awaits_first_turn(const MonitoredDisk *monitored) {
    return monitored->disk.live.polls == 0 && !is_being_polled(monitored);
}

static void note_absence(Monitor *monitor, MonitoredDisk *monitored) {
    if (monitored->disk.live.state == STATE_MISSING)
        return;
    bool may_yet_come = awaits_first_turn(monitored) && !monitor->once;
    schedule_in(monitor, monitored,
                may_yet_come ? MIN(ARRIVAL_PATIENCE, monitor->config->interval) : 0);
    monitored->disk.live.state = STATE_MISSING;
}

/* A disk from the state directory takes no turn while the source may yet find it. */
static bool hold_for_search(Monitor *monitor, MonitoredDisk *monitored) {
    if (!awaits_first_turn(monitored))
        return false;
    bool held = monitored->presence.path_count == 0 && source_is_searching(monitor->source);
    if (held || monitored->schedule.due == NEVER)
        schedule_in(monitor, monitored, held ? NEVER : 0);
    return held;
}

/* False for a disk that should be dropped: a device that went, with nothing known of it. */
static bool review(Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    if (monitored->file.archived)
        return true;
    bool held = hold_for_search(monitor, monitored);
    bool worthless = (disk->live.state == STATE_UNSUPPORTED && !record_has_alert(&disk->record) &&
                      !polls_found_real_disk(&disk->record)) ||
                     (monitored->presence.excluded && disk->record.event_count == 0);
    if (monitored->presence.path_count == 0 && !held && worthless &&
        !history_started(&disk->record.history) && !is_being_polled(monitored))
        return false;
    if (monitored->presence.path_count == 0 && !held)
        note_absence(monitor, monitored);
    schedule_extend_period(monitor, monitored);
    return true;
}

typedef struct {
    const Monitor *monitor;
    const Path *paths; /* those of devices that are not watched too */
    size_t path_count;
} Scan;

/* Not under the lock, since a name in the settings can be a link that has to be followed. No
 * publisher reads `named_by`. */
static void apply_settings(const Scan *scan, MonitoredDisk *monitored) {
    const Config *config = scan->monitor->config;
    DiskRecord *record = &monitored->disk.record;
    Presence *presence = &monitored->presence;
    Words named_by = config_patterns_naming(config, record, presence->paths, presence->path_count,
                                            scan->paths, scan->path_count);
    words_free(&record->named_by);
    record->named_by = named_by;

    bool excluded = config_excludes(config, record, presence->paths, presence->path_count);
    if (excluded && is_watched(monitored) && monitored->disk.live.polls > 0) {
        AUTO_BUFFER Buffer name = {0};
        disk_add_name(&name, &monitored->disk);
        log_line(LOG_NOTICE, "%s: the settings now leave it out, so it is no longer watched",
                 name.data);
    }
    presence->excluded = excluded;
    presence->limits = config_limits(config, record, presence->paths, presence->path_count);
}

static void check_glob(const Scan *scan, const char *glob, Words *complaints) {
    const Monitor *monitor = scan->monitor;
    for (size_t i = 0; i < monitor->count; i++) {
        const MonitoredDisk *monitored = monitor->disks[i];
        if (match_names(glob, &monitored->disk.record, monitored->presence.paths,
                        monitored->presence.path_count))
            return;
    }
    if (!match_any_path(glob, scan->paths, scan->path_count))
        words_add(complaints, xasprintf("'%s' in the settings matches no disk", glob));
}

/* A mistyped name would otherwise do nothing, and say nothing. */
static void check_globs(const Scan *scan, Words *complaints) {
    const Config *config = scan->monitor->config;
    for (size_t i = 0; i < config->include.count; i++)
        check_glob(scan, config->include.items[i], complaints);
    for (size_t i = 0; i < config->exclude.count; i++)
        check_glob(scan, config->exclude.items[i], complaints);
    for (size_t i = 0; i < config->section_count; i++)
        check_glob(scan, config->sections[i].glob, complaints);
}

static void log_new_complaints(Monitor *monitor, Words *complaints) {
    const char *const *logged = (const char *const *)monitor->discovery.complaints.items;
    for (size_t i = 0; i < MIN(complaints->count, 100); i++)
        if (text_lookup(complaints->items[i], logged, monitor->discovery.complaints.count) < 0)
            log_line(LOG_NOTICE, "%s", complaints->items[i]);
    words_free(&monitor->discovery.complaints);
    monitor->discovery.complaints = *complaints;
}

static void note_presences(Monitor *monitor) {
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->disks[i]->presence.path_count > 0)
            note_presence(monitor, monitor->disks[i]);
    disks_unlock(monitor);
}

static void renew_fleet(Monitor *monitor, size_t unwatched) {
    AUTO_WORDS Words dropped = {0};
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (review(monitor, monitored))
            continue;
        if (!monitored->file.read_only)
            words_add(&dropped, xstrdup(monitored->disk.record.id));
        disks_drop(monitor, i);
    }
    monitor->fleet.unwatched = unwatched;
    disks_publish(monitor);
    bays_review(monitor);
    disks_unlock(monitor);

    for (size_t i = 0; i < dropped.count; i++)
        store_remove(&monitor->store, dropped.items[i]);
}

/* Nothing else may ask for another scan for months. Until one works, the disks from the state
 * directory show as unread, and are not taken for missing. */
static void note_failed_scan(Monitor *monitor, int error) {
    Discovery *discovery = &monitor->discovery;
    if (!discovery->retry_at)
        log_line(LOG_ERR, "cannot list the disks, and will keep trying: %s", strerror(-error));
    discovery->retry_at =
        clock_uptime(&monitor->clock) + MIN(SCAN_RETRY_USEC, monitor->config->interval);
    if (monitor->fleet.disks)
        return;
    for (size_t i = 0; i < monitor->count; i++)
        apply_settings(&(Scan){.monitor = monitor}, monitor->disks[i]);
    disks_lock(monitor);
    disks_publish(monitor);
    disks_unlock(monitor);
}

void discover_disks(Monitor *monitor) {
    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    int r = monitor->source->scan(monitor->source, &paths, &count);
    monitor->wants_rescan = false;
    monitor->wants_users = true;
    if (r < 0) {
        note_failed_scan(monitor, r);
        return;
    }
    monitor->discovery.retry_at = 0;

    const Scan scan = {monitor, paths, count};
    Words complaints = {0};
    attach_paths(monitor, paths, count, &complaints);
    note_presences(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        apply_settings(&scan, monitor->disks[i]);
    renew_fleet(monitor, complaints.count);
    saving_report_unclaimed(monitor);
    if (!source_is_searching(monitor->source))
        check_globs(&scan, &complaints);
    log_new_complaints(monitor, &complaints);
}

int64_t discovery_next_scan(const Monitor *monitor) {
    return monitor->discovery.retry_at ? monitor->discovery.retry_at : NEVER;
}

void discover_after_failure(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (now < monitor->discovery.next_after_failure)
        return;
    monitor->discovery.next_after_failure = now + monitor->config->interval / 2;
    discover_disks(monitor);
}

void discovery_stop(Monitor *monitor) {
    words_free(&monitor->discovery.complaints);
    monitor->discovery = (Discovery){0};
}
