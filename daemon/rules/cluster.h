/* Whether new flaws gather on one head (head.h), or keep arriving in one narrow run of cylinders
 * (cylinder.c). docs/contributing/backtest.md explains both tests, and measures them. */
#pragma once

#include "model/history.h"
#include "util/text.h"

/* How strong the evidence must be. 0 turns a rule off. */
typedef struct {
    uint32_t head_flaws;      /* fewest new flaws on the head */
    uint32_t head_odds;       /* chance alone must be rarer than 1 in this */
    uint32_t cylinder_visits; /* fewest separate arrivals in the run */
    uint32_t cylinder_width;  /* widest run that counts as narrow */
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
    int head; /* -1 if the defects lie on several */
    uint32_t defects;
    uint32_t visits; /* arrivals on separate days */
    unsigned days;
    int64_t since;
} CylinderFinding;

/* A finding that does not fire is all zeros. Block formats never fire. `firing` says that the rule
 * fired at the last poll. It costs next to nothing for a disk with no recent growth. */
CylinderFinding find_spreading_damage(const History *history, Geometry geometry,
                                      const ClusterLimits *limits, bool firing, int64_t now);

/* What the two have in common. A rule that fires holds on weaker evidence, so as not to flap. */

/* A rule starts only on fresh evidence, and ends after a longer quiet. */
static inline int64_t quiet_limit(bool firing) {
    return (firing ? 90 : 30) * DAY;
}

/* A rule that fires holds on one piece of evidence less, and on odds ten times shorter. */
static inline uint32_t count_needed(uint32_t limit, bool firing) {
    return firing && limit > 2 ? limit - 1 : limit;
}

static inline double chance_allowed(uint32_t odds, bool firing) {
    return (firing ? 10.0 : 1.0) / odds;
}
