#include "publish/api_lists.h"

#include "model/flaw.h"
#include "model/notation.h"
#include "rules/rules.h"
#include "util/text.h"

#define PAGE_DEFAULT 1000
#define PAGE_MAX 10000
#define ANY_HEAD 256

unsigned api_fail(json_object *root, unsigned status, const char *message) {
    json_add_string(root, "error", message);
    return status;
}

void api_add_rates(json_object *object, const double *per_day) {
    /* The longest window is the last to become unknown. */
    if (per_day[WINDOW_MONTH] < 0) {
        json_add(object, "growth_per_day", NULL);
        return;
    }
    json_object *rates = json_add_object(object, "growth_per_day");
    for (size_t window = 0; window < WINDOW_COUNT; window++) {
        if (per_day[window] < 0)
            json_add(rates, window_names[window], NULL);
        else
            json_add_double(rates, window_names[window], per_day[window]);
    }
}

/* The part of a list that a request wants. */
typedef struct {
    uint64_t offset;
    uint64_t limit;
    uint64_t head;
    uint32_t first_cylinder;
    uint32_t last_cylinder;
    uint64_t total; /* items offered so far */
    json_object *items;
} Page;

/* `by_place` is for lists that can be narrowed to a head and to cylinders. */
static bool page_begin(ApiCall *call, const char *key, bool by_place, Page *page) {
    const Request *request = call->request;
    *page = (Page){.limit = PAGE_DEFAULT, .head = ANY_HEAD};
    Error error;
    if (request_number(request, "offset", 0, UINT32_MAX, &page->offset, &error) < 0 ||
        request_number(request, "limit", 1, PAGE_MAX, &page->limit, &error) < 0 ||
        (by_place &&
         (request_number(request, "head", 0, UINT8_MAX, &page->head, &error) < 0 ||
          request_cylinders(request, &page->first_cylinder, &page->last_cylinder, &error) < 0))) {
        api_fail(call->root, 400, error.text);
        return false;
    }
    json_add_string(call->root, "disk", call->disk->record.id);
    page->items = json_add_array(call->root, key);
    return true;
}

static bool page_wants_all(const Page *page) {
    return page->head == ANY_HEAD && page->first_cylinder == 0 &&
           page->last_cylinder == CYLINDER_MAX;
}

/* What has no head or cylinder passes only if none is asked for. */
static bool page_wants(const Page *page, const Defect *defect, ListFormat format) {
    if (!format_is_physical(format))
        return page_wants_all(page);
    return (page->head == ANY_HEAD || page->head == address_head(defect->first)) &&
           address_cylinder(defect->last) >= page->first_cylinder &&
           address_cylinder(defect->first) <= page->last_cylinder;
}

/* Counts an item, and returns an object for it if it is on the page. */
static json_object *page_offer(Page *page) {
    uint64_t index = page->total++;
    return index >= page->offset && index < page->offset + page->limit
               ? json_append_object(page->items)
               : NULL;
}

/* The first index from `index` on that has to be looked at. With no filter, the items before and
 * after the page need only be counted. */
static size_t page_skip(Page *page, size_t index, size_t count) {
    if (!page_wants_all(page))
        return index;
    page->total =
        index >= page->offset + page->limit ? count : MIN(MAX(index, page->offset), count);
    return page->total;
}

static unsigned page_end(ApiCall *call, const Page *page) {
    uint64_t next = page->offset + page->limit;
    json_add_uint(call->root, "total", page->total);
    json_add_uint(call->root, "offset", page->offset);
    json_add_known(call->root, "next_offset", next < page->total ? (int64_t)next : UNKNOWN);
    return 200;
}

static void add_place(json_object *item, const Defect *defect, ListFormat format) {
    AUTO_BUFFER Buffer text = {0};
    notation_add(&text, defect, format);
    json_add_string(item, "address", text.data);
    json_add_string(item, "format", format_names[format]);
    bool physical = format_is_physical(format);
    bool in_track = physical && address_offset(defect->first) != WHOLE_TRACK;
    const int64_t none = UNKNOWN;
    json_add_known(item, "cylinder", physical ? address_cylinder(defect->first) : none);
    json_add_known(item, "head", physical ? address_head(defect->first) : none);
    json_add_known(item, "offset", in_track ? address_offset(defect->first) : none);
    json_add_known(item, "last_cylinder", physical ? address_cylinder(defect->last) : none);
    json_add_known(item, "last_offset", in_track ? address_offset(defect->last) : none);
}

