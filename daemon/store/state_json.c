#include "store/state_json.h"

#include <errno.h>

#include "kinds/kinds.h"
#include "model/drive_json.h"
#include "model/notation.h"
#include "rules/assessment_status.h"
#include "rules/rules.h"
#include "store/history_json.h"
#include "store/migrate.h"

#define COUNTER_LIMIT (INT64_C(1) << 62)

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

/* NULL for null. */
static char *get_optional_text(JsonReader *reader, json_object *object, const char *key) {
    return json_member(object, key) ? xstrdup(json_get_string(reader, object, key)) : NULL;
}

static void encode_clock(json_object *object, const DiskRecord *record) {
    json_add_int(object, "saved_at", record->saved_at);
    json_add_string(object, "boot_id", record->timebase.boot.id);
    json_add_int(object, "boot_time", record->timebase.boot.time);
    json_add_int(object, "inherited", record->timebase.inherited);
    json_add_int(object, "downtime", record->timebase.downtime);
}

static void decode_clock(JsonReader *reader, json_object *object, DiskRecord *record) {
    record->saved_at = json_get_time(reader, object, "saved_at");
    JSON_GET_TEXT(reader, object, "boot_id", record->timebase.boot.id);
    record->timebase.boot.time = json_get_time(reader, object, "boot_time");
    record->timebase.inherited = json_get_time(reader, object, "inherited");
    record->timebase.downtime = json_get_time(reader, object, "downtime");
}

static void encode_status(json_object *object, const DiskRecord *record, const Delivery *delivery) {
    json_add_string(object, "device", record->location.device);
    json_add_string(object, "enclosure", record->location.enclosure);
    json_add_string(object, "slot", record->location.slot);
    json_add_string(object, "bay_name", record->location.bay_name);
    json_add_string(object, "driver", record->location.driver);
    json_add_bool(object, "member", record->location.member);
    json_add_bool(object, "bay_ambiguous", record->bay_ambiguous);
    json_add_string(object, "replaced_by", record->replaced_by);
    json_add_uint(object, "arrival", record->arrival);
    json_add_uint(object, "last_arrival_seen", record->last_arrival_seen);
    json_add_string(object, "reported", state_names[record->reported]);
    json_add_bool(object, "erased_in_array", record->erased_in_array);
    json_add_bool(object, "format_seen", record->erased);
    json_add_int(object, "band_width", record->band_width);
    json_add_uint(object, "announced", delivery->announced);
    json_add_uint(object, "notified", delivery->notified);
}

static void decode_status(JsonReader *reader, json_object *object, DiskRecord *record,
                          Delivery *delivery) {
    JSON_GET_TEXT(reader, object, "device", record->location.device);
    JSON_GET_TEXT(reader, object, "enclosure", record->location.enclosure);
    JSON_GET_TEXT(reader, object, "slot", record->location.slot);
    JSON_GET_TEXT(reader, object, "bay_name", record->location.bay_name);
    JSON_GET_TEXT(reader, object, "driver", record->location.driver);
    record->location.member = json_get_bool(reader, object, "member");
    record->bay_ambiguous = json_get_bool(reader, object, "bay_ambiguous");
    record->replaced_by = get_optional_text(reader, object, "replaced_by");
    record->arrival = (uint64_t)json_get_int(reader, object, "arrival", 0, COUNTER_LIMIT);
    record->last_arrival_seen =
        (uint64_t)json_get_int(reader, object, "last_arrival_seen", 0, COUNTER_LIMIT);
    record->reported = JSON_GET_NAME(reader, object, "reported", state_names);
    record->erased_in_array = json_get_bool(reader, object, "erased_in_array");
    record->erased = json_get_bool(reader, object, "format_seen");
    record->band_width = (uint32_t)json_get_int(reader, object, "band_width", 0, CYLINDER_MAX);
    int64_t last = (int64_t)record_last_event(record);
    delivery->announced = (uint64_t)json_get_int(reader, object, "announced", 0, last);
    delivery->notified = (uint64_t)json_get_int(reader, object, "notified", 0, last);
}

static void encode_usage(json_object *array, const Usage *usage) {
    for (size_t i = 0; i < usage->count; i++) {
        json_object *object = json_append_object(array);
        json_add_string(object, "kind", user_kind_names[usage->users[i].kind]);
        json_add_string(object, "name", usage->users[i].name);
        json_add_uint(object, "group", usage->users[i].group);
        json_add_string(object, "reliance", reliance_names[usage->users[i].reliance]);
    }
}

