#include "model/history.h"

#include <string.h>

#include "model/drive_report.h"
#include "util/text.h"

/* Drives sometimes drop single entries and list them again. A count that falls by less than this is
 * therefore not taken to have been reset. */
#define SMALLEST_RESET 10
#define ABOUT_TO_WRAP 0xc000

/* A count has returned, and not grown, if one step closes at least a quarter of the gap to its
 * peak. */
#define RETURN_PARTS 4

uint64_t count_growth(uint64_t peak, uint64_t before, uint64_t count) {
    if (count <= before)
        return 0;
    if (count >= peak)
        return count - MAX(peak, before);
    uint64_t gap = peak - before;
    return gap < SMALLEST_RESET || count - before >= gap / RETURN_PARTS ? 0 : count - before;
}

static uint32_t add_sighting(History *history, Sighting sighting) {
    ARRAY_PUSH(history->sightings, history->sighting_count, sighting);
    history->new_total += sighting.count;
    return (uint32_t)history->sighting_count - 1;
}

static uint32_t add_baseline(History *history, int64_t now) {
    return add_sighting(history, (Sighting){.after = now, .at = now, .baseline = true});
}

/* Moves entries to `retired`: all of them, or only those that have left the list. */
static void retire(History *history, bool all) {
    size_t kept = 0;
    for (size_t i = 0; i < history->entry_count; i++) {
        HistoryEntry entry = history->entries[i];
        if (entry.present && !all) {
            history->entries[kept++] = entry;
            continue;
        }
        entry.present = false;
        ARRAY_PUSH(history->retired, history->retired_count, entry);
    }
    history->entry_count = kept;
}

/* Marks each entry as present or not, and collects the defects that have no entry yet. */
static void compare_sets(History *history, const DefectSet *set, Change *change) {
    size_t next = 0;
    for (size_t i = 0; i < history->entry_count; i++) {
        HistoryEntry *entry = &history->entries[i];
        int order = 1;
        while (next < set->count && (order = defect_compare(&set->items[next], &entry->defect)) < 0)
            ARRAY_PUSH(change->added.items, change->added.count, set->items[next++]);
        bool present = order == 0;
        next += present;
        change->vanished += entry->present && !present;
        change->changed |= entry->present != present;
        entry->present = present;
    }
    while (next < set->count)
        ARRAY_PUSH(change->added.items, change->added.count, set->items[next++]);
}

/* Merges from the back, so that no second array is needed. */
static void insert_entries(History *history, const DefectSet *fresh, uint32_t sighting) {
    size_t old = history->entry_count;
    history->entry_count += fresh->count;
    history->entries = xreallocarray(history->entries, history->entry_count, sizeof(HistoryEntry));
    for (size_t left = fresh->count; left > 0;) {
        HistoryEntry *target = &history->entries[old + left - 1];
        if (old > 0 &&
            defect_compare(&history->entries[old - 1].defect, &fresh->items[left - 1]) > 0)
            *target = history->entries[--old];
        else
            *target = (HistoryEntry){fresh->items[--left], sighting, (uint8_t)fresh->format, true};
    }
}

/* Since the last whole read, growth may have been counted from the list's header alone. Those
 * defects are among the `placed` entries that this read shows, and must not count twice. This
 * removes them from their sightings, and returns how many they were. */
static uint32_t take_back_unplaced(History *history, uint32_t placed) {
    uint32_t taken = 0;
    for (size_t i = history->sighting_count;
         i-- > 0 && history->sightings[i].at >= history->listed_at;) {
        Sighting *sighting = &history->sightings[i];
        uint32_t part = MIN(sighting->unplaced, placed - taken);
        sighting->unplaced -= part;
        sighting->count -= part;
        taken += part;
    }
    history->new_total -= taken;
    return taken;
}

static void diff_whole_list(History *history, const DefectSet *set, int64_t now, Change *change) {
    compare_sets(history, set, change);
    uint32_t placed = (uint32_t)change->added.count;
    if (placed == 0)
        return;
    change->new_count = placed - take_back_unplaced(history, placed);
    Sighting sighting = {.after = MIN(history->listed_at, now), .at = now, .count = placed};
    insert_entries(history, &change->added, add_sighting(history, sighting));
    change->changed = true;
    if (change->new_count != placed)
        defect_set_free(&change->added); /* It is unknown which of them are the newest. */
}

/* Counts growth that only the header shows. A range takes two descriptors, so in a format with
 * ranges only half of the rise is certain. */