static void list_grown(const ApiCall *call, Page *page) {
    const History *history = &call->disk->record.history;
    for (size_t i = 0, n = history_size(history); (i = page_skip(page, i, n)) < n; i++) {
        const HistoryEntry *entry = history_entry(history, i);
        json_object *item =
            page_wants(page, &entry->defect, entry->format) ? page_offer(page) : NULL;
        if (!item)
            continue;
        const Sighting *sighting = &history->sightings[entry->sighting];
        add_place(item, &entry->defect, entry->format);
        json_add_bool(item, "present", entry->present);
        json_add_bool(item, "baseline", sighting->baseline);
        json_add_int(item, "first_seen", sighting->at);
        json_add(item, "appeared_after",
                 sighting->baseline ? NULL : json_object_new_int64(sighting->after));
        bool comparable = call->factory && call->factory->format == entry->format &&
                          format_is_physical(entry->format);
        json_add(item, "next_to_factory_flaw",
                 comparable
                     ? json_object_new_boolean(flaw_touches_set(&entry->defect, call->factory))
                     : NULL);
    }
}

static void list_pending(const ApiCall *call, Page *page) {
    const DriveReport *report = &call->disk->record.report;
    for (size_t i = 0; i < report->pending_listed; i++) {
        const PendingBlock *pending = &report->pending[i];
        bool placed = pending->placement == PLACE_KNOWN;
        uint64_t address = placed ? pending->address : pending->block;
        Defect defect = {address, address};
        ListFormat format = placed ? report->pending_format : FORMAT_LONG_BLOCK;
        json_object *item = page_wants(page, &defect, format) ? page_offer(page) : NULL;
        if (!item)
            continue;
        add_place(item, &defect, format);
        json_add_uint(item, "block", pending->block);
    }
}

static void list_factory(const ApiCall *call, Page *page) {
    size_t count = call->factory ? call->factory->count : 0;
    for (size_t i = 0; (i = page_skip(page, i, count)) < count; i++) {
        const Defect *defect = &call->factory->items[i];
        json_object *item =
            page_wants(page, defect, call->factory->format) ? page_offer(page) : NULL;
        if (item)
            add_place(item, defect, call->factory->format);
    }
}

unsigned api_defects(ApiCall *call) {
    static const char *const names[] = {"grown", "pending", "factory"};
    static void (*const listers[])(const ApiCall *, Page *) = {list_grown, list_pending,
                                                               list_factory};
    const char *name = call->request->parameter(call->request->context, "list");
    int list = name ? text_lookup(name, names, COUNT_OF(names)) : 0;
    if (list < 0)
        return api_fail(call->root, 400, "list must be grown, pending or factory");
    Page page;
    if (!page_begin(call, "defects", true, &page))
        return 400;
    const Disk *disk = call->disk;
    bool whole[] = {disk->record.history.complete,
                    call->assessment.pending == (int64_t)disk->record.report.pending_listed,
                    call->factory != NULL};
    json_add_string(call->root, "list", names[list]);
    json_add_bool(call->root, "complete", whole[list]);
    listers[list](call, &page);
    return page_end(call, &page);
}

/* Without this, an empty or old answer could pass for a disk that has no more defects. */
static void add_completeness(const ApiCall *call) {
    const History *history = &call->disk->record.history;
    json_add_bool(call->root, "complete",
                  history->complete && (format_is_physical(history->format) || !history->count));
}

static void add_tally(json_object *item, const Tally *tally) {
    json_add_int(item, "defects", tally->defects);
    json_add_uint(item, "new_defects_total", tally->new_total);
    api_add_rates(item, tally->per_day);
}

unsigned api_heads(ApiCall *call) {
    CLEANUP(surface_free) Surface surface = assess_surface(&call->assessment);
    json_add_string(call->root, "disk", call->disk->record.id);
    add_completeness(call);
    json_object *heads = json_add_array(call->root, "heads");
    for (size_t head = 0; head < surface.head_count; head++) {
        const HeadRow *row = &surface.heads[head];
        json_object *item = json_append_object(heads);
        json_add_uint(item, "head", head);
        json_add_bool(item, "blamed", row->blamed);
        json_add_known(item, "defects", row->defects);
        json_add_known(item, "new_defects_total", row->new_total);
        api_add_rates(item, row->per_day);
        json_add_known(item, "pending_defects", row->pending);
        json_add_known(item, "farm_reallocated", row->farm.reallocated);
        json_add_known(item, "farm_candidates", row->farm.candidates);
    }
    return 200;
}