static void decode_usage(JsonReader *reader, json_object *root, Usage *usage) {
    json_object *array = NULL;
    size_t count = json_get_array(reader, root, "used_by", &array);
    for (size_t i = 0; i < MIN(count, USERS_MAX); i++) {
        json_object *object = json_object_array_get_idx(array, i);
        DiskUser user = {.kind = JSON_GET_NAME(reader, object, "kind", user_kind_names),
                         .reliance = JSON_GET_NAME(reader, object, "reliance", reliance_names),
                         .group = json_get_uint(reader, object, "group")};
        JSON_GET_TEXT(reader, object, "name", user.name);
        ARRAY_PUSH(usage->users, usage->count, user);
    }
}

static void encode_patterns(json_object *array, const Words *patterns) {
    for (size_t i = 0; i < patterns->count; i++)
        json_add_string(json_append_object(array), "pattern", patterns->items[i]);
}

static void decode_patterns(JsonReader *reader, json_object *root, Words *patterns) {
    json_object *array = NULL;
    size_t count =
        json_member(root, "named_by") ? json_get_array(reader, root, "named_by", &array) : 0;
    for (size_t i = 0; i < count && !reader->failed; i++)
        words_add(patterns,
                  xstrdup(json_get_string(reader, json_object_array_get_idx(array, i), "pattern")));
}

static void encode_mismatched(json_object *root, const Mismatch mismatched[MISMATCHED_MAX]) {
    json_object *array = NULL;
    for (size_t i = 0; i < MISMATCHED_MAX; i++) {
        if (!mismatched[i].uuid)
            continue;
        array = array ? array : json_add_array(root, "mismatched");
        json_object *object = json_append_object(array);
        json_add_uint(object, "uuid_hash", mismatched[i].uuid);
        json_add_bool(object, "unfinished", mismatched[i].unfinished);
    }
}

static void decode_mismatched(JsonReader *reader, json_object *root,
                              Mismatch mismatched[MISMATCHED_MAX]) {
    json_object *array = NULL;
    size_t count =
        json_member(root, "mismatched") ? json_get_array(reader, root, "mismatched", &array) : 0;
    for (size_t i = 0; i < MIN(count, MISMATCHED_MAX); i++) {
        json_object *object = json_object_array_get_idx(array, i);
        mismatched[i] = (Mismatch){json_get_uint(reader, object, "uuid_hash"),
                                   json_get_bool(reader, object, "unfinished")};
    }
}

static void encode_contact(json_object *object, const Contact *contact) {
    json_add_string(object, "state", state_names[contact->state]);
    json_add_string(object, "detail", contact->detail);
    json_add_string(object, "activity", activity_names[contact->activity]);
    json_add_int(object, "failures", contact->failures);
    json_add_int(object, "busy_since", contact->busy_since);
    json_add_int(object, "opened_at", contact->opened_at);
    json_add_int(object, "stirred_at", contact->stirred_at);
    json_add_uint(object, "io_count", contact->io_count);
    json_add_bool(object, "sleeps", contact->sleeps);
    json_add_int(object, "unread_use_at", contact->unread_use_at);
    json_add_int(object, "figures_lost_at", contact->figures_lost_at);
}

/* 0 for a time that is absent. */
static int64_t get_optional_time(JsonReader *reader, json_object *object, const char *key) {
    return json_member(object, key) ? json_get_time(reader, object, key) : 0;
}

static Contact decode_contact(JsonReader *reader, json_object *object) {
    return (Contact){
        .state = JSON_GET_NAME(reader, object, "state", state_names),
        .detail = get_optional_text(reader, object, "detail"),
        .activity = JSON_GET_NAME(reader, object, "activity", activity_names),
        .failures = (unsigned)json_get_int(reader, object, "failures", 0, FAILURES_TO_REPORT),
        .busy_since = json_get_time(reader, object, "busy_since"),
        .opened_at = json_get_time(reader, object, "opened_at"),
        .stirred_at = json_get_time(reader, object, "stirred_at"),
        .io_count = json_get_uint(reader, object, "io_count"),
        .sleeps = json_member(object, "sleeps") && json_get_bool(reader, object, "sleeps"),
        .unread_use_at = get_optional_time(reader, object, "unread_use_at"),
        .figures_lost_at = get_optional_time(reader, object, "figures_lost_at")};
}

