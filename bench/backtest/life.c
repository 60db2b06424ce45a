#include "life.h"

#include "util/random.h"

#include <math.h>

#define MOST_HEADS 20
#define SECTOR_BYTES 600 /* with its gap and check bytes */
#define TRACK_BYTES 300000
#define FATAL_ENTRIES 1000
#define NARROW_ZONE 0.01
#define SCRUB_TIME (DAY / 2)
#define HEALTHY_FARM_SHARE 0.2

/* In a survey of real drives, the oldest pending block had waited this long in the median. */
#define MEDIAN_PENDING_TIME (728 * HOUR)
#define MOST_REREAD_BURSTS 8
#define MOST_READS_IN_BURST 200

/* The flaws of one Seagate ST336752LW factory list, in five classes. */
static const struct {
    unsigned weight;
    unsigned fewest; /* entries */
    unsigned most;
    bool along_track;
} shapes[] = {
    {59, 1, 1, false},  {2, 3, 8, true},     {12, 12, 12, false},
    {4, 19, 32, false}, {2, 84, 115, false},
};
#define SHAPE_WEIGHTS 79
#define SLANTING_SHARE (3.0 / 18)
#define COMPANION_SHARE (6.0 / SHAPE_WEIGHTS)
#define COMPANION_TRACKS 60

typedef struct {
    Life life;
    const World *world;
    Random random;
    uint32_t cylinders;
    double skew; /* bytes that sector numbering turns by from track to track */
    double quality[MOST_HEADS];
    double proneness; /* multiplies the world's rates of healthy growth and of bad sectors */
} Maker;

typedef struct {
    unsigned head;
    double cylinder;
    double bytes;
} Place;

static double uniform(Maker *maker, double low, double high) {
    return low + (high - low) * random_unit(&maker->random);
}

static double log_uniform(Maker *maker, double low, double high) {
    return exp(uniform(maker, log(low), log(high)));
}

static double exponential(Maker *maker, double mean) {
    return -mean * log(1 - random_unit(&maker->random));
}

static bool happens(Maker *maker, double chance) {
    return random_unit(&maker->random) < chance;
}

static void add_birth(Maker *maker, double at, Place place, BirthKind kind, uint32_t count) {
    uint32_t cylinder = (uint32_t)place.cylinder;
    double turns = (place.bytes + cylinder * maker->skew) / TRACK_BYTES;
    uint32_t offset = (uint32_t)((turns - floor(turns)) * TRACK_BYTES);
    if (!format_counts_bytes(maker->life.format))
        offset /= SECTOR_BYTES;
    uint64_t address = address_make(cylinder, place.head, offset);
    ARRAY_PUSH(maker->life.births, maker->life.birth_count,
               (Birth){(int64_t)at, {address, address}, kind, count});
}

static void add_entry(Maker *maker, double at, Place place) {
    if (place.cylinder >= 0 && place.cylinder < maker->cylinders)
        add_birth(maker, at, place, BIRTH_ENTRY, 1);
}

static double mean_flaw_entries(const World *world) {
    double sum = 0;
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        sum += shapes[i].weight * (shapes[i].fewest + shapes[i].most) / 2.0;
    return world->single_entries ? 1 : sum / SHAPE_WEIGHTS;
}

static double draw_slant(Maker *maker) {
    return happens(maker, SLANTING_SHARE) ? uniform(maker, 90, 160) : 0;
}

/* A drive finds a flaw's entries as it happens to read them: in pieces, in any order. */
static void add_flaw(Maker *maker, double at, Place place) {
    size_t shape = 0;
    uint32_t pick = maker->world->single_entries ? 0 : random_below(&maker->random, SHAPE_WEIGHTS);
    while (pick >= shapes[shape].weight)
        pick -= shapes[shape++].weight;
    unsigned entries = (unsigned)uniform(maker, shapes[shape].fewest, shapes[shape].most + 1);

    double times[16] = {at};
    uint32_t pieces = 1;
    double spread = log_uniform(maker, DAY / 24.0, 30.0 * DAY);
    while (pieces < MIN(entries, COUNT_OF(times)) && happens(maker, 0.5))
        times[pieces++] = at + uniform(maker, 0, spread);

    double step = shapes[shape].along_track ? SECTOR_BYTES : draw_slant(maker);
    for (unsigned i = 0; i < entries; i++) {
        add_entry(maker, times[random_below(&maker->random, pieces)], place);
        place.cylinder += !shapes[shape].along_track;
        place.bytes += step;
    }
}

