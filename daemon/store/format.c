#include "store/format.h"

#include <errno.h>

#include "model/notation.h"
#include "scsi/log_page.h"

/* Some 35,000 years: any clock fits, and no sum of a few times overflows. */
#define TIME_LIMIT (INT64_C(1) << 40)
#define COUNTER_LIMIT (INT64_C(1) << 62)

static const char *const translation_names[] = {"untried", "long_block", "short_block", "never"};
static const char *const factory_names[] = {"unread", "stored", "unavailable"};
static const char *const placement_names[] = {"unasked", "known", "none"};

int64_t json_get_time(JsonReader *reader, json_object *object, const char *key) {
    return json_get_int(reader, object, key, -TIME_LIMIT, TIME_LIMIT);
}

static uint32_t get_u32(JsonReader *reader, json_object *object, const char *key) {
    return (uint32_t)json_get_int(reader, object, key, 0, UINT32_MAX);
}

void identity_encode(json_object *object, const Identity *identity) {
    json_add_string(object, "wwid", identity->wwid);
    json_add_string(object, "vendor", identity->vendor);
    json_add_string(object, "model", identity->model);
    json_add_string(object, "serial", identity->serial);
    json_add_string(object, "firmware", identity->firmware);
    json_add_uint(object, "lun", identity->lun);
}

void identity_decode(JsonReader *reader, json_object *object, Identity *identity) {
    JSON_GET_TEXT(reader, object, "wwid", identity->wwid);
    JSON_GET_TEXT(reader, object, "vendor", identity->vendor);
    JSON_GET_TEXT(reader, object, "model", identity->model);
    JSON_GET_TEXT(reader, object, "serial", identity->serial);
    JSON_GET_TEXT(reader, object, "firmware", identity->firmware);
    identity->lun = json_get_uint(reader, object, "lun");
}

static void encode_clock(json_object *object, const Disk *disk) {
    json_add_int(object, "saved_at", disk->saved_at);
    json_add_string(object, "boot_id", disk->timebase.boot.id);
    json_add_int(object, "boot_time", disk->timebase.boot.time);
    json_add_int(object, "downtime", disk->timebase.downtime);
    json_add_int(object, "displaced", disk->timebase.displaced);
}

static void decode_clock(JsonReader *reader, json_object *object, Disk *disk) {
    disk->saved_at = json_get_time(reader, object, "saved_at");
    JSON_GET_TEXT(reader, object, "boot_id", disk->timebase.boot.id);
    disk->timebase.boot.time = json_get_time(reader, object, "boot_time");
    disk->timebase.downtime = json_get_int(reader, object, "downtime", 0, TIME_LIMIT);
    disk->timebase.displaced = json_get_time(reader, object, "displaced");
}

static void encode_status(json_object *object, const Disk *disk) {
    json_add_string(object, "device", disk->location.device);
    json_add_string(object, "enclosure", disk->location.enclosure);
    json_add_string(object, "slot", disk->location.slot);
    json_add_string(object, "reported", state_names[disk->reported]);
    json_add_string(object, "unsupported", disk->state == STATE_UNSUPPORTED ? disk->detail : NULL);
    json_add_int(object, "asked_at", disk->asked_at);
    json_add_bool(object, "format_seen", disk->format_seen);
    json_add_uint(object, "activity", disk->activity);
    json_add_int(object, "band_width", disk->band_width);
    json_add_uint(object, "announced", disk->announced);
    json_add_uint(object, "notified", disk->notified);
}

static void decode_status(JsonReader *reader, json_object *object, Disk *disk) {
    JSON_GET_TEXT(reader, object, "device", disk->location.device);
    JSON_GET_TEXT(reader, object, "enclosure", disk->location.enclosure);
    JSON_GET_TEXT(reader, object, "slot", disk->location.slot);
    disk->reported = JSON_GET_NAME(reader, object, "reported", state_names);
    if (json_member(object, "unsupported"))
        disk_set_state(disk, STATE_UNSUPPORTED, json_get_string(reader, object, "unsupported"));
    disk->asked_at = json_get_time(reader, object, "asked_at");
    disk->format_seen = json_get_bool(reader, object, "format_seen");
    disk->activity = json_get_uint(reader, object, "activity");
    disk->band_width = (uint32_t)json_get_int(reader, object, "band_width", 0, CYLINDER_MAX);
    int64_t last = (int64_t)disk_last_event(disk);
    disk->announced = (uint64_t)json_get_int(reader, object, "announced", 0, last);
    disk->notified = (uint64_t)json_get_int(reader, object, "notified", 0, last);
}

