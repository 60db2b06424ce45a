/* The rule `cylinder`. A "run" is a narrow range of cylinders, and a "visit" is a day on which new
 * defects appeared. The rule fires if one run has had more visits than chance explains. */
#include "rules/cluster.h"

#define CYLINDER_DAYS 90
/* Reads closer together than this are one visit. It is under a day, so that each daily poll is a
 * visit of its own. */
#define VISIT_LENGTH (20 * HOUR)
#define CYLINDER_ODDS 10000
/* A surface is assumed to hold at least this many runs, however few cylinders its defects span. */
#define FEWEST_RUNS 32

/* This cheap test saves most polls a pass over the entries. */
static bool worth_a_look(const History *history, uint32_t needed, int64_t window, bool firing,
                         int64_t now) {
    return format_is_physical(history->format) &&
           history_growth(history, now, quiet_limit(firing)) > 0 &&
           history_growth(history, now, window) >= needed;
}

static double growth_share(const Sighting *sighting, int64_t now, int64_t window) {
    return sighting->baseline ? 0 : sighting_share(sighting, now, window);
}

/* A new defect. */
typedef struct {
    uint32_t cylinder;
    uint32_t visit;
    uint32_t entry;
} Arrival;

typedef struct {
    Arrival *items; /* Sorted by cylinder. */
    size_t count;
    uint32_t visits;      /* How many visits there are. They are numbered from 1. */
    uint32_t fresh_visit; /* The first visit within quiet_limit(). */
} Arrivals;

/* The arrivals from index `start` up to, but not including, `end`. */
typedef struct {
    size_t start;
    size_t end;
    uint32_t visits;
} Run;

/* All that a read finds after downtime is one visit. It counts while at least half of the downtime
 * lies in the window. */
static Arrivals collect_arrivals(const History *history, int64_t quiet, int64_t now) {
    Arrivals arrivals = {.fresh_visit = UINT32_MAX};
    AUTO_FREE uint32_t *visit_of = xcalloc(history->sighting_count, sizeof(uint32_t));
    int64_t visit_end = INT64_MIN;
    for (size_t i = 0; i < history->sighting_count; i++) {
        const Sighting *sighting = &history->sightings[i];
        if (growth_share(sighting, now, CYLINDER_DAYS * DAY) < 0.5)
            continue;
        if (sighting->at >= visit_end) {
            arrivals.visits++;
            visit_end = sighting->at + VISIT_LENGTH;
        }
        visit_of[i] = arrivals.visits;
        if (sighting->at > now - quiet)
            arrivals.fresh_visit = MIN(arrivals.fresh_visit, arrivals.visits);
    }
    arrivals.items = xreallocarray(NULL, history->entry_count, sizeof(Arrival));
    for (uint32_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        if (visit_of[entry->sighting])
            arrivals.items[arrivals.count++] =
                (Arrival){address_cylinder(entry->defect.first), visit_of[entry->sighting], i};
    }
    return arrivals;
}

/* Among the runs with a recent arrival, returns the one with the most visits. A tie goes to the one
 * with more defects. */
static Run busiest_run(const Arrivals *arrivals, uint32_t width) {
    AUTO_FREE uint32_t *inside = xcalloc(arrivals->visits + 1, sizeof(uint32_t));
    const Arrival *items = arrivals->items;
    Run best = {0};
    Run run = {0};
    size_t fresh = 0;
    while (run.end < arrivals->count) {
        const Arrival *entering = &items[run.end++];
        run.visits += inside[entering->visit]++ == 0;
        fresh += entering->visit >= arrivals->fresh_visit;
        while (entering->cylinder - items[run.start].cylinder >= width) {
            const Arrival *leaving = &items[run.start++];
            run.visits -= --inside[leaving->visit] == 0;
            fresh -= leaving->visit >= arrivals->fresh_visit;
        }
        bool larger = run.end - run.start > best.end - best.start;
        if (fresh && (run.visits > best.visits || (run.visits == best.visits && larger)))
            best = run;
    }
    return best;
}

/* On a disk that wears all over, some run is visited often by chance. Returns an upper bound on
 * that chance, estimated from how often the other runs are visited. */
static double run_chance(const Arrivals *arrivals, Run run, uint32_t width) {
    AUTO_FREE uint32_t *next_run = xcalloc(arrivals->visits + 1, sizeof(uint32_t));
    const Arrival *items = arrivals->items;
    double elsewhere = 0;
    for (size_t i = 0; i < arrivals->count; i++) {
        if ((i >= run.start && i < run.end) || items[i].cylinder < next_run[items[i].visit])
            continue;
        next_run[items[i].visit] = (items[i].cylinder / width + 1) * width;
        elsewhere++;
    }
    uint32_t runs = (items[arrivals->count - 1].cylinder - items[0].cylinder) / width + 1;
    runs = MAX(runs, FEWEST_RUNS);
    double chance = runs;
    for (uint32_t visit = 1; visit <= run.visits; visit++)
        chance *= elsewhere / (runs - 1) / visit;
    return chance;
}

static CylinderFinding describe_run(const History *history, const Arrivals *arrivals, Run run) {
    CylinderFinding finding = {
        .fires = true,
        .first_cylinder = arrivals->items[run.start].cylinder,
        .defects = (uint32_t)(run.end - run.start),
        .visits = run.visits,
        .days = CYLINDER_DAYS,
        .since = INT64_MAX,
    };
    for (size_t i = run.start; i < run.end; i++) {
        const HistoryEntry *entry = &history->entries[arrivals->items[i].entry];
        int head = (int)address_head(entry->defect.first);
        finding.head = i == run.start || head == finding.head ? head : -1;
        finding.last_cylinder = MAX(finding.last_cylinder, address_cylinder(entry->defect.last));
        finding.since = MIN(finding.since, history->sightings[entry->sighting].at);
    }
    return finding;
}

CylinderFinding find_spreading_damage(const History *history, Geometry geometry,
                                      const ClusterLimits *limits, bool firing, int64_t now) {
    uint32_t needed = count_needed(limits->cylinder_visits, firing);
    uint32_t width = limits->cylinder_width;
    if (!needed || !width || !worth_a_look(history, needed, CYLINDER_DAYS * DAY, firing, now))
        return (CylinderFinding){0};

    Arrivals arrivals = collect_arrivals(history, quiet_limit(firing), now);
    /* On a disk with few cylinders, the configured width would not be narrow. */
    if (arrivals.count && arrivals.items[arrivals.count - 1].cylinder < geometry.cylinders)
        width = MIN(width, geometry.cylinders / FEWEST_RUNS + 1);
    Run run = busiest_run(&arrivals, width);
    CylinderFinding finding = {0};
    if (run.visits >= needed &&
        run_chance(&arrivals, run, width) < chance_allowed(CYLINDER_ODDS, firing))
        finding = describe_run(history, &arrivals, run);
    free(arrivals.items);
    return finding;
}
