/* A disk as the publishers see it, and all of them together. */
#pragma once

#include <pthread.h>

#include "model/record.h"
#include "util/words.h"

#define DISKS_MAX 4096

/* What this process has found. None of it is stored. */
typedef struct {
    DiskState state; /* the record's contact's, unless it is missing or not yet polled */
    uint64_t polls;
    uint64_t poll_errors;
    double poll_seconds;
    int64_t poll_period;     /* longest that a readable disk goes between reads */
    const char *hides;       /* as its Path says */
    bool slot_shared;        /* a disk in another enclosure has the same slot number */
    bool slow_to_answer;     /* a fresh look gave up waiting for the poll that is under way */
    int64_t pull_doubted_at; /* since when a doubt that may pass speaks against a pull, or 0 */
    bool speaks_for_storage; /* one cause stops every save, and this disk has told of it */
    bool unsaved;            /* its state file could not be written */
} LiveState;

typedef struct {
    DiskRecord record;
    LiveState live;
} Disk;

/* Notes what a poll found. A disk that has gone meanwhile stays missing. */
void disk_set_state(Disk *disk, DiskState state, const char *detail);
/* 'slot 1 "Slot 02"', after its enclosure if the number alone is ambiguous. Nothing if unknown. */
void disk_add_bay(Buffer *text, const Disk *disk);
/* Why it is in its state, or NULL. */
const char *disk_state_detail(const Disk *disk);

/* Fresh looks, which are numbered from 1. Any thread may ask for one: see publish/look.h. */
typedef struct {
    Words ids;   /* of the disks that the next one is for */
    bool at_all; /* or it is for every disk */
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
