/* The rule `head`, which decides which heads are failing. It weighs the defect list, the places of
 * pending blocks, the drive's counts by head, and the drive's health value for each head. */
#pragma once

#include "model/record.h"
#include "rules/cluster.h"

#define HEAD_LIMIT (UINT8_MAX + 1)
/* The largest flaw that is known from a real drive has this many sectors. */
#define SECTORS_PER_FLAW 115

/* `held` is the alert so far. The result has no severity if no head is blamed. */
Alert judge_heads(const DiskRecord *record, const ClusterLimits *limits, const Alert *held);

typedef enum {
    OF_ALL_DEFECTS,
    OF_NEW_DEFECTS, /* Those of the 30 days before the last read. */
    OF_PENDING_BLOCKS,
} Counted;

/* If one head has over half of `count`, appends words such as ", 11 of them on head 2" and returns
 * that head. Otherwise returns UNKNOWN. `held` is the head that the alert has named so far, and it
 * stays named until its share falls below 40%. */
int add_majority_head(Buffer *text, const DiskRecord *record, Counted what, uint64_t count,
                      int held);

/* head_flaws.c counts the independent flaws on each head. */

typedef struct {
    uint32_t flaws;   /* The pieces of a scratch or a burst count as one. */
    uint32_t undated; /* How many of the flaws were already there at the first read. */
    uint64_t sectors; /* The drive's count, if the flaws are estimated from it. */
    int64_t first;    /* When the first dated flaw was seen, or 0. */
    int64_t last;     /* When damage was last seen on the head. */
} HeadTally;

typedef struct {
    HeadTally heads[HEAD_LIMIT];
    unsigned heads_seen; /* One more than the highest head with evidence in any window. */
    unsigned days;       /* The window's length, or 0 for the one with undated flaws too. */
    int64_t now;         /* When this evidence was last read. */
} HeadTallies;

#define FLAW_WINDOWS 4

/* Counts flaws from the defect list and the places of pending blocks, shortest window first.
 * Returns how many windows it filled. If nothing was seen in the last `quiet` seconds, it returns 0
 * at next to no cost. */
size_t tally_flaws(const DiskRecord *record, int64_t quiet, HeadTallies windows[FLAW_WINDOWS]);
/* Like tally_flaws(), but estimates the flaws from one of the drive's counts by head. */
size_t tally_counter(const DiskRecord *record, HeadCounter counter, int64_t quiet,
                     HeadTallies windows[FLAW_WINDOWS]);

/* head_odds.c decides which heads stand out. */

/* Returns the heads that have more flaws than chance explains. `claimed` is the number of heads
 * that the drive reports, or 0 if unknown. Heads in `held` are already blamed and need less
 * evidence. Heads in `removed` are ignored. */
HeadSet heads_beyond_chance(const HeadTallies *tallies, unsigned claimed, const HeadSet *held,
                            const HeadSet *removed, const ClusterLimits *limits);

/* For tallies from tally_counter(), returns the heads that have nearly all of the sectors, and more
 * sectors than two flaws can hold. heads_beyond_chance() misses these heads, because it has to take
 * each stray sector on another head for a whole flaw. `held` and `removed` are as above. */
HeadSet heads_with_nearly_all(const HeadTallies *tallies, const HeadSet *held,
                              const HeadSet *removed, const ClusterLimits *limits);
