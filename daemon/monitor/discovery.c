/* Matches the paths that the source shows to the disks that the monitor knows. */
#include <string.h>

#include "config/match.h"
#include "monitor/monitor.h"
#include "util/index.h"
#include "util/log.h"
#include "util/text.h"

/* At boot, disks can appear a little after the daemon has started. */
#define ARRIVAL_PATIENCE (MINUTE * USEC_PER_SECOND)

/* What the watches are looked up by during a rescan, which would otherwise be quadratic. */
typedef enum {
    BY_DRIVE, /* what identity_same_drive() needs to be equal */
    BY_WWID,
    BY_ID,
    BY_BAY,
} Lookup;

static uint64_t key_of(Lookup lookup, const char *text) {
    return hash_bytes(HASH_SEED + lookup, text, strlen(text));
}

static uint64_t drive_key(const Identity *identity) {
    return key_of(BY_DRIVE, identity->serial[0] ? identity->serial : identity->wwid);
}

static uint64_t bay_key(const Location *location) {
    return hash_bytes(key_of(BY_BAY, location->enclosure) + 1, location->slot,
                      strlen(location->slot));
}

static void add_to_index(Index *index, Watch *watch) {
    index_add(index, drive_key(&watch->disk.identity), watch);
    index_add(index, key_of(BY_WWID, watch->disk.identity.wwid), watch);
    index_add(index, key_of(BY_ID, watch->disk.id), watch);
}

static Watch *find_by_identity(const Index *index, const Identity *identity) {
    Watch *watch = NULL;
    for (size_t at = 0; (watch = index_next(index, drive_key(identity), &at));)
        if (identity_same_drive(&watch->disk.identity, identity))
            break;
    return watch;
}

/* The kernel asks for the serial once, and a sick or slow disk may fail to give it. That disk is
 * the known one with its WWN, provided that there is just one and that it is not elsewhere. */
static Watch *find_by_wwid_alone(const Index *index, const Identity *identity) {
    uint64_t key = key_of(BY_WWID, identity->wwid);
    size_t at = 0;
    Watch *found = identity->wwid[0] ? index_next(index, key, &at) : NULL;
    if (!found || index_next(index, key, &at) ||
        strcmp(found->disk.identity.wwid, identity->wwid) != 0 ||
        (identity->serial[0] && found->disk.identity.serial[0]))
        return NULL;
    return found->path_count == 0 || identity_same_drive(&found->paths[0].identity, identity)
               ? found
               : NULL;
}

static Watch *add_watch(Monitor *monitor, Index *index, const Identity *identity) {
    char id[DISK_ID_SIZE];
    unsigned attempt = 0;
    do
        identity_make_id(identity, attempt++, id);
    while (index_next(index, key_of(BY_ID, id), &(size_t){0}));
    Watch *watch = monitor_add(monitor, id, identity);
    add_to_index(index, watch);
    return watch;
}

/* Returns what keeps the path from being watched, or NULL. */
static const char *attach_path(Monitor *monitor, Index *index, const Path *path) {
    if (!identity_usable(&path->identity))
        return "it has neither a WWN nor a serial, so its history could not be told from another's";
    Watch *watch = find_by_identity(index, &path->identity);
    if (!watch)
        watch = find_by_wwid_alone(index, &path->identity);
    if (!watch && monitor->count >= DISKS_MAX)
        return "the limit of 4096 disks, missing ones included, is reached";
    if (!watch)
        watch = add_watch(monitor, index, &path->identity);
    ARRAY_PUSH(watch->paths, watch->path_count, *path);
    return NULL;
}

