/* The disk model: what happens to the surface of one seeded disk, and when.
 * docs/contributing/backtest.md gives the figures and where they come from. */
#pragma once

#include "rules/cluster.h"

#define YEAR (365 * DAY)
#define HEALTHY_YEARS 5
#define MOST_BLOCKS_PER_SECTOR 8

typedef enum {
    FAULT_NONE,
    FAULT_HEAD,
    FAULT_SCRATCH,
    FAULT_WEAR,
    /* Other variant_names to meet a bad head. */
    FAULT_BEFORE_INSTALL,
    FAULT_ONE_ZONE,
    FAULT_ONE_SCRUB,
    FAULT_ONLY_PENDING,
    FAULT_ONLY_FARM,
    FAULT_COUNT,
} Fault;

#define FIRST_HEAD_VARIANT FAULT_BEFORE_INSTALL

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
    double entries_per_year;     /* mean of a healthy disk */
    unsigned head_shape;         /* of the gamma law of head head_weights; 0 for equal heads */
    bool single_entries;         /* every flaw is one entry */
    double bad_sectors_per_year; /* mean of a healthy disk */
} Assumptions;

typedef enum {
    INCIDENT_ENTRY,       /* the defect enters the grown list */
    INCIDENT_PENDING,     /* `count` logical blocks at the defect become pending */
    INCIDENT_READ_ERRORS, /* `count` reads of them fail */
    INCIDENT_REWRITTEN,   /* they are pending no more */
} IncidentKind;

typedef struct {
    int64_t at;
    Defect defect;
    IncidentKind kind;
    uint32_t count;
} Incident;

/* The first poll is at time 0; what was applied by then is the baseline. */
typedef struct {
    Incident *incidents; /* oldest first */
    size_t incident_count;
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

/* `per_month` is the fault's speed, in flaws or in pieces of a scratch. Free `incidents`. */
Life life_make(const Assumptions *assumptions, Fault fault, double per_month, uint64_t seed);

/* A disk to which nothing happens but one bad sector. Free `incidents`. */
Life life_with_one_bad_sector(const Assumptions *assumptions, uint64_t seed);
