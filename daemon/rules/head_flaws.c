/* Turns defects, pending blocks and counts by head into numbers of independent flaws. */
#include <string.h>

#include "model/flaw.h"
#include "rules/head.h"

static const unsigned window_lengths[FLAW_WINDOWS] = {30, 90, HEAD_HISTORY_DAYS, 0};

/* A disk that does not report its cylinders is assumed to have this many, unless its defects show
 * that it has more. */
#define FEWEST_LIKELY_CYLINDERS 100000

/* Two flaws are one piece of damage if the gap between them is small in two ways. It must be within
 * 1/NEAR_PARTS of the surface, and within 1/NEAR_SCATTER_PARTS of the gap that evenly scattered
 * flaws would leave. */
#define NEAR_PARTS 256
#define NEAR_SCATTER_PARTS 4
/* A flaw in line with one of the last IN_LINE_FLAWS flaws belongs to the same scratch across a
 * wider gap, of up to 1/IN_LINE_PARTS of the surface. */
#define IN_LINE_PARTS 32
#define IN_LINE_FLAWS 4

/* A drive finds a flaw's sectors as it happens to read them, often on several days. */
#define DAYS_PER_FLAW 2

typedef struct {
    uint32_t first_cylinder;
    uint32_t last_cylinder;
    uint32_t first_offset; /* Where the flaw lies along its first track. */
    uint32_t last_offset;  /* Where it lies along its last track. */
    const Sighting *seen;  /* The earliest sighting of its own entries. */
    const Sighting *dated; /* The earliest sighting of all the pieces that it stands for. */
    uint8_t head;
    bool counts; /* It is in the window, and is not a piece of another flaw. */
} Flaw;

typedef struct {
    Flaw *items; /* Sorted by first cylinder. */
    size_t count;
    unsigned heads_seen;
    uint32_t cylinders_seen;
} Flaws;

static bool is_earlier(const Sighting *a, const Sighting *b) {
    return a->at < b->at || (a->at == b->at && a->baseline);
}

static void extend_flaw(Flaws *flaws, Flaw *flaw, const Defect *defect, const Sighting *seen) {
    if (!flaw->seen)
        *flaw = (Flaw){.first_cylinder = address_cylinder(defect->first),
                       .first_offset = address_offset(defect->first),
                       .head = (uint8_t)address_head(defect->first),
                       .seen = seen};
    flaw->seen = is_earlier(seen, flaw->seen) ? seen : flaw->seen;
    flaw->last_cylinder = MAX(flaw->last_cylinder, address_cylinder(defect->last));
    flaw->last_offset = address_offset(defect->last);
    flaws->heads_seen = MAX(flaws->heads_seen, flaw->head + 1U);
    flaws->cylinders_seen = MAX(flaws->cylinders_seen, flaw->last_cylinder + 1);
}

static int compare_flaws(const void *a, const void *b) {
    const Flaw *left = a;
    const Flaw *right = b;
    return (left->first_cylinder > right->first_cylinder) -
           (left->first_cylinder < right->first_cylinder);
}

/* Each pending block becomes a flaw of its own. When the drive reassigns it, the new list entry is
 * on the same track, so mark_flaws() counts the two as one. */
static Flaws collect_flaws(const DiskRecord *record) {
    const History *history = &record->history;
    const HeadHistory *by_head = &record->by_head;
    size_t count = format_is_physical(history->format) ? history->entry_count : 0;
    AUTO_FREE Defect *defects = xreallocarray(NULL, count, sizeof(Defect));
    AUTO_FREE uint32_t *flaw_of = xreallocarray(NULL, count, sizeof(uint32_t));
    for (size_t i = 0; i < count; i++)
        defects[i] = history->entries[i].defect;
    size_t listed = flaw_group(&(DefectSet){defects, count, history->format}, flaw_of);

    Flaws flaws = {.count = listed + by_head->place_count};
    flaws.items = xcalloc(flaws.count, sizeof(Flaw));
    for (size_t i = 0; i < count; i++)
        extend_flaw(&flaws, &flaws.items[flaw_of[i]], &defects[i],
                    &history->sightings[history->entries[i].sighting]);
    for (size_t i = 0; i < by_head->place_count; i++) {
        const PendingPlace *place = &by_head->places[i];
        extend_flaw(&flaws, &flaws.items[listed + i], &(Defect){place->address, place->address},
                    &place->seen);
    }
    if (by_head->place_count > 0)
        qsort(flaws.items, flaws.count, sizeof(Flaw), compare_flaws);
    return flaws;
}

/* Returns the share of a sighting that counts in a window of `days`. A baseline counts only if
 * `days` is 0. */
static double share_in(const Sighting *seen, unsigned days, int64_t now) {
    return seen->baseline && days
               ? 0
               : sighting_share(seen, now, (days ? days : HEAD_HISTORY_DAYS) * DAY);
}

/* The last few flaws that the sweep passed on one head, each with the flaw that stands for
 * its piece of damage. */
