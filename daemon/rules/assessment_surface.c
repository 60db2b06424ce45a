/* The part of an assessment that says where the damage lies: the table of heads, and the hot
 * cylinders. */
#include "rules/assessment.h"
#include "util/text.h"

/* A band is hot if it has this many defects, or a single new defect or pending block. */
#define HOT_AT_LEAST 3

void assessment_limit_tally(const Assessment *assessment, Tally *tally) {
    const History *history = &assessment->disk->record.history;
    for (Window window = 0; window < WINDOW_COUNT; window++)
        if (!history_is_placed(history) ||
            !assessment_covers(assessment, history->listed_at, window))
            tally->per_day[window] = UNKNOWN;
}

static const char *health_word(const Element *element) {
    switch (element->health) {
    case HEALTH_AT_LIMIT:
        return "at limit";
    case 0xfb:
        return "restoration failed";
    case 0xfc:
        return "being restored";
    case HEALTH_REMOVAL_FAILED:
        return "removal failed";
    case 0xfe:
        return "being removed";
    case HEALTH_REMOVED:
        return "removed";
    default:
        if (element->health < HEALTH_AT_LIMIT)
            return "fine";
        return element_is_failing(element) ? "failing" : "undefined";
    }
}

ElementRow assess_element(const Assessment *assessment, size_t index) {
    const DiskRecord *record = &assessment->disk->record;
    const Element *element = &record->report.elements[index];
    bool notable = element->health >= HEALTH_AT_LIMIT;
    /* A bad health value stays known even if the drive has stopped reporting its elements. */
    bool known = notable || (element->health != HEALTH_NOT_REPORTED &&
                             !(record->report.outdated & FIGURE_ELEMENTS));
    return (ElementRow){.id = element->id,
                        .health = known ? element->health : UNKNOWN,
                        .head = record_element_head(record, index),
                        .status = known ? health_word(element) : NULL,
                        .notable = notable,
                        .failing = element_is_failing(element)};
}

/* True if growth by head comes from the drive's sector counts. A disk whose list has ever named a
 * head does not switch to them, because its metrics would change their unit. */
static bool goes_by_counts(const DiskRecord *record, const Surface *surface) {
    for (size_t head = 0; head < surface->rates.head_count; head++)
        if (surface->rates.heads[head].tally.touched)
            return false;
    return !surface->placed && record->by_head.head_count > 0;
}

static void take_counts(HeadRow *row, const Assessment *assessment, unsigned head) {
    const HeadHistory *history = &assessment->disk->record.by_head;
    if (head >= history->head_count || history->heads[head].counted[COUNTER_REALLOCATED] == UNKNOWN)
        return;
    const CountedHead *counted = &history->heads[head];
    bool current = row->farm.reallocated != UNKNOWN;
    row->touched = counted->counted[COUNTER_REALLOCATED] > 0 || counted->reallocated_since > 0;
    if (current || counted->reallocated_since > 0)
        row->new_total = (int64_t)counted->reallocated_since;
    for (Window window = 0; window < WINDOW_COUNT && current; window++) {
        int64_t days = window_days[window];
        if (assessment_covers(assessment, history->counted_at, window))
            row->per_day[window] =
                head_history_growth(history, head, assessment->now, days * DAY) / (double)days;
    }
}

/* A head has 0 recovered blocks only if all such blocks are known to lie on other heads. */
static void count_recovered(const Assessment *assessment, Surface *surface) {
    const WeakSpots *weak = &assessment->disk->record.report.weak;
    int64_t placed = 0;
    for (size_t i = 0; i < weak->listed && assessment->recovered != UNKNOWN; i++) {
        if (weak->blocks[i].placement != PLACE_KNOWN)
            continue;
        surface->heads[address_head(weak->blocks[i].address)].recovered++;
        placed++;
    }
    for (size_t head = 0; head < surface->head_count; head++)
        if (surface->heads[head].recovered == 0 && placed != assessment->recovered)
            surface->heads[head].recovered = UNKNOWN;
}

static HeadRow make_row(const Assessment *assessment, const Surface *surface, unsigned head) {
    const Disk *disk = assessment->disk;
    const Rates *rates = &surface->rates;
    HeadRates own = head < rates->head_count ? rates->heads[head] : (HeadRates){0};
    assessment_limit_tally(assessment, &own.tally);
    /* A head has no pending blocks only if all are known to lie elsewhere. */
    bool pending_known = assessment->pending != UNKNOWN &&
                         (own.pending > 0 || assessment->pending == rates->pending_placed);
    const Alert *alert = &disk->record.alerts[RULE_HEAD];
    const Blame *blame = alert->severity ? alert_blame(alert, head) : NULL;
    HeadRow row = {
        .defects = surface->placed ? (int64_t)own.tally.defects : UNKNOWN,
        .new_total = surface->placed || own.tally.touched ? (int64_t)own.tally.new_total : UNKNOWN,
        .pending = pending_known ? (int64_t)own.pending : UNKNOWN,
        .farm = head < assessment->farm_heads ? disk->record.report.farm[head] : FARM_HEAD_UNKNOWN,
        .touched = own.tally.touched,
        .element = {.health = UNKNOWN, .head = UNKNOWN},
        .onset = blame ? blame->onset : 0,
        .blamed = blame,
    };
    for (Window window = 0; window < WINDOW_COUNT; window++)
        row.per_day[window] = own.tally.per_day[window];
    if (surface->counted)
        take_counts(&row, assessment, head);
    return row;
}