static void encode_profile(json_object *object, const Profile *profile) {
    json_add_int(object, "command", profile->command);
    json_add_string(object, "format", format_names[profile->format]);
    json_add_bool(object, "no_index", profile->no_index);
    json_add_bool(object, "surveyed", profile->surveyed);
    json_object *pages = json_add_object(object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        json_add_bool(pages, log_page_names[page], profile->pages & PAGE_BIT(page));
    json_add_int(object, "heads", profile->geometry.heads);
    json_add_int(object, "cylinders", profile->geometry.cylinders);
    json_add_int(object, "standby_after", profile->standby_after);
    json_add_string(object, "translation", translation_names[profile->translation]);
    json_add_string(object, "factory_list", factory_names[profile->factory]);
    json_add_int(object, "factory_count", profile->factory_count);
}

static void decode_profile(JsonReader *reader, json_object *object, Profile *profile) {
    profile->command = (unsigned)json_get_int(reader, object, "command", 0, 12);
    profile->format = JSON_GET_NAME(reader, object, "format", format_names);
    profile->no_index = json_get_bool(reader, object, "no_index");
    profile->surveyed = json_get_bool(reader, object, "surveyed");
    json_object *pages = json_get_object(reader, object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        profile->pages |= json_get_bool(reader, pages, log_page_names[page]) ? PAGE_BIT(page) : 0;
    profile->geometry.heads = (unsigned)json_get_int(reader, object, "heads", 0, UINT8_MAX);
    profile->geometry.cylinders =
        (uint32_t)json_get_int(reader, object, "cylinders", 0, CYLINDER_MAX);
    profile->standby_after = get_u32(reader, object, "standby_after");
    profile->translation = JSON_GET_NAME(reader, object, "translation", translation_names);
    profile->factory = JSON_GET_NAME(reader, object, "factory_list", factory_names);
    profile->factory_count = get_u32(reader, object, "factory_count");
}

static void encode_pending(json_object *object, const PendingBlock *pending) {
    json_add_uint(object, "block", pending->block);
    json_add_int(object, "listed", pending->listed);
    json_add_string(object, "placement", placement_names[pending->placement]);
    if (pending->placement != PLACE_KNOWN)
        return;
    AUTO_BUFFER Buffer place = {0};
    notation_add(&place, &(Defect){pending->address, pending->address}, FORMAT_PHYSICAL_SECTOR);
    json_add_string(object, "place", place.data);
}

static void decode_pending(JsonReader *reader, json_object *object, Vitals *vitals) {
    PendingBlock pending = {
        .block = json_get_uint(reader, object, "block"),
        .listed =
            (uint8_t)json_get_int(reader, object, "listed", 1, LISTED_AS_PENDING | LISTED_BY_SCAN),
        .placement = JSON_GET_NAME(reader, object, "placement", placement_names)};
    Defect place = {0};
    if (pending.placement == PLACE_KNOWN &&
        !notation_parse(json_get_string(reader, object, "place"), FORMAT_PHYSICAL_SECTOR, &place))
        json_complain(reader, "place", "is not an address");
    pending.address = place.first;
    ARRAY_PUSH(vitals->pending, vitals->pending_listed, pending);
}

static void encode_vitals(json_object *object, const Vitals *vitals) {
    json_add_known(object, "prediction", vitals->prediction);
    json_add_bool(object, "out_of_spares", vitals->out_of_spares);
    json_add_known(object, "minutes_since_format", vitals->minutes_since_format);
    json_object *uncorrected = json_add_object(object, "uncorrected");
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        json_add_known(uncorrected, operation_names[i], vitals->uncorrected[i]);
    json_add_known(object, "pending_claimed", vitals->pending_claimed);
    json_add_known(object, "pending_count", vitals->pending_count);
    json_add_string(object, "pending_format", format_names[vitals->pending_format]);
    json_object *pending = json_add_array(object, "pending");
    for (size_t i = 0; i < vitals->pending_listed; i++)
        encode_pending(json_append_object(pending), &vitals->pending[i]);
    json_object *farm = json_add_array(object, "farm");
    for (size_t i = 0; i < vitals->farm_heads; i++) {
        json_object *head = json_append_object(farm);
        json_add_known(head, "reallocated", vitals->farm[i].reallocated);
        json_add_known(head, "candidates", vitals->farm[i].candidates);
    }
}

static void decode_vitals(JsonReader *reader, json_object *object, Vitals *vitals) {
    const int64_t farm_limit = INT64_C(1) << 56;
    vitals->prediction = json_get_known(reader, object, "prediction", UINT16_MAX);
    vitals->out_of_spares = json_get_bool(reader, object, "out_of_spares");
    vitals->minutes_since_format =
        json_get_known(reader, object, "minutes_since_format", INT64_MAX);
    json_object *uncorrected = json_get_object(reader, object, "uncorrected");
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        vitals->uncorrected[i] = json_get_known(reader, uncorrected, operation_names[i], INT64_MAX);
    vitals->pending_claimed = json_get_known(reader, object, "pending_claimed", UINT32_MAX);
    vitals->pending_count = json_get_known(reader, object, "pending_count", UINT32_MAX);
    vitals->pending_format = JSON_GET_NAME(reader, object, "pending_format", format_names);
    if (!format_is_physical(vitals->pending_format))
        json_complain(reader, "pending_format", "has no heads and cylinders");

    json_object *array = NULL;
    for (size_t i = 0, n = json_get_array(reader, object, "pending", &array); i < n; i++)
        decode_pending(reader, json_object_array_get_idx(array, i), vitals);
    size_t heads = json_get_array(reader, object, "farm", &array);
    for (size_t i = 0; i < MIN(heads, 64); i++) {
        json_object *head = json_object_array_get_idx(array, i);
        ARRAY_PUSH(vitals->farm, vitals->farm_heads,
                   (FarmHead){json_get_known(reader, head, "reallocated", farm_limit),
                              json_get_known(reader, head, "candidates", farm_limit)});
    }
}

static void encode_alert(json_object *object, const Alert *alert) {
    json_add_string(object, "severity", severity_names[alert->severity]);
    json_add_int(object, "since", alert->since);
    json_add_known(object, "head", alert->head);
    json_add_string(object, "evidence", alert->evidence);
    json_add_uint(object, "measure", alert->measure);
    json_add_known(object, "acknowledged",
                   alert->acknowledged ? (int64_t)alert->acknowledged_measure : UNKNOWN);
}

static void decode_alert(JsonReader *reader, json_object *object, Alert *alert) {
    int64_t acknowledged = json_get_known(reader, object, "acknowledged", INT64_MAX);
    *alert = (Alert){.severity = JSON_GET_NAME(reader, object, "severity", severity_names),
                     .since = json_get_time(reader, object, "since"),
                     .head = (int)json_get_known(reader, object, "head", UINT8_MAX),
                     .evidence = xstrdup(json_get_string(reader, object, "evidence")),
                     .measure = json_get_uint(reader, object, "measure"),
                     .acknowledged = acknowledged != UNKNOWN,
                     .acknowledged_measure = (uint64_t)MAX(acknowledged, 0)};
}

static void encode_event(json_object *object, const Event *event) {
    json_add_uint(object, "number", event->number);
    json_add_int(object, "time", event->time);
    json_add_string(object, "event", event_names[event->kind]);
    if (event->severity)
        json_add_string(object, "severity", severity_names[event->severity]);
    if (event->rule != UNKNOWN)
        json_add_string(object, "rule", rule_names[event->rule]);
    if (event->head != UNKNOWN)
        json_add_int(object, "head", event->head);
    if (event->new_count != UNKNOWN)
        json_add_int(object, "new", event->new_count);
    if (event->total != UNKNOWN)
        json_add_int(object, "total", event->total);
    json_add_string(object, "text", event->text);
}

static void decode_event(JsonReader *reader, json_object *object, Disk *disk) {
    int64_t previous = (int64_t)disk_last_event(disk);
    Event event = event_new(JSON_GET_NAME(reader, object, "event", event_names),
                            json_get_time(reader, object, "time"));
    event.number = (uint64_t)json_get_int(reader, object, "number", previous + 1, COUNTER_LIMIT);
    if (json_member(object, "severity"))
        event.severity = JSON_GET_NAME(reader, object, "severity", severity_names);
    if (json_member(object, "rule"))
        event.rule = (int)JSON_GET_NAME(reader, object, "rule", rule_names);
    event.head = (int)json_get_known(reader, object, "head", UINT8_MAX);
    event.new_count = json_get_known(reader, object, "new", UINT32_MAX);
    event.total = json_get_known(reader, object, "total", UINT32_MAX);
    event.text = xstrdup(json_get_string(reader, object, "text"));
    ARRAY_PUSH(disk->events, disk->event_count, event);
}

void state_encode(Buffer *text, const Disk *disk) {
    AUTO_JSON json_object *root = json_object_new_object();
    json_add_int(root, "version", STATE_FORMAT_VERSION);
    json_add_string(root, "id", disk->id);
    identity_encode(json_add_object(root, "identity"), &disk->identity);
    encode_status(json_add_object(root, "status"), disk);
    encode_clock(json_add_object(root, "clock"), disk);
    encode_profile(json_add_object(root, "profile"), &disk->profile);
    encode_vitals(json_add_object(root, "vitals"), &disk->vitals);
    json_object *alerts = json_add_object(root, "alerts");
    for (size_t rule = 0; rule < RULE_COUNT; rule++)
        if (disk->alerts[rule].severity)
            encode_alert(json_add_object(alerts, rule_names[rule]), &disk->alerts[rule]);
    if (history_started(&disk->history))
        history_encode(json_add_object(root, "history"), &disk->history);
    else
        json_add(root, "history", NULL);
    json_object *events = json_add_array(root, "events");
    for (size_t i = 0; i < disk->event_count; i++)
        encode_event(json_append_object(events), &disk->events[i]);
    json_print(text, root, true);
}

/* Parses a document and checks its version. */
static int open_document(const char *text, size_t length, json_object **root, Error *error) {
    *root = json_parse_object(text, length, error);
    if (!*root)
        return -EBADMSG;
    JsonReader reader = {.error = error};
    int64_t version = json_get_int(&reader, *root, "version", 1, INT64_MAX);
    if (version > STATE_FORMAT_VERSION)
        return error_set(error, -EPROTONOSUPPORT,
                         "a later defectd wrote it, in format %lld; this one reads format %d",
                         (long long)version, STATE_FORMAT_VERSION);
    return reader.failed ? -EBADMSG : 0;
}

static void decode_disk(JsonReader *reader, json_object *root, Disk *disk) {
    JSON_GET_TEXT(reader, root, "id", disk->id);
    if (!identity_valid_id(disk->id))
        json_complain(reader, "id", "is not a disk id");
    identity_decode(reader, json_get_object(reader, root, "identity"), &disk->identity);
    decode_clock(reader, json_get_object(reader, root, "clock"), disk);
    decode_profile(reader, json_get_object(reader, root, "profile"), &disk->profile);
    decode_vitals(reader, json_get_object(reader, root, "vitals"), &disk->vitals);
    json_object *alerts = json_get_object(reader, root, "alerts");
    for (size_t rule = 0; rule < RULE_COUNT; rule++)
        if (json_member(alerts, rule_names[rule]))
            decode_alert(reader, json_member(alerts, rule_names[rule]), &disk->alerts[rule]);
    json_object *history = NULL;
    if (!json_object_object_get_ex(root, "history", &history))
        json_complain(reader, "history", "is missing");
    if (history)
        history_decode(reader, history, &disk->history);
    json_object *events = NULL;
    size_t count = json_get_array(reader, root, "events", &events);
    for (size_t i = 0; i < count && !reader->failed; i++)
        decode_event(reader, json_object_array_get_idx(events, i), disk);
    decode_status(reader, json_get_object(reader, root, "status"), disk);
}

int state_decode(const char *text, size_t length, Disk *disk, Error *error) {
    AUTO_JSON json_object *root = NULL;
    int r = open_document(text, length, &root, error);
    if (r < 0)
        return r;
    JsonReader reader = {.error = error};
    decode_disk(&reader, root, disk);
    if (reader.failed)
        disk_clear(disk);
    return reader.failed ? -EBADMSG : 0;
}

void factory_encode(Buffer *text, const DefectSet *factory) {
    AUTO_BUFFER Buffer defects = {0};
    for (size_t i = 0; i < factory->count; i++) {
        buffer_add(&defects, i ? " " : "");
        notation_add(&defects, &factory->items[i], factory->format);
    }
    AUTO_JSON json_object *root = json_object_new_object();
    json_add_int(root, "version", STATE_FORMAT_VERSION);
    json_add_string(root, "format", format_names[factory->format]);
    json_add_string(root, "defects", buffer_text(&defects));
    json_print(text, root, true);
}

int factory_decode(const char *text, size_t length, DefectSet *factory, Error *error) {
    AUTO_JSON json_object *root = NULL;
    int r = open_document(text, length, &root, error);
    if (r < 0)
        return r;
    JsonReader reader = {.error = error};
    *factory = (DefectSet){.format = JSON_GET_NAME(&reader, root, "format", format_names)};
    for (const char *next = json_get_string(&reader, root, "defects"); next && *next;) {
        Defect defect = {0};
        next = notation_parse(next, factory->format, &defect);
        if (!next)
            json_complain(&reader, "defects", "holds something that is not a defect");
        ARRAY_PUSH(factory->items, factory->count, defect);
    }
    if (reader.failed)
        defect_set_free(factory);
    defect_set_normalise(factory);
    return reader.failed ? -EBADMSG : 0;
}
