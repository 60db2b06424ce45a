#include "model/rates.h"

#include <string.h>

#include "util/text.h"

/* This is assumed for a drive that does not give its cylinders. It is about right for a modern
 * 3.5-inch drive. */
#define TYPICAL_CYLINDERS 524288U

static HeadRates *head_rates(Rates *rates, unsigned head) {
    while (rates->head_count <= head)
        ARRAY_PUSH(rates->heads, rates->head_count, (HeadRates){0});
    return &rates->heads[head];
}

void tally_add(Tally *tally, const History *history, const HistoryEntry *entry, int64_t now) {
    const Sighting *sighting = &history->sightings[entry->sighting];
    tally->touched = true;
    tally->defects += entry->present;
    if (sighting->baseline)
        return;
    tally->new_total++;
    for (size_t i = 0; i < WINDOW_COUNT; i++)
        tally->per_day[i] +=
            sighting_share(sighting, now, window_days[i] * DAY) / (double)window_days[i];
}

Rates rates_compute(const DiskRecord *record, int64_t now) {
    const History *history = &record->history;
    Rates rates = {0};
    for (size_t i = 0; i < history_size(history); i++) {
        const HistoryEntry *entry = history_entry(history, i);
        if (!format_is_physical(entry->format))
            continue;
        HeadRates *head = head_rates(&rates, address_head(entry->defect.first));
        unsigned band = band_of(record, address_cylinder(entry->defect.first));
        tally_add(&head->tally, history, entry, now);
        tally_add(&rates.bands[band], history, entry, now);
        head->band_defects[band] += entry->present;
        head->bands_touched |= 1U << band;
    }
    for (size_t i = 0; i < record->report.pending_listed; i++) {
        if (record->report.pending[i].placement != PLACE_KNOWN)
            continue;
        head_rates(&rates, address_head(record->report.pending[i].address))->pending++;
        rates.pending_placed++;
    }
    return rates;
}

void rates_free(Rates *rates) {
    free(rates->heads);
}

uint32_t band_width_for(const DiskRecord *record, uint32_t highest) {
    uint32_t cylinders = record->drive.geometry.cylinders;
    if (cylinders <= highest) /* The drive gave none, or a nominal number. */
        cylinders = MAX(TYPICAL_CYLINDERS, highest + 1);
    /* The width is a power of two, so that drives of one size have the same labels on their
     * bands. */
    uint32_t width = 1;
    while (width * BANDS_MAX < cylinders)
        width *= 2;
    return width;
}

void band_choose_width(DiskRecord *record) {
    const History *history = &record->history;
    if (!record->band_width && history->entry_count > 0 && format_is_physical(history->format))
        record->band_width = band_width_for(
            record, address_cylinder(history->entries[history->entry_count - 1].defect.first));
}
