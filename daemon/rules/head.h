/* Whether new flaws gather on one head, or keep arriving in one narrow run of cylinders. */
#pragma once

#include "model/history.h"

typedef struct {
    unsigned heads;     /* 0 if unknown; may be nominal, so entries can lie beyond it */
    uint32_t cylinders; /* likewise */
} Geometry;

/* A drive that claims more heads than this gives a nominal figure. */
#define MOST_REAL_HEADS 32U

/* How strong the evidence must be. 0 turns a rule off. */
typedef struct {
    uint32_t head_flaws;      /* fewest new flaws on the head */
    uint32_t head_odds;       /* chance alone must be rarer than 1 in this */
    uint32_t cylinder_visits; /* fewest separate arrivals in the run */
    uint32_t cylinder_width;  /* widest run that counts as narrow */
} PatternLimits;

extern const PatternLimits pattern_defaults;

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
HeadFinding pattern_head(const History *history, Geometry geometry, const PatternLimits *limits,
                         bool firing, int64_t now);
CylinderFinding pattern_cylinder(const History *history, Geometry geometry,
                                 const PatternLimits *limits, bool firing, int64_t now);
