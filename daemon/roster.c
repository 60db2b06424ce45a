/* Which disks there are: those with a state file, and those that the source shows. */
#include <errno.h>
#include <string.h>

#include "device/match.h"
#include "monitor.h"
#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

#define FLUSH_PATIENCE (2 * USEC_PER_SECOND)
/* At boot, disks can appear a little after the daemon has started. */
#define ARRIVAL_PATIENCE (MINUTE * USEC_PER_SECOND)

void monitor_lock(Monitor *monitor) {
    pthread_mutex_lock(&monitor->fleet.lock);
}

void monitor_unlock(Monitor *monitor) {
    monitor->fleet.revision++;
    pthread_mutex_unlock(&monitor->fleet.lock);
}

static Boot present_boot(const Monitor *monitor) {
    Boot boot = {.time = monitor->clock.boot_usec / USEC_PER_SECOND};
    TEXT_COPY(boot.id, monitor->clock.boot_id);
    return boot;
}

static Watch *add_watch(Monitor *monitor, const Disk *disk) {
    Watch *watch = xcalloc(1, sizeof(Watch));
    *watch = (Watch){.due = clock_uptime(&monitor->clock), .started = NEVER, .disk = *disk};
    ARRAY_PUSH(monitor->watches, monitor->count, watch);
    return watch;
}

static void free_watch(Monitor *monitor, Watch *watch) {
    monitor->unsaved -= watch->disk.unsaved && !watch->read_only;
    disk_clear(&watch->disk);
    free(watch->paths);
    free(watch);
}

static void report_unloadable(Monitor *monitor, const char *id, int code, const Error *error) {
    int64_t now = clock_now(&monitor->clock);
    AUTO_FREE char *kept = code == -EBADMSG ? store_set_aside(&monitor->store, id, now) : NULL;
    if (!kept)
        words_add(&monitor->unloadable, xstrdup(id));
    AUTO_FREE char *fate =
        kept ? xasprintf("It is kept as %s, and the disk gets a new baseline", kept)
             : xstrdup("It is left as it is; the disk is watched, but nothing "
                       "is saved for it");
    AUTO_FREE char *message =
        xasprintf("cannot load %s/%s.json: %s. %s.", monitor->store.path, id, error->text, fate);
    journal_storage_problem(id, message);
}

static void load_disk(Monitor *monitor, const char *id) {
    Disk disk = {0};
    Error error;
    int r = store_load(&monitor->store, id, &disk, &error);
    if (r < 0) {
        report_unloadable(monitor, id, r, &error);
        return;
    }
    Watch *watch = add_watch(monitor, &disk);
    Boot boot = present_boot(monitor);
    watch->dirty = disk_follow_clock(&watch->disk, &boot);

    if (receipt_redeem(monitor->receipt, &watch->disk))
        watch_save(monitor, watch);
}

void monitor_load(Monitor *monitor) {
    monitor->receipt = receipt_open(monitor->store.directory);
    AUTO_WORDS Words ids = {0};
    int r = store_list(&monitor->store, &ids);
    if (r < 0)
        log_line(LOG_ERR, "cannot list %s: %s", monitor->store.path, strerror(-r));
    for (size_t i = 0; i < ids.count; i++)
        load_disk(monitor, ids.items[i]);
    receipt_clear(monitor->receipt);
}

void monitor_flush(Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i]->dirty)
            watch_commit(monitor, monitor->watches[i]);
    /* The rest lack only the time of their last read, which is not worth a slow stop. */
    int64_t deadline = clock_uptime(&monitor->clock) + FLUSH_PATIENCE;
    for (size_t i = 0; i < monitor->count && clock_uptime(&monitor->clock) < deadline; i++) {
        Watch *watch = monitor->watches[i];
        if (history_started(&watch->disk.history) &&
            watch->disk.history.read_at > watch->disk.saved_at)
            watch_save(monitor, watch);
    }
}

static int compare_watches(const void *a, const void *b) {
    return strcmp((*(Watch *const *)a)->disk.id, (*(Watch *const *)b)->disk.id);
}

/* Drops the entries that were set to NULL, and shows the publishers the rest. Needs the lock. */
static void publish_roster(Monitor *monitor) {
    Fleet *fleet = &monitor->fleet;
    size_t kept = 0;
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i])
            monitor->watches[kept++] = monitor->watches[i];
    monitor->count = kept;
    if (kept > 0)
        qsort(monitor->watches, kept, sizeof(Watch *), compare_watches);

    fleet->disks = xreallocarray(fleet->disks, kept, sizeof(Disk *));
    fleet->count = 0;
    for (size_t i = 0; i < kept; i++)
        if (!monitor->watches[i]->excluded)
            fleet->disks[fleet->count++] = &monitor->watches[i]->disk;
    monitor->has_news = true;
}

void monitor_unload(Monitor *monitor) {
    monitor_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        free_watch(monitor, monitor->watches[i]);
    free(monitor->watches);
    free(monitor->fleet.disks);
    monitor->watches = NULL;
    monitor->fleet.disks = NULL;
    monitor->count = monitor->fleet.count = 0;
    monitor_unlock(monitor);
    words_free(&monitor->unloadable);
    words_free(&monitor->complaints);
    receipt_close(monitor->receipt);
    monitor->receipt = NULL;
}

static Watch *find_by_id(const Monitor *monitor, const char *id) {
    for (size_t i = 0; i < monitor->count; i++)
        if (strcmp(monitor->watches[i]->disk.id, id) == 0)
            return monitor->watches[i];
    return NULL;
}