Surface assess_surface(const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    Surface surface = {.rates = rates_compute(&disk->record, assessment->now),
                       .placed = history_is_placed(&disk->record.history)};
    for (unsigned band = 0; band < BANDS_MAX; band++)
        if (surface.rates.bands[band].touched)
            assessment_limit_tally(assessment, &surface.rates.bands[band]);

    surface.head_count = MAX(surface.rates.head_count, assessment->farm_heads);
    if (surface.placed)
        surface.head_count = MAX(surface.head_count, disk->record.drive.geometry.heads);
    surface.counted = goes_by_counts(&disk->record, &surface);
    if (surface.counted)
        surface.head_count = MAX(surface.head_count, disk->record.by_head.head_count);
    /* Either every element's head is known, or none is. */
    size_t elements = disk->record.report.element_count;
    if (elements > 0 && record_element_head(&disk->record, 0) == UNKNOWN)
        elements = 0;
    surface.head_count = MAX(surface.head_count, elements);
    const Alert *alert = &disk->record.alerts[RULE_HEAD];
    for (size_t i = 0; i < alert->blame_count && alert->severity; i++)
        surface.head_count = MAX(surface.head_count, alert->blames[i].head + 1U);
    const WeakSpots *weak = &disk->record.report.weak;
    for (size_t i = 0; i < weak->listed; i++)
        if (weak->blocks[i].placement == PLACE_KNOWN)
            surface.head_count =
                MAX(surface.head_count, address_head(weak->blocks[i].address) + 1U);

    surface.heads = xreallocarray(NULL, surface.head_count, sizeof(HeadRow));
    for (unsigned head = 0; head < surface.head_count; head++)
        surface.heads[head] = make_row(assessment, &surface, head);
    count_recovered(assessment, &surface);
    for (size_t i = 0; i < elements; i++) {
        ElementRow element = assess_element(assessment, i);
        surface.heads[element.head].element = element;
    }
    return surface;
}

void surface_free(Surface *surface) {
    rates_free(&surface->rates);
    free(surface->heads);
}

typedef struct {
    HotSpot spot;
    double recent; /* Pending blocks, plus new defects in the 30 days before the last read. */
    uint32_t by_head[UINT8_MAX + 1];
} Band;

typedef struct {
    Span span;
    uint32_t width;
    Band *bands;
} Bands;

/* The whole disk uses its stored band width. A part of it is divided into at most as many bands. */
static uint32_t width_for(const Disk *disk, Span span) {
    if (span.first == 0 && span.last == CYLINDER_MAX)
        return disk->record.band_width ? disk->record.band_width : band_width_for(&disk->record, 0);
    uint32_t width = 1;
    while (span.last / width - span.first / width >= BANDS_MAX)
        width *= 2;
    return width;
}

/* Returns the band that the entry was counted in, or NULL if it lies outside. */
static Band *place(const Bands *bands, const Defect *defect) {
    if (!span_meets(bands->span, defect))
        return NULL;
    Span part = {MAX(address_cylinder(defect->first), bands->span.first),
                 MIN(address_cylinder(defect->last), bands->span.last)};
    uint32_t index = part.first / bands->width - bands->span.first / bands->width;
    Band *band = &bands->bands[MIN(index, BANDS_MAX - 1)];
    HotSpot *spot = &band->spot;
    spot->cylinders = spot->heads == 0 ? part
                                       : (Span){MIN(spot->cylinders.first, part.first),
                                                MAX(spot->cylinders.last, part.last)};
    unsigned head = address_head(defect->first);
    spot->heads += band->by_head[head]++ == 0;
    if (band->by_head[head] > spot->on_head) {
        spot->head = head;
        spot->on_head = band->by_head[head];
    }
    return band;
}

static void fill_bands(const Assessment *assessment, const Bands *bands) {
    const History *history = &assessment->disk->record.history;
    for (size_t i = 0; i < history->entry_count && history_is_placed(history); i++) {
        const HistoryEntry *entry = &history->entries[i];
        const Sighting *sighting = &history->sightings[entry->sighting];
        Band *band = entry->present ? place(bands, &entry->defect) : NULL;
        if (!band)
            continue;
        tally_add(&band->spot.tally, history, entry, assessment->now);
        if (!sighting->baseline)
            band->recent += sighting_share(sighting, history->listed_at, 30 * DAY);
    }
    const DriveReport *report = &assessment->disk->record.report;
    for (size_t i = 0; i < report->pending_listed && assessment->pending != UNKNOWN; i++) {
        const PendingBlock *block = &report->pending[i];
        Band *band = block->placement == PLACE_KNOWN
                         ? place(bands, &(Defect){block->address, block->address})
                         : NULL;
        if (!band)
            continue;
        band->spot.pending++;
        band->recent++;
    }
}

static int compare_hottest_first(const void *a, const void *b) {
    const Band *left = a;
    const Band *right = b;
    if (left->recent != right->recent)
        return left->recent < right->recent ? 1 : -1;
    if (left->spot.tally.defects != right->spot.tally.defects)
        return left->spot.tally.defects < right->spot.tally.defects ? 1 : -1;
    return (left->spot.cylinders.first > right->spot.cylinders.first) -
           (left->spot.cylinders.first < right->spot.cylinders.first);
}

size_t assess_hot_spots(const Assessment *assessment, Span span, HotSpot spots[HOT_SPOTS_MAX]) {
    AUTO_FREE Band *bands = xcalloc(BANDS_MAX, sizeof(Band));
    fill_bands(assessment, &(Bands){span, width_for(assessment->disk, span), bands});
    qsort(bands, BANDS_MAX, sizeof(Band), compare_hottest_first);
    size_t count = 0;
    while (count < HOT_SPOTS_MAX &&
           (bands[count].recent > 0 || bands[count].spot.tally.defects >= HOT_AT_LEAST)) {
        spots[count] = bands[count].spot;
        assessment_limit_tally(assessment, &spots[count++].tally);
    }
    return count;
}
