/* One poll of one disk. It owns all that it touches, so it can run on any thread for any time. */
#pragma once

#include "device/source.h"
#include "model/profile.h"
#include "model/vitals.h"
#include "scsi/sense.h"

/* How much a poll reads beside the list. A list that changed always gets DEPTH_FULL. */
typedef enum {
    DEPTH_ROUTINE, /* pending defects */
    DEPTH_HEALTH,  /* and the scan results and the drive's failure prediction */
    DEPTH_FULL,    /* and counters, the standby timer, and a check of the serial */
} Depth;

typedef struct {
    /* The question: */
    Source *source;
    Path *paths; /* tried in order */
    size_t path_count;
    Depth depth;
    bool only_if_used; /* leave the disk alone unless `activity` has moved */
    bool translate;    /* place pending blocks */
    bool read_factory_list;
    uint32_t expected_bytes; /* the list's length at the last poll */

    /* Given as they were, and updated: */
    Profile profile;
    Vitals vitals;
    uint64_t activity;
    uint64_t fingerprint; /* of the list; 0 if unknown */

    /* The answer: */
    bool left_alone; /* because of `only_if_used`; the rest is void */
    Outcome outcome; /* of the list; a refusal means that the disk has none */
    Error why;       /* unless that is OUTCOME_DONE */
    bool wrong_disk; /* another disk answered at this path */
    bool timed_out;  /* some command did, perhaps after the list was read */
    size_t path_used;
    ListRead list;
    DefectSet factory; /* if profile.factory has just become FACTORY_STORED */
} Poll;

void poll_run(Poll *poll);
/* Frees what the poll holds, not the struct. */
void poll_clear(Poll *poll);
