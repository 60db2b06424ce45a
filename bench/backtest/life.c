#include "life.h"

#include "util/random.h"

#include <math.h>

#define MOST_HEADS 20
#define SECTOR_BYTES 600 /* A sector's length on the track, with its gap and check bytes. */
#define TRACK_BYTES 300000
#define FATAL_ENTRIES 1000 /* A failing disk is taken out of service at this many. */
#define NARROW_ZONE 0.01   /* The share of the cylinders that FAULT_ONE_ZONE damages. */
#define SCRUB_TIME (DAY / 2)
#define HEALTHY_FARM_SHARE 0.2

/* This is the median age of the oldest pending block, in a survey of real drives. */
#define MEDIAN_PENDING_TIME (728 * HOUR)
#define MOST_REREAD_BURSTS 8
#define MOST_READS_IN_BURST 200

/* The 79 flaws in the factory list of one Seagate ST336752LW, in five classes by size. */
static const struct {
    unsigned weight; /* How many of the 79 are in this class. */
    /* The range of a flaw's size, in entries. */
    unsigned fewest;
    unsigned most;
    bool along_track; /* The entries follow one track. Otherwise they cross the tracks. */
} shapes[] = {
    {59, 1, 1, false},  {2, 3, 8, true},     {12, 12, 12, false},
    {4, 19, 32, false}, {2, 84, 115, false},
};
#define SHAPE_WEIGHTS 79
/* In that list, some flaws cross the tracks at a slant, and some have a second flaw nearby. */
#define SLANTING_SHARE (3.0 / 18)
#define COMPANION_SHARE (6.0 / SHAPE_WEIGHTS)
#define COMPANION_TRACKS 60

typedef struct {
    Life life;
    const Assumptions *assumptions;
    Random random;
    uint32_t cylinders;
    /* The bytes by which the sector numbering is rotated from one track to the next. */
    double skew;
    /* Each head's relative chance of getting a flaw. */
    double head_weights[MOST_HEADS];
    /* This disk's factor on the mean rates of healthy growth and of bad sectors. */
    double proneness;
} Generator;

typedef struct {
    unsigned head;
    double cylinder;
    double bytes;
} Place;

static double uniform(Generator *gen, double low, double high) {
    return low + (high - low) * random_unit(&gen->random);
}

static double log_uniform(Generator *gen, double low, double high) {
    return exp(uniform(gen, log(low), log(high)));
}

static double exponential(Generator *gen, double mean) {
    return -mean * log(1 - random_unit(&gen->random));
}

static bool happens(Generator *gen, double chance) {
    return random_unit(&gen->random) < chance;
}

static void add_incident(Generator *gen, double at, Place place, IncidentKind kind,
                         uint32_t count) {
    uint32_t cylinder = (uint32_t)place.cylinder;
    double turns = (place.bytes + cylinder * gen->skew) / TRACK_BYTES;
    uint32_t offset = (uint32_t)((turns - floor(turns)) * TRACK_BYTES);
    if (!format_counts_bytes(gen->life.format))
        offset /= SECTOR_BYTES;
    uint64_t address = address_make(cylinder, place.head, offset);
    ARRAY_PUSH(gen->life.incidents, gen->life.incident_count,
               (Incident){(int64_t)at, {address, address}, kind, count});
}

static void add_entry(Generator *gen, double at, Place place) {
    if (place.cylinder >= 0 && place.cylinder < gen->cylinders)
        add_incident(gen, at, place, INCIDENT_ENTRY, 1);
}

static double mean_flaw_entries(const Assumptions *assumptions) {
    double sum = 0;
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        sum += shapes[i].weight * (shapes[i].fewest + shapes[i].most) / 2.0;
    return assumptions->single_entries ? 1 : sum / SHAPE_WEIGHTS;
}

static double draw_slant(Generator *gen) {
    return happens(gen, SLANTING_SHARE) ? uniform(gen, 90, 160) : 0;
}

/* Adds one flaw. A drive finds a flaw's entries only as it happens to read them, so they arrive in
 * pieces and in any order. */