static void count_unplaced(History *history, const ListRead *read, int64_t now, Change *change) {
    /* Growth cannot be measured from a count that has only ever been a lower bound. */
    bool start_unknown =
        history->at_ceiling && !history->listed &&
        history->descriptors * format_descriptor_size(history->format) <= history->bytes;
    uint32_t rise = (uint32_t)count_growth(history->peak, history->descriptors, read->descriptors);
    if (rise == 0 || start_unknown)
        return;
    change->new_count = format_has_ranges(history->format) ? (rise + 1) / 2 : rise;
    add_sighting(history, (Sighting){.after = MIN(history->read_at, now),
                                     .at = now,
                                     .count = change->new_count,
                                     .unplaced = change->new_count});
}

/* An empty list is empty in every format, so whatever follows it is growth. */
static bool known_empty(const History *history) {
    return history->complete && history->count == 0;
}

/* True if a read in a new format can be compared with the history. A count from another source has
 * a past of its own, even if the last source gave 0. */
static bool is_comparable(const History *history, const ListRead *read) {
    if (!history_started(history))
        return false;
    if (format_is_list(read->set.format))
        return known_empty(history);
    return read->began_at_zero && history->peak == 0;
}

static void adopt_format(History *history, const ListRead *read, Change *change) {
    ListFormat format = read->set.format;
    change->baseline = !is_comparable(history, read);
    /* The peak outlasts an empty list, because a drive that wrongly gives one for a while may do so
     * in any format. */
    if (change->baseline && !(read->extent == LIST_WHOLE && read->set.count == 0))
        history->peak = 0;
    change->changed = true;
    retire(history, true);
    history->format = format;
    history->listed = !change->baseline && format_is_list(format);
    history->descriptors = 0;
}

/* Counts a fall that only the header shows. Later growth is measured from the new length. */
static void count_vanished(History *history, const ListRead *read, Change *change) {
    if (read->at_ceiling || read->descriptors >= history->descriptors ||
        (!change->reformatted && history->descriptors - read->descriptors < SMALLEST_RESET))
        return;
    change->vanished = history->descriptors - read->descriptors;
    history->descriptors = read->descriptors;
    if (change->reformatted) {
        retire(history, true);
        history->listed = false;
    }
}

static void take_whole_list(History *history, const ListRead *read, int64_t now, Change *change) {
    if (history->listed) {
        diff_whole_list(history, &read->set, now, change);
    } else {
        if (!change->baseline) {
            count_vanished(history, read, change);
            count_unplaced(history, read, now, change);
        }
        insert_entries(history, &read->set, add_baseline(history, now));
        change->baseline = true;
    }
    history->listed = true;
    history->listed_at = now;
    history->count = (uint32_t)read->set.count;
    history->descriptors = read->descriptors;
    history->at_ceiling = false;
}

static void take_length(History *history, const ListRead *read, int64_t now, Change *change) {
    if (change->baseline) {
        add_baseline(history, now);
    } else if (read->extent == LIST_COUNT_ONLY) {
        count_vanished(history, read, change);
        count_unplaced(history, read, now, change);
    } else {
        change->opaque_growth = (uint32_t)count_growth(history->peak, history->bytes, read->bytes);
        if (change->opaque_growth > 0)
            add_sighting(history, (Sighting){.after = MIN(history->read_at, now),
                                             .at = now,
                                             .bytes = change->opaque_growth});
    }
    history->count = read->at_ceiling ? MAX(history->count, read->descriptors) : read->descriptors;
    history->descriptors = MAX(history->descriptors, read->descriptors);
    history->at_ceiling = read->at_ceiling;
}

/* Takes the count of a drive that keeps no list. Such a count should fall only when it wraps, and
 * after a wrap only a lower bound is known. */
static void take_count(History *history, uint32_t count, int64_t now, Change *change) {
    uint32_t before = change->baseline ? count : history->count;
    /* As for a list's header, a small fall does not move the base that growth is measured from. */
    uint32_t base = history->descriptors >= before + SMALLEST_RESET
                        ? before
                        : MAX(history->descriptors, before);
    bool fell = before >= SMALLEST_RESET && count <= before - SMALLEST_RESET;
    bool wrapped = fell && before >= ABOUT_TO_WRAP && before <= UINT16_MAX;
    change->changed |= wrapped ? !history->at_ceiling : count != before || history->at_ceiling;
    history->at_ceiling = wrapped;
    if (wrapped)
        return;

    change->vanished = fell ? before - count : 0;
    change->new_count = (uint32_t)count_growth(history->peak, base, count);
    if (change->baseline)
        add_baseline(history, now);
    if (change->new_count > 0)
        add_sighting(history, (Sighting){.after = MIN(history->read_at, now),
                                         .at = now,
                                         .count = change->new_count,
                                         .unplaced = change->new_count});
    history->count = count;
    history->descriptors = MAX(base, count);
}