static void encode_drive(json_object *object, const Drive *drive) {
    json_add_string(object, "kind", drive->kind->name);
    json_add_int(object, "heads", drive->geometry.heads);
    json_add_int(object, "cylinders", drive->geometry.cylinders);
    json_add_int(object, "standby_after", drive->standby_after);
    json_add_int(object, "suspend_after", drive->suspend_after);
    json_add_known(object, "factory_count",
                   drive->factory_stored ? drive->factory_count : (int64_t)UNKNOWN);
    json_add_int(object, "other_format_since", drive->other_format_since);
    drive->kind->encode(object, drive);
}

static const DiskKind *stored_kind(json_object *object) {
    return kind_named(json_object_get_string(json_member(object, "kind")));
}

static void decode_drive(JsonReader *reader, json_object *object, Drive *drive) {
    if (reader->failed)
        return;
    *drive = drive_new(stored_kind(object));
    drive->geometry.heads = (unsigned)json_get_int(reader, object, "heads", 0, UINT8_MAX);
    drive->geometry.cylinders =
        (uint32_t)json_get_int(reader, object, "cylinders", 0, CYLINDER_MAX);
    drive->standby_after = json_get_u32(reader, object, "standby_after");
    drive->suspend_after = json_get_u32(reader, object, "suspend_after");
    int64_t factory_count = json_get_known(reader, object, "factory_count", UINT32_MAX);
    drive->factory_stored = factory_count != UNKNOWN;
    drive->factory_count = (uint32_t)MAX(factory_count, 0);
    drive->other_format_since = json_get_time(reader, object, "other_format_since");
    drive->kind->decode(reader, object, drive);
}

static void encode_errors(json_object *object, const ErrorHistory *errors) {
    by_operation_encode(json_add_object(object, "counted"), errors->counted);
    by_operation_encode(json_add_object(object, "fell_from"), errors->fell_from);
    json_add_uint(object, "total", errors->total);
    json_object *rises = json_add_array(object, "rises");
    for (size_t i = 0; i < errors->rise_count; i++) {
        json_object *rise = json_append_object(rises);
        json_add_int(rise, "at", errors->rises[i].at);
        json_add_uint(rise, "count", errors->rises[i].count);
        json_add_bool(rise, "of_unknown_age", errors->rises[i].of_unknown_age);
    }
}

static void decode_errors(JsonReader *reader, json_object *object, ErrorHistory *errors) {
    by_operation_decode(reader, json_get_object(reader, object, "counted"), errors->counted);
    if (json_member(object, "fell_from"))
        by_operation_decode(reader, json_get_object(reader, object, "fell_from"),
                            errors->fell_from);
    errors->total = (uint64_t)json_get_int(reader, object, "total", 0, COUNTER_LIMIT);
    json_object *rises = NULL;
    for (size_t i = 0, n = json_get_array(reader, object, "rises", &rises); i < n; i++) {
        json_object *rise = json_object_array_get_idx(rises, i);
        ARRAY_PUSH(errors->rises, errors->rise_count,
                   (ErrorRise){json_get_time(reader, rise, "at"),
                               (uint64_t)json_get_int(reader, rise, "count", 0, COUNTER_LIMIT),
                               json_get_bool(reader, rise, "of_unknown_age")});
    }
}

static void encode_damper(json_object *dampers, const char *name, const Damper *damper) {
    if (!damper->eased_at && !damper->relapsed)
        return;
    json_object *object = json_add_object(dampers, name);
    json_add_int(object, "eased_at", damper->eased_at);
    json_add_bool(object, "relapsed", damper->relapsed);
}

static Damper decode_damper(JsonReader *reader, json_object *dampers, const char *name) {
    json_object *object = json_member(dampers, name);
    return object ? (Damper){json_get_time(reader, object, "eased_at"),
                             json_get_bool(reader, object, "relapsed")}
                  : (Damper){0};
}

static void encode_alert(json_object *object, const Alert *alert) {
    json_add_string(object, "severity", severity_names[alert->severity]);
    json_add_int(object, "since", alert->since);
    json_add_known(object, "head", alert->head);
    json_add_string(object, "evidence", alert->evidence);
    json_add_uint(object, "measure", alert->measure);
    json_add_uint(object, "limits", alert->limits);
    json_add_string(object, "acknowledgement", acknowledgement_names[alert->acknowledgement]);
    json_add_int(object, "worsened_at", alert->worsened_at);
    json_add_int(object, "onset", alert->onset);
    json_add_int(object, "figures", alert->figures);
    json_object *blames = json_add_array(object, "blames");
    for (size_t i = 0; i < alert->blame_count; i++) {
        json_object *blame = json_append_object(blames);
        json_add_int(blame, "head", alert->blames[i].head);
        json_add_int(blame, "onset", alert->blames[i].onset);
    }
}

