#include "model/defect.h"

#include <string.h>

const char *const format_names[FORMAT_COUNT] = {
    [FORMAT_SHORT_BLOCK] = "short_block",
    [FORMAT_EXTENDED_BYTES_FROM_INDEX] = "extended_bytes_from_index",
    [FORMAT_EXTENDED_PHYSICAL_SECTOR] = "extended_physical_sector",
    [FORMAT_LONG_BLOCK] = "long_block",
    [FORMAT_BYTES_FROM_INDEX] = "bytes_from_index",
    [FORMAT_PHYSICAL_SECTOR] = "physical_sector",
    [FORMAT_VENDOR] = "vendor",
    [FORMAT_SMART_ATTRIBUTE] = "smart_attribute",
    [FORMAT_DEVICE_STATISTICS] = "device_statistics",
};

bool format_has_ranges(ListFormat format) {
    return format == FORMAT_EXTENDED_BYTES_FROM_INDEX || format == FORMAT_EXTENDED_PHYSICAL_SECTOR;
}

bool format_counts_bytes(ListFormat format) {
    return format == FORMAT_BYTES_FROM_INDEX || format == FORMAT_EXTENDED_BYTES_FROM_INDEX;
}

bool format_is_physical(ListFormat format) {
    return format_has_ranges(format) || format == FORMAT_BYTES_FROM_INDEX ||
           format == FORMAT_PHYSICAL_SECTOR;
}

unsigned format_descriptor_size(ListFormat format) {
    return format == FORMAT_VENDOR ? 0 : format == FORMAT_SHORT_BLOCK ? 4 : 8;
}

bool defect_is_valid_range(const Defect *defect) {
    if (defect->first >= defect->last || address_head(defect->first) != address_head(defect->last))
        return false;
    bool tracks = address_offset(defect->first) == WHOLE_TRACK;
    if (tracks != (address_offset(defect->last) == WHOLE_TRACK))
        return false;
    return tracks || address_cylinder(defect->first) == address_cylinder(defect->last);
}

static int compare_for_qsort(const void *a, const void *b) {
    return defect_compare(a, b);
}

/* One stable pass of a radix sort on the byte at `shift`. */
static void distribute(const uint64_t *from, uint64_t *to, size_t count, unsigned shift) {
    size_t next[256] = {0};
    for (size_t i = 0; i < count; i++)
        next[from[i] >> shift & 0xff]++;
    for (size_t value = 0, start = 0; value < COUNT_OF(next); value++) {
        size_t size = next[value];
        next[value] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++)
        to[next[from[i] >> shift & 0xff]++] = from[i];
}

/* A Defect holds two addresses, and without ranges only one is needed. The passes therefore use the
 * two halves of the array as source and target, and allocate nothing. `varying` has the bits in
 * which the addresses differ. */
static void sort_addresses(Defect *items, size_t count, uint64_t varying) {
    uint64_t *lower = (uint64_t *)items;
    uint64_t *upper = lower + count;
    for (size_t i = 0; i < count; i++)
        lower[i] = items[i].first;
    bool in_lower = true;
    for (unsigned shift = 0; shift < 64; shift += 8) {
        if (!(varying >> shift & 0xff))
            continue;
        distribute(in_lower ? lower : upper, in_lower ? upper : lower, count, shift);
        in_lower = !in_lower;
    }
    if (in_lower)
        memcpy(upper, lower, count * sizeof(*lower));
    for (size_t i = 0; i < count; i++)
        items[i] = (Defect){upper[i], upper[i]};
}

/* Some drives list defects in order of occurrence, so this can run at every poll. For 100,000
 * defects, qsort() would make that poll five times as costly, and it would miss its target in
 * docs/reference/performance.md. */
static void sort_defects(DefectSet *set) {
    uint64_t varying = 0;
    bool ranges = false;
    for (size_t i = 0; i < set->count; i++) {
        varying |= set->items[i].first ^ set->items[0].first;
        ranges |= set->items[i].first != set->items[i].last;
    }
    if (ranges)
        qsort(set->items, set->count, sizeof(Defect), compare_for_qsort);
    else
        sort_addresses(set->items, set->count, varying);
}

void defect_set_normalise(DefectSet *set) {
    size_t ordered = 1;
    while (ordered < set->count &&
           defect_compare(&set->items[ordered - 1], &set->items[ordered]) < 0)
        ordered++;
    if (ordered >= set->count)
        return;

    sort_defects(set);
    size_t kept = 1;
    for (size_t i = 1; i < set->count; i++)
        if (defect_compare(&set->items[kept - 1], &set->items[i]) != 0)
            set->items[kept++] = set->items[i];
    set->count = kept;
}

uint64_t defect_set_fingerprint(const DefectSet *set) {
    uint64_t hash = HASH_SEED + set->format;
    for (size_t i = 0; i < set->count; i++) {
        hash ^= set->items[i].first + set->items[i].last * UINT64_C(0x9e3779b97f4a7c16);
        hash = (hash ^ hash >> 32) * UINT64_C(0xbf58476d1ce4e5b9);
    }
    return hash ? hash : 1;
}

void defect_set_free(DefectSet *set) {
    free(set->items);
    set->items = NULL;
    set->count = 0;
}
