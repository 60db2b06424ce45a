/* A disk as the publishers see it, and the fleet of all disks. */
#pragma once

#include <pthread.h>

#include "model/record.h"
#include "util/words.h"

#define DISKS_MAX 4096

/* What this process has found. None of it is stored. */
typedef struct {
    DiskState state; /* Contact.state, unless the disk is missing or not yet polled */
    uint64_t polls;
    uint64_t poll_errors;
    double poll_seconds;
    int64_t poll_period;    /* the longest time between two reads of a readable disk */
    const char *why_hidden; /* Path.why_hidden of its first path */
    bool slot_shared;       /* a disk in another enclosure has the same slot number */
    bool slow_to_answer;    /* a fresh look gave up waiting for the poll that is under way */
    /* Since when a pull has been unsafe for a reason that may pass, or 0. */
    int64_t pull_doubted_at;
    bool speaks_for_storage; /* saving fails, and this is the disk whose events report that */
    bool unsaved;            /* its state file could not be written */
} LiveState;

typedef struct {
    DiskRecord record;
    LiveState live;
} Disk;

/* Records the state that a poll found. A disk that has gone meanwhile stays missing. */
void disk_set_state(Disk *disk, DiskState state, const char *detail);
/* Appends the bay, such as: slot 1 "Slot 02". The enclosure comes first if the slot number alone is
 * ambiguous. Appends nothing if the bay is unknown. */
void disk_add_bay(Buffer *text, const Disk *disk);
/* Returns why the disk is in its state, or NULL. */
const char *disk_state_detail(const Disk *disk);

/* Requests for a fresh look. The looks are numbered from 1, and any thread may ask for one: see
 * publish/request.h. */
typedef struct {
    Words ids;   /* the disks that the next look is for */
    bool at_all; /* The next look is for every disk. */
    uint64_t asked;
    uint64_t begun;
    uint64_t ended;
    int wake_fd; /* an eventfd that wakes the event loop; 0 if there is no loop */
} LookRequests;

typedef struct {
    /* The event loop alone changes the fleet and its disks, and holds this while it does. Other
     * threads hold it to read. Nobody does I/O under it. */
    pthread_mutex_t lock;
    Disk **disks; /* sorted by id; excluded disks are not here */
    size_t count;
    size_t unwatched; /* devices without an identity, or beyond the limit */
    MdArrays arrays;
    LookRequests looks;
    bool simulated;
} Fleet;

Disk *fleet_find(const Fleet *fleet, const char *id);