static unsigned draw_head(Maker *maker) {
    double total = 0;
    for (unsigned head = 0; head < maker->life.heads; head++)
        total += maker->quality[head];
    double pick = uniform(maker, 0, total);
    unsigned head = 0;
    while (head + 1 < maker->life.heads && pick >= maker->quality[head])
        pick -= maker->quality[head++];
    return head;
}

static Place draw_place(Maker *maker) {
    Place place = {.head = draw_head(maker)};
    place.cylinder = uniform(maker, 0, maker->cylinders);
    place.bytes = uniform(maker, 0, TRACK_BYTES);
    return place;
}

static void add_cluster(Maker *maker, double at, Place place) {
    add_flaw(maker, at, place);
    if (!happens(maker, COMPANION_SHARE))
        return;
    place.cylinder += uniform(maker, -COMPANION_TRACKS, COMPANION_TRACKS);
    place.bytes = uniform(maker, 0, TRACK_BYTES);
    add_flaw(maker, at + exponential(maker, DAY), place);
}

/* Steps a Poisson process on to its next event, and says whether the disk lives to see it. */
static bool next_event(Maker *maker, double *at, double mean_gap) {
    *at += exponential(maker, mean_gap);
    return *at < (double)maker->life.end;
}

/* Disks differ: their proneness is gamma with mean 1 and shape 1/2, the square of a normal draw. */
static void add_healthy_growth(Maker *maker) {
    maker->proneness = exponential(maker, 2);
    maker->proneness *= pow(cos(uniform(maker, 0, M_PI)), 2);
    double per_year = maker->proneness * maker->world->entries_per_year /
                      (mean_flaw_entries(maker->world) * (1 + COMPANION_SHARE));
    for (double at = uniform(maker, -3.0 * YEAR, 0); next_event(maker, &at, YEAR / per_year);)
        add_cluster(maker, at, draw_place(maker));
}

/* A read fails and leaves the sector pending. Half of these sectors are read again, in bursts of
 * retries. A write then mends the sector in place, or has it reallocated. */
static void add_bad_sector(Maker *maker, double at, uint32_t blocks) {
    Place place = draw_place(maker);
    double mended_at = at + 1 + exponential(maker, MEDIAN_PENDING_TIME / M_LN2);
    add_birth(maker, at, place, BIRTH_PENDING, blocks);
    add_birth(maker, at, place, BIRTH_READ_ERRORS, 1);
    uint32_t bursts =
        happens(maker, 0.5) ? 1 + random_below(&maker->random, MOST_REREAD_BURSTS) : 0;
    for (; bursts > 0; bursts--) {
        uint32_t reads = (uint32_t)log_uniform(maker, 1, MOST_READS_IN_BURST + 1);
        add_birth(maker, uniform(maker, at, mended_at), place, BIRTH_READ_ERRORS, reads);
    }
    add_birth(maker, mended_at, place, BIRTH_MENDED, blocks);
    if (happens(maker, 0.5))
        add_entry(maker, mended_at, place);
}

static uint32_t draw_blocks_per_sector(Maker *maker) {
    return happens(maker, 0.5) ? MOST_BLOCKS_PER_SECTOR : 1;
}

static void add_bad_sectors(Maker *maker) {
    uint32_t blocks = draw_blocks_per_sector(maker);
    double per_year = maker->proneness * maker->world->bad_sectors_per_year;
    if (per_year <= 0)
        return;
    for (double at = uniform(maker, -3.0 * YEAR, 0); next_event(maker, &at, YEAR / per_year);)
        add_bad_sector(maker, at, blocks);
}

