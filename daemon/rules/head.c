/* docs/backtest.md explains both rules, and measures them. */
#include "rules/head.h"

#include "model/flaw.h"

#define HOUR INT64_C(3600)
#define DAY (24 * HOUR)
#define HEAD_LIMIT (UINT8_MAX + 1)

const PatternLimits pattern_defaults = {
    .head_flaws = 4,
    .head_odds = 20,
    .cylinder_visits = 5,
    .cylinder_width = 500,
};

/* A rule starts only on fresh evidence, and ends after a longer quiet. */
static int64_t quiet_limit(bool firing) {
    return (firing ? 90 : 30) * DAY;
}

/* A rule that fires holds on one piece of evidence less, and on odds ten times shorter. */
static uint32_t count_needed(uint32_t limit, bool firing) {
    return firing && limit > 2 ? limit - 1 : limit;
}

static double chance_allowed(uint32_t odds, bool firing) {
    return (firing ? 10.0 : 1.0) / odds;
}

/* The cheap test that spares most polls a look at the records. */
static bool worth_a_look(const History *history, uint32_t needed, int64_t window, bool firing,
                         int64_t now) {
    return format_is_physical(history->format) &&
           history_growth(history, now, quiet_limit(firing)) > 0 &&
           history_growth(history, now, window) >= needed;
}

static double growth_share(const Sighting *sighting, int64_t now, int64_t window) {
    return sighting->baseline ? 0 : sighting_share(sighting, now, window);
}

/* The head rule */

#define HEAD_DAYS 365
static const unsigned head_windows[] = {30, 90, HEAD_DAYS};

/* A claimed head count is not used if it makes the flaws less likely than this. */
#define DOUBT 0.1
/* Taken for a disk that does not give its cylinders, unless its entries show more. */
#define ASSUMED_CYLINDERS 100000
/* Healthy heads differ, so chance is reckoned for a head this many times worse than the rest. */
#define HEAD_ALLOWANCE 2.0

/* Flaws are one piece of damage if their gap is under this part of the surface... */
#define NEAR_PARTS 256
/* ...and also under this part of the gap that an even scatter would leave. */
#define NEAR_SCATTER_PARTS 4
/* In line with one of the last few flaws, they are one scratch across a wider gap. */
#define IN_LINE_PARTS 32
#define IN_LINE_FLAWS 4

typedef struct {
    uint32_t first_cylinder;
    uint32_t last_cylinder;
    uint32_t first_offset; /* where it lies on the first cylinder */
    uint32_t last_offset;  /* and on the last */
    uint32_t sighting;     /* the earliest of its entries */
    uint8_t head;
    bool counts; /* new, and not a piece of another */
} Flaw;

typedef struct {
    Flaw *items; /* by first cylinder */
    size_t count;
    unsigned heads_seen;
    uint32_t cylinders_seen;
} Flaws;

static Flaws collect_flaws(const History *history) {
    size_t count = history->record_count;
    AUTO_FREE Defect *defects = xreallocarray(NULL, count, sizeof(Defect));
    AUTO_FREE uint32_t *flaw_of = xreallocarray(NULL, count, sizeof(uint32_t));
    for (size_t i = 0; i < count; i++)
        defects[i] = history->records[i].defect;
    size_t total = flaw_group(&(DefectSet){defects, count, history->format}, flaw_of);

    Flaws flaws = {.items = xcalloc(total, sizeof(Flaw))};
    for (size_t i = 0; i < count; i++) {
        const Record *record = &history->records[i];
        Flaw *flaw = &flaws.items[flaw_of[i]];
        if (flaw_of[i] == flaws.count) {
            flaws.count++;
            flaw->first_cylinder = address_cylinder(record->defect.first);
            flaw->first_offset = address_offset(record->defect.first);
            flaw->head = (uint8_t)address_head(record->defect.first);
            flaw->sighting = record->sighting;
        }
        flaw->sighting = MIN(flaw->sighting, record->sighting);
        flaw->last_cylinder = MAX(flaw->last_cylinder, address_cylinder(record->defect.last));
        flaw->last_offset = address_offset(record->defect.last);
        flaws.heads_seen = MAX(flaws.heads_seen, flaw->head + 1U);
        flaws.cylinders_seen = MAX(flaws.cylinders_seen, flaw->last_cylinder + 1);
    }
    return flaws;
}

/* The last few new flaws that the sweep passed on one head, each with the flaw that stands for
 * its piece of damage. */
typedef struct {
    struct {
        const Flaw *flaw;
        Flaw *leader;
    } last[IN_LINE_FLAWS];
    uint32_t passed;
    uint32_t stretches; /* of tracks with new flaws, on the whole head */
    uint32_t clear;     /* the first cylinder that would start another */
} Trail;

static bool in_line(const Flaw *before, const Flaw *after, uint32_t reach) {
    uint32_t low = MIN(before->last_offset, after->first_offset);
    uint32_t high = MAX(before->last_offset, after->first_offset);
    return high != WHOLE_TRACK && high - low <= reach;
}