Watch *monitor_find(const Monitor *monitor, const char *id) {
    Watch *watch = find_by_id(monitor, id);
    return watch && !watch->excluded ? watch : NULL;
}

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
    for (size_t i = 0; i < monitor->count && identity->wwid[0]; i++) {
        Watch *watch = monitor->watches[i];
        if (strcmp(watch->disk.identity.wwid, identity->wwid) != 0)
            continue;
        if (found)
            return NULL;
        found = watch;
    }
    if (!found || (identity->serial[0] && found->disk.identity.serial[0]))
        return NULL;
    return found->path_count == 0 || identity_same_drive(&found->paths[0].identity, identity)
               ? found
               : NULL;
}

static Watch *add_new_disk(Monitor *monitor, const Identity *identity) {
    char id[DISK_ID_SIZE];
    unsigned attempt = 0;
    do
        identity_make_id(identity, attempt++, id);
    while (find_by_id(monitor, id));

    Disk disk;
    Boot boot = present_boot(monitor);
    disk_init(&disk, id, identity, &boot);
    Watch *watch = add_watch(monitor, &disk);
    const char *const *unloadable = (const char *const *)monitor->unloadable.items;
    watch->read_only = text_lookup(id, unloadable, monitor->unloadable.count) >= 0;
    watch->disk.unsaved = watch->read_only;
    return watch;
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
        watch = add_new_disk(monitor, &path->identity);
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
        if (problem)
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

/* False for a watch that should be dropped: a device that went, and never had a list. */
static bool review(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    bool worthless =
        disk->state == STATE_UNSUPPORTED || (watch->excluded && disk->event_count == 0);
    if (watch->path_count == 0 && worthless && !history_started(&disk->history) &&
        watch->started == NEVER)
        return false;
    if (watch->path_count > 0) {
        qsort(watch->paths, watch->path_count, sizeof(Path), compare_paths);
        note_presence(monitor, watch);
    } else {
        note_absence(monitor, watch);
    }
    watch->excluded = config_excludes(monitor->config, disk, watch->paths, watch->path_count);
    watch->dirty &= !watch->excluded || disk->event_count > 0;
    watch->limits = config_limits(monitor->config, disk, watch->paths, watch->path_count);
    return true;
}

static void check_pattern(const Monitor *monitor, const char *pattern, Words *complaints) {
    for (size_t i = 0; i < monitor->count; i++) {
        const Watch *watch = monitor->watches[i];
        if (match_disk(pattern, &watch->disk, watch->paths, watch->path_count))
            return;
    }
    words_add(complaints, xasprintf("'%s' in the settings matches no disk", pattern));
}

/* A mistyped name would otherwise do nothing, and say nothing. */
static void check_patterns(const Monitor *monitor, Words *complaints) {
    const Config *config = monitor->config;
    for (size_t i = 0; i < config->include.count; i++)
        check_pattern(monitor, config->include.items[i], complaints);
    for (size_t i = 0; i < config->exclude.count; i++)
        check_pattern(monitor, config->exclude.items[i], complaints);
    for (size_t i = 0; i < config->section_count; i++)
        check_pattern(monitor, config->sections[i].pattern, complaints);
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
        free_watch(monitor, watch);
        monitor->watches[i] = NULL;
    }
    monitor->fleet.unwatched = complaints.count;
    publish_roster(monitor);
    monitor_unlock(monitor);

    for (size_t i = 0; i < dropped.count; i++)
        store_remove(&monitor->store, dropped.items[i]);
    check_patterns(monitor, &complaints);
    log_new_complaints(monitor, &complaints);
}

int monitor_forget(Monitor *monitor, Watch *watch, char **archived, Error *error) {
    if (watch->path_count > 0)
        return error_set(error, -EBUSY,
                         "the disk is still attached, as %s; to stop watching it, exclude it",
                         watch->disk.location.device);
    if (watch->started != NEVER)
        return error_set(error, -EBUSY, "a command to the disk is still outstanding");
    watch_save(monitor, watch);
    int r = watch->dirty && !watch->read_only ? -EIO
                                              : store_archive(&monitor->store, watch->disk.id,
                                                              clock_now(&monitor->clock), archived);
    if (r < 0)
        return error_set(error, r, "cannot archive its history in %s: %s", monitor->store.path,
                         strerror(-r));
    log_line(LOG_NOTICE, "%s is forgotten; its history is in %s", watch->disk.id, *archived);

    monitor_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i] == watch)
            monitor->watches[i] = NULL;
    free_watch(monitor, watch);
    publish_roster(monitor);
    monitor_unlock(monitor);
    return 0;
}

void monitor_follow_clock(Monitor *monitor) {
    if (!clock_has_stepped(&monitor->clock))
        return;
    int64_t before = monitor->clock.boot_usec;
    monitor_lock(monitor);
    clock_take_step(&monitor->clock);
    Boot boot = present_boot(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        watch->dirty |= disk_follow_clock(&watch->disk, &boot) && watch->disk.event_count > 0;
    }
    monitor_unlock(monitor);
    int64_t step = (monitor->clock.boot_usec - before) / USEC_PER_SECOND;
    log_line(LOG_INFO, "the clock was set %s by %s; stored times follow it",
             step > 0 ? "forward" : "back", text_duration(llabs(step)).text);
}