/* Debris spreads some flaws over all heads. */
static void add_bad_zone(Maker *maker, double mean_gap, double share) {
    double zone = maker->cylinders * share;
    double zone_start = uniform(maker, 0, maker->cylinders - zone);
    double debris = uniform(maker, 0, 0.3);
    for (double at = (double)maker->life.onset; next_event(maker, &at, mean_gap);) {
        Place place = draw_place(maker);
        if (!happens(maker, debris)) {
            place.head = maker->life.bad_head;
            place.cylinder = uniform(maker, zone_start, zone_start + zone);
        }
        add_cluster(maker, at, place);
    }
}

/* Half of the bad heads damage a part of the surface only. */
static void add_bad_head(Maker *maker, double mean_gap) {
    add_bad_zone(maker, mean_gap, happens(maker, 0.5) ? 1 : log_uniform(maker, 0.05, 0.5));
}

/* Grows at either end, by up to 12 tracks at a time; half of the scratches skip tracks. */
static void add_scratch(Maker *maker, double mean_gap) {
    Place ends[2] = {draw_place(maker)};
    ends[1] = ends[0];
    double slant = draw_slant(maker);
    double mean_skip = happens(maker, 0.5) ? 0 : log_uniform(maker, 2, maker->cylinders / 200.0);
    for (double at = (double)maker->life.onset; next_event(maker, &at, mean_gap);) {
        uint32_t side = random_below(&maker->random, 2);
        double skip = exponential(maker, mean_skip);
        for (uint32_t left = 1 + random_below(&maker->random, 12); left > 0; left--) {
            double tracks = (side ? 1 : -1) * (1 + skip);
            ends[side].cylinder += tracks;
            ends[side].bytes += tracks * slant;
            add_entry(maker, at, ends[side]);
            skip = 0;
        }
    }
}

static void add_wear(Maker *maker, double mean_gap) {
    for (double at = (double)maker->life.onset; next_event(maker, &at, mean_gap);)
        add_cluster(maker, at, draw_place(maker));
}

static void draw_hardware(Maker *maker) {
    static const unsigned heads[] = {2, 4, 6, 8, 10, 16, MOST_HEADS};
    static const uint32_t cylinders[] = {18496, 90000, 300000};
    Life *life = &maker->life;
    life->heads = heads[random_below(&maker->random, COUNT_OF(heads))];
    maker->cylinders = cylinders[random_below(&maker->random, COUNT_OF(cylinders))];
    life->bad_head = random_below(&maker->random, life->heads);

    life->format = happens(maker, 0.5) ? FORMAT_BYTES_FROM_INDEX : FORMAT_PHYSICAL_SECTOR;
    if (life->format == FORMAT_PHYSICAL_SECTOR && happens(maker, 0.5))
        maker->skew = TRACK_BYTES * uniform(maker, 0.05, 0.2);

    double claim = random_unit(&maker->random);
    life->claim = claim < 0.6 ? CLAIM_TRUE : claim < 0.9 ? CLAIM_NONE : CLAIM_NOMINAL;
    if (life->claim == CLAIM_TRUE)
        life->claimed = (Geometry){life->heads, maker->cylinders};
    else if (life->claim == CLAIM_NOMINAL)
        life->claimed = (Geometry){happens(maker, 0.5) ? 16 : 255, 65535};

    for (unsigned head = 0; head < life->heads; head++) {
        maker->quality[head] = maker->world->head_shape ? 0 : 1;
        for (unsigned i = 0; i < maker->world->head_shape; i++)
            maker->quality[head] += exponential(maker, 1);
    }
}

static int compare_births(const void *left, const void *right) {
    const Birth *a = left;
    const Birth *b = right;
    if (a->at != b->at)
        return (a->at > b->at) - (a->at < b->at);
    return a->kind != b->kind ? (int)a->kind - (int)b->kind
                              : defect_compare(&a->defect, &b->defect);
}

