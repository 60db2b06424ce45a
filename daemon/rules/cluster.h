/* The two rules that look for clusters of damage. `head` (head.h) tests whether flaws gather on one
 * head. `cylinder` (cylinder.c) tests whether defects keep arriving in one narrow run of cylinders.
 * docs/contributing/backtest.md explains and measures both tests. */
#pragma once

#include "model/history.h"
#include "util/text.h"

/* How strong the evidence must be. 0 turns a rule off. */
typedef struct {
    uint32_t head_flaws;      /* A head needs at least this many flaws. */
    uint32_t head_odds;       /* Their chance on a sound head must be below 1 in this. */
    uint32_t cylinder_visits; /* A run must grow on at least this many days. */
    uint32_t cylinder_width;  /* A run is at most this many cylinders wide. */
} ClusterLimits;

static const ClusterLimits cluster_defaults = {
    .head_flaws = 4,
    .head_odds = 20,
    .cylinder_visits = 5,
    .cylinder_width = 500,
};

typedef struct {
    bool fires;
    uint32_t first_cylinder;
    uint32_t last_cylinder;
    int head; /* -1 if the defects lie on several heads. */
    uint32_t defects;
    uint32_t visits; /* On how many separate days the run grew. */
    unsigned days;   /* The length of the window. */
    int64_t since;   /* When the first of the defects was seen. */
} CylinderFinding;

/* Judges the rule `cylinder`. `firing` says that it fired at the last poll. A finding that does not
 * fire is all zeros, and a list in a block format never fires. The call costs next to nothing for a
 * disk with no recent growth. */
CylinderFinding find_spreading_damage(const History *history, Geometry geometry,
                                      const ClusterLimits *limits, bool firing, int64_t now);

/* Both rules need less evidence to keep firing than to start, so that their alerts do not flap. */

/* The newest evidence must be younger than this. */
static inline int64_t quiet_limit(bool firing) {
    return (firing ? 90 : 30) * DAY;
}

/* A firing rule needs one flaw or visit fewer. */
static inline uint32_t count_needed(uint32_t limit, bool firing) {
    return firing && limit > 2 ? limit - 1 : limit;
}

/* A firing rule accepts evidence that is ten times as likely to be chance. */
static inline double chance_allowed(uint32_t odds, bool firing) {
    return (firing ? 10.0 : 1.0) / odds;
}