static void decode_alert(JsonReader *reader, json_object *object, Alert *alert) {
    *alert = (Alert){
        .severity = JSON_GET_NAME(reader, object, "severity", severity_names),
        .since = json_get_time(reader, object, "since"),
        .head = (int)json_get_known(reader, object, "head", UINT8_MAX),
        .evidence = xstrdup(json_get_string(reader, object, "evidence")),
        .measure = json_get_uint(reader, object, "measure"),
        .limits = json_member(object, "limits") ? json_get_uint(reader, object, "limits") : 0,
        .acknowledgement = JSON_GET_NAME(reader, object, "acknowledgement", acknowledgement_names)};
    alert->worsened_at = json_get_time(reader, object, "worsened_at");
    alert->onset = json_get_time(reader, object, "onset");
    alert->figures = json_get_u32(reader, object, "figures");
    json_object *blames = NULL;
    size_t count = json_get_array(reader, object, "blames", &blames);
    for (; alert->blame_count < MIN(count, BLAMES_MAX); alert->blame_count++) {
        json_object *blame = json_object_array_get_idx(blames, alert->blame_count);
        alert->blames[alert->blame_count] =
            (Blame){(uint8_t)json_get_int(reader, blame, "head", 0, UINT8_MAX),
                    json_get_time(reader, blame, "onset")};
    }
}

static void encode_by_rule(json_object *object, const Alert alerts[RULE_COUNT]) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (alerts[rule].severity)
            encode_alert(json_add_object(object, rule_name(rule)), &alerts[rule]);
}

static void decode_by_rule(JsonReader *reader, json_object *object, Alert alerts[RULE_COUNT]) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (json_member(object, rule_name(rule)))
            decode_alert(reader, json_member(object, rule_name(rule)), &alerts[rule]);
}

static void encode_alerts(json_object *root, const DiskRecord *record) {
    encode_by_rule(json_add_object(root, "alerts"), record->alerts);
    if (record->shelved)
        encode_by_rule(json_add_object(root, "shelved"), record->shelved);
    json_object *dampers = json_add_object(root, "dampers");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        encode_damper(dampers, rule_name(rule), &record->alerts[rule].damper);
    encode_damper(dampers, "unreadable", &record->unreadable);
}

static void decode_alerts(JsonReader *reader, json_object *root, DiskRecord *record) {
    decode_by_rule(reader, json_get_object(reader, root, "alerts"), record->alerts);
    if (json_member(root, "shelved")) {
        record->shelved = xcalloc(RULE_COUNT, sizeof(Alert));
        decode_by_rule(reader, json_get_object(reader, root, "shelved"), record->shelved);
    }
    json_object *dampers = json_get_object(reader, root, "dampers");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        record->alerts[rule].damper = decode_damper(reader, dampers, rule_name(rule));
    record->unreadable = decode_damper(reader, dampers, "unreadable");
}

static const char *const trouble_names[TROUBLE_COUNT] = {"none", "unsaved", "stale", "unreadable",
                                                         "missing"};

static void encode_told(json_object *object, const Told *told) {
    json_add_int(object, "at", told->at);
    json_add_string(object, "action", action_names[told->action]);
    json_add_string(object, "trouble", trouble_names[told->trouble]);
    json_add_known(object, "safe_to_pull", told->safe_to_pull);
    encode_damper(object, "damper", &told->damper);
    json_object *measures = json_add_object(object, "measures");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (told->measures[rule] > 0)
            json_add_uint(measures, rule_name(rule), told->measures[rule]);
}

static void decode_told(JsonReader *reader, json_object *object, Told *told) {
    told->at = json_get_time(reader, object, "at");
    told->action = JSON_GET_NAME(reader, object, "action", action_names);
    told->trouble = JSON_GET_NAME(reader, object, "trouble", trouble_names);
    told->safe_to_pull = (int)json_get_known(reader, object, "safe_to_pull", true);
    told->damper = decode_damper(reader, object, "damper");
    json_object *measures = json_get_object(reader, object, "measures");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (json_member(measures, rule_name(rule)))
            told->measures[rule] = json_get_uint(reader, measures, rule_name(rule));
}

