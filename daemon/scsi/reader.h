/* One poll of one disk. It owns all that it touches, so it can run on any thread for any time. */
#pragma once

#include "model/drive.h"
#include "model/source.h"
#include "scsi/sense.h"

/* How much a poll reads beside the list. Whatever has changed makes it DEPTH_FULL. */
typedef enum {
    DEPTH_ROUTINE, /* pending defects */
    DEPTH_HEALTH,  /* and the scan results and the drive's failure prediction */
    DEPTH_FULL,    /* and self-tests, counters, standby timers, and a check of the serial */
} Depth;

typedef struct {
    /* The question: */
    Source *source;
    Path *paths; /* tried in order */
    size_t path_count;
    Identity identity; /* as stored; a path with another WWN leads to its second logical unit */
    int64_t now;
    Depth depth;
    bool every_unit;      /* read the log pages of both logical units, */
    bool other_unit;      /* or else those of the one that does not give the list */
    bool only_if_used;    /* leave the disk alone unless `io_count` has moved */
    bool spare_if_parked; /* and if its heads are unloaded */
    bool translate;       /* place pending blocks */
    bool read_factory_list;
    DiskState last_state;
    Activity last_activity;
    uint32_t expected_bytes; /* the list's length at the last poll */

    /* Given as they were, and updated: */
    Profile profile;
    uint64_t io_count;
    uint64_t fingerprint; /* of the list; 0 if unknown */

    /* The answer: */
    bool opened;       /* a command was sent */
    bool stirred;      /* and one that loads the heads */
    bool left_alone;   /* as asked above; the outcome is void */
    Outcome outcome;   /* of the list; a refusal means that the disk has none */
    Error why;         /* unless that is OUTCOME_DONE; empty if the list was not asked for */
    Activity activity; /* with OUTCOME_BUSY, the cause if it is an ordinary one */
    bool wrong_disk;   /* another disk answered in its place */
    bool depth_read;   /* all that the depth holds was asked */
    unsigned fresh;    /* FIGURE_ bits of what the log pages gave */
    size_t path_used;
    ListRead list;
    DefectSet factory; /* if profile.factory_stored has just become true */
} Poll;

void poll_run(Poll *poll);
/* Frees what the poll holds, not the struct. */
void poll_clear(Poll *poll);
