/* The rule `head`: which heads are failing, by everything that the drive knows. */
#pragma once

#include "model/record.h"
#include "rules/cluster.h"

#define HEAD_LIMIT (UINT8_MAX + 1)
/* The size of the largest real flaw that is known. */
#define SECTORS_PER_FLAW 115

/* `held` is the alert so far. The result has no severity if no head is blamed. */
Alert judge_heads(const DiskRecord *record, const ClusterLimits *limits, const Alert *held);

typedef enum {
    OF_ALL_DEFECTS,
    OF_NEW_DEFECTS, /* in the 30 days before the last read */
    OF_PENDING_BLOCKS,
} Counted;

/* Appends ", 11 of them on head 2" or the like, and returns that head; UNKNOWN if none has over
 * half of the `count`. `held`, the head named so far, stays down to two fifths. */
int add_majority_head(Buffer *text, const DiskRecord *record, Counted what, uint64_t count,
                      int held);

/* head_flaws.c: evidence, as independent flaws on each head. */

typedef struct {
    uint32_t flaws;   /* the pieces of a scratch or a burst count once */
    uint32_t undated; /* of those, the ones that were there when defectd first looked */
    uint64_t sectors; /* where flaws are reckoned from the drive's counts, those */
    int64_t first;    /* when the first dated one was seen, or 0 */
    int64_t last;     /* when the last of any was */
} HeadTally;

typedef struct {
    HeadTally heads[HEAD_LIMIT];
    unsigned heads_seen; /* up to the highest that has anything, in any window */
    unsigned days;       /* the window; 0 for one that takes in what is undated */
    int64_t now;         /* the last read of this evidence */
} HeadTallies;

#define FLAW_WINDOWS 4

/* From the list and the places of pending blocks, shortest window first. Returns how many windows
 * are filled: none, and at next to no cost, if nothing was seen within `quiet`. */
size_t tally_flaws(const DiskRecord *record, int64_t quiet, HeadTallies windows[FLAW_WINDOWS]);
/* The same from one of the drive's counts by head. */
size_t tally_counter(const DiskRecord *record, HeadCounter counter, int64_t quiet,
                     HeadTallies windows[FLAW_WINDOWS]);

/* head_odds.c */

/* The heads whose flaws are beyond chance, among `claimed` heads (0 if unknown). Those in `held`
 * need weaker evidence, and those in `removed` do not count. */
HeadSet heads_beyond_chance(const HeadTallies *tallies, unsigned claimed, const HeadSet *held,
                            const HeadSet *removed, const ClusterLimits *limits);

/* For tallies of the drive's counts: the heads that have nearly all of the sectors, and more of
 * them than two flaws can hold. The test of chance misses these, because it has to take each stray
 * sector on another head for a whole flaw. `held` and `removed` are as above. */
HeadSet heads_with_nearly_all(const HeadTallies *tallies, const HeadSet *held,
                              const HeadSet *removed, const ClusterLimits *limits);
