/* Whether a disk can be read, and what it is doing. */
#pragma once

#include "util/base.h"

typedef enum {
    STATE_UNKNOWN, /* not polled yet, so the metrics give no state */
    STATE_OK,
    STATE_STANDBY,
    STATE_BUSY, /* a passing state, such as becoming ready or formatting */
    STATE_UNSUPPORTED,
    STATE_DENIED,
    STATE_ERROR,
    STATE_STUCK,
    STATE_MISSING,
    STATE_COUNT,
} DiskState;

/* What a disk is doing. None of these is a fault. */
typedef enum {
    ACTIVITY_NONE,
    ACTIVITY_PARKED, /* idle with its heads unloaded */
    ACTIVITY_SELF_TEST,
    ACTIVITY_FORMAT,
    ACTIVITY_SANITIZE,
    ACTIVITY_DEPOPULATION,
    ACTIVITY_RESERVED, /* by another host */
    /* With STATE_STANDBY, these two say why defectd does not read a disk that may be awake. */
    ACTIVITY_MAY_BE_ASLEEP, /* Its power state cannot be read. */
    ACTIVITY_SPARE,
    ACTIVITY_COUNT,
} Activity;

/* True for the activities that can empty the grown list. */
static inline bool activity_erases(Activity activity) {
    return activity >= ACTIVITY_FORMAT && activity <= ACTIVITY_DEPOPULATION;
}

/* True for the states in which a disk should be readable and is not. */
static inline bool state_is_unreadable(DiskState state) {
    return state == STATE_DENIED || state == STATE_ERROR || state == STATE_STUCK;
}

/* What the latest polls found. This is stored, so that a restart neither forgets trouble nor
 * disturbs a resting disk. A time of 0 means never. */
typedef struct {
    DiskState state;
    char *detail; /* why it is in that state, or NULL */
    Activity activity;
    unsigned failures;  /* failed polls in a row, up to FAILURES_TO_REPORT */
    int64_t busy_since; /* since when it has been in STATE_BUSY */
    int64_t opened_at;  /* the last command of any kind */
    int64_t stirred_at; /* the last command that loaded the heads and restarted the standby timer */
    uint64_t io_count;  /* Source.io_count() at the last poll */
    bool sleeps;        /* a poll has once found it in standby */
    /* When a poll first found that the host had used the disk, but could not read the disk itself.
     * A good read clears this. */
    int64_t unread_use_at;
    /* Since when the disk has stopped giving its failure prediction or its pending count. */
    int64_t figures_lost_at;
} Contact;

/* A single failed poll shows only in the metrics. This many in a row make an event. */
#define FAILURES_TO_REPORT 2

extern const char *const state_names[STATE_COUNT];
extern const char *const activity_names[ACTIVITY_COUNT];
