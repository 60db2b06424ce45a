/* The assessment of a disk: its status, action, rank and advice, and which of its figures are
 * known. These are decided here alone. The metrics, the API, the pages, defectctl and the
 * Prometheus rules only show the result. Nothing here does I/O. */
#pragma once

#include "model/disk.h"
#include "model/rates.h"
#include "rules/assessment_status.h"
#include "util/buffer.h"
#include "util/words.h"

/* An assessment points into the fleet, so it is valid only while the fleet does not change. */
typedef struct {
    const Fleet *fleet;
    const Disk *disk;
    int64_t wall_clock;
    int64_t now; /* The disk's own time: see record_now(). */

    DiskStatus status;
    DiskStatus watch_status; /* The status that the disk would have without its alerts. */
    Urgency urgency;         /* A missing disk keeps the urgency of its alerts. */
    Action action;           /* ACTION_NONE if there is nothing to do. */
    uint64_t rank;           /* Higher is worse. Ranks can be compared between machines. */
    Rule leading;            /* The worst alert, open ones first, or RULE_COUNT if none fires. */
    Activity activity;
    bool gone;
    bool stale;
    Usage usage; /* What is on the disk. It is empty once the disk has been replaced. */
    /* For a RAID volume whose member disks are not watched, the reason and the remedy, or NULL. */
    const char *why_hidden;

    /* The figures that may be shown. Each is UNKNOWN where it would be a guess. */
    int health; /* The Severity of the worst alert that is not acknowledged. */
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
    size_t farm_heads; /* 0 if unknown. */
    int64_t recovered; /* Blocks that the drive's own scan could read only with difficulty. */
    Facts facts;
} Assessment;

/* Assesses one disk. This is cheap, as it makes no pass over the disk's defects. */
Assessment assess(const Fleet *fleet, const Disk *disk, int64_t wall_clock);

/* Returns an assessment of every disk, worst first, for the caller to free. */
Assessment *assess_fleet(const Fleet *fleet, int64_t wall_clock);

/* Fills `order` with the rules that fire, the leading one first. Returns how many there are. */
size_t assessment_alerts(const Assessment *assessment, Rule order[RULE_COUNT]);

/* Like assessment_alerts(), but in the order for a message, where a failing head comes first. */
size_t assessment_causes(const Assessment *assessment, Rule order[RULE_COUNT]);

/* True if the disk answered its last poll, no poll is overdue, and its figures are current. */
bool assessment_has_answered_lately(const Assessment *assessment);

/* Power-on seconds since the last self-test of that kind ended, or UNKNOWN. */
int64_t assessment_test_age(const Assessment *assessment, TestKind kind);

/* assessment_words.c */

/* Adds the short reason for the status, if any: "head 2 failing, fast growth, 9 pending". */
void assessment_add_reason(Buffer *text, const Assessment *assessment);
/* Adds clauses that explain the watch status: what keeps the disk from being read, and what it is
 * doing. A disk that is fine gets a clause on its recent growth instead. */
void assessment_explain(Words *clauses, const Assessment *assessment);
/* Adds a clause for each thing that a reader should know before trusting the disk's figures. */
void assessment_add_caveats(Words *clauses, const Assessment *assessment);
/* For a disk that only counts its defects, returns a sentence on what it can report about its
 * heads. Returns NULL for any other disk. */
const char *assessment_head_limits(const Assessment *assessment);
/* Returns the verdict in a few words, for the caller to free: "head 2 failing, replace now". The
 * headline holds no count, so it seldom changes. */
char *assessment_headline(const Assessment *assessment);

/* assessment_advice.c */

/* Returns what to do about the disk and whether it can be pulled, for the caller to free, or NULL
 * if there is nothing to do. Commands stand in backquotes. */
char *assessment_advice(const Assessment *assessment);
/* Adds sentences, if any apply, on what pulling the disk would do and which member to replace
 * first. This takes a pass over the fleet. */
void assessment_add_pull_advice(Buffer *text, const Assessment *assessment);
/* Adds the names of the disk's users, if any are known: "md0, LVM group vg0 and /srv". */
void assessment_add_users(Buffer *text, const Assessment *assessment);

/* assessment_pulling.c */

/* How far one of the disk's users relies on it, given the condition of the other members. */
Reliance assessment_reliance(const Assessment *assessment, const DiskUser *user);
/* Returns true only if it is proved that the disk can be pulled. Returns false if pulling it could
 * lose data or another member should be replaced first, and otherwise UNKNOWN. This takes a pass
 * over the fleet. */
int assessment_safe_to_pull(const Assessment *assessment);

/* assessment_surface.c */

/* What the drive reports of one physical element, which is usually a head. */
typedef struct {
    uint32_t id;
    int health;         /* The drive's own health value, or UNKNOWN. */
    int head;           /* UNKNOWN unless it is certain which head the element is. */
    const char *status; /* Such as "fine" or "failing". NULL if the health is unknown. */
    bool notable;       /* The health is known, and is anything other than "fine". */
    bool failing;
} ElementRow;

/* `index` is below the report's element_count. */
ElementRow assess_element(const Assessment *assessment, size_t index);

/* One row of the table of heads. Any figure may be UNKNOWN. */
typedef struct {
    int64_t defects;
    int64_t new_total;
    double per_day[WINDOW_COUNT];
    int64_t pending;
    int64_t recovered;
    FarmHead farm;
    ElementRow element;
    int64_t onset; /* When the damage that the head is blamed for began, or 0 if unknown. */
    bool touched;  /* The head has a defect, or once had one. */
    bool blamed;   /* The rule `head` finds that it is failing. */
} HeadRow;

/* Where a disk's damage lies, by head and by band of cylinders. */
typedef struct {
    Rates rates;    /* Holds the bands. A rate may be UNKNOWN. */
    HeadRow *heads; /* Indexed by head. */
    size_t head_count;
    bool placed; /* The defect list names heads and cylinders. */
    /* The list has never named a head, so growth by head is the drive's count of sectors. */
    bool counted;
} Surface;

/* This takes a pass over the defects. */
Surface assess_surface(const Assessment *assessment);
void surface_free(Surface *surface);

/* Sets a rate in the tally of a head or a band to UNKNOWN unless the places of the defects were
 * read recently enough for its window. */
void assessment_limit_tally(const Assessment *assessment, Tally *tally);

#define HOT_SPOTS_MAX 3

typedef struct {
    Span cylinders; /* From its first defect or pending block to its last. */
    Tally tally;
    uint32_t pending;
    unsigned heads;   /* How many heads have a defect or pending block there. */
    unsigned head;    /* The head that has the most. */
    uint32_t on_head; /* How many that head has. */
} HotSpot;

/* Finds the bands within `span` that have the most recent damage, or else the most defects, worst
 * first. Returns how many there are. This takes a pass over the defects. */
size_t assess_hot_spots(const Assessment *assessment, Span span, HotSpot spots[HOT_SPOTS_MAX]);

/* The rest is shared by the files above. */

/* True if the disk is stale because the host used it long ago and no poll has read it since. */
bool assessment_has_unread_use(const Assessment *assessment);
/* True if the disk is stale because it has stopped reporting its prediction or pending count. */
bool assessment_has_lost_figures(const Assessment *assessment);
/* True if a read at `read_at` is recent enough to give a rate for the window. */
bool assessment_covers(const Assessment *assessment, int64_t read_at, Window window);