Change history_update(History *history, const ListRead *read, int64_t now, bool reformatted) {
    Change change = {.added.format = read->set.format, .reformatted = reformatted};
    bool whole = read->extent == LIST_WHOLE;
    bool was_counted = history_growth_known(history);
    uint32_t before = history->count;
    /* A list that emptied has lost its entries, in whichever format the drive says so. */
    bool emptied = whole && read->set.count == 0 && history->listed;
    if (!history_started(history) || (read->set.format != history->format && !emptied))
        adopt_format(history, read, &change);
    if (reformatted)
        history->peak = 0;

    if (whole)
        take_whole_list(history, read, now, &change);
    else if (format_is_list(history->format))
        take_length(history, read, now, &change);
    else
        take_count(history, read->descriptors, now, &change);
    if (reformatted)
        retire(history, false);

    if (change.baseline && was_counted && read->extent != LIST_OPAQUE) {
        change.higher = history->count > before;
        history->sightings[history->sighting_count - 1].level = !change.higher;
    }
    change.changed |= change.baseline || reformatted || history->complete != whole ||
                      history->bytes != read->bytes;
    uint32_t length = read->extent == LIST_OPAQUE ? read->bytes : history->descriptors;
    history->peak = MAX(history->peak, length);
    history->complete = whole;
    history->countable = read->extent != LIST_OPAQUE;
    history->bytes = read->bytes;
    history->read_at = now;
    history->revision += change.changed;
    return change;
}

/* True if a new baseline was taken within the longest time that a rule looks back. The places of
 * the defects that grew before it are then unknown. */
static bool lately_rebased(const History *history) {
    for (size_t i = history->sighting_count;
         i-- > 1 && history->read_at - history->sightings[i].at < 90 * DAY;)
        if (history->sightings[i].baseline)
            return true;
    return false;
}

unsigned history_figures(const History *history) {
    bool placed = history->complete && format_is_physical(history->format);
    return (history->at_ceiling ? 0 : FIGURE_LENGTH) | (history->countable ? FIGURE_ENTRIES : 0) |
           (placed && !lately_rebased(history) ? FIGURE_PLACES : 0);
}

double sighting_share(const Sighting *sighting, int64_t now, int64_t window) {
    int64_t start = now - window;
    if (sighting->at <= start)
        return 0;
    if (sighting->after >= start)
        return 1;
    return (double)(sighting->at - start) / (double)(sighting->at - sighting->after);
}

static double sum_growth(const Sighting *sightings, size_t count, bool in_bytes, int64_t now,
                         int64_t window) {
    double total = 0;
    for (size_t i = count; i-- > 0 && sightings[i].at > now - window;) {
        const Sighting *sighting = &sightings[i];
        total +=
            (in_bytes ? sighting->bytes : sighting->count) * sighting_share(sighting, now, window);
    }
    return total;
}

double history_growth(const History *history, int64_t now, int64_t window) {
    return sum_growth(history->sightings, history->sighting_count, false, now, window) +
           sum_growth(history->earlier.rises, history->earlier.rise_count, false, now, window);
}

double history_opaque_growth(const History *history, int64_t now, int64_t window) {
    return sum_growth(history->sightings, history->sighting_count, true, now, window);
}

int64_t history_steady_since(const History *history) {
    for (size_t i = history->sighting_count; i-- > 1;)
        if ((history->sightings[i].baseline && !history->sightings[i].level) ||
            history->sightings[i].count > 0)
            return history->sightings[i].at;
    return history->earlier.steady_since ? history->earlier.steady_since : history_since(history);
}

uint64_t history_earlier_total(const History *history) {
    uint64_t total = 0;
    for (size_t i = 0; i < history->earlier.rise_count; i++)
        total += history->earlier.rises[i].count;
    return total;
}

void history_free(History *history) {
    free(history->entries);
    free(history->retired);
    free(history->sightings);
    free(history->earlier.file);
    free(history->earlier.rises);
    *history = (History){0};
}
