#include "publish/api.h"

#include <string.h>

#include "model/flaw.h"
#include "model/kind.h"
#include "model/notation.h"
#include "publish/event_summary.h"
#include "rules/assessment.h"
#include "rules/events.h"
#include "rules/rules.h"
#include "util/json.h"
#include "util/text.h"

#define PAGE_DEFAULT 1000
#define PAGE_MAX 10000
#define ANY_HEAD 256

/* A request about one disk. The function that answers it fills `root`, and returns an HTTP
 * status. */
typedef struct {
    const Request *request;
    const Disk *disk;
    Assessment assessment;
    /* The factory list. It is loaded only for /defects, and may be NULL. */
    const DefectSet *factory;
    bool simulated;
    json_object *root;
} DiskCall;

static unsigned refuse(json_object *root, unsigned status, const char *message) {
    json_add_string(root, "error", message);
    return status;
}

static void add_rates(json_object *object, const double *per_day) {
    /* If the rate of the longest window is unknown, so are the others. */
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

static void add_if_set(json_object *object, const char *key, const char *value) {
    json_add_string(object, key, *value ? value : NULL);
}

/* Adds `text`, which may be NULL, and frees it. */
static void add_owned(json_object *object, const char *key, char *text) {
    json_add_string(object, key, text);
    free(text);
}

static void add_flag(json_object *object, const char *key, int flag) {
    json_add(object, key, flag == UNKNOWN ? NULL : json_object_new_boolean(flag));
}

static void add_identity(json_object *object, const Disk *disk) {
    const DiskRecord *record = &disk->record;
    AUTO_BUFFER Buffer bay = {0};
    disk_add_bay(&bay, disk);
    json_add_string(object, "id", record->id);
    add_if_set(object, "device", record->location.device);
    add_if_set(object, "enclosure", record->location.enclosure);
    add_if_set(object, "slot", record->location.slot);
    add_if_set(object, "bay_name", record->location.bay_name);
    add_if_set(object, "bay", buffer_text(&bay));
    add_if_set(object, "driver", record->location.driver);
    json_add_bool(object, "array_member", record->location.member);
    json_add_string(object, "vendor", record->identity.vendor);
    json_add_string(object, "model", record->identity.model);
    add_if_set(object, "serial", record->identity.serial);
    json_add_string(object, "firmware", record->identity.firmware);
    add_if_set(object, "wwid", record->identity.wwid);
    json_add_string(object, "kind", record->drive.kind->name);
}

static void add_time_if_set(json_object *object, const char *key, int64_t time) {
    json_add(object, key, time ? json_object_new_int64(time) : NULL);
}

static void add_alert(json_object *alerts, const Assessment *assessment, Rule rule) {
    const Alert *alert = &assessment->disk->record.alerts[rule];
    json_object *item = json_append_object(alerts);
    json_add_string(item, "rule", rule_name(rule));
    json_add_string(item, "severity", severity_names[alert->severity]);
    json_add_int(item, "since", alert->since);
    add_time_if_set(item, "onset", alert->onset);
    add_time_if_set(item, "worsened_at", alert->worsened_at);
    json_add_known(item, "head", alert->head);
    json_object *heads = json_add_array(item, "heads");
    for (size_t i = 0; i < alert->blame_count; i++)
        json_object_array_add(heads, json_object_new_int(alert->blames[i].head));
    json_add_string(item, "evidence", alert->evidence);
    add_owned(item, "advice", assessment_advice(assessment));
    json_add_bool(item, "acknowledged", alert_is_acknowledged(alert));
}

static void add_action(json_object *object, Action action) {
    json_add_string(object, "action", action ? action_names[action] : NULL);
}

static void add_verdict(json_object *object, const Assessment *assessment) {
    static const char *const health_names[SEVERITY_COUNT] = {"fine", "warning", "critical"};
    json_add_string(object, "status", status_names[assessment->status]);
    json_add_string(object, "urgency", urgency_names[assessment->urgency]);
    add_action(object, assessment->action);
    json_add_uint(object, "rank", assessment->rank);
    Buffer text = {0};
    assessment_add_reason(&text, assessment);
    add_owned(object, "reason", buffer_take(&text));
    add_owned(object, "headline", assessment->action ? assessment_headline(assessment) : NULL);
    add_owned(object, "advice", assessment_advice(assessment));

    AUTO_WORDS Words clauses = {0};
    assessment_explain(&clauses, assessment);
    assessment_add_caveats(&clauses, assessment);
    for (size_t i = 0; i < clauses.count; i++)
        buffer_printf(&text, "%s%s", i ? "; " : "", clauses.items[i]);
    json_add_string(object, "watch_status", status_names[assessment->watch_status]);
    add_owned(object, "watch_detail", buffer_take(&text));
    json_add_string(object, "activity",
                    assessment->activity ? activity_names[assessment->activity] : NULL);
    json_add_bool(object, "hides_disks", assessment->why_hidden);
    json_add_bool(object, "stale", assessment->stale);
    json_add_string(object, "health",
                    assessment->health == UNKNOWN ? NULL : health_names[assessment->health]);

    json_object *alerts = json_add_array(object, "alerts");
    Rule order[RULE_COUNT];
    for (size_t i = 0, count = assessment_alerts(assessment, order); i < count; i++)
        add_alert(alerts, assessment, order[i]);
}

static void add_earlier_history(json_object *object, const History *history) {
    const EarlierHistory *earlier = &history->earlier;
    if (!earlier->file) {
        json_add(object, "earlier_history", NULL);
        return;
    }
    json_object *item = json_add_object(object, "earlier_history");
    json_add_string(item, "source", "smartd");
    json_add_string(item, "file", earlier->file);
    json_add_int(item, "since", earlier->since);
    json_add_int(item, "until", earlier->until);
    json_add_known(item, "new_defects",
                   earlier->counted_since ? (int64_t)history_earlier_total(history) : UNKNOWN);
}

static void add_list_figures(json_object *object, const Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    bool read = history_started(history);
    json_add_known(object, "grown_defects", assessment->grown);
    add_flag(object, "glist_complete", assessment->list_complete);
    json_add_known(object, "glist_bytes", assessment->list_bytes);
    json_add_string(object, "glist_format", read ? format_names[history->format] : NULL);
    json_add_known(object, "new_defects_total", assessment->new_total);
    add_rates(object, assessment->per_day);
    json_add(object, "baseline_at", read ? json_object_new_int64(history_since(history)) : NULL);
    json_add(object, "last_success_at", read ? json_object_new_int64(history->read_at) : NULL);
    add_earlier_history(object, history);
}

static void add_usage(json_object *object, const Assessment *assessment) {
    json_object *users = json_add_array(object, "used_by");
    for (size_t i = 0; i < assessment->usage.count; i++) {
        const DiskUser *user = &assessment->usage.users[i];
        json_object *item = json_append_object(users);
        json_add_string(item, "kind", user_kind_names[user->kind]);
        json_add_string(item, "name", user->name);
        json_add_string(item, "reliance",
                        assessment->gone ? NULL
                                         : reliance_names[assessment_reliance(assessment, user)]);
    }
    AUTO_BUFFER Buffer names = {0};
    AUTO_BUFFER Buffer advice = {0};
    assessment_add_users(&names, assessment);
    assessment_add_pull_advice(&advice, assessment);
    add_if_set(object, "used_by_text", buffer_text(&names));
    add_flag(object, "safe_to_pull", assessment_safe_to_pull(assessment));
    add_if_set(object, "pull_advice", buffer_text(&advice));
}

static void add_summary(json_object *object, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    add_identity(object, disk);
    json_add_int(object, "now", assessment->now);
    json_add_string(object, "state", state_names[disk->live.state]);
    json_add_string(object, "state_detail", disk_state_detail(disk));
    json_add_string(object, "replaced_by", disk->record.replaced_by);
    add_verdict(object, assessment);
    add_usage(object, assessment);
    add_list_figures(object, assessment);
    json_add_known(object, "pending_defects", assessment->pending);
    json_add_uint(object, "polls", disk->live.polls);
    json_add_uint(object, "poll_errors", disk->live.poll_errors);
    json_add_bool(object, "state_saved", !disk->live.unsaved);
}

static void add_facts(json_object *object, const Assessment *assessment) {
    const Facts *facts = &assessment->facts;
    const int64_t unknown = UNKNOWN;
    json_add_known(object, "capacity_bytes", facts->capacity_bytes);
    json_add(object, "temperature_celsius",
             facts->temperature == NO_TEMPERATURE ? NULL : json_object_new_int(facts->temperature));
    json_add_known(object, "power_on_seconds",
                   facts->power_on_minutes == UNKNOWN ? unknown : facts->power_on_minutes * MINUTE);
    json_add_known(object, "farm_power_on_seconds",
                   facts->farm_power_on_hours == UNKNOWN ? unknown
                                                         : facts->farm_power_on_hours * HOUR);
    json_add_known(object, "link_errors", facts->link_errors);
    json_add_known(object, "recovered_errors", assessment->recovered);

    const SelfTests *tests = &assessment->disk->record.report.self_tests;
    if (!tests->known) {
        json_add(object, "self_tests", NULL);
        return;
    }
    json_object *array = json_add_array(object, "self_tests");
    for (TestKind kind = TEST_KIND_COUNT; kind-- > 0;) {
        if (!tests->last[kind].result)
            continue;
        json_object *item = json_append_object(array);
        json_add_string(item, "kind", test_names[kind]);
        json_add_bool(item, "passed", tests->last[kind].result == TEST_PASSED);
        json_add_known(item, "age_seconds", assessment_test_age(assessment, kind));
    }
}

static void add_details(json_object *object, const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    const Drive *drive = &record->drive;
    uint32_t timer = drive->standby_after ? drive->standby_after : drive->suspend_after;
    const int64_t unknown = UNKNOWN;
    json_add_known(object, "heads", drive->geometry.heads ? drive->geometry.heads : unknown);
    json_add_known(object, "cylinders",
                   drive->geometry.cylinders ? drive->geometry.cylinders : unknown);
    json_add_known(object, "blocks", drive->blocks ? (int64_t)drive->blocks : unknown);
    json_add_string(object, "head_limits", assessment_head_limits(assessment));
    json_add_known(object, "band_width", record->band_width ? record->band_width : unknown);
    json_add_known(object, "standby_after", timer ? timer : unknown);
    json_add_known(object, "factory_defects",
                   drive->factory_stored ? drive->factory_count : unknown);
    add_flag(object, "failure_predicted", assessment->failure_predicted);
    add_flag(object, "spares_exhausted", assessment->spares_exhausted);
    add_flag(object, "self_test_failed", assessment->self_test_failed);
    json_object *uncorrected = json_add_object(object, "uncorrected_errors");
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        json_add_known(uncorrected, operation_names[i], assessment->uncorrected[i]);
    json_object *elements = json_add_array(object, "elements");
    for (size_t i = 0; i < record->report.element_count; i++) {
        ElementRow element = assess_element(assessment, i);
        json_object *item = json_append_object(elements);
        json_add_uint(item, "id", element.id);
        json_add_known(item, "health", element.health);
        json_add_known(item, "head", element.head);
        json_add_string(item, "status", element.status);
    }
}

static unsigned list_disks(const Published *published, json_object *root) {
    pthread_mutex_lock(&published->fleet->lock);
    int64_t now = clock_now(published->clock);
    json_add_string(root, "version", PACKAGE_VERSION);
    json_add_bool(root, "simulated", published->fleet->simulated);
    json_add_string(root, "host", text_host_name().text);
    json_add_int(root, "now", now);
    json_add_uint(root, "unwatched_devices", published->fleet->unwatched);
    json_object *array = json_add_array(root, "disks");
    AUTO_FREE Assessment *assessments = assess_fleet(published->fleet, now);
    for (size_t i = 0; i < published->fleet->count; i++)
        add_summary(json_append_object(array), &assessments[i]);
    pthread_mutex_unlock(&published->fleet->lock);
    return 200;
}

static unsigned describe_disk(DiskCall *call) {
    json_add_bool(call->root, "simulated", call->simulated);
    json_add_string(call->root, "host", text_host_name().text);
    add_summary(call->root, &call->assessment);
    add_details(call->root, &call->assessment);
    add_facts(call->root, &call->assessment);
    return 200;
}

/* The part of a list that a request wants. */
typedef struct {
    uint64_t offset;
    uint64_t limit;
    uint64_t head;
    uint32_t first_cylinder;
    uint32_t last_cylinder;
    uint64_t total; /* The number of matching items so far. */
    json_object *items;
} Page;

/* Reads the paging parameters, and the filters for head and cylinder too if `by_place` is set.
 * Returns false, with the error in the answer, if one is invalid. */
static bool page_begin(DiskCall *call, const char *key, bool by_place, Page *page) {
    const Request *request = call->request;
    *page = (Page){.limit = PAGE_DEFAULT, .head = ANY_HEAD};
    Error error;
    if (request_number(request, "offset", 0, UINT32_MAX, &page->offset, &error) < 0 ||
        request_number(request, "limit", 1, PAGE_MAX, &page->limit, &error) < 0 ||
        (by_place &&
         (request_number(request, "head", 0, UINT8_MAX, &page->head, &error) < 0 ||
          request_cylinders(request, &page->first_cylinder, &page->last_cylinder, &error) < 0))) {
        refuse(call->root, 400, error.text);
        return false;
    }
    json_add_string(call->root, "disk", call->disk->record.id);
    page->items = json_add_array(call->root, key);
    return true;
}

/* An entry that has no head and cylinder is wanted only if the request has no filter. */
static bool page_wants(const Page *page, const Defect *defect, ListFormat format) {
    if (!format_is_physical(format))
        return page->head == ANY_HEAD && page->first_cylinder == 0 &&
               page->last_cylinder == CYLINDER_MAX;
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

static unsigned page_end(DiskCall *call, const Page *page) {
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

static void list_grown(const DiskCall *call, Page *page) {
    const History *history = &call->disk->record.history;
    for (size_t i = 0, count = history_size(history); i < count; i++) {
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

/* Returns the block's item, or NULL if the block is not on the page. */
static json_object *offer_block(const DiskCall *call, Page *page, const PendingBlock *block) {
    bool placed = block->placement == PLACE_KNOWN;
    uint64_t address = placed ? block->address : block->block;
    Defect defect = {address, address};
    ListFormat format = placed ? call->disk->record.report.pending_format : FORMAT_LONG_BLOCK;
    json_object *item = page_wants(page, &defect, format) ? page_offer(page) : NULL;
    if (item) {
        add_place(item, &defect, format);
        json_add_uint(item, "block", block->block);
    }
    return item;
}

static void list_pending(const DiskCall *call, Page *page) {
    const DriveReport *report = &call->disk->record.report;
    for (size_t i = 0; i < report->pending_listed; i++) {
        const PendingBlock *pending = &report->pending[i];
        json_object *item = offer_block(call, page, pending);
        if (!item)
            continue;
        json_add_bool(item, "baseline", pending->baseline);
        json_add_bool(item, "dated_by_drive", pending->dated);
        add_time_if_set(item, "first_seen", pending->first_seen);
    }
}

static void list_recovered(const DiskCall *call, Page *page) {
    const WeakSpots *weak = &call->disk->record.report.weak;
    for (size_t i = 0; i < weak->listed; i++)
        offer_block(call, page, &weak->blocks[i]);
}

static void list_factory(const DiskCall *call, Page *page) {
    size_t count = call->factory ? call->factory->count : 0;
    for (size_t i = 0; i < count; i++) {
        const Defect *defect = &call->factory->items[i];
        json_object *item =
            page_wants(page, defect, call->factory->format) ? page_offer(page) : NULL;
        if (item)
            add_place(item, defect, call->factory->format);
    }
}

static unsigned list_defects(DiskCall *call) {
    static const char *const names[] = {"grown", "pending", "factory", "recovered"};
    static void (*const listers[])(const DiskCall *, Page *) = {list_grown, list_pending,
                                                                list_factory, list_recovered};
    const char *name = call->request->parameter(call->request->context, "list");
    int list = name ? text_lookup(name, names, COUNT_OF(names)) : 0;
    if (list < 0)
        return refuse(call->root, 400, "list must be grown, pending, factory or recovered");
    Page page;
    if (!page_begin(call, "defects", true, &page))
        return 400;
    const DiskRecord *record = &call->disk->record;
    bool whole[] = {record->history.complete,
                    call->assessment.pending != UNKNOWN &&
                        call->assessment.pending <= (int64_t)record->report.pending_listed,
                    call->factory != NULL, call->assessment.recovered != UNKNOWN};
    json_add_string(call->root, "list", names[list]);
    json_add_bool(call->root, "complete", whole[list]);
    listers[list](call, &page);
    return page_end(call, &page);
}

/* Says whether every defect's place is known. Otherwise a client could take an empty or old answer
 * for the whole truth. */
static void add_completeness(const DiskCall *call) {
    const History *history = &call->disk->record.history;
    json_add_bool(call->root, "complete",
                  history->complete && (format_is_physical(history->format) || !history->count));
}

static void add_tally(json_object *item, const Tally *tally) {
    json_add_int(item, "defects", tally->defects);
    json_add_uint(item, "new_defects_total", tally->new_total);
    add_rates(item, tally->per_day);
}

static unsigned list_heads(DiskCall *call) {
    CLEANUP(surface_free) Surface surface = assess_surface(&call->assessment);
    json_add_string(call->root, "disk", call->disk->record.id);
    add_completeness(call);
    json_object *heads = json_add_array(call->root, "heads");
    for (size_t head = 0; head < surface.head_count; head++) {
        const HeadRow *row = &surface.heads[head];
        json_object *item = json_append_object(heads);
        json_add_uint(item, "head", head);
        json_add_bool(item, "blamed", row->blamed);
        add_time_if_set(item, "onset", row->onset);
        json_add_known(item, "defects", row->defects);
        json_add_known(item, "new_defects_total", row->new_total);
        add_rates(item, row->per_day);
        json_add_known(item, "pending_defects", row->pending);
        json_add_known(item, "recovered_errors", row->recovered);
        json_add_known(item, "farm_reallocated", row->farm.reallocated);
        json_add_known(item, "farm_candidates", row->farm.candidates);
        json_add_known(item, "farm_unrecoverable", row->farm.unrecoverable);
        json_add_known(item, "element_health", row->element.health);
        json_add_string(item, "element_status", row->element.status);
    }
    return 200;
}

static void add_hot_spots(const DiskCall *call) {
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

static void add_bands(const DiskCall *call) {
    const DiskRecord *record = &call->disk->record;
    CLEANUP(surface_free) Surface surface = assess_surface(&call->assessment);
    const Rates *rates = &surface.rates;
    json_add_known(call->root, "band_width",
                   record->band_width ? record->band_width : (int64_t)UNKNOWN);
    json_object *bands = json_add_array(call->root, "bands");
    for (unsigned band = 0; band < BANDS_MAX; band++) {
        if (!rates->bands[band].touched)
            continue;
        json_object *item = json_append_object(bands);
        json_add_uint(item, "first_cylinder", (uint64_t)band * record->band_width);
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

/* Offers the cylinder of entries[start] to the page. Returns the index of the first entry on the
 * next cylinder. */
static size_t offer_cylinder(const DiskCall *call, Page *page, size_t start) {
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

static unsigned list_cylinders(DiskCall *call) {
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

static unsigned list_events(DiskCall *call) {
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
        json_add_string(item, "status",
                        event->kind == EVENT_VERDICT ? status_names[event->status] : NULL);
        add_action(item, event->action);
        json_add_known(item, "head", event->head);
        json_add_known(item, "new", event->new_count);
        json_add_known(item, "total", event->total);
        add_owned(item, "text", event_text(call->disk, event));
        add_owned(item, "summary", event_summary(call->disk, event));
    }
    return page_end(call, &page);
}

/* `rest` is what follows /api/v1/disks/. */
static unsigned answer_for_disk(const Published *published, const Request *request,
                                const char *rest, json_object *root) {
    static const struct {
        const char *suffix;
        unsigned (*answer)(DiskCall *call);
    } routes[] = {{"", describe_disk},        {"/", describe_disk},
                  {"/defects", list_defects}, {"/cylinders", list_cylinders},
                  {"/heads", list_heads},     {"/events", list_events}};
    size_t length = strcspn(rest, "/");
    size_t route = 0;
    while (route < COUNT_OF(routes) && strcmp(rest + length, routes[route].suffix) != 0)
        route++;
    if (route == COUNT_OF(routes))
        return refuse(
            root, 404,
            "no such path; a disk's id can be followed by /defects, /heads, /cylinders or /events");

    AUTO_FREE char *id = xasprintf("%.*s", (int)MIN(length, DISK_ID_SIZE), rest);
    uint64_t fresh = 0;
    Error error;
    if (request_number(request, "fresh", 0, 1, &fresh, &error) < 0)
        return refuse(root, 400, error.text);
    if (fresh && !look_await(published->fleet, request, id))
        return 0;
    DefectSet factory = {0};
    bool has_factory = routes[route].answer == list_defects &&
                       store_load_factory(published->store, id, &factory) == 0;

    pthread_mutex_lock(&published->fleet->lock);
    DiskCall call = {.request = request,
                     .disk = fleet_find(published->fleet, id),
                     .factory = has_factory ? &factory : NULL,
                     .simulated = published->fleet->simulated,
                     .root = root};
    if (call.disk)
        call.assessment = assess(published->fleet, call.disk, clock_now(published->clock));
    unsigned status = call.disk
                          ? routes[route].answer(&call)
                          : refuse(root, 404, "no disk has that id; /api/v1/disks lists them");
    pthread_mutex_unlock(&published->fleet->lock);
    defect_set_free(&factory);
    return status;
}

Response api_respond(const Published *published, const Request *request) {
    const char disks[] = "/api/v1/disks/";
    AUTO_JSON json_object *root = json_object_new_object();
    Response response = {.content_type = "application/json"};
    if (strcmp(request->path, "/api/v1/disks") == 0 || strcmp(request->path, disks) == 0)
        response.status = list_disks(published, root);
    else if (strncmp(request->path, disks, strlen(disks)) == 0)
        response.status = answer_for_disk(published, request, request->path + strlen(disks), root);
    else
        response.status = refuse(root, 404, "the API starts at /api/v1/disks");
    if (response.status)
        json_print(&response.body, root, false);
    return response;
}