static void add_flaw(Generator *gen, double at, Place place) {
    size_t shape = 0;
    uint32_t pick =
        gen->assumptions->single_entries ? 0 : random_below(&gen->random, SHAPE_WEIGHTS);
    while (pick >= shapes[shape].weight)
        pick -= shapes[shape++].weight;
    unsigned entries = (unsigned)uniform(gen, shapes[shape].fewest, shapes[shape].most + 1);

    double times[16] = {at};
    uint32_t pieces = 1;
    double spread = log_uniform(gen, DAY / 24.0, 30.0 * DAY);
    while (pieces < MIN(entries, COUNT_OF(times)) && happens(gen, 0.5))
        times[pieces++] = at + uniform(gen, 0, spread);

    double step = shapes[shape].along_track ? SECTOR_BYTES : draw_slant(gen);
    for (unsigned i = 0; i < entries; i++) {
        add_entry(gen, times[random_below(&gen->random, pieces)], place);
        place.cylinder += !shapes[shape].along_track;
        place.bytes += step;
    }
}

static unsigned draw_head(Generator *gen) {
    double total = 0;
    for (unsigned head = 0; head < gen->life.heads; head++)
        total += gen->head_weights[head];
    double pick = uniform(gen, 0, total);
    unsigned head = 0;
    while (head + 1 < gen->life.heads && pick >= gen->head_weights[head])
        pick -= gen->head_weights[head++];
    return head;
}

static Place draw_place(Generator *gen) {
    Place place = {.head = draw_head(gen)};
    place.cylinder = uniform(gen, 0, gen->cylinders);
    place.bytes = uniform(gen, 0, TRACK_BYTES);
    return place;
}

/* Adds a flaw, and sometimes a companion near it. */
static void add_cluster(Generator *gen, double at, Place place) {
    add_flaw(gen, at, place);
    if (!happens(gen, COMPANION_SHARE))
        return;
    place.cylinder += uniform(gen, -COMPANION_TRACKS, COMPANION_TRACKS);
    place.bytes = uniform(gen, 0, TRACK_BYTES);
    add_flaw(gen, at + exponential(gen, DAY), place);
}

/* Advances `at` to the next event of a Poisson process. Returns whether that is within the life. */
static bool next_event(Generator *gen, double *at, double mean_gap) {
    *at += exponential(gen, mean_gap);
    return *at < (double)gen->life.end;
}

/* Adds the flaws of normal ageing, from up to three years before the first poll. The disk's
 * proneness is the square of a normal draw, which is a gamma draw with mean 1 and shape 1/2. */
static void add_healthy_growth(Generator *gen) {
    gen->proneness = exponential(gen, 2);
    gen->proneness *= pow(cos(uniform(gen, 0, M_PI)), 2);
    double per_year = gen->proneness * gen->assumptions->entries_per_year /
                      (mean_flaw_entries(gen->assumptions) * (1 + COMPANION_SHARE));
    for (double at = uniform(gen, -3.0 * YEAR, 0); next_event(gen, &at, YEAR / per_year);)
        add_cluster(gen, at, draw_place(gen));
}

/* Adds one bad sector. A read fails and leaves it pending. Half of such sectors are read again, in
 * bursts of retries. In the end a write repairs the sector in place, or the drive reallocates it.
 */
static void add_bad_sector(Generator *gen, double at, uint32_t blocks) {
    Place place = draw_place(gen);
    double rewritten_at = at + 1 + exponential(gen, MEDIAN_PENDING_TIME / M_LN2);
    add_incident(gen, at, place, INCIDENT_PENDING, blocks);
    add_incident(gen, at, place, INCIDENT_READ_ERRORS, 1);
    uint32_t bursts = happens(gen, 0.5) ? 1 + random_below(&gen->random, MOST_REREAD_BURSTS) : 0;
    for (; bursts > 0; bursts--) {
        uint32_t reads = (uint32_t)log_uniform(gen, 1, MOST_READS_IN_BURST + 1);
        add_incident(gen, uniform(gen, at, rewritten_at), place, INCIDENT_READ_ERRORS, reads);
    }
    add_incident(gen, rewritten_at, place, INCIDENT_REWRITTEN, blocks);
    if (happens(gen, 0.5))
        add_entry(gen, rewritten_at, place);
}

static uint32_t draw_blocks_per_sector(Generator *gen) {
    return happens(gen, 0.5) ? MOST_BLOCKS_PER_SECTOR : 1;
}