typedef struct {
    struct {
        const Flaw *flaw;
        Flaw *leader;
    } last[IN_LINE_FLAWS];
    uint32_t passed;
    uint32_t stretches; /* How many separate stretches of tracks have flaws on this head. */
    uint32_t clear;     /* The first cylinder that would start a new stretch. */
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

/* The statistical test needs independent events, and the pieces of a scratch or a burst are not
 * independent. This sets `counts` on only one flaw of each, and dates it by the earliest piece. */
static void mark_flaws(Flaws *flaws, const DiskRecord *record, unsigned days, int64_t now) {
    uint32_t claimed = record->drive.geometry.cylinders;
    uint32_t cylinders = MAX(claimed ? claimed : FEWEST_LIKELY_CYLINDERS, flaws->cylinders_seen);
    Trail trails[HEAD_LIMIT] = {0};
    uint32_t reach =
        flaw_reach(format_is_physical(record->history.format) ? record->history.format
                                                              : record->report.pending_format);
    for (Flaw *flaw = flaws->items; flaw < flaws->items + flaws->count; flaw++) {
        flaw->dated = flaw->seen;
        flaw->counts = share_in(flaw->seen, days, now) > 0;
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
        leader->dated = is_earlier(flaw->seen, leader->dated) ? flaw->seen : leader->dated;
        flaw->counts = leader == flaw;
        uint32_t slot = trail->passed++ % IN_LINE_FLAWS;
        trail->last[slot].flaw = flaw;
        trail->last[slot].leader = leader;
    }
}

static void note_sighting(HeadTally *tally, const Sighting *seen) {
    tally->last = MAX(tally->last, seen->at);
    if (!seen->baseline && (tally->first == 0 || seen->at < tally->first))
        tally->first = seen->at;
}

static void count_flaws(const Flaws *flaws, HeadTallies *window) {
    double shares[HEAD_LIMIT] = {0};
    for (const Flaw *flaw = flaws->items; flaw < flaws->items + flaws->count; flaw++) {
        /* A new piece of old damage is no new flaw, but it shows that the head is not quiet. */
        window->heads[flaw->head].last = MAX(window->heads[flaw->head].last, flaw->seen->at);
        double share = flaw->counts ? share_in(flaw->dated, window->days, window->now) : 0;
        if (share <= 0)
            continue;
        shares[flaw->head] += share;
        window->heads[flaw->head].undated += flaw->dated->baseline;
        note_sighting(&window->heads[flaw->head], flaw->dated);
    }
    for (unsigned head = 0; head < flaws->heads_seen; head++)
        window->heads[head].flaws = (uint32_t)(shares[head] + 0.5);
}

static bool has_fresh_flaws(const DiskRecord *record, int64_t since) {
    const History *history = &record->history;
    if (format_is_physical(history->format) && history->entry_count > 0 &&
        history->sightings[history->sighting_count - 1].at > since)
        return true;
    for (size_t i = 0; i < record->by_head.place_count; i++)
        if (record->by_head.places[i].seen.at > since)
            return true;
    return false;
}

static void start_window(HeadTallies *window, size_t number, unsigned heads_seen, int64_t now) {
    memset(window, 0, sizeof(*window));
    window->days = window_lengths[number];
    window->heads_seen = heads_seen;
    window->now = now;
}

size_t tally_flaws(const DiskRecord *record, int64_t quiet, HeadTallies windows[FLAW_WINDOWS]) {
    /* The windows end at the last read, because nothing is known of the time since. */
    int64_t now = history_is_placed(&record->history) || record->by_head.place_count == 0
                      ? record->history.read_at
                      : record->by_head.pending_at;
    if (!has_fresh_flaws(record, now - quiet))
        return 0;
    Flaws flaws = collect_flaws(record);
    mark_flaws(&flaws, record, HEAD_HISTORY_DAYS, now);
    for (size_t i = 0; i < FLAW_WINDOWS; i++) {
        start_window(&windows[i], i, flaws.heads_seen, now);
        if (windows[i].days == 0)
            mark_flaws(&flaws, record, 0, now);
        count_flaws(&flaws, &windows[i]);
    }
    free(flaws.items);
    return FLAW_WINDOWS;
}

/* A count of sectors says little about the number of flaws. The estimate is the fewest flaws that
 * could hold the sectors, or one for every DAYS_PER_FLAW days with a rise, whichever is more. */
static void count_rises(const HeadHistory *history, HeadCounter counter, HeadTallies *window) {
    uint64_t undated[HEAD_LIMIT] = {0};
    uint32_t days[HEAD_LIMIT] = {0};
    for (const HeadRise *rise = history->rises; rise < history->rises + history->rise_count;
         rise++) {
        if (rise->counter != counter || share_in(&rise->seen, window->days, window->now) < 0.5)
            continue;
        window->heads[rise->head].sectors += rise->seen.count;
        undated[rise->head] += rise->seen.baseline ? rise->seen.count : 0;
        days[rise->head]++;
        note_sighting(&window->heads[rise->head], &rise->seen);
    }
    for (unsigned head = 0; head < window->heads_seen; head++) {
        HeadTally *tally = &window->heads[head];
        uint64_t by_size = (tally->sectors + SECTORS_PER_FLAW - 1) / SECTORS_PER_FLAW;
        tally->flaws = (uint32_t)MAX(MIN(by_size, UINT16_MAX),
                                     (days[head] + DAYS_PER_FLAW - 1) / DAYS_PER_FLAW);
        tally->undated = undated[head] == tally->sectors ? tally->flaws : undated[head] > 0;
    }
}

size_t tally_counter(const DiskRecord *record, HeadCounter counter, int64_t quiet,
                     HeadTallies windows[FLAW_WINDOWS]) {
    const HeadHistory *history = &record->by_head;
    if (history->rise_count == 0 ||
        history->rises[history->rise_count - 1].seen.at <= history->counted_at - quiet)
        return 0;
    for (size_t i = 0; i < FLAW_WINDOWS; i++) {
        start_window(&windows[i], i, (unsigned)history->head_count, history->counted_at);
        count_rises(history, counter, &windows[i]);
    }
    return FLAW_WINDOWS;
}
