/* The disk model: every defect that one seeded disk grows, and when. docs/contributing/backtest.md
 * gives the figures and where they come from. */
#pragma once

#include "rules/cluster.h"

#define YEAR (365 * DAY)
#define HEALTHY_YEARS 5

typedef enum {
    FAULT_NONE,
    FAULT_HEAD,
    FAULT_SCRATCH,
    FAULT_WEAR,
    /* Other ways to meet a bad head. */
    FAULT_BEFORE_INSTALL,
    FAULT_ONE_ZONE,
    FAULT_ONE_SCRUB,
    FAULT_ONLY_PENDING,
    FAULT_ONLY_FARM,
    FAULT_COUNT,
} Fault;

#define FIRST_WAY FAULT_BEFORE_INSTALL

/* What the drive says of its geometry. */
typedef enum {
    CLAIM_TRUE,
    CLAIM_NONE,
    CLAIM_NOMINAL,
    CLAIM_COUNT,
} Claim;

/* The assumptions that the sensitivity rows vary. */
typedef struct {
    const char *name;
    double entries_per_year; /* mean of a healthy disk */
    unsigned head_shape;     /* of the gamma law of head quality; 0 for equal heads */
    bool single_entries;     /* every flaw is one entry */
} World;

typedef struct {
    int64_t at;
    Defect defect;
    bool pending; /* for good, so it never enters the list */
} Birth;

/* The first poll is at time 0; what was born by then is the baseline. */
typedef struct {
    Birth *births; /* oldest first */
    size_t birth_count;
    ListFormat format;
    bool only_farm; /* it lists blocks, and counts reallocations by head */
    unsigned heads;
    Claim claim;
    Geometry claimed;
    unsigned bad_head;
    int64_t onset; /* of the fault */
    int64_t end;
    int64_t down_from; /* no polls from then... */
    int64_t down_to;   /* ...until then */
} Life;

/* `per_month` is the fault's speed, in flaws or in pieces of a scratch. Free `births`. */
Life life_make(const World *world, Fault fault, double per_month, uint64_t seed);