static void add_bad_sectors(Generator *gen) {
    uint32_t blocks = draw_blocks_per_sector(gen);
    double per_year = gen->proneness * gen->assumptions->bad_sectors_per_year;
    if (per_year <= 0)
        return;
    for (double at = uniform(gen, -3.0 * YEAR, 0); next_event(gen, &at, YEAR / per_year);)
        add_bad_sector(gen, at, blocks);
}

/* Adds the bad head's flaws, within `share` of the cylinders. Up to 30% of the flaws stand for
 * debris instead, and land anywhere on any head. */
static void add_bad_zone(Generator *gen, double mean_gap, double share) {
    double zone = gen->cylinders * share;
    double zone_start = uniform(gen, 0, gen->cylinders - zone);
    double debris = uniform(gen, 0, 0.3);
    for (double at = (double)gen->life.onset; next_event(gen, &at, mean_gap);) {
        Place place = draw_place(gen);
        if (!happens(gen, debris)) {
            place.head = gen->life.bad_head;
            place.cylinder = uniform(gen, zone_start, zone_start + zone);
        }
        add_cluster(gen, at, place);
    }
}

/* Half of the bad heads damage their whole surface, and the others 5 to 50% of it. */
static void add_bad_head(Generator *gen, double mean_gap) {
    add_bad_zone(gen, mean_gap, happens(gen, 0.5) ? 1 : log_uniform(gen, 0.05, 0.5));
}

/* A scratch grows at either end, by up to 12 tracks at a time. Half of the scratches leave gaps
 * between their pieces. */
static void add_scratch(Generator *gen, double mean_gap) {
    Place ends[2] = {draw_place(gen)};
    ends[1] = ends[0];
    double slant = draw_slant(gen);
    double mean_skip = happens(gen, 0.5) ? 0 : log_uniform(gen, 2, gen->cylinders / 200.0);
    for (double at = (double)gen->life.onset; next_event(gen, &at, mean_gap);) {
        uint32_t side = random_below(&gen->random, 2);
        double skip = exponential(gen, mean_skip);
        for (uint32_t left = 1 + random_below(&gen->random, 12); left > 0; left--) {
            double tracks = (side ? 1 : -1) * (1 + skip);
            ends[side].cylinder += tracks;
            ends[side].bytes += tracks * slant;
            add_entry(gen, at, ends[side]);
            skip = 0;
        }
    }
}

static void add_wear(Generator *gen, double mean_gap) {
    for (double at = (double)gen->life.onset; next_event(gen, &at, mean_gap);)
        add_cluster(gen, at, draw_place(gen));
}

static void draw_hardware(Generator *gen) {
    static const unsigned heads[] = {2, 4, 6, 8, 10, 16, MOST_HEADS};
    static const uint32_t cylinders[] = {18496, 90000, 300000};
    Life *life = &gen->life;
    life->heads = heads[random_below(&gen->random, COUNT_OF(heads))];
    gen->cylinders = cylinders[random_below(&gen->random, COUNT_OF(cylinders))];
    life->bad_head = random_below(&gen->random, life->heads);

    life->format = happens(gen, 0.5) ? FORMAT_BYTES_FROM_INDEX : FORMAT_PHYSICAL_SECTOR;
    if (life->format == FORMAT_PHYSICAL_SECTOR && happens(gen, 0.5))
        gen->skew = TRACK_BYTES * uniform(gen, 0.05, 0.2);

    double claim = random_unit(&gen->random);
    life->claim = claim < 0.6 ? CLAIM_TRUE : claim < 0.9 ? CLAIM_NONE : CLAIM_NOMINAL;
    if (life->claim == CLAIM_TRUE)
        life->claimed = (Geometry){life->heads, gen->cylinders};
    else if (life->claim == CLAIM_NOMINAL)
        life->claimed = (Geometry){happens(gen, 0.5) ? 16 : 255, 65535};

    for (unsigned head = 0; head < life->heads; head++) {
        gen->head_weights[head] = gen->assumptions->head_shape ? 0 : 1;
        for (unsigned i = 0; i < gen->assumptions->head_shape; i++)
            gen->head_weights[head] += exponential(gen, 1);
    }
}

static int compare_incidents(const void *left, const void *right) {
    const Incident *a = left;
    const Incident *b = right;
    if (a->at != b->at)
        return (a->at > b->at) - (a->at < b->at);
    return a->kind != b->kind ? (int)a->kind - (int)b->kind
                              : defect_compare(&a->defect, &b->defect);
}

