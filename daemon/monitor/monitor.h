/* The disks under watch: which there are, what each poll asks, and what follows from its answer.
 * It keeps no timer and starts no thread; the scheduler, or a simulation, drives it. */
#pragma once

#include "config/config.h"
#include "model/fleet.h"
#include "scsi/reader.h"
#include "store/sent_mark.h"
#include "store/store.h"
#include "util/clock.h"

#define NEVER INT64_MAX

typedef enum {
    REQUEST_NONE,
    REQUEST_NOW,      /* an ordinary poll, even of a disk that is being left to fall asleep */
    REQUEST_THOROUGH, /* and of everything that it can tell */
} Request;

/* Times here are clock_uptime(). */
typedef struct {
    uint64_t key; /* never used for another, as an id may be */
    int64_t due;
    int64_t started; /* of the poll under way; NEVER if there is none */
    Request request;
    unsigned overdue; /* how many failed polls the one under way has counted as */
    bool excluded;
    bool forgotten; /* archived, and kept only until its last events are out */
    bool dirty;     /* differs from its state file in a way that matters */
    bool read_only; /* its state file could not be loaded, and must not be replaced */

    Path *paths; /* none while the disk is missing */
    size_t path_count;
    size_t preferred_path;
    Limits limits;
    uint64_t fingerprint;
    uint64_t attempts; /* polls that got as far as the log pages */
    unsigned timeouts; /* in a row */
    unsigned busy_polls;
    bool told_of_privilege;
    bool bay_contested;      /* another disk that is present has the same */
    char *successor;         /* of a missing disk: the serial or id of the one now in its bay */
    uint64_t saved_event;    /* number of the last that is in the state file */
    int64_t next_redelivery; /* of an event that the alert command failed for */

    Disk disk;
} Watch;

/* A state file that gave no disk. */
typedef struct {
    char *id;
    char *message;    /* NULL once it has been reported */
    bool still_there; /* it could not be understood, but may be whole */
} LoadFailure;

typedef struct {
    const Config *config;
    Clock clock;
    Store store;
    Source *source;
    int64_t interval; /* between polls, in microseconds */
    bool once;        /* this process polls each disk one time */

    Fleet fleet;
    Receipt *receipt;
    Watch **watches; /* sorted by id */
    size_t count;
    LoadFailure *failures;
    size_t failure_count;
    Words complaints; /* about devices that are not watched, and settings that match none; each is
                         logged once */
    size_t unsaved;   /* disks whose last save failed */
    bool told_of_unsaved;
    bool saves_hung;
    int64_t next_save_retry;
    uint64_t last_key;
    int64_t next_failure_rescan; /* the soonest that a failed path is worth another */

    /* For whoever drives the monitor, who also clears them: */
    bool wants_rescan;
    bool has_news; /* a disk came, went, changed state or had an event */
} Monitor;

/* monitor.c: the set of disks */

/* Loads the state files. Every member down to `once` must be set. */
void monitor_load(Monitor *monitor);
/* Saves what is unsaved, within a few seconds. */
void monitor_flush(Monitor *monitor);
/* Frees the disks. No poll may be under way. */
void monitor_unload(Monitor *monitor);

/* These three need the lock, and the first two a monitor_publish() before it is released. */
Watch *monitor_add(Monitor *monitor, const char *id, const Identity *identity);
/* Leaves NULL in `watches`. */
void monitor_drop(Monitor *monitor, size_t index);
void monitor_publish(Monitor *monitor);

/* A load failure becomes the first event of its disk. This logs those whose disk is not here. */
void monitor_report_unclaimed(Monitor *monitor);

/* NULL for an unknown or excluded disk. */
Watch *monitor_find(const Monitor *monitor, const char *id);

/* Ends what is open for a missing disk and archives its history; `archived` is the file, for the
 * caller to free. */
int monitor_forget(Monitor *monitor, Watch *watch, char **archived, Error *error);

/* Frees the forgotten disks whose events are all out. */
void monitor_sweep(Monitor *monitor);

/* The disk's own time. */
int64_t watch_now(const Monitor *monitor, const Watch *watch);

/* Moves all stored times if the wall clock has jumped. */
void monitor_follow_clock(Monitor *monitor);

/* Bracket every change to a disk or to the fleet. */
void monitor_lock(Monitor *monitor);
void monitor_unlock(Monitor *monitor);

/* roster.c */

/* Matches the source's paths to disks, and applies the present settings to each. */
void monitor_rescan(Monitor *monitor);

/* watch.c: the life of a poll */

/* For a watch that is due. Fills `poll` and returns true; or, if there is nothing to ask, does the
 * rest of what a poll would and returns false. */
bool watch_begin(Monitor *monitor, Watch *watch, Poll *poll);
/* Takes the answer, and clears `poll`. */
void watch_finish(Monitor *monitor, Watch *watch, Poll *poll);
/* For a poll that has been under way too long, and again when it has taken the next one's turn. */
void watch_mark_stuck(Monitor *monitor, Watch *watch);
/* Sets the disk's poll_period. Needs the lock. */
void watch_set_period(const Monitor *monitor, Watch *watch);
/* Makes a watch due now, or as soon as its poll has ended. */
void watch_request(const Monitor *monitor, Watch *watch, Request request);

/* commit.c: from memory to the state file and the journal */

/* Saves the disk if it needs it, then announces its new events, each once. */
void watch_commit(Monitor *monitor, Watch *watch);
void watch_save(Monitor *monitor, Watch *watch);
/* Catches up once a state directory that hung answers again. Returns when to be called next. */
int64_t monitor_retry_saves(Monitor *monitor);
