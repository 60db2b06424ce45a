#include "model/flaw.h"

/* One 4 KiB sector with its gap and check bytes. It also covers a slanting scratch, which in a
 * Seagate factory list drifts by up to 160 bytes from track to track. */
#define REACH_BYTES 4608
#define REACH_SECTORS 2

/* How many tracks to search back for a run of whole tracks that has other entries listed inside
 * it. */
#define OVERLAP_TRACKS 1024

/* The entries that start on one track: indices `start` up to, but without, `end`. */
typedef struct {
    uint32_t start;
    uint32_t end;
} Track;

/* What the sweep has passed on one head. */
typedef struct {
    Track previous;
    uint32_t run;       /* the run of whole tracks that reaches furthest */
    uint32_t run_clear; /* the first cylinder that does not touch it; 0 without a run */
} HeadSweep;

typedef struct {
    const Defect *items;
    uint32_t *parent; /* a union-find forest in which no parent comes after its child */
    uint32_t reach;
} Sweep;

uint32_t flaw_reach(ListFormat format) {
    return format_counts_bytes(format) ? REACH_BYTES : REACH_SECTORS;
}

static uint32_t first_cylinder(const Defect *defect) {
    return address_cylinder(defect->first);
}

static uint32_t last_cylinder(const Defect *defect) {
    return address_cylinder(defect->last);
}

static bool fills_tracks(const Defect *defect) {
    return address_offset(defect->first) == WHOLE_TRACK ||
           first_cylinder(defect) != last_cylinder(defect);
}

static uint32_t find_root(uint32_t *parent, uint32_t entry) {
    while (parent[entry] != entry) {
        parent[entry] = parent[parent[entry]];
        entry = parent[entry];
    }
    return entry;
}

static void join(const Sweep *sweep, uint32_t a, uint32_t b) {
    a = find_root(sweep->parent, a);
    b = find_root(sweep->parent, b);
    sweep->parent[MAX(a, b)] = MIN(a, b);
}

static void join_track(const Sweep *sweep, Track track, uint32_t entry) {
    for (uint32_t i = track.start; i < track.end; i++)
        join(sweep, i, entry);
}

/* Walks two neighbouring tracks together, in order of offset. */
static void join_by_offset(const Sweep *sweep, Track a, Track b) {
    const Defect *items = sweep->items;
    uint64_t clear = 0; /* the first offset that touches nothing passed so far */
    uint32_t passed = 0;
    while (a.start < a.end || b.start < b.end) {
        bool from_a = b.start == b.end ||
                      (a.start < a.end &&
                       address_offset(items[a.start].first) < address_offset(items[b.start].first));
        uint32_t entry = from_a ? a.start++ : b.start++;
        if (address_offset(items[entry].first) < clear)
            join(sweep, passed, entry);
        clear = MAX(clear, (uint64_t)address_offset(items[entry].last) + sweep->reach + 1);
        passed = entry;
    }
}

static void sweep_track(const Sweep *sweep, HeadSweep *head, Track track) {
    const Defect *items = sweep->items;
    uint32_t cylinder = first_cylinder(&items[track.start]);
    Track neighbour = head->previous;
    if (first_cylinder(&items[neighbour.start]) + 1 != cylinder)
        neighbour = (Track){0};
    head->previous = track;

    if (cylinder < head->run_clear)
        join_track(sweep, track, head->run);
    bool filled = false;
    for (uint32_t i = track.start; i < track.end; i++) {
        if (!fills_tracks(&items[i]))
            continue;
        filled = true;
        if (last_cylinder(&items[i]) + 2 > head->run_clear) {
            head->run = i;
            head->run_clear = last_cylinder(&items[i]) + 2;
        }
    }
    if (filled) {
        join_track(sweep, track, track.start);
        join_track(sweep, neighbour, track.start);
    } else {
        join_by_offset(sweep, neighbour, track);
    }
}

size_t flaw_group(const DefectSet *set, uint32_t *flaw_of) {
    uint32_t count = (uint32_t)set->count;
    for (uint32_t i = 0; i < count; i++)
        flaw_of[i] = i;
    if (!format_is_physical(set->format))
        return count;

    Sweep sweep = {set->items, flaw_of, flaw_reach(set->format)};
    HeadSweep heads[UINT8_MAX + 1] = {0};
    for (Track track = {0}; track.start < count; track.start = track.end) {
        uint64_t address = set->items[track.start].first;
        while (track.end < count && set->items[track.end].first >> 32 == address >> 32)
            track.end++;
        sweep_track(&sweep, &heads[address_head(address)], track);
    }

    /* A parent comes first, so it already holds its flaw's number. */
    uint32_t flaws = 0;
    for (uint32_t i = 0; i < count; i++)
        flaw_of[i] = flaw_of[i] == i ? flaws++ : flaw_of[flaw_of[i]];
    return flaws;
}

static bool entries_touch(const Defect *a, const Defect *b, uint64_t reach) {
    if (address_head(a->first) != address_head(b->first) ||
        first_cylinder(a) > last_cylinder(b) + 1 || first_cylinder(b) > last_cylinder(a) + 1)
        return false;
    return fills_tracks(a) || fills_tracks(b) ||
           (address_offset(a->first) <= address_offset(b->last) + reach &&
            address_offset(b->first) <= address_offset(a->last) + reach);
}

static size_t count_up_to_cylinder(const DefectSet *set, uint32_t cylinder) {
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (first_cylinder(&set->items[middle]) <= cylinder)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool flaw_touches_set(const Defect *defect, const DefectSet *set) {
    if (!format_is_physical(set->format))
        return false;
    uint32_t reach = flaw_reach(set->format);
    bool ranges = format_has_ranges(set->format);
    uint32_t search = ranges ? OVERLAP_TRACKS : 1;
    for (size_t i = count_up_to_cylinder(set, last_cylinder(defect) + 1); i-- > 0;) {
        const Defect *entry = &set->items[i];
        if (entries_touch(defect, entry, reach))
            return true;
        /* A run of tracks can start anywhere, but only this head's next entry rules one out. */
        if (first_cylinder(entry) + search < first_cylinder(defect) &&
            (!ranges || address_head(entry->first) == address_head(defect->first)))
            break;
    }
    return false;
}