static Flaw *find_leader(const Trail *trail, Flaw *flaw, uint32_t cylinders, uint32_t reach) {
    uint32_t near = cylinders / MAX(NEAR_PARTS, NEAR_SCATTER_PARTS * trail->stretches);
    for (uint32_t back = 1; back <= MIN(trail->passed, IN_LINE_FLAWS); back++) {
        uint32_t slot = (trail->passed - back) % IN_LINE_FLAWS;
        const Flaw *before = trail->last[slot].flaw;
        uint32_t gap = in_line(before, flaw, reach) ? cylinders / IN_LINE_PARTS : near;
        if (flaw->first_cylinder <= before->last_cylinder + MAX(gap, 1))
            return trail->last[slot].leader;
    }
    return flaw;
}

/* The test needs independent events, and the pieces of a scratch or a burst are not. Leaves one
 * flaw counting for each, dated by the earliest piece. */
static void mark_new_flaws(Flaws *flaws, const History *history, uint32_t cylinders, int64_t now) {
    Trail trails[HEAD_LIMIT] = {0};
    uint32_t reach = flaw_reach(history->format);
    for (Flaw *flaw = flaws->items; flaw < flaws->items + flaws->count; flaw++) {
        flaw->counts = growth_share(&history->sightings[flaw->sighting], now, HEAD_DAYS * DAY) > 0;
        if (!flaw->counts)
            continue;
        Trail *trail = &trails[flaw->head];
        trail->stretches += flaw->first_cylinder >= trail->clear;
        trail->clear = MAX(trail->clear, flaw->last_cylinder + 2);
    }
    for (Flaw *flaw = flaws->items; flaw < flaws->items + flaws->count; flaw++) {
        if (!flaw->counts)
            continue;
        Trail *trail = &trails[flaw->head];
        Flaw *leader = find_leader(trail, flaw, cylinders, reach);
        leader->sighting = MIN(leader->sighting, flaw->sighting);
        flaw->counts = leader == flaw;
        uint32_t slot = trail->passed++ % IN_LINE_FLAWS;
        trail->last[slot].flaw = flaw;
        trail->last[slot].leader = leader;
    }
}

/* The chance of `hits` or more in `tries`. Terms are relative to the one at `hits`, which needs
 * no factorials; each sum stops once the answer is settled. */
static double binomial_tail(uint32_t hits, uint32_t tries, double chance) {
    if (hits <= tries * chance)
        return 1;
    double odds = chance / (1 - chance);
    double above = 1;
    double term = 1;
    for (uint32_t i = hits; i < tries && term > 1e-12; i++) {
        term *= odds * (tries - i) / (i + 1);
        above += term;
    }
    double below = 0;
    term = 1;
    for (uint32_t i = hits; i > 0 && term > 1e-12 && term < 1e100; i--) {
        term *= i / (odds * (tries - i + 1));
        below += term;
    }
    return above / (above + below);
}

/* Too few heads only make a gathering look likelier, so those seen are a safe stand-in. A nominal
 * count can look real; it is doubted when the other heads' flaws avoid all the heads above. */
static unsigned heads_to_assume(const HeadFinding *finding, unsigned seen) {
    if (finding->heads <= seen)
        return seen;
    double chance = 1;
    for (uint32_t i = finding->flaws_on_head; i < finding->flaws && chance >= DOUBT; i++)
        chance *= (seen - 1.0) / (finding->heads - 1.0);
    return chance < DOUBT ? seen : finding->heads;
}

/* Any head could have been the one, and the test had a fresh try with each new flaw. */
static double head_chance(const HeadFinding *finding, unsigned heads_seen) {
    unsigned heads = heads_to_assume(finding, heads_seen);
    double share = HEAD_ALLOWANCE / (HEAD_ALLOWANCE + heads - 1);
    return binomial_tail(finding->flaws_on_head, finding->flaws, share) * heads * finding->flaws;
}

/* Counts the window's flaws, for the busiest of the heads that gained one within `quiet`. */
static HeadFinding busiest_head(const Flaws *flaws, const History *history, unsigned days,
                                int64_t quiet, int64_t now) {
    struct {
        double flaws;
        int64_t since;
        bool active;
    } heads[HEAD_LIMIT] = {0};
    for (const Flaw *flaw = flaws->items; flaw < flaws->items + flaws->count; flaw++) {
        const Sighting *sighting = &history->sightings[flaw->sighting];
        double share = flaw->counts ? sighting_share(sighting, now, days * DAY) : 0;
        if (share <= 0)
            continue;
        if (heads[flaw->head].flaws <= 0 || sighting->at < heads[flaw->head].since)
            heads[flaw->head].since = sighting->at;
        heads[flaw->head].flaws += share;
        heads[flaw->head].active |= sighting->at > now - quiet;
    }

    HeadFinding finding = {.days = days};
    for (unsigned head = 0; head < flaws->heads_seen; head++) {
        uint32_t count = (uint32_t)(heads[head].flaws + 0.5);
        bool leads = heads[head].active && count > finding.flaws_on_head;
        finding.flaws += count;
        finding.runner_up = MAX(finding.runner_up, leads ? finding.flaws_on_head : count);
        if (leads) {
            finding.head = head;
            finding.flaws_on_head = count;
            finding.since = heads[head].since;
        }
    }
    return finding;
}

