#include "model/head_history.h"

#include <string.h>

#include "util/text.h"

/* This is far more places than the statistical tests of the rules need. */
#define PLACES_MAX 1024

static bool has_expired(const Sighting *seen, int64_t now) {
    return now - seen->at > HEAD_HISTORY_DAYS * DAY;
}

static void add_rise(HeadHistory *history, HeadRise rise) {
    size_t kept = 0;
    for (size_t i = 0; i < history->rise_count; i++) {
        const HeadRise *old = &history->rises[i];
        bool same_day = old->head == rise.head && old->counter == rise.counter &&
                        !old->seen.baseline && rise.seen.at - old->seen.after <= DAY;
        if (same_day) {
            rise.seen.after = old->seen.after;
            rise.seen.count += MIN(old->seen.count, UINT32_MAX - rise.seen.count);
        } else if (!has_expired(&old->seen, rise.seen.at)) {
            history->rises[kept++] = *old;
        }
    }
    history->rise_count = kept;
    ARRAY_PUSH(history->rises, history->rise_count, rise);
}

/* The count of candidates falls as they are mended, so each rise of it is new. The other counts
 * should never fall, so a return to an earlier value is not growth. */
static void take_count(HeadHistory *history, unsigned head, HeadCounter counter, int64_t count,
                       int64_t now) {
    CountedHead *counted = &history->heads[head];
    int64_t before = counted->counted[counter];
    if (count == UNKNOWN)
        return;
    int64_t peak = counter == COUNTER_CANDIDATES ? 0 : counted->peak[counter];
    uint64_t growth = count_growth((uint64_t)peak, (uint64_t)MAX(before, 0), (uint64_t)count);
    history->revision += count != before || count > counted->peak[counter];
    counted->counted[counter] = count;
    counted->peak[counter] = MAX(counted->peak[counter], count);
    if (growth == 0)
        return;
    bool baseline = before == UNKNOWN;
    Sighting seen = {.after = baseline ? now : MIN(history->counted_at, now),
                     .at = now,
                     .count = (uint32_t)MIN(growth, UINT32_MAX),
                     .baseline = baseline};
    add_rise(history, (HeadRise){seen, (uint8_t)head, counter});
    if (counter == COUNTER_REALLOCATED && !baseline)
        counted->reallocated_since += seen.count;
}

static void take_counts(HeadHistory *history, const DriveReport *report, int64_t now) {
    while (history->head_count < report->farm_heads)
        ARRAY_PUSH(history->heads, history->head_count,
                   (CountedHead){.counted = {UNKNOWN, UNKNOWN, UNKNOWN}});
    for (unsigned head = 0; head < report->farm_heads; head++)
        for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
            take_count(history, head, counter, farm_count(&report->farm[head], counter), now);
    history->counted_at = now;
}

static uint64_t track_of(uint64_t address) {
    return address >> 32;
}

/* Returns the index of the first place that is not on an earlier track. */
static size_t find_track(const HeadHistory *history, uint64_t address) {
    size_t low = 0;
    for (size_t high = history->place_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (track_of(history->places[middle].address) < track_of(address))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_place(HeadHistory *history, const PendingBlock *block, int64_t now) {
    uint64_t address = block->address;
    size_t at = find_track(history, address);
    if (history->place_count == PLACES_MAX ||
        (at < history->place_count && track_of(history->places[at].address) == track_of(address)))
        return;
    bool baseline = history->undated > 0 && !block->dated;
    history->undated -= baseline;
    Sighting seen = {.after = baseline ? now : MIN(history->pending_at, now),
                     .at = now,
                     .count = 1,
                     .baseline = baseline};
    /* A block that is older than this history still counts, because it is pending now. */
    if (block->dated && has_expired(&(Sighting){.at = block->first_seen}, now))
        seen = (Sighting){.after = now, .at = now, .count = 1, .baseline = true};
    else if (block->dated)
        seen.after = seen.at = block->first_seen;
    ARRAY_PUSH(history->places, history->place_count, (PendingPlace){0});
    memmove(history->places + at + 1, history->places + at,
            (history->place_count - 1 - at) * sizeof(PendingPlace));
    history->places[at] = (PendingPlace){seen, address};
    history->revision++;
}

/* Call this only while no block is pending. Otherwise a block that has been pending for a year
 * would expire, and come back as new. */
static void expire_places(HeadHistory *history, int64_t now) {
    size_t kept = 0;
    for (size_t i = 0; i < history->place_count; i++)
        if (!has_expired(&history->places[i].seen, now))
            history->places[kept++] = history->places[i];
    history->place_count = kept;
}

static void take_pending(HeadHistory *history, const DriveReport *report, int64_t now) {
    for (size_t i = 0; i < report->pending_listed && history->pending_at == 0; i++)
        history->undated += !report->pending[i].dated;
    if (report->pending_listed == 0)
        expire_places(history, now);
    uint32_t unplaced = 0;
    for (size_t i = 0; i < report->pending_listed; i++) {
        Placement placement = report->pending[i].placement;
        unplaced += placement == PLACE_UNASKED || placement == PLACE_REFUSED;
        if (placement == PLACE_KNOWN)
            add_place(history, &report->pending[i], now);
    }
    history->undated = MIN(history->undated, unplaced);
    history->pending_at = now;
}

void head_history_update(HeadHistory *history, const DriveReport *report, unsigned fresh,
                         int64_t now) {
    if (fresh & FIGURE_FARM)
        take_counts(history, report, now);
    if (fresh & FIGURE_PENDING)
        take_pending(history, report, now);
}

void head_history_forget(HeadHistory *history) {
    history->revision += history->rise_count + history->place_count > 0;
    history->rise_count = history->place_count = 0;
    for (size_t i = 0; i < history->head_count; i++)
        memset(history->heads[i].peak, 0, sizeof(history->heads[i].peak));
}

void head_history_free(HeadHistory *history) {
    free(history->heads);
    free(history->rises);
    free(history->places);
    *history = (HeadHistory){0};
}

double head_history_growth(const HeadHistory *history, unsigned head, int64_t now, int64_t window) {
    double total = 0;
    for (size_t i = history->rise_count; i-- > 0 && history->rises[i].seen.at > now - window;) {
        const HeadRise *rise = &history->rises[i];
        if (rise->head == head && rise->counter == COUNTER_REALLOCATED && !rise->seen.baseline)
            total += rise->seen.count * sighting_share(&rise->seen, now, window);
    }
    return total;
}
