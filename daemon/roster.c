/* Matches the paths that the source shows to the disks that the monitor knows. */
#include <string.h>

#include "device/match.h"
#include "monitor.h"
#include "util/log.h"
#include "util/text.h"

/* At boot, disks can appear a little after the daemon has started. */
#define ARRIVAL_PATIENCE (MINUTE * USEC_PER_SECOND)

static Watch *find_by_identity(const Monitor *monitor, const Identity *identity) {
    for (size_t i = 0; i < monitor->count; i++)
        if (identity_same_drive(&monitor->watches[i]->disk.identity, identity))
            return monitor->watches[i];
    return NULL;
}

/* The kernel asks for the serial once, and a sick or slow disk may fail to give it. That disk is
 * the known one with its WWN, provided that there is just one and that it is not elsewhere. */
static Watch *find_by_wwid_alone(const Monitor *monitor, const Identity *identity) {
    Watch *found = NULL;
    size_t bearers = 0;
    for (size_t i = 0; i < monitor->count && identity->wwid[0]; i++) {
        Watch *watch = monitor->watches[i];
        // NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): no watch is NULL here
        if (strcmp(watch->disk.identity.wwid, identity->wwid) == 0) {
            found = watch;
            bearers++;
        }
    }
    if (bearers != 1 || (identity->serial[0] && found->disk.identity.serial[0]))
        return NULL;
    return found->path_count == 0 || identity_same_drive(&found->paths[0].identity, identity)
               ? found
               : NULL;
}

/* Returns what keeps the path from being watched, or NULL. */
static const char *attach_path(Monitor *monitor, const Path *path) {
    if (!identity_usable(&path->identity))
        return "it has neither a WWN nor a serial, so its history could not be told from another's";
    Watch *watch = find_by_identity(monitor, &path->identity);
    if (!watch)
        watch = find_by_wwid_alone(monitor, &path->identity);
    if (!watch && monitor->count >= DISKS_MAX)
        return "the limit of 4096 disks, missing ones included, is reached";
    if (!watch)
        watch = monitor_add(monitor, &path->identity);
    ARRAY_PUSH(watch->paths, watch->path_count, *path);
    return NULL;
}

/* Paths of known disks go first, so that a newcomer cannot be taken for one of them. */
static void attach_paths(Monitor *monitor, const Path *paths, size_t count, Words *complaints) {
    AUTO_FREE bool *attached = xcalloc(count, sizeof(bool));
    for (size_t i = 0; i < count; i++) {
        Watch *watch = find_by_identity(monitor, &paths[i].identity);
        attached[i] = watch;
        if (watch)
            ARRAY_PUSH(watch->paths, watch->path_count, paths[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const char *problem = attached[i] ? NULL : attach_path(monitor, &paths[i]);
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
    if (new_firmware) {
        TEXT_COPY(disk->identity.firmware, seen->firmware);
        disk->profile = (Profile){.factory = disk->profile.factory,
                                  .factory_count = disk->profile.factory_count};
    }
    if (!disk->identity.serial[0])
        TEXT_COPY(disk->identity.serial, seen->serial);

    Location location = {0};
    TEXT_COPY(location.device, watch->paths[0].device);
    for (size_t i = 0; i < watch->path_count && !location.slot[0]; i++) {
        TEXT_COPY(location.enclosure, watch->paths[i].enclosure);
        TEXT_COPY(location.slot, watch->paths[i].slot);
    }
    watch->dirty |= strcmp(disk->location.device, location.device) != 0 ||
                    strcmp(disk->location.slot, location.slot) != 0;
    disk->location = location;

    if (disk->state == STATE_MISSING || new_firmware) {
        bool still_stuck = watch->started != NEVER && watch->overdue;
        disk_set_state(disk, still_stuck ? STATE_STUCK : STATE_UNKNOWN,
                       still_stuck ? "a command from before it was pulled is still unanswered"
                                   : NULL);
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
    disk_set_state(&watch->disk, STATE_MISSING, NULL);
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

/* False for a watch that should be dropped: a device that went, and never had a list. */
static bool review(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    bool held = hold_for_search(monitor, watch);
    bool worthless =
        disk->state == STATE_UNSUPPORTED || (watch->excluded && disk->event_count == 0);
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
    return true;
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
    for (size_t i = 0; i < monitor->count; i++)
        monitor->watches[i]->path_count = 0;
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
    monitor_unlock(monitor);

    for (size_t i = 0; i < dropped.count; i++)
        store_remove(&monitor->store, dropped.items[i]);
    monitor_report_unclaimed(monitor);
    if (!source_is_searching(monitor->source))
        check_patterns(&(Scan){monitor, paths, count}, &complaints);
    log_new_complaints(monitor, &complaints);
}
