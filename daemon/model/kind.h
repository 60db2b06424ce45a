/* A kind of disk holds all that differs between one command set and another. It polls a device and
 * fills in a Reading, so the rest of the daemon does not know which commands that took. */
#pragma once

#include "model/condition.h"
#include "model/drive.h"
#include "model/source.h"
#include "util/json.h"

/* How much a poll reads beside the grown defects. Each depth includes those before it. The
 * scheduler chooses one, and the reader goes deeper if it finds a change. */
typedef enum {
    DEPTH_ROUTINE, /* The pending defects. */
    DEPTH_HEALTH,  /* The results of the drive's own scans, and its failure prediction. */
    DEPTH_FULL,    /* The self-tests, counters and standby timers, and an identity check. */
    /* All that full polls read only in rotation: both units of a dual-actuator drive, the capacity
     * and the link errors. On SATA this is the same as DEPTH_FULL. */
    DEPTH_THOROUGH,
} Depth;

/* These count polls and not time, so that an unchanged disk averages under four commands a poll at
 * any interval. */
#define POLLS_PER_HEALTH_READ 4
#define POLLS_PER_FULL_READ 24

/* A list or count that differs from the last poll's is accepted only once two reads in a row agree,
 * because one bad transfer would stay in the history for good. This is the most rereads to try. */
#define CONFIRMING_READS 3

/* What a poll does when reading the disk might disturb its rest. */
typedef enum {
    APPROACH_READ,   /* Read the disk. */
    APPROACH_SKIP,   /* Skip this poll silently, so that the disk keeps the state that it has. */
    APPROACH_REPORT, /* Do not read the disk, and report that it may be asleep. */
} Approach;

/* The approach for each point at which a poll can stop. rest_policy() in monitor/rest.c decides it,
 * and the readers only look it up. A disk that says that it is asleep is never read. */
typedef struct {
    Approach at_start;         /* No command has been sent yet. */
    Approach if_parked;        /* The power check finds the heads unloaded. */
    Approach if_power_unknown; /* The controller hides the answer to the power check. */
} RestPolicy;

/* What one poll has found. */
typedef struct {
    bool opened;     /* A command was sent. */
    bool stirred;    /* A command was sent that loads the heads and restarts the standby timer. */
    bool left_alone; /* The poll stopped at an APPROACH_SKIP, so `state` means nothing. */
    bool awaits_use; /* The disk can be read only just after the host has used it. */

    DiskState state; /* Any refusal to give the defects is STATE_UNSUPPORTED. */
    /* The reason for any state but STATE_OK. It is empty if an unsupported disk was not asked for
     * its defects this time, and the monitor then keeps the reason that it has. */
    Error why;
    Activity activity; /* What the disk is doing, if that explains why it is busy or not read. */
    bool path_failed;  /* The path did not reach the disk, which may be sound or may be gone. */
    bool wrong_disk;   /* Another disk answered in its place. */
    bool half_failed;  /* One actuator has failed, as `state` says, but the other gave the list. */

    ListRead list;      /* The grown defects, if reading_has_list() is true. */
    DefectSet factory;  /* The factory list, if Drive.factory_stored has just become true. */
    unsigned fresh;     /* The FIGURE_ bits of what this poll put into Drive.reports. */
    bool depth_read;    /* Every question of the poll's depth was asked, with no timeout. */
    const char *notice; /* A limit of this set-up that is worth one line in the log, or NULL. */
} Reading;

static inline bool reading_has_list(const Reading *reading) {
    return !reading->left_alone && (reading->state == STATE_OK || reading->half_failed);
}

/* One poll of one disk. It owns all that it touches, so it can run on any thread for any time. */
typedef struct {
    /* The monitor sets these before the poll. */
    Source *source;
    Path *paths; /* The paths are tried in this order. */
    size_t path_count;
    /* The disk's stored identity. A path with another WWN leads to its second logical unit. */
    Identity identity;
    int64_t now;
    uint64_t round; /* The number of earlier polls that ended with `depth_read`. */
    Depth depth;
    RestPolicy rest;
    bool switched_off; /* The settings switch this kind of disk off. */
    bool translate;    /* The settings allow asking where pending blocks lie. */
    bool read_factory_list;
    DiskState last_state;
    Activity last_activity;
    uint32_t expected_bytes; /* The list's length at the last poll. */

    /* The monitor sets these too, and the poll updates them. */
    Drive drive;
    uint64_t fingerprint; /* It identifies the last list or count, and is 0 if that is unknown. */

    /* The poll sets these. */
    Reading reading;
    size_t path_used;
} Poll;

/* Raises the poll's depth to at least `depth`. */
static inline void poll_deepen(Poll *poll, Depth depth) {
    poll->depth = MAX(poll->depth, depth);
}

/* The commands of every kind of disk travel in a SCSI command. */
typedef struct ScsiCommand ScsiCommand;

struct DiskKind {
    const char *name;    /* The kind's name in state files. */
    const char *defects; /* Its source of defects, as in "the grown defect list cannot be read". */
    const char *setting; /* The setting that switches the kind on, or NULL. */
    /* Reads the disk over one path that is not suspended. It must not wake the disk. */
    void (*read)(Poll *poll, const Path *path);
    /* The kind's allow-list. It runs in the broker, and must check every bit of the command. */
    bool (*allows)(const ScsiCommand *command);

    size_t dialect_size;
    /* These write and read Drive.dialect, Drive.questions and Drive.reports in a state file. */
    void (*encode)(json_object *object, const Drive *drive);
    void (*decode)(JsonReader *reader, json_object *object, Drive *drive);
    /* When a failing drive's dialect is forgotten, this copies the part that records the failure
     * into the new one. It may be NULL. */
    void (*keep_failure)(Drive *fresh, const Drive *old);
};