/* Ends the life early if FATAL_ENTRIES incidents happen after the onset of the fault. */
static void end_at_failure(Life *life) {
    size_t since_onset = 0;
    for (size_t i = 0; i < life->incident_count; i++)
        if (life->incidents[i].at >= life->onset && ++since_onset == FATAL_ENTRIES)
            life->end = MIN(life->end, life->incidents[i].at);
}

static void sort_incidents(Life *life) {
    if (life->incident_count)
        qsort(life->incidents, life->incident_count, sizeof(Incident), compare_incidents);
}

/* Adds a bad head's year of damage, all of which is found in one sweep over the cylinders. The
 * sweep starts at `found_at` and takes `pass` seconds. */
static void add_unseen_damage(Generator *gen, double mean_gap, int64_t found_at, int64_t pass) {
    Life *life = &gen->life;
    add_bad_head(gen, mean_gap);
    sort_incidents(life);
    size_t kept = 0;
    for (; kept < MIN(life->incident_count, FATAL_ENTRIES) && life->incidents[kept].at < life->end;
         kept++) {
        Incident *incident = &life->incidents[kept];
        incident->at = found_at + pass * address_cylinder(incident->defect.first) / gen->cylinders;
    }
    life->incident_count = kept;
}

static void add_fault(Generator *gen, Fault fault, double mean_gap) {
    Life *life = &gen->life;
    switch (fault) {
    case FAULT_SCRATCH:
        add_scratch(gen, mean_gap);
        break;
    case FAULT_WEAR:
        add_wear(gen, mean_gap);
        break;
    case FAULT_BEFORE_INSTALL:
        add_unseen_damage(gen, mean_gap, 0, 0);
        life->onset = 0;
        life->end = 1; /* Only the first poll is judged. */
        break;
    case FAULT_ONE_ZONE:
        add_bad_zone(gen, mean_gap, NARROW_ZONE);
        break;
    case FAULT_ONE_SCRUB:
        add_unseen_damage(gen, mean_gap, life->onset, SCRUB_TIME);
        break;
    default:
        add_bad_head(gen, mean_gap);
    }
    for (size_t i = 0; i < life->incident_count; i++)
        life->incidents[i].kind = fault == FAULT_ONLY_PENDING ? INCIDENT_PENDING : INCIDENT_ENTRY;
}

Life life_make(const Assumptions *assumptions, Fault fault, double per_month, uint64_t seed) {
    Generator gen = {.assumptions = assumptions, .random = {seed}};
    Life *life = &gen.life;
    draw_hardware(&gen);
    life->only_farm =
        fault == FAULT_NONE ? happens(&gen, HEALTHY_FARM_SHARE) : fault == FAULT_ONLY_FARM;
    life->end = HEALTHY_YEARS * YEAR;
    if (fault != FAULT_NONE) {
        life->onset = (int64_t)uniform(&gen, 0, (HEALTHY_YEARS - 1) * YEAR);
        life->end = life->onset + YEAR;
        add_fault(&gen, fault, 30 * DAY / per_month);
    }
    if (happens(&gen, 0.2)) {
        life->down_from = (int64_t)uniform(&gen, DAY, HEALTHY_YEARS * YEAR);
        life->down_to = life->down_from + (int64_t)uniform(&gen, 7 * DAY, 90 * DAY);
    }
    add_healthy_growth(&gen);
    if (fault == FAULT_NONE)
        add_bad_sectors(&gen);
    sort_incidents(life);
    if (fault != FAULT_NONE && fault != FAULT_BEFORE_INSTALL && fault != FAULT_ONE_SCRUB)
        end_at_failure(life);
    return *life;
}

Life life_with_one_bad_sector(const Assumptions *assumptions, uint64_t seed) {
    Generator gen = {
        .assumptions = assumptions, .random = {seed}, .life.end = HEALTHY_YEARS * YEAR};
    draw_hardware(&gen);
    uint32_t blocks = draw_blocks_per_sector(&gen);
    /* On a quarter of the disks, the sector goes bad before the first poll. */
    add_bad_sector(&gen, uniform(&gen, -30.0 * DAY, 90.0 * DAY), blocks);
    sort_incidents(&gen.life);
    return gen.life;
}