/* The finding of the shortest window that is beyond chance. */
static HeadFinding judge_heads(const Flaws *flaws, const History *history, unsigned heads,
                               const PatternLimits *limits, bool firing, int64_t now) {
    for (size_t i = 0; i < COUNT_OF(head_windows); i++) {
        HeadFinding finding =
            busiest_head(flaws, history, head_windows[i], quiet_limit(firing), now);
        /* Weaker evidence may keep the blame on the worst head, but not pass it to another. */
        if (firing &&
            finding.head != busiest_head(flaws, history, HEAD_DAYS, HEAD_DAYS * DAY, now).head)
            continue;
        finding.heads = heads;
        uint32_t needed = count_needed(limits->head_flaws, firing);
        /* A second bad head does not clear the first. */
        HeadFinding tested = finding;
        if (firing && finding.runner_up >= needed)
            tested.flaws -= finding.runner_up;
        finding.fires =
            finding.flaws_on_head >= needed &&
            head_chance(&tested, flaws->heads_seen) < chance_allowed(limits->head_odds, firing);
        if (finding.fires)
            return finding;
    }
    return (HeadFinding){0};
}

HeadFinding pattern_head(const History *history, Geometry geometry, const PatternLimits *limits,
                         bool firing, int64_t now) {
    if (!limits->head_flaws || !limits->head_odds ||
        !worth_a_look(history, count_needed(limits->head_flaws, firing), HEAD_DAYS * DAY, firing,
                      now))
        return (HeadFinding){0};

    Flaws flaws = collect_flaws(history);
    uint32_t cylinders = geometry.cylinders ? geometry.cylinders : ASSUMED_CYLINDERS;
    mark_new_flaws(&flaws, history, MAX(cylinders, flaws.cylinders_seen), now);
    bool known = geometry.heads >= flaws.heads_seen && geometry.heads <= MOST_REAL_HEADS;
    unsigned heads = known ? geometry.heads : 0;

    HeadFinding finding = judge_heads(&flaws, history, heads, limits, false, now);
    if (firing && !finding.fires)
        finding = judge_heads(&flaws, history, heads, limits, true, now);
    free(flaws.items);
    return finding;
}

/* The cylinder rule */

#define CYLINDER_DAYS 90
/* Reads closer than this are one visit. Under a day, so that daily polls count one each. */
#define VISIT_LENGTH (20 * HOUR)
#define CYLINDER_ODDS 10000
/* The fewest runs that a surface is taken to hold, however little of it the entries show. */
#define FEWEST_RUNS 32

/* A new defect. */
typedef struct {
    uint32_t cylinder;
    uint32_t visit;
    uint32_t record;
} Arrival;

typedef struct {
    Arrival *items; /* by cylinder */
    size_t count;
    uint32_t visits;      /* numbered from 1 */
    uint32_t fresh_visit; /* the first within the quiet limit */
} Arrivals;

/* Arrivals `start` up to, but without, `end`. */
typedef struct {
    size_t start;
    size_t end;
    uint32_t visits;
} Run;

/* A read after downtime is one visit, in the window while most of its span is. */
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
    arrivals.items = xreallocarray(NULL, history->record_count, sizeof(Arrival));
    for (uint32_t i = 0; i < history->record_count; i++) {
        const Record *record = &history->records[i];
        if (visit_of[record->sighting])
            arrivals.items[arrivals.count++] =
                (Arrival){address_cylinder(record->defect.first), visit_of[record->sighting], i};
    }
    return arrivals;
}

/* Of the runs with a fresh arrival, the one with most visits, and then with most defects. */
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

/* On a disk that wears all over, some run is visited often by chance. This bounds that chance,
 * from how often the other runs are visited. */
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
        const Record *record = &history->records[arrivals->items[i].record];
        int head = (int)address_head(record->defect.first);
        finding.head = i == run.start || head == finding.head ? head : -1;
        finding.last_cylinder = MAX(finding.last_cylinder, address_cylinder(record->defect.last));
        finding.since = MIN(finding.since, history->sightings[record->sighting].at);
    }
    return finding;
}

CylinderFinding pattern_cylinder(const History *history, Geometry geometry,
                                 const PatternLimits *limits, bool firing, int64_t now) {
    uint32_t needed = count_needed(limits->cylinder_visits, firing);
    uint32_t width = limits->cylinder_width;
    if (!needed || !width || !worth_a_look(history, needed, CYLINDER_DAYS * DAY, firing, now))
        return (CylinderFinding){0};

    Arrivals arrivals = collect_arrivals(history, quiet_limit(firing), now);
    /* On a disk with few cylinders, the set width would not be narrow. */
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
