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