static void add_hot_spots(const ApiCall *call) {
    HotSpot spots[HOT_SPOTS_MAX];
    size_t count = assess_hot_spots(&call->assessment, EVERY_CYLINDER, spots);
    json_object *array = json_add_array(call->root, "hot");
    for (const HotSpot *spot = spots; spot < spots + count; spot++) {
        json_object *item = json_append_object(array);
        json_add_int(item, "first_cylinder", spot->cylinders.first);
        json_add_int(item, "last_cylinder", spot->cylinders.last);
        add_tally(item, &spot->tally);
        json_add_int(item, "pending_defects", spot->pending);
        json_add_int(item, "head_count", spot->heads);
        json_add_int(item, "head", spot->head);
        json_add_int(item, "on_head", spot->on_head);
    }
}

static void add_bands(const ApiCall *call) {
    const Disk *disk = call->disk;
    CLEANUP(surface_free) Surface surface = assess_surface(&call->assessment);
    const Rates *rates = &surface.rates;
    json_add_known(call->root, "band_width",
                   disk->record.band_width ? disk->record.band_width : (int64_t)UNKNOWN);
    json_object *bands = json_add_array(call->root, "bands");
    for (unsigned band = 0; band < BANDS_MAX; band++) {
        if (!rates->bands[band].touched)
            continue;
        json_object *item = json_append_object(bands);
        json_add_uint(item, "first_cylinder", (uint64_t)band * disk->record.band_width);
        add_tally(item, &rates->bands[band]);
        json_object *heads = json_add_array(item, "heads");
        for (size_t head = 0; head < rates->head_count; head++) {
            if (rates->heads[head].band_defects[band] == 0)
                continue;
            json_object *cell = json_append_object(heads);
            json_add_uint(cell, "head", head);
            json_add_int(cell, "defects", rates->heads[head].band_defects[band]);
        }
    }
}

/* Offers the cylinder of entries[start], and returns the index of the next cylinder's first. */
static size_t offer_cylinder(const ApiCall *call, Page *page, size_t start) {
    const History *history = &call->disk->record.history;
    uint32_t cylinder = address_cylinder(history->entries[start].defect.first);
    Tally tally = {0};
    size_t end = start;
    for (; end < history->entry_count &&
           address_cylinder(history->entries[end].defect.first) == cylinder;
         end++)
        if (page_wants(page, &history->entries[end].defect, history->format))
            tally_add(&tally, history, &history->entries[end], call->assessment.now);
    assessment_limit_tally(&call->assessment, &tally);
    json_object *item = tally.touched ? page_offer(page) : NULL;
    if (item) {
        json_add_int(item, "cylinder", cylinder);
        add_tally(item, &tally);
    }
    return end;
}

unsigned api_cylinders(ApiCall *call) {
    Page page;
    if (!page_begin(call, "cylinders", true, &page))
        return 400;
    const History *history = &call->disk->record.history;
    for (size_t i = 0; i < history->entry_count && format_is_physical(history->format);)
        i = offer_cylinder(call, &page, i);
    add_completeness(call);
    add_bands(call);
    add_hot_spots(call);
    return page_end(call, &page);
}

unsigned api_events(ApiCall *call) {
    Page page;
    if (!page_begin(call, "events", false, &page))
        return 400;
    for (size_t i = 0; i < call->disk->record.event_count; i++) {
        const Event *event = &call->disk->record.events[i];
        json_object *item = page_offer(&page);
        if (!item)
            continue;
        json_add_uint(item, "number", event->number);
        json_add_int(item, "time", event->time);
        json_add_string(item, "event", event_names[event->kind]);
        json_add_string(item, "severity", event->severity ? severity_names[event->severity] : NULL);
        json_add_string(item, "rule", event->rule == UNKNOWN ? NULL : rule_name((Rule)event->rule));
        json_add_known(item, "head", event->head);
        json_add_known(item, "new", event->new_count);
        json_add_known(item, "total", event->total);
        json_add_string(item, "text", event->text);
    }
    return page_end(call, &page);
}
