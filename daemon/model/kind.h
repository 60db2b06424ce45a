/* A kind of disk: all that differs between one command set and another. It turns a device into one
 * common Reading, and nothing above it knows which commands that took. */
#pragma once

#include "model/condition.h"
#include "model/drive.h"
#include "model/source.h"
#include "util/json.h"

/* How much a poll reads beside the defects. A kind reads everything once it finds a change. */
typedef enum {
    DEPTH_ROUTINE, /* pending defects */
    DEPTH_HEALTH,  /* and the drive's own scans and its failure prediction */
    DEPTH_FULL,    /* and self-tests, counters, standby timers, and a check of who it is */
} Depth;

/* Counted in polls, so that an unchanged disk averages under four commands at any interval. */
#define POLLS_PER_HEALTH_READ 4
#define POLLS_PER_FULL_READ 24

/* What a poll does when reading the disk might disturb its rest. */
typedef enum {
    APPROACH_READ,   /* read the disk */
    APPROACH_SKIP,   /* skip this poll silently, so that the disk keeps the state that it has */
    APPROACH_REPORT, /* do not read the disk, and report that it may be asleep */
} Approach;

/* The approach for each point at which a poll can stop. rest_policy() in monitor/rest.c decides it,
 * and the readers only look it up. A disk that says that it is asleep is never read. */
typedef struct {
    Approach at_start;         /* before any command is sent */
    Approach if_parked;        /* the power check finds the heads unloaded */
    Approach if_power_unknown; /* the controller hides the answer to the power check */
} RestPolicy;

typedef struct {
    bool opened;     /* a command was sent */
    bool stirred;    /* and one that loads the heads */
    bool left_alone; /* as the poll allowed; `state` is void */
    bool awaits_use; /* it can be read only just after the host has used it */

    DiskState state;   /* STATE_UNSUPPORTED for any refusal to give the defects */
    Error why;         /* unless that is STATE_OK; empty if they were not asked for */
    Activity activity; /* with STATE_BUSY, the cause if it is an ordinary one */
    bool path_failed;  /* the disk may be well, or gone */
    bool wrong_disk;   /* another answered in its place */
    bool half_failed;  /* `state` is that of one actuator, and the other has given the list */

    ListRead list;      /* if reading_has_list() */
    DefectSet factory;  /* if Drive.factory_stored has just become true */
    unsigned fresh;     /* FIGURE_ bits of what went into Drive.reports */
    bool depth_read;    /* all that the depth holds was asked */
    const char *notice; /* a limit of this set-up, worth one line in the log; or NULL */
} Reading;

static inline bool reading_has_list(const Reading *reading) {
    return !reading->left_alone && (reading->state == STATE_OK || reading->half_failed);
}

/* One poll of one disk. It owns all that it touches, so it can run on any thread for any time. */
typedef struct {
    /* The question: */
    Source *source;
    Path *paths; /* tried in order */
    size_t path_count;
    Identity identity; /* as stored; a path with another WWN leads to its second logical unit */
    int64_t now;
    uint64_t round; /* how many polls before it have had `depth_read` */
    Depth depth;
    bool thorough; /* leave nothing for a later round */
    RestPolicy rest;
    bool switched_off; /* its kind is, by the settings */
    bool translate;    /* place pending blocks */
    bool read_factory_list;
    DiskState last_state;
    Activity last_activity;
    uint32_t expected_bytes; /* the list's length at the last poll */

    /* Given as they were, and updated: */
    Drive drive;
    uint64_t fingerprint; /* of the list; 0 if unknown */

    /* The answer: */
    Reading reading;
    size_t path_used;
} Poll;

typedef struct ScsiCommand ScsiCommand; /* which carries the commands of every kind */

struct DiskKind {
    const char *name;    /* in state files */
    const char *defects; /* what it reads them from, as in "the DEFECTS cannot be read" */
    const char *setting; /* that switches it on, or NULL */
    /* Reads the disk over one path that is not suspended. It must not wake the disk. */
    void (*read)(Poll *poll, const Path *path);
    /* Its allow-list. This runs in the broker, and checks every bit. */
    bool (*allows)(const ScsiCommand *command);

    /* Drive.dialect, Drive.questions and Drive.reports, to and from a state file. */
    size_t dialect_size;
    void (*encode)(json_object *object, const Drive *drive);
    void (*decode)(JsonReader *reader, json_object *object, Drive *drive);
    /* Copies what explains a standing failure into a drive that is learned anew. It may be NULL. */
    void (*keep_failure)(Drive *fresh, const Drive *old);
};
