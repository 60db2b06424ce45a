/* The backtest's disk model. From a seed it generates a life: one simulated disk's hardware, and
 * everything that happens to its surface. docs/contributing/backtest.md gives the model's figures,
 * and says which are measured and which are assumed. */
#pragma once

#include "rules/cluster.h"

#define YEAR (365 * DAY)
/* How long a healthy disk is watched. */
#define HEALTHY_YEARS 5
/* A drive with 512-byte blocks and 4 KiB sectors counts one bad sector as this many blocks. */
#define MOST_BLOCKS_PER_SECTOR 8

typedef enum {
    FAULT_NONE,
    FAULT_HEAD,    /* One head goes bad while the disk is watched. */
    FAULT_SCRATCH, /* One scratch grows across the tracks. */
    FAULT_WEAR,    /* Flaws appear on all heads. */
    /* The rest are variants of FAULT_HEAD. */
    FAULT_BEFORE_INSTALL, /* All the damage is there at the first poll. */
    FAULT_ONE_ZONE,       /* The damage lies within 1% of the cylinders. */
    FAULT_ONE_SCRUB,      /* One scrub finds all the damage. */
    FAULT_ONLY_PENDING,   /* The damage stays pending, and never enters the list. */
    FAULT_ONLY_FARM,      /* The list has no heads, and only the FARM log counts by head. */
    FAULT_COUNT,
} Fault;

#define FIRST_HEAD_VARIANT FAULT_BEFORE_INSTALL

/* What the drive reports as its geometry. */
typedef enum {
    CLAIM_TRUE,
    CLAIM_NONE,
    CLAIM_NOMINAL, /* Placeholder figures, such as 255 heads. */
    CLAIM_COUNT,
} Claim;

/* The parameters of the model that the report varies, to show how much they matter. */
typedef struct {
    const char *name;
    /* The mean growth of a healthy disk's list. */
    double entries_per_year;
    /* Each head's rate of flaws is drawn from a gamma distribution of this shape. The smaller the
     * shape, the more the heads differ; 0 makes them all equal. */
    unsigned head_shape;
    /* If set, every flaw is a single entry, so there are no bursts. */
    bool single_entries;
    /* The mean rate of single bad sectors on a healthy disk. */
    double bad_sectors_per_year;
} Assumptions;

typedef enum {
    INCIDENT_ENTRY,       /* `defect` enters the grown list. */
    INCIDENT_PENDING,     /* `count` logical blocks at `defect` become pending. */
    INCIDENT_READ_ERRORS, /* `count` reads fail. */
    INCIDENT_REWRITTEN,   /* The blocks at `defect` are rewritten, and stop being pending. */
} IncidentKind;

/* One thing that happens to the surface. */
typedef struct {
    int64_t at;
    Defect defect;
    IncidentKind kind;
    uint32_t count;
} Incident;

/* Times are in seconds since the first poll. Incidents at or before 0 make up the baseline. */
typedef struct {
    Incident *incidents; /* Sorted, oldest first. */
    size_t incident_count;
    ListFormat format;
    /* The list is in a block format whatever `format` says, and FARM counts sectors by head. */
    bool only_farm;
    unsigned heads; /* The true number of heads. */
    Claim claim;
    Geometry claimed;
    unsigned bad_head; /* Meaningful only for FAULT_HEAD and its variants. */
    int64_t onset;     /* When the fault starts. */
    int64_t end;       /* When the disk is no longer watched. */
    /* The host is down, and makes no poll, from `down_from` until `down_to`. */
    int64_t down_from;
    int64_t down_to;
} Life;

/* Generates a life. `per_month` is the speed of the fault, in flaws or in pieces of a scratch, and
 * is ignored for FAULT_NONE. The caller frees `incidents`. */
Life life_make(const Assumptions *assumptions, Fault fault, double per_month, uint64_t seed);

/* Generates a life in which nothing happens but one bad sector. The caller frees `incidents`. */
Life life_with_one_bad_sector(const Assumptions *assumptions, uint64_t seed);