/* Paths of known disks go first, so that a newcomer cannot be taken for one of them. */
static void attach_paths(Monitor *monitor, const Path *paths, size_t count, Words *complaints) {
    CLEANUP(index_free) Index index = index_new(3 * (monitor->count + count));
    for (size_t i = 0; i < monitor->count; i++) {
        monitor->watches[i]->path_count = 0;
        if (!monitor->watches[i]->forgotten)
            add_to_index(&index, monitor->watches[i]);
    }
    AUTO_FREE bool *attached = xcalloc(count, sizeof(bool));
    for (size_t i = 0; i < count; i++) {
        Watch *watch = find_by_identity(&index, &paths[i].identity);
        attached[i] = watch;
        if (watch)
            ARRAY_PUSH(watch->paths, watch->path_count, paths[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const char *problem = attached[i] ? NULL : attach_path(monitor, &index, &paths[i]);
        if (problem &&
            !config_excludes(monitor->config, &(Disk){.identity = paths[i].identity}, &paths[i], 1))
            words_add(complaints,
                      xasprintf("%s (%s %s) is not watched: %s", paths[i].device,
                                paths[i].identity.vendor, paths[i].identity.model, problem));
    }
}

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

static void note_presence(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    const Identity *seen = &watch->paths[0].identity;
    bool new_firmware = strcmp(disk->identity.firmware, seen->firmware) != 0;
    if (new_firmware)
        profile_unlearn(&disk->profile);
    /* A format to another sector size changes the model of some drives, and so can firmware. */
    watch->dirty |= new_firmware || strcmp(disk->identity.model, seen->model) != 0;
    TEXT_COPY(disk->identity.firmware, seen->firmware);
    TEXT_COPY(disk->identity.vendor, seen->vendor);
    TEXT_COPY(disk->identity.model, seen->model);
    if (!disk->identity.serial[0])
        TEXT_COPY(disk->identity.serial, seen->serial);

    Location location = {0};
    TEXT_COPY(location.device, watch->paths[0].device);
    for (size_t i = 0; i < watch->path_count && !location.slot[0]; i++) {
        TEXT_COPY(location.enclosure, watch->paths[i].enclosure);
        TEXT_COPY(location.slot, watch->paths[i].slot);
    }
    watch->dirty |= strcmp(disk->location.device, location.device) != 0 ||
                    bay_key(&disk->location) != bay_key(&location) || disk->replaced_by;
    disk->location = location;
    free(disk->replaced_by);
    disk->replaced_by = NULL;

    if (disk->state == STATE_MISSING || new_firmware) {
        disk->state = STATE_UNKNOWN;
        if (watch->started != NEVER && watch->overdue)
            disk_set_state(disk, STATE_STUCK,
                           "a command from before it was pulled is still unanswered");
        watch->timeouts = 0;
        watch_request(monitor, watch, REQUEST_THOROUGH);
    }
}

static void note_absence(Monitor *monitor, Watch *watch) {
    if (watch->disk.state == STATE_MISSING)
        return;
    bool never_seen = watch->disk.polls == 0 && watch->started == NEVER && !monitor->once;
    watch->due =
        clock_uptime(&monitor->clock) + (never_seen ? MIN(ARRIVAL_PATIENCE, monitor->interval) : 0);
    watch->disk.state = STATE_MISSING;
}

/* A disk from the state directory takes no turn while the source may yet find it. */
static bool hold_for_search(Monitor *monitor, Watch *watch) {
    if (watch->disk.polls > 0 || watch->started != NEVER)
        return false;
    bool held = watch->path_count == 0 && source_is_searching(monitor->source);
    if (held || watch->due == NEVER)
        watch->due = held ? NEVER : clock_uptime(&monitor->clock);
    return held;
}

static bool has_alert(const Disk *disk) {
    for (size_t rule = 0; rule < RULE_COUNT; rule++)
        if (disk->alerts[rule].severity)
            return true;
    return false;
}

/* False for a watch that should be dropped: a device that went, with nothing known of it. */
static bool review(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    if (watch->forgotten)
        return true;
    bool held = hold_for_search(monitor, watch);
    bool worthless = (disk->state == STATE_UNSUPPORTED && !has_alert(disk)) ||
                     (watch->excluded && disk->event_count == 0);
    if (watch->path_count == 0 && !held && worthless && !history_started(&disk->history) &&
        watch->started == NEVER)
        return false;
    if (watch->path_count > 0) {
        qsort(watch->paths, watch->path_count, sizeof(Path), compare_paths);
        note_presence(monitor, watch);
    } else if (!held) {
        note_absence(monitor, watch);
    }
    watch->excluded = config_excludes(monitor->config, disk, watch->paths, watch->path_count);
    watch->dirty &= !watch->excluded || disk->event_count > 0;
    watch->limits = config_limits(monitor->config, disk, watch->paths, watch->path_count);
    watch_set_period(monitor, watch);
    return true;
}

/* A present disk other than this one that has its bay, or NULL. */
static const Watch *find_in_bay(const Index *bays, const Watch *watch) {
    const Watch *other = NULL;
    for (size_t at = 0; watch->disk.location.slot[0] &&
                        (other = index_next(bays, bay_key(&watch->disk.location), &at)) == watch;)
        continue;
    return other;
}

/* Controllers that name no enclosure can give two disks one slot number. Neither replaces the
 * other. */
static void find_successors(Monitor *monitor) {
    CLEANUP(index_free) Index bays = index_new(monitor->count);
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i]->path_count > 0)
            index_add(&bays, bay_key(&monitor->watches[i]->disk.location), monitor->watches[i]);
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        const Disk *disk = &watch->disk;
        const Watch *other = find_in_bay(&bays, watch);
        watch->bay_contested = other;
        free(watch->successor);
        watch->successor = NULL;
        if (!other || disk->state != STATE_MISSING || disk->bay_ambiguous || disk->replaced_by)
            continue;
        watch->successor = xstrdup(identity_label(&other->disk.identity, other->disk.id));
        /* At boot, known disks may just have changed places, with this one yet to appear. */
        if (disk->polls > 0 || other->disk.saved_at == 0)
            watch->due = clock_uptime(&monitor->clock);
    }
}

