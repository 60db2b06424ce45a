/* Whether a disk can be read, and what it is doing. */
#pragma once

#include "util/base.h"

typedef enum {
    STATE_UNKNOWN, /* not polled yet; has no series */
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

/* Ordinary things that a disk can be doing. None is a fault. */
typedef enum {
    ACTIVITY_NONE,
    ACTIVITY_PARKED, /* idle with its heads unloaded */
    ACTIVITY_SELF_TEST,
    ACTIVITY_FORMAT,
    ACTIVITY_SANITIZE,
    ACTIVITY_DEPOPULATION,
    ACTIVITY_RESERVED, /* by another host */
    /* With STATE_STANDBY, these say why a disk is left alone that may well be awake: */
    ACTIVITY_MAY_BE_ASLEEP, /* nothing tells its power state */
    ACTIVITY_SPARE,
    ACTIVITY_COUNT,
} Activity;

/* True for those that can empty the grown list. */
static inline bool activity_erases(Activity activity) {
    return activity >= ACTIVITY_FORMAT && activity <= ACTIVITY_DEPOPULATION;
}

/* True for the states in which a disk should be readable and is not. */
static inline bool state_is_unreadable(DiskState state) {
    return state == STATE_DENIED || state == STATE_ERROR || state == STATE_STUCK;
}

/* What the polls that reached the disk last found. It outlasts the process, so that a restart
 * neither forgets trouble nor disturbs a resting disk. Times are 0 for never. */
typedef struct {
    DiskState state;
    char *detail; /* why it is in that state, or NULL */
    Activity activity;
    unsigned failures;  /* polls since the last good one, up to FAILURES_TO_REPORT */
    int64_t busy_since; /* while polls find it in a passing state */
    int64_t opened_at;  /* the last command of any kind */
    int64_t stirred_at; /* the last that loads the heads and restarts the standby timer */
    uint64_t io_count;  /* Source.io_count() at the last poll */
    bool sleeps;        /* a poll has once found it in standby */
    /* When a poll first found that the host had used the disk, and could not read it. A read
     * clears this. */
    int64_t unread_use_at;
    /* Since when the disk has not repeated its failure prediction or its pending count. */
    int64_t figures_lost_at;
} Contact;

/* One failed poll is a metric, not an event. */
#define FAILURES_TO_REPORT 2

extern const char *const state_names[STATE_COUNT];
extern const char *const activity_names[ACTIVITY_COUNT];
