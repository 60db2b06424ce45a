#include "monitor/attach.h"

#include <string.h>

#include "config/match.h"
#include "kinds/kinds.h"
#include "monitor/saving.h"
#include "util/index.h"

/* What the disks are looked up by during a rescan, which would otherwise be quadratic. */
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

/* The kernel asks for the serial once, and a sick or slow disk may fail to give it. That disk is
 * the known one with its WWN, provided that there is just one and that it is not elsewhere. */
static MonitoredDisk *find_by_wwid_alone(const Index *index, const Identity *identity) {
    uint64_t key = key_of(BY_WWID, identity->wwid);
    size_t at = 0;
    MonitoredDisk *found = identity->wwid[0] ? index_next(index, key, &at) : NULL;
    if (!found || index_next(index, key, &at) ||
        strcmp(found->disk.record.identity.wwid, identity->wwid) != 0 ||
        (identity->serial[0] && found->disk.record.identity.serial[0]))
        return NULL;
    return found->presence.path_count == 0 ||
                   identity_same_drive(&found->presence.paths[0].identity, identity)
               ? found
               : NULL;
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

/* Returns what keeps the path from being watched, or NULL. */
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

/* Paths of known disks go first, so that a newcomer cannot be taken for one of them. */
void attach_paths(Monitor *monitor, const Path *paths, size_t count, Words *complaints) {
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