/* A failing disk is out of service once the fault has run to FATAL_ENTRIES. */
static void end_at_failure(Life *life) {
    size_t since_onset = 0;
    for (size_t i = 0; i < life->birth_count; i++)
        if (life->births[i].at >= life->onset && ++since_onset == FATAL_ENTRIES)
            life->end = MIN(life->end, life->births[i].at);
}

static void sort_births(Life *life) {
    if (life->birth_count)
        qsort(life->births, life->birth_count, sizeof(Birth), compare_births);
}

/* All that a bad head does in its year is found in one pass over the cylinders. */
static void add_unseen_damage(Maker *maker, double mean_gap, int64_t found_at, int64_t pass) {
    Life *life = &maker->life;
    add_bad_head(maker, mean_gap);
    sort_births(life);
    size_t kept = 0;
    for (; kept < MIN(life->birth_count, FATAL_ENTRIES) && life->births[kept].at < life->end;
         kept++) {
        Birth *birth = &life->births[kept];
        birth->at = found_at + pass * address_cylinder(birth->defect.first) / maker->cylinders;
    }
    life->birth_count = kept;
}

static void add_fault(Maker *maker, Fault fault, double mean_gap) {
    Life *life = &maker->life;
    switch (fault) {
    case FAULT_SCRATCH:
        add_scratch(maker, mean_gap);
        break;
    case FAULT_WEAR:
        add_wear(maker, mean_gap);
        break;
    case FAULT_BEFORE_INSTALL:
        add_unseen_damage(maker, mean_gap, 0, 0);
        life->onset = 0;
        life->end = 1; /* the first read has to tell */
        break;
    case FAULT_ONE_ZONE:
        add_bad_zone(maker, mean_gap, NARROW_ZONE);
        break;
    case FAULT_ONE_SCRUB:
        add_unseen_damage(maker, mean_gap, life->onset, SCRUB_TIME);
        break;
    default:
        add_bad_head(maker, mean_gap);
    }
    for (size_t i = 0; i < life->birth_count; i++)
        life->births[i].kind = fault == FAULT_ONLY_PENDING ? BIRTH_PENDING : BIRTH_ENTRY;
}

Life life_make(const World *world, Fault fault, double per_month, uint64_t seed) {
    Maker maker = {.world = world, .random = {seed}};
    Life *life = &maker.life;
    draw_hardware(&maker);
    life->only_farm =
        fault == FAULT_NONE ? happens(&maker, HEALTHY_FARM_SHARE) : fault == FAULT_ONLY_FARM;
    life->end = HEALTHY_YEARS * YEAR;
    if (fault != FAULT_NONE) {
        life->onset = (int64_t)uniform(&maker, 0, (HEALTHY_YEARS - 1) * YEAR);
        life->end = life->onset + YEAR;
        add_fault(&maker, fault, 30 * DAY / per_month);
    }
    if (happens(&maker, 0.2)) {
        life->down_from = (int64_t)uniform(&maker, DAY, HEALTHY_YEARS * YEAR);
        life->down_to = life->down_from + (int64_t)uniform(&maker, 7 * DAY, 90 * DAY);
    }
    add_healthy_growth(&maker);
    if (fault == FAULT_NONE)
        add_bad_sectors(&maker);
    sort_births(life);
    if (fault != FAULT_NONE && fault != FAULT_BEFORE_INSTALL && fault != FAULT_ONE_SCRUB)
        end_at_failure(life);
    return *life;
}

Life life_with_one_bad_sector(const World *world, uint64_t seed) {
    Maker maker = {.world = world, .random = {seed}, .life.end = HEALTHY_YEARS * YEAR};
    draw_hardware(&maker);
    uint32_t blocks = draw_blocks_per_sector(&maker);
    /* Some are already pending at the install. */
    add_bad_sector(&maker, uniform(&maker, -30.0 * DAY, 90.0 * DAY), blocks);
    sort_births(&maker.life);
    return maker.life;
}
