#include "monitor/discovery.h"

#include <string.h>

#include "config/match.h"
#include "kinds/kinds.h"
#include "kinds/poll.h"
#include "monitor/bays.h"
#include "monitor/saving.h"
#include "monitor/schedule.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "util/index.h"
#include "util/log.h"
#include "util/text.h"

/* At boot, disks can appear a little after the daemon has started. */
#define ARRIVAL_PATIENCE (MINUTE * USEC_PER_SECOND)
#define SCAN_RETRY_USEC (10 * USEC_PER_SECOND)

/* The keys by which a scan looks up disks. Without an index, a scan would take quadratic time. */
typedef enum {
    BY_DRIVE, /* what identity_same_drive() needs to be equal */
    BY_WWID,
    BY_ID,
} Lookup;

static uint64_t key_of(Lookup lookup, const char *text) {
    return hash_text(HASH_SEED + lookup, text);
}

static uint64_t drive_key(const Identity *identity) {
    return key_of(BY_DRIVE, identity->serial[0] ? identity->serial : identity->wwid);
}

static void add_to_index(Index *index, MonitoredDisk *monitored) {
    index_add(index, drive_key(&monitored->disk.record.identity), monitored);
    index_add(index, key_of(BY_WWID, monitored->disk.record.identity.wwid), monitored);
    index_add(index, key_of(BY_ID, monitored->disk.record.id), monitored);
}

static MonitoredDisk *find_by_identity(const Index *index, const Identity *identity) {
    MonitoredDisk *monitored = NULL;
    for (size_t at = 0; (monitored = index_next(index, drive_key(identity), &at));)
        if (identity_same_drive(&monitored->disk.record.identity, identity))
            break;
    return monitored;
}

/* The kernel asks for the serial once, and a sick or slow disk may fail to give it. Such a disk is
 * matched by WWN, if just one known disk has that WWN and is not present as a different device. */
static MonitoredDisk *find_by_wwid_alone(const Index *index, const Identity *identity) {
    uint64_t key = key_of(BY_WWID, identity->wwid);
    size_t at = 0;
    MonitoredDisk *found = identity->wwid[0] ? index_next(index, key, &at) : NULL;
    if (!found || index_next(index, key, &at) ||
        strcmp(found->disk.record.identity.wwid, identity->wwid) != 0 ||
        (identity->serial[0] && found->disk.record.identity.serial[0]))
        return NULL;
    bool is_elsewhere = found->presence.path_count > 0 &&
                        !identity_same_drive(&found->presence.paths[0].identity, identity);
    return is_elsewhere ? NULL : found;
}

static MonitoredDisk *add_disk(Monitor *monitor, Index *index, const Path *path) {
    const Identity *identity = &path->identity;
    char id[DISK_ID_SIZE];
    unsigned attempt = 0;
    do
        identity_make_id(identity, attempt++, id);
    while (index_next(index, key_of(BY_ID, id), &(size_t){0}));
    Boot boot = present_boot(monitor);
    DiskRecord record = record_new(id, identity, kind_for(path), &boot);
    MonitoredDisk *monitored = disks_add(monitor, &record);
    saving_claim_failure(monitor, monitored);
    add_to_index(index, monitored);
    return monitored;
}

/* Returns the reason why the path cannot be watched, or NULL. */
static const char *attach_path(Monitor *monitor, Index *index, const Path *path) {
    if (!identity_usable(&path->identity))
        return "it has neither a WWN nor a serial, so its history could not be told from another's";
    MonitoredDisk *monitored = find_by_identity(index, &path->identity);
    if (!monitored)
        monitored = find_by_wwid_alone(index, &path->identity);
    if (!monitored && monitor->count >= DISKS_MAX)
        return "the limit of 4096 disks, missing ones included, is reached";
    if (!monitored)
        monitored = add_disk(monitor, index, path);
    ARRAY_PUSH(monitored->presence.paths, monitored->presence.path_count, *path);
    return NULL;
}

/* Gives every disk the paths that it has now, and adds the disks that are new. Adds a complaint for
 * each device that cannot be watched. The paths of known disks are matched first, so that a new
 * disk cannot be mistaken for one of them. */
