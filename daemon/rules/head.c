#include "model/flaw.h"
#include "rules/cluster.h"

#define HEAD_LIMIT (UINT8_MAX + 1)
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
    size_t count = history->entry_count;
    AUTO_FREE Defect *defects = xreallocarray(NULL, count, sizeof(Defect));
    AUTO_FREE uint32_t *flaw_of = xreallocarray(NULL, count, sizeof(uint32_t));
    for (size_t i = 0; i < count; i++)
        defects[i] = history->entries[i].defect;
    size_t total = flaw_group(&(DefectSet){defects, count, history->format}, flaw_of);

    Flaws flaws = {.items = xcalloc(total, sizeof(Flaw))};
    for (size_t i = 0; i < count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        Flaw *flaw = &flaws.items[flaw_of[i]];
        if (flaw_of[i] == flaws.count) {
            flaws.count++;
            flaw->first_cylinder = address_cylinder(entry->defect.first);
            flaw->first_offset = address_offset(entry->defect.first);
            flaw->head = (uint8_t)address_head(entry->defect.first);
            flaw->sighting = entry->sighting;
        }
        flaw->sighting = MIN(flaw->sighting, entry->sighting);
        flaw->last_cylinder = MAX(flaw->last_cylinder, address_cylinder(entry->defect.last));
        flaw->last_offset = address_offset(entry->defect.last);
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
                               const ClusterLimits *limits, bool firing, int64_t now) {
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

HeadFinding find_bad_head(const History *history, Geometry geometry, const ClusterLimits *limits,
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
