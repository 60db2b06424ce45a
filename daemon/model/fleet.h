/* The disks as the publishers see them. */
#pragma once

#include <pthread.h>

#include "model/disk.h"

#define DISKS_MAX 4096

typedef struct {
    /* The event loop alone changes the fleet and its disks, and holds this while it does. Other
     * threads hold it to read. Nobody does I/O under it. */
    pthread_mutex_t lock;
    uint64_t revision; /* rises with every change */
    Disk **disks;      /* sorted by id; excluded disks are not here */
    size_t count;
    size_t unwatched; /* devices without an identity, or beyond the limit */
    bool simulated;
} Fleet;

Disk *fleet_find(const Fleet *fleet, const char *id);

/* True if a readable disk has gone unread for much longer than it should. */
bool disk_is_stale(const Disk *disk, int64_t now);

/* The unacknowledged alert that explains the disk best, else an acknowledged one, or RULE_COUNT. */
Rule disk_leading_rule(const Disk *disk);

/* A copy of `disks`, for the caller to free, with those that need attention most first. */
Disk **fleet_worst_first(const Fleet *fleet, int64_t now);