static void attach_paths(Monitor *monitor, const Path *paths, size_t count, Words *complaints) {
    CLEANUP(index_free) Index index = index_new(3 * (monitor->count + count));
    for (size_t i = 0; i < monitor->count; i++) {
        monitor->disks[i]->presence.path_count = 0;
        if (!monitor->disks[i]->file.archived)
            add_to_index(&index, monitor->disks[i]);
    }
    AUTO_FREE bool *attached = xcalloc(count, sizeof(bool));
    for (size_t i = 0; i < count; i++) {
        MonitoredDisk *monitored = find_by_identity(&index, &paths[i].identity);
        attached[i] = monitored;
        if (monitored)
            ARRAY_PUSH(monitored->presence.paths, monitored->presence.path_count, paths[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const char *problem = attached[i] ? NULL : attach_path(monitor, &index, &paths[i]);
        if (problem && !config_excludes(monitor->config,
                                        &(DiskRecord){.identity = paths[i].identity}, &paths[i], 1))
            words_add(complaints,
                      xasprintf("%s (%s %s) is not watched: %s", paths[i].device,
                                paths[i].identity.vendor, paths[i].identity.model, problem));
    }
}

/* Orders paths by LUN, then by how direct they are, then by name. The first one names the disk. */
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
    disk->live.why_hidden = presence->paths[0].why_hidden;
    free(record->replaced_by);
    record->replaced_by = NULL;
    alerts_unshelve(record, disk_now(monitor, monitored));

    if (disk->live.state == STATE_MISSING || new_firmware) {
        disk->live.state = STATE_UNKNOWN;
        if (is_being_polled(monitored) && monitored->schedule.overdue)
            disk_set_state(
                disk, STATE_STUCK,
                "a command that was sent before the disk was pulled is still unanswered");
        schedule_afresh(monitor, monitored);
    }
}

static bool awaits_first_poll(const MonitoredDisk *monitored) {
    return monitored->disk.live.polls == 0 && !is_being_polled(monitored);
}

static void note_absence(Monitor *monitor, MonitoredDisk *monitored) {
    if (monitored->disk.live.state == STATE_MISSING)
        return;
    bool may_yet_come = awaits_first_poll(monitored) && !monitor->once;
    schedule_in(monitor, monitored,
                may_yet_come ? MIN(ARRIVAL_PATIENCE, monitor->config->interval) : 0);
    monitored->disk.live.state = STATE_MISSING;
}

/* Puts off the first poll of a disk that is known only from its state file, while the source is
 * still searching. Returns whether the poll is put off. */
static bool hold_for_search(Monitor *monitor, MonitoredDisk *monitored) {
    if (!awaits_first_poll(monitored))
        return false;
    bool held = monitored->presence.path_count == 0 && source_is_searching(monitor->source);
    if (held || monitored->schedule.due == NEVER)
        schedule_in(monitor, monitored, held ? NEVER : 0);
    return held;
}

/* Notes whether the disk has gone missing. Returns false if it should be dropped instead, because
 * it has no history worth keeping. */
static bool review_disk(Monitor *monitor, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    if (monitored->file.archived)
        return true;
    bool held = hold_for_search(monitor, monitored);
    bool worthless = (disk->live.state == STATE_UNSUPPORTED && !record_has_alert(&disk->record) &&
                      !polls_show_real_disk(&disk->record)) ||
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
    const Path *paths; /* including those of devices that are not watched */
    size_t path_count;
} Scan;

/* This runs without the lock, because a name in the settings can be a link that must be followed.
 * That is safe, since no publisher reads `named_by`. */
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
        log_line(LOG_NOTICE, "%s: the settings now exclude this disk, so it is no longer watched",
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

/* Complains of patterns that match no disk, since a mistyped one would otherwise go unnoticed. */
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
        if (review_disk(monitor, monitored))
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

/* Sets a time to try again, because it could be months before anything else causes a scan. Until
 * one works, the disks from the state directory show as unread, and not as missing. */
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