typedef struct {
    const Monitor *monitor;
    const Path *paths; /* those of devices that are not watched too */
    size_t path_count;
} Scan;

static void check_pattern(const Scan *scan, const char *pattern, Words *complaints) {
    const Monitor *monitor = scan->monitor;
    for (size_t i = 0; i < monitor->count; i++) {
        const Watch *watch = monitor->watches[i];
        if (match_disk(pattern, &watch->disk, watch->paths, watch->path_count))
            return;
    }
    for (size_t i = 0; i < scan->path_count; i++)
        if (match_disk(pattern, &(Disk){.identity = scan->paths[i].identity}, &scan->paths[i], 1))
            return;
    words_add(complaints, xasprintf("'%s' in the settings matches no disk", pattern));
}

/* A mistyped name would otherwise do nothing, and say nothing. */
static void check_patterns(const Scan *scan, Words *complaints) {
    const Config *config = scan->monitor->config;
    for (size_t i = 0; i < config->include.count; i++)
        check_pattern(scan, config->include.items[i], complaints);
    for (size_t i = 0; i < config->exclude.count; i++)
        check_pattern(scan, config->exclude.items[i], complaints);
    for (size_t i = 0; i < config->section_count; i++)
        check_pattern(scan, config->sections[i].pattern, complaints);
}

static void log_new_complaints(Monitor *monitor, Words *complaints) {
    const char *const *logged = (const char *const *)monitor->complaints.items;
    for (size_t i = 0; i < MIN(complaints->count, 100); i++)
        if (text_lookup(complaints->items[i], logged, monitor->complaints.count) < 0)
            log_line(LOG_NOTICE, "%s", complaints->items[i]);
    words_free(&monitor->complaints);
    monitor->complaints = *complaints;
}

void monitor_rescan(Monitor *monitor) {
    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    int r = monitor->source->scan(monitor->source, &paths, &count);
    monitor->wants_rescan = false;
    if (r < 0) {
        log_line(LOG_ERR, "cannot list the disks: %s", strerror(-r));
        return;
    }

    AUTO_WORDS Words dropped = {0};
    Words complaints = {0};
    monitor_lock(monitor);
    attach_paths(monitor, paths, count, &complaints);
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        if (review(monitor, watch))
            continue;
        if (!watch->read_only)
            words_add(&dropped, xstrdup(watch->disk.id));
        monitor_drop(monitor, i);
    }
    monitor->fleet.unwatched = complaints.count;
    monitor_publish(monitor);
    find_successors(monitor);
    monitor_unlock(monitor);

    for (size_t i = 0; i < dropped.count; i++)
        store_remove(&monitor->store, dropped.items[i]);
    monitor_report_unclaimed(monitor);
    if (!source_is_searching(monitor->source))
        check_patterns(&(Scan){monitor, paths, count}, &complaints);
    log_new_complaints(monitor, &complaints);
}
