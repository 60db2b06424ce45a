/* How a disk stands. This is the one place that decides it: metrics, the API, the pages, defectctl
 * and the Prometheus rules show the result. Pure. */
#pragma once

#include "model/disk.h"
#include "model/rates.h"
#include "rules/assessment_status.h"
#include "util/buffer.h"
#include "util/words.h"

typedef struct {
    const Fleet *fleet;
    const Disk *disk;
    int64_t wall_clock;
    int64_t now; /* the disk's own time */

    DiskStatus status;
    DiskStatus watch_status; /* what it would be without alerts */
    Urgency urgency;         /* a disk that is gone keeps that of its alerts */
    Action action;           /* ACTION_NONE if there is nothing to do, or all is acknowledged */
    uint64_t rank;           /* higher is worse, also between machines */
    Rule leading;            /* the alert that explains it best, or RULE_COUNT */
    Activity activity;
    bool gone;
    bool stale;
    Usage usage;       /* the record's, unless the disk was replaced */
    const char *hides; /* of a volume whose disks are not watched: why, and what to do */

    /* The figures that may be shown. Each is UNKNOWN where it would be a guess. */
    int health; /* the Severity of the worst alert that is not acknowledged */
    int list_complete;
    int64_t list_bytes;
    int64_t grown;
    int64_t new_total;
    double per_day[WINDOW_COUNT];
    int64_t pending;
    int failure_predicted;
    int spares_exhausted;
    int self_test_failed;
    int64_t uncorrected[OPERATION_COUNT];
    size_t farm_heads; /* 0 if unknown */
    int64_t recovered; /* blocks that the drive's own scan read only with trouble */
    Facts facts;
} Assessment;

/* Costs no pass over the disk's defects. */
Assessment assess(const Fleet *fleet, const Disk *disk, int64_t wall_clock);

/* Of every disk, worst first, for the caller to free. */
Assessment *assess_fleet(const Fleet *fleet, int64_t wall_clock);

/* The rules that fire, the leading one first. Returns how many. */
size_t assessment_alerts(const Assessment *assessment, Rule order[RULE_COUNT]);

/* The same in the order in which a person is told them: a failing head comes first. */
size_t assessment_causes(const Assessment *assessment, Rule order[RULE_COUNT]);

/* True if the disk has given a sign of life within its poll period, and its figures are current. */
bool assessment_has_answered_lately(const Assessment *assessment);

/* Power-on seconds since the last self-test of that kind ended, or UNKNOWN. */
int64_t assessment_test_age(const Assessment *assessment, TestKind kind);

/* New defects in the window, or UNKNOWN. */
int64_t growth_in(const double per_day[WINDOW_COUNT], Window window);

/* assessment_words.c */

/* "head 2 failing, fast growth, 9 pending"; nothing if there is nothing to say. */
void assessment_add_reason(Buffer *text, const Assessment *assessment);
/* Adds clauses on how the disk is watched, whatever its alerts: what keeps it from being read, and
 * what it is doing. A disk that is fine gets one on how its list has grown. */
void assessment_explain(Words *clauses, const Assessment *assessment);
/* Adds a clause for each doubt about the figures. */
void assessment_add_caveats(Words *clauses, const Assessment *assessment);
/* For a disk that only counts its defects, a sentence on what it tells of heads; else NULL. */
const char *assessment_head_limits(const Assessment *assessment);
/* "head 2 failing, replace now", for the caller to free. It has no count, so it seldom changes. */
char *assessment_headline(const Assessment *assessment);

/* assessment_advice.c */

/* What to do about the disk, and whether it can be pulled, for the caller to free. NULL if there is
 * nothing to do. Commands stand in backquotes. */
char *assessment_advice(const Assessment *assessment);

/* assessment_pulling.c */

/* "md0, LVM group vg0 and /srv"; nothing if no user is known. */
void assessment_add_users(Buffer *text, const Assessment *assessment);
/* How far one of its users relies on it, given the state of the other members. */
Reliance assessment_reliance(const Assessment *assessment, const DiskUser *user);
/* The next two take a pass over the fleet. True only on proof; false too while another member
 * should go first; otherwise UNKNOWN. */
int assessment_safe_to_pull(const Assessment *assessment);
/* Adds sentences on what pulling it would do, and which member goes first. There may be none. */
void assessment_add_pull_advice(Buffer *text, const Assessment *assessment);

/* assessment_surface.c */

typedef struct {
    uint32_t id;
    int health;         /* or UNKNOWN */
    int head;           /* UNKNOWN unless the numbering is sure */
    const char *status; /* "fine", "failing", "removed"; NULL if the health is unknown */
    bool notable;       /* known, and not simply within its limit */
    bool failing;
} ElementRow;

/* `index` is below the report's element_count. */
ElementRow assess_element(const Assessment *assessment, size_t index);

/* The rest take a pass over the defects. */

typedef struct {
    int64_t defects;
    int64_t new_total;
    double per_day[WINDOW_COUNT];
    int64_t pending;
    int64_t recovered;
    FarmHead farm;
    ElementRow element;
    int64_t onset; /* of the damage that it is blamed for; 0 if unknown */
    bool touched;  /* it has or had a defect */
    bool blamed;
} HeadRow;

typedef struct {
    Rates rates;    /* for its bands; rates that are unknown are UNKNOWN */
    HeadRow *heads; /* by head; any figure may be UNKNOWN */
    size_t head_count;
    bool placed;  /* the list names heads and cylinders */
    bool counted; /* it never did, so what is new on a head is in sectors, by the drive's count */
} Surface;

Surface assess_surface(const Assessment *assessment);
void surface_free(Surface *surface);

/* Makes the rates of a head or some cylinders UNKNOWN where places have not been read lately. */
void assessment_limit_tally(const Assessment *assessment, Tally *tally);

#define HOT_SPOTS_MAX 3

typedef struct {
    Span cylinders; /* from its first entry to its last */
    Tally tally;
    uint32_t pending;
    unsigned heads;   /* how many have an entry there */
    unsigned head;    /* the one with most */
    uint32_t on_head; /* defects and pending blocks */
} HotSpot;

/* The busiest bands within `span`, hottest first. Returns how many there are. */
size_t assess_hot_spots(const Assessment *assessment, Span span, HotSpot spots[HOT_SPOTS_MAX]);

/* Between the parts above: two reasons for which a disk is stale although its polls are on time.
 * The host has used it since its last read, or it no longer gives its prediction or pending count.
 */
bool assessment_has_unread_use(const Assessment *assessment);
bool assessment_has_lost_figures(const Assessment *assessment);
/* True if a read at that time is recent enough to give a rate. */
bool assessment_covers(const Assessment *assessment, int64_t read_at, Window window);
