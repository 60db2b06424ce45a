/* The set of disks, and what the files of this folder keep beside each. A part names its owner, and
 * no other file changes it. All of it belongs to the event loop. Times are clock_uptime(). */
#pragma once

#include "config/config.h"
#include "model/delivery.h"
#include "model/disk.h"
#include "store/sent_mark.h"
#include "util/clock.h"

typedef enum {
    REQUEST_NONE,
    REQUEST_LOOK,     /* to learn whether the disk is a sound copy right now */
    REQUEST_NOW,      /* an ordinary poll, even of a disk that is being left to fall asleep */
    REQUEST_THOROUGH, /* and of everything that it can tell */
} PollRequest;

/* What brings a poll before the disk's next turn. To find that out, the schedule peeks at the
 * kernel's count of the host's I/O, which sends the disk nothing. */
typedef enum {
    TRIGGER_NONE,
    TRIGGER_POSTPONED, /* its turn was put off until the host's use shows that it is awake */
    TRIGGER_IO_STARTS, /* it may be asleep, so it is read when the host next uses it */
    TRIGGER_IO_ENDS,   /* it is awake, and is read again when the host has finished with it */
} IoTrigger;

/* The latest sample of Source.io_count(), over all of a disk's paths. */
typedef struct {
    uint64_t count;
    int64_t taken_at;
    /* The count last moved between these two samples. They are 0 until it has. */
    int64_t moved_after;
    int64_t moved_by;
} IoSample;

/* schedule.c: when the disk is polled. */
typedef struct {
    int64_t due;
    int64_t started; /* of the poll under way; NEVER if there is none */
    PollRequest request;
    unsigned overdue;    /* how many failed polls the one under way has counted as */
    unsigned timeouts;   /* in a row */
    unsigned busy_polls; /* likewise */
    IoSample io;
    IoTrigger trigger;
    int64_t next_io_check; /* unless that is TRIGGER_NONE */
    unsigned turns_owed;   /* idle turns that must pass to make up for its early polls */
} Schedule;

/* discovery.c, with attach.c for the paths: where the disk is, and what the settings say of it. */
typedef struct {
    Path *paths; /* none while it is missing */
    size_t path_count;
    Limits limits;
    bool excluded;
    /* bays.c: */
    bool bay_contested; /* another disk that is present has the same */
    char *successor;    /* of a missing disk: the serial or id of the one now in its bay */
} Presence;

/* polling.c: what one poll leaves for the next. */
typedef struct {
    size_t preferred_path;
    uint64_t fingerprint;
    uint64_t rounds;
    uint64_t judged_digest;
    int64_t judged_at; /* in the disk's own time */
    unsigned judged_figures;
    bool notice_logged;
} Polling;

/* saving.c */
typedef struct {
    uint64_t digest; /* of what the file holds */
    bool read_only;  /* it could not be loaded, and must not be replaced */
    bool archived;   /* the disk is forgotten, and kept only until its last events are out */
} StateFile;

typedef struct {
    uint64_t key;      /* never used for another, as an id may be */
    size_t position;   /* in the fleet */
    Disk disk;         /* changed under the lock alone */
    Delivery delivery; /* saving.c for the journal, and alert_command.c */
    Schedule schedule;
    Presence presence;
    Polling polling;
    StateFile file;
    uint64_t polls_for_look; /* looking.c: the count of polls that the look awaits, or 0 */
} MonitoredDisk;

/* A state file that gave no disk. */
typedef struct {
    char *id;
    char *message;    /* NULL once it has been reported */
    bool still_there; /* it could not be understood, but may be whole */
} LoadFailure;

/* saving.c, for all disks. */
typedef struct {
    SentMark *sent_mark;
    LoadFailure *failures;
    size_t failure_count;
    bool told_of_unsaved;
    bool hung;
    int64_t next_retry;
} Saving;

/* discovery.c, for all disks. */
typedef struct {
    Words complaints;           /* that have been logged, and still hold */
    int64_t next_after_failure; /* the soonest that a failed path is worth another look */
    uint64_t newest_arrival;    /* bays.c: see DiskRecord.arrival */
    int64_t retry_at;           /* after a scan that failed; else 0 */
} Discovery;

/* looking.c */
typedef struct {
    int64_t deadline;     /* of the look under way */
    int64_t next_allowed; /* the soonest that another may begin */
} Looking;

typedef struct {
    /* Set by the owner: */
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
    int64_t next_users; /* usage.c */

    /* Anyone may raise these. */
    bool wants_rescan;
    bool wants_users;
    bool wants_review; /* something changed that the advice on other disks may depend on */
    bool has_news;     /* a disk came, went, changed state or had an event */
} Monitor;

/* Bracket every change to a Disk or to the fleet. No I/O may happen in between. */
void disks_lock(Monitor *monitor);
void disks_unlock(Monitor *monitor);

/* Takes the record. The disk joins the fleet at the next disks_publish(). */
MonitoredDisk *disks_add(Monitor *monitor, const DiskRecord *record);
/* Leaves NULL in `disks`, so disks_publish() must follow under the same lock. */
void disks_drop(Monitor *monitor, size_t index);
/* Sorts the disks, and makes the fleet of those that are watched. Needs the lock. */
void disks_publish(Monitor *monitor);

static inline bool is_watched(const MonitoredDisk *monitored) {
    return !monitored->presence.excluded && !monitored->file.archived;
}

static inline bool is_being_polled(const MonitoredDisk *monitored) {
    return monitored->schedule.started != NEVER;
}

/* NULL for a disk that is unknown or not watched. */
MonitoredDisk *disks_find(const Monitor *monitor, const char *id);

Boot present_boot(const Monitor *monitor);
/* The disk's own time, in Unix seconds. */
int64_t disk_now(const Monitor *monitor, const MonitoredDisk *monitored);