static void encode_pending(json_object *array, const PendingHistory *pending) {
    for (size_t i = 0; i < pending->change_count; i++) {
        json_object *change = json_append_object(array);
        json_add_int(change, "at", pending->changes[i].at);
        json_add_int(change, "count", pending->changes[i].count);
    }
}

static void decode_pending(JsonReader *reader, json_object *root, PendingHistory *pending) {
    json_object *array = NULL;
    size_t count = json_get_array(reader, root, "pending_counts", &array);
    for (size_t i = 0; i < MIN(count, PENDING_CHANGES_MAX); i++) {
        json_object *change = json_object_array_get_idx(array, i);
        ARRAY_PUSH(pending->changes, pending->change_count,
                   (PendingChange){json_get_time(reader, change, "at"),
                                   json_get_u32(reader, change, "count")});
    }
}

static void encode_event(json_object *object, const Event *event, const Delivery *delivery) {
    json_add_uint(object, "number", event->number);
    json_add_int(object, "time", event->time);
    json_add_string(object, "event", event_names[event->kind]);
    if (event->severity)
        json_add_string(object, "severity", severity_names[event->severity]);
    if (event->rule != UNKNOWN)
        json_add_string(object, "rule", rule_name((Rule)event->rule));
    if (event->head != UNKNOWN)
        json_add_int(object, "head", event->head);
    if (event->new_count != UNKNOWN)
        json_add_int(object, "new", event->new_count);
    if (event->total != UNKNOWN)
        json_add_int(object, "total", event->total);
    json_add_string(object, "text", event->text);
    if (event->advice)
        json_add_string(object, "advice", event->advice);
    if (event->kind == EVENT_VERDICT) {
        json_add_string(object, "status", status_names[event->status]);
        json_add_string(object, "action", action_names[event->action]);
        json_add_string(object, "headline", event->headline);
    }
    if (delivery_find_retry(delivery, event->number))
        json_add_bool(object, "undelivered", true);
}

static void decode_event(JsonReader *reader, json_object *object, DiskRecord *record,
                         Delivery *delivery) {
    int64_t previous = (int64_t)record_last_event(record);
    Event event = event_new(JSON_GET_NAME(reader, object, "event", event_names),
                            json_get_time(reader, object, "time"));
    event.number = (uint64_t)json_get_int(reader, object, "number", previous + 1, COUNTER_LIMIT);
    if (json_member(object, "severity"))
        event.severity = JSON_GET_NAME(reader, object, "severity", severity_names);
    if (json_member(object, "rule"))
        event.rule = (int)rule_named(json_get_string(reader, object, "rule"));
    if (event.rule == RULE_COUNT)
        json_complain(reader, "rule", "has an unknown value");
    if (json_member(object, "undelivered") && json_get_bool(reader, object, "undelivered"))
        ARRAY_PUSH(delivery->retries, delivery->retry_count, (Retry){.event = event.number});
    event.head = (int)json_get_known(reader, object, "head", UINT8_MAX);
    event.new_count = json_get_known(reader, object, "new", UINT32_MAX);
    event.total = json_get_known(reader, object, "total", UINT32_MAX);
    event.text = xstrdup(json_get_string(reader, object, "text"));
    event.advice = get_optional_text(reader, object, "advice");
    if (event.kind == EVENT_VERDICT) {
        event.status = JSON_GET_NAME(reader, object, "status", status_names);
        event.action = JSON_GET_NAME(reader, object, "action", action_names);
        event.headline = xstrdup(json_get_string(reader, object, "headline"));
    }
    ARRAY_PUSH(record->events, record->event_count, event);
}

void state_encode(Buffer *text, const DiskRecord *record, const Delivery *delivery) {
    AUTO_JSON json_object *root = json_object_new_object();
    json_add_int(root, "version", STATE_FORMAT_VERSION);
    json_add_string(root, "id", record->id);
    identity_encode(json_add_object(root, "identity"), &record->identity);
    encode_status(json_add_object(root, "status"), record, delivery);
    encode_usage(json_add_array(root, "used_by"), &record->usage);
    encode_patterns(json_add_array(root, "named_by"), &record->named_by);
    encode_mismatched(root, record->mismatched);
    encode_clock(json_add_object(root, "clock"), record);
    encode_contact(json_add_object(root, "contact"), &record->contact);
    encode_drive(json_add_object(root, "profile"), &record->drive);
    encode_errors(json_add_object(root, "errors"), &record->errors);
    encode_pending(json_add_array(root, "pending_counts"), &record->pending);
    head_history_encode(json_add_object(root, "by_head"), &record->by_head);
    encode_alerts(root, record);
    encode_told(json_add_object(root, "told"), &record->told);
    if (history_started(&record->history))
        history_encode(json_add_object(root, "history"), &record->history);
    else
        json_add(root, "history", NULL);
    json_object *events = json_add_array(root, "events");
    for (size_t i = 0; i < record->event_count; i++)
        encode_event(json_append_object(events), &record->events[i], delivery);
    json_print(text, root, true);
}

