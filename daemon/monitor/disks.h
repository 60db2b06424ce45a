/* The set of disks, and the data that the files of this folder keep for each disk. The comment on
 * each struct names the one file that changes it. Only the event loop uses this data. Times are
 * values of clock_uptime(), unless a comment says otherwise.
 *
 * A disk's "turn" is its regular time to be polled, once in each interval. */
#pragma once

#include "config/config.h"
#include "model/delivery.h"
#include "model/disk.h"
#include "store/sent_mark.h"
#include "util/clock.h"

/* Why a poll was asked for outside the disk's turn. A later value overrides an earlier one. */
typedef enum {
    REQUEST_NONE,
    REQUEST_LOOK,     /* a fresh look must learn whether the disk is a sound copy right now */
    REQUEST_NOW,      /* an ordinary poll, even of a disk that is being left to fall asleep */
    REQUEST_THOROUGH, /* the same, but the poll reads everything that the disk can report */
} PollRequest;

/* Which change in the host's I/O makes a disk due before its next turn. An "I/O check" looks for
 * that change in the kernel's I/O count, and sends the disk no command. */
typedef enum {
    TRIGGER_NONE,
    TRIGGER_POSTPONED, /* the poll was put off until host I/O shows that the disk is awake */
    TRIGGER_IO_STARTS, /* the disk may be asleep, so it is read when the host next uses it */
    TRIGGER_IO_ENDS,   /* the disk is in use, and is read again when the host has finished */
} IoTrigger;

/* The latest sample of Source.io_count(), over all of a disk's paths. */
typedef struct {
    uint64_t count;
    int64_t taken_at;
    /* The count last rose between these two times. Both are 0 until it has risen. */
    int64_t moved_after;
    int64_t moved_by;
} IoSample;

/* schedule.c: when the disk is polled. */
typedef struct {
    int64_t turn;    /* the disk's next turn; NEVER until it has been polled */
    int64_t due;     /* when the next poll is wanted, which is usually `turn` */
    int64_t started; /* when the running poll began; NEVER if there is none */
    PollRequest request;
    unsigned overdue;    /* deadlines that the running poll has missed; each counts as a failure */
    unsigned timeouts;   /* polls in a row that timed out */
    unsigned busy_polls; /* polls in a row that found the disk briefly busy */
    IoSample io;
    IoTrigger trigger;
    int64_t next_io_check; /* has no meaning with TRIGGER_NONE */
    unsigned turns_owed;   /* idle turns that must pass to make up for the disk's early polls */
} Schedule;

/* discovery.c: where the disk is, and what the settings say of it. */
typedef struct {
    Path *paths; /* none while the disk is missing */
    size_t path_count;
    Limits limits;
    bool excluded;
    /* bays.c changes these two. */
    bool bay_contested; /* another disk that is present reports the same bay */
    char *successor;    /* if the disk is missing, the serial or id of the one now in its bay */
} Presence;

/* polling.c: what one poll leaves for the next. */
typedef struct {
    size_t preferred_path;
    uint64_t fingerprint; /* see Poll.fingerprint */
    uint64_t rounds;      /* see Poll.round */
    /* What the rules have last judged, for needs_judging(). */
    uint64_t judged_digest;
    int64_t judged_at; /* a value of disk_now() */
    unsigned judged_figures;
    bool notice_logged;
} Polling;

/* saving.c: the disk's state file. */
typedef struct {
    uint64_t digest; /* of what the file holds */
    bool read_only;  /* the file could not be loaded, and must not be replaced */
    bool archived;   /* the disk is forgotten, and kept only until its last events are delivered */
} StateFile;

typedef struct {
    uint64_t key;      /* unlike an id, this is never reused for another disk */
    size_t position;   /* the index in Fleet.disks */
    Disk disk;         /* may be changed only under the lock */
    Delivery delivery; /* changed by saving.c and alert_command.c */
    Schedule schedule;
    Presence presence;
    Polling polling;
    StateFile file;
    uint64_t polls_for_look; /* looking.c: the count of polls that the look awaits, or 0 */
} MonitoredDisk;

/* A state file that could not be loaded. */
typedef struct {
    char *id;
    char *message;    /* NULL once it has been reported */
    bool still_there; /* the file may be intact, so it was left in place */
} LoadFailure;

/* saving.c, for all disks. */
typedef struct {
    SentMark *sent_mark;
    LoadFailure *failures;
    size_t failure_count;
    bool reported_failure; /* an event has said that saves fail, and they still do */
    bool hung;             /* a save has timed out, so saving_retry() has work to do */
    int64_t next_retry;
} Saving;

/* discovery.c, for all disks. */
typedef struct {
    Words complaints;           /* those that have been logged and still hold */
    int64_t next_after_failure; /* the earliest time at which a failed path causes another scan */
    uint64_t newest_arrival;    /* bays.c: see DiskRecord.arrival */
    int64_t retry_at;           /* when to repeat a scan that failed, or 0 */
} Discovery;

/* looking.c: the timing of fresh looks. */
typedef struct {
    int64_t deadline;     /* when the running look stops waiting for polls */
    int64_t next_allowed; /* the earliest time at which another look may begin */
} Looking;

typedef struct {
    /* The caller of monitor_start() sets these five. */
    const Config *config;
    Clock clock;
    Store store;
    Source *source;
    bool once; /* this process polls each disk one time */

    Fleet fleet;
    MonitoredDisk **disks; /* sorted by id */
    size_t count;
    uint64_t last_key;
    Saving saving;
    Discovery discovery;
    Looking looking;
    int64_t next_users; /* usage.c: when to find out again what uses each disk */

    /* Any file may set these flags, and the event loop acts on them. */
    bool wants_rescan;
    bool wants_users;  /* what uses the disks may have changed */
    bool wants_review; /* something changed that the advice on other disks may depend on */
    bool has_changes;  /* a disk came, went, changed state or had an event */
} Monitor;

/* Hold the lock for every change to a Disk or to the fleet, and do no I/O while holding it. */
void disks_lock(Monitor *monitor);
void disks_unlock(Monitor *monitor);

/* Takes ownership of the record. The disk joins the fleet at the next disks_publish(). */
MonitoredDisk *disks_add(Monitor *monitor, const DiskRecord *record);
/* Frees a disk and leaves NULL in `disks`, so call disks_publish() before releasing the lock. */
void disks_drop(Monitor *monitor, size_t index);
/* Sorts the disks, and rebuilds the fleet from those that are watched. Needs the lock. */
void disks_publish(Monitor *monitor);

static inline bool is_watched(const MonitoredDisk *monitored) {
    return !monitored->presence.excluded && !monitored->file.archived;
}

static inline bool is_being_polled(const MonitoredDisk *monitored) {
    return monitored->schedule.started != NEVER;
}

/* Returns NULL for a disk that is unknown or not watched. */
MonitoredDisk *disks_find(const Monitor *monitor, const char *id);

Boot present_boot(const Monitor *monitor);
/* The present time as record_now() gives it for this disk, in Unix seconds. */
int64_t disk_now(const Monitor *monitor, const MonitoredDisk *monitored);
