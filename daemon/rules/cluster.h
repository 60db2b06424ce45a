/* Whether new flaws gather on one head (head.c), or keep arriving in one narrow run of cylinders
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
    unsigned head;
    unsigned heads;         /* the disk's head count, or 0 if unknown */
    uint32_t flaws_on_head; /* new ones; the pieces of a scratch or a burst count once */
    uint32_t flaws;         /* likewise, on all heads */
    uint32_t runner_up;     /* likewise, on the next worst head */
    unsigned days;          /* the window that the counts cover */
    int64_t since;          /* when the first of those flaws was seen */
} HeadFinding;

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

/* A finding that does not fire is all zeros. A rule starts only within 30 days of new evidence,
 * and ends 90 days after the last at the latest. Block formats never fire.
 *
 * `firing` says that the rule fired at the last poll; it then holds on weaker evidence, so that
 * an alert does not flap. Both cost next to nothing for a disk with no recent growth. */
HeadFinding find_bad_head(const History *history, Geometry geometry, const ClusterLimits *limits,
                          bool firing, int64_t now);
CylinderFinding find_spreading_damage(const History *history, Geometry geometry,
                                      const ClusterLimits *limits, bool firing, int64_t now);

/* What the two have in common: */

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

/* The cheap test that spares most polls a look at the entries. */
static inline bool worth_a_look(const History *history, uint32_t needed, int64_t window,
                                bool firing, int64_t now) {
    return format_is_physical(history->format) &&
           history_growth(history, now, quiet_limit(firing)) > 0 &&
           history_growth(history, now, window) >= needed;
}

static inline double growth_share(const Sighting *sighting, int64_t now, int64_t window) {
    return sighting->baseline ? 0 : sighting_share(sighting, now, window);
}