/* Parses a document and checks its version. */
static int open_document(const char *text, size_t length, json_object **root, Error *error) {
    *root = json_parse_object(text, length, error);
    if (!*root)
        return json_is_too_costly(text, length) ? -EFBIG : -EBADMSG;
    JsonReader reader = {.error = error};
    int64_t version = json_get_int(&reader, *root, "version", 1, INT64_MAX);
    if (version > STATE_FORMAT_VERSION)
        return error_set(error, -EPROTONOSUPPORT,
                         "a later defectd wrote it, in format %lld; this one reads format %d",
                         (long long)version, STATE_FORMAT_VERSION);
    return reader.failed ? -EBADMSG : 0;
}

static void decode_state(JsonReader *reader, json_object *root, DiskRecord *record,
                         Delivery *delivery) {
    JSON_GET_TEXT(reader, root, "id", record->id);
    if (!identity_valid_id(record->id))
        json_complain(reader, "id", "is not a disk id");
    identity_decode(reader, json_get_object(reader, root, "identity"), &record->identity);
    decode_usage(reader, root, &record->usage);
    decode_patterns(reader, root, &record->named_by);
    decode_mismatched(reader, root, record->mismatched);
    decode_clock(reader, json_get_object(reader, root, "clock"), record);
    record->contact = decode_contact(reader, json_get_object(reader, root, "contact"));
    decode_drive(reader, json_get_object(reader, root, "profile"), &record->drive);
    record->report = drive_report(&record->drive);
    decode_errors(reader, json_get_object(reader, root, "errors"), &record->errors);
    decode_pending(reader, root, &record->pending);
    if (json_member(root, "by_head"))
        head_history_decode(reader, json_member(root, "by_head"), &record->by_head);
    decode_alerts(reader, root, record);
    decode_told(reader, json_get_object(reader, root, "told"), &record->told);
    json_object *history = NULL;
    if (!json_object_object_get_ex(root, "history", &history))
        json_complain(reader, "history", "is missing");
    if (history)
        history_decode(reader, history, &record->history);
    json_object *events = NULL;
    size_t count = json_get_array(reader, root, "events", &events);
    for (size_t i = 0; i < count && !reader->failed; i++)
        decode_event(reader, json_object_array_get_idx(events, i), record, delivery);
    decode_status(reader, json_get_object(reader, root, "status"), record, delivery);
}

int state_decode(const char *text, size_t length, DiskRecord *record, Delivery *delivery,
                 Error *error) {
    AUTO_JSON json_object *root = NULL;
    int r = open_document(text, length, &root, error);
    if (r < 0)
        return r;
    JsonReader reader = {.error = error};
    if (json_object_get_int64(json_member(json_member(root, "history"), "entries")) > ENTRIES_MAX)
        return error_set(error, -EFBIG, "it has more than the limit of %d entries", ENTRIES_MAX);
    state_migrate(&reader, root);
    if (!reader.failed && !stored_kind(json_member(root, "profile")))
        return error_set(error, -EPROTONOSUPPORT,
                         "a later defectd wrote it, for a kind of disk that this one lacks");
    decode_state(&reader, root, record, delivery);
    if (!reader.failed)
        return 0;
    record_clear(record);
    delivery_clear(delivery);
    return -EBADMSG;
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
    for (const char *next = json_get_string(&reader, root, "defects");
         next && *next && !reader.failed;) {
        Defect defect = {0};
        next = notation_parse(next, factory->format, &defect);
        if (!next)
            json_complain(&reader, "defects", "holds something that is not a defect");
        if (factory->count == LIST_DESCRIPTORS_MAX)
            json_complain(&reader, "defects", "holds more than a list can");
        ARRAY_PUSH(factory->items, factory->count, defect);
    }
    if (reader.failed)
        defect_set_free(factory);
    defect_set_normalise(factory);
    return reader.failed ? -EBADMSG : 0;
}
