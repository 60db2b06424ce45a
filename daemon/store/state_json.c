#include "store/state_json.h"

#include <errno.h>
#include <string.h>

#include "kinds/kinds.h"
#include "model/drive_json.h"
#include "model/notation.h"
#include "rules/assessment_status.h"
#include "rules/rules.h"
#include "store/history_json.h"
#include "store/migrate.h"

/* A stored counter above this could overflow when it is added to. */
#define COUNTER_MAX (INT64_C(1) << 62)

static const char *rule_key(unsigned rule) {
    return rule_name(rule);
}

/* Who and where the disk is, and what is on it */

static const Field identity_fields[] = {
    {"wwid", TEXT(Identity, wwid)},
    {"vendor", TEXT(Identity, vendor)},
    {"model", TEXT(Identity, model)},
    {"serial", TEXT(Identity, serial)},
    {"firmware", TEXT(Identity, firmware)},
    {"lun", NUMBER(Identity, lun), .flags = MINOR},
    {0},
};

void identity_encode(json_object *object, const Identity *identity) {
    fields_encode(object, identity_fields, identity);
}

void identity_decode(JsonReader *reader, json_object *object, Identity *identity) {
    fields_decode(reader, object, identity_fields, identity);
}

static const Field location_fields[] = {
    {"device", TEXT(Location, device)},
    {"enclosure", TEXT(Location, enclosure)},
    {"slot", TEXT(Location, slot)},
    {"bay_name", TEXT(Location, bay_name)},
    {"driver", TEXT(Location, driver)},
    {"member", BOOL(Location, member)},
    {0},
};

static const Field user_fields[] = {
    {"kind", NAME(DiskUser, kind, user_kind_names)},
    {"name", TEXT(DiskUser, name)},
    {"group", NUMBER(DiskUser, group)},
    {"reliance", NAME(DiskUser, reliance, reliance_names)},
    {NOT_STORED(DiskUser, caveat)},
    {NOT_STORED(DiskUser, detail)},
    {0},
};

static const Field mismatch_fields[] = {
    {"uuid_hash", NUMBER(Mismatch, uuid), .flags = MARKS_PRESENCE},
    {"unfinished", BOOL(Mismatch, unfinished)},
    {0},
};

/* Each item of Words is a bare string, not a struct. */
static const Field pattern_fields[] = {
    {"pattern", .type = FIELD_STRING},
    {0},
};

/* Words must end with NULL, which only words_add() sees to. */
static void decode_patterns(JsonReader *reader, json_object *root, void *record) {
    json_object *array = NULL;
    size_t count =
        json_member(root, "named_by") ? json_get_array(reader, root, "named_by", &array) : 0;
    for (size_t i = 0; i < count && !reader->failed; i++)
        words_add(&((DiskRecord *)record)->named_by,
                  xstrdup(json_get_string(reader, json_object_array_get_idx(array, i), "pattern")));
}

/* What the polls have found */

/* A disk that is awake is read within hours, so only the use of a sleeping one is worth a save. */
static uint64_t digest_unread_use(uint64_t hash, const void *owner) {
    const Contact *contact = owner;
    return digest_add(hash, contact->state == STATE_OK ? 0 : (uint64_t)contact->unread_use_at);
}

static const Field contact_fields[] = {
    {"state", NAME(Contact, state, state_names), .flags = MINOR},
    {"detail", STRING(Contact, detail), .flags = OPTIONAL | MINOR},
    {"activity", NAME(Contact, activity, activity_names), .flags = MINOR},
    {"failures", NUMBER(Contact, failures), .max = FAILURES_TO_REPORT},
    {"busy_since", TIME(Contact, busy_since)},
    {"opened_at", TIME(Contact, opened_at), .flags = MINOR},
    {"stirred_at", TIME(Contact, stirred_at), .flags = MINOR},
    {"io_count", NUMBER(Contact, io_count), .flags = MINOR},
    {"sleeps", BOOL(Contact, sleeps), .flags = OPTIONAL},
    {"unread_use_at", TIME(Contact, unread_use_at), .flags = OPTIONAL, .digest = digest_unread_use},
    {"figures_lost_at", TIME(Contact, figures_lost_at), .flags = OPTIONAL},
    {0},
};

static const DiskKind *stored_kind(json_object *profile) {
    return kind_named(json_object_get_string(json_member(profile, "kind")));
}

static void encode_kind(json_object *object, const void *drive) {
    json_add_string(object, "kind", ((const Drive *)drive)->kind->name);
}

/* state_decode() has checked that the kind exists. */
static void decode_kind(JsonReader *reader, json_object *object, void *drive) {
    (void)reader;
    *(Drive *)drive = drive_new(stored_kind(object));
}

static void encode_factory_count(json_object *object, const void *owner) {
    const Drive *drive = owner;
    json_add_known(object, "factory_count",
                   drive->factory_stored ? drive->factory_count : (int64_t)UNKNOWN);
}

static void decode_factory_count(JsonReader *reader, json_object *object, void *owner) {
    Drive *drive = owner;
    int64_t count = json_get_known(reader, object, "factory_count", UINT32_MAX);
    drive->factory_stored = count != UNKNOWN;
    drive->factory_count = (uint32_t)MAX(count, 0);
}

static void encode_dialect(json_object *object, const void *drive) {
    ((const Drive *)drive)->kind->encode(object, drive);
}

static void decode_dialect(JsonReader *reader, json_object *object, void *drive) {
    ((Drive *)drive)->kind->decode(reader, object, drive);
}

static uint64_t digest_dialect(uint64_t hash, const void *owner) {
    const Drive *drive = owner;
    return hash_bytes(hash, drive->dialect, drive->kind->dialect_size);
}

static const Field drive_fields[] = {
    {"kind", BY_HAND(Drive, kind), .encode = encode_kind, .decode = decode_kind},
    {"heads", NUMBER(Drive, geometry.heads), .max = UINT8_MAX},
    {"cylinders", NUMBER(Drive, geometry.cylinders), .max = CYLINDER_MAX},
    {"standby_after", NUMBER(Drive, standby_after)},
    {"suspend_after", NUMBER(Drive, suspend_after)},
    {"factory_count", NUMBER(Drive, factory_count), .encode = encode_factory_count,
     .decode = decode_factory_count},
    {BOOL(Drive, factory_stored), .flags = NO_JSON},
    {"other_format_since", TIME(Drive, other_format_since)},
    {NOT_STORED(Drive, power_untold)},
    /* The kind of disk writes and reads the rest. */
    {BY_HAND(Drive, dialect), .encode = encode_dialect, .decode = decode_dialect,
     .digest = digest_dialect},
    {NUMBER(Drive, blocks), .flags = NO_JSON | MINOR},
    {BOOL(Drive, timer_unknown), .flags = NO_JSON},
    {ARRAY(Drive, questions, question_fields), .flags = NO_JSON},
    {ARRAY(Drive, reports, report_fields), .flags = NO_JSON},
    {0},
};

static const Field error_rise_fields[] = {
    {"at", TIME(ErrorRise, at)},
    {"count", NUMBER(ErrorRise, count), .max = COUNTER_MAX},
    {"of_unknown_age", BOOL(ErrorRise, of_unknown_age)},
    {0},
};

static const Field error_history_fields[] = {
    {"counted", KNOWN(ErrorHistory, counted[0], INT64_MAX), MAP(operation_key, OPERATION_COUNT)},
    {"fell_from", KNOWN(ErrorHistory, fell_from[0], INT64_MAX), MAP(operation_key, OPERATION_COUNT),
     .flags = OPTIONAL},
    {"total", NUMBER(ErrorHistory, total), .max = COUNTER_MAX},
    {"rises", LIST(ErrorHistory, rises, rise_count, error_rise_fields, NO_LIMIT), .flags = MINOR},
    {NOT_STORED(ErrorHistory, ages_read_at)},
    {0},
};

static const Field pending_change_fields[] = {
    {"at", TIME(PendingChange, at)},
    {"count", NUMBER(PendingChange, count)},
    {0},
};

/* The key is always there, and is null before the baseline. */
static void encode_history(json_object *root, const void *record) {
    const History *history = &((const DiskRecord *)record)->history;
    if (history_started(history))
        fields_encode(json_add_object(root, "history"), history_fields, history);
    else
        json_add(root, "history", NULL);
}

static void decode_history(JsonReader *reader, json_object *root, void *record) {
    json_object *stored = NULL;
    if (!json_object_object_get_ex(root, "history", &stored))
        json_complain(reader, "history", "is missing");
    if (stored)
        fields_decode(reader, stored, history_fields, &((DiskRecord *)record)->history);
}

/* Alerts and verdicts */

/* The time can move on at every poll, so only whether there is one is worth a save. */
static uint64_t digest_eased_at(uint64_t hash, const void *damper) {
    return digest_add(hash, ((const Damper *)damper)->eased_at != 0);
}

static const Field damper_fields[] = {
    {"eased_at", TIME(Damper, eased_at), .flags = MARKS_PRESENCE, .digest = digest_eased_at},
    {"relapsed", BOOL(Damper, relapsed), .flags = MARKS_PRESENCE},
    {0},
};

static const Field blame_fields[] = {
    {"head", NUMBER(Blame, head), .flags = MINOR},
    {"onset", TIME(Blame, onset), .flags = MINOR},
    {0},
};

static const Field alert_fields[] = {
    {"severity", NAME(Alert, severity, severity_names), .flags = MARKS_PRESENCE},
    {"since", TIME(Alert, since)},
    {"head", KNOWN(Alert, head, UINT8_MAX)},
    {"evidence", STRING(Alert, evidence), .flags = MINOR},
    {"measure", NUMBER(Alert, measure), .flags = MINOR},
    {"limits", NUMBER(Alert, limits), .flags = OPTIONAL},
    {"acknowledgement", NAME(Alert, acknowledgement, acknowledgement_names)},
    {"worsened_at", TIME(Alert, worsened_at)},
    {"onset", TIME(Alert, onset), .flags = MINOR},
    {"figures", NUMBER(Alert, figures), .flags = MINOR},
    {"blames", ARRAY(Alert, blames, blame_fields), COUNTED_BY(Alert, blame_count)},
    /* A damper outlasts its alert, so it is stored apart, under "dampers". */
    {OBJECT(Alert, damper, damper_fields), .flags = NO_JSON},
    {0},
};

static void encode_damper(json_object *dampers, const char *key, const Damper *damper) {
    if (damper->eased_at || damper->relapsed)
        fields_encode(json_add_object(dampers, key), damper_fields, damper);
}

static void decode_damper(JsonReader *reader, json_object *dampers, const char *key,
                          Damper *damper) {
    if (json_member(dampers, key))
        fields_decode(reader, json_get_object(reader, dampers, key), damper_fields, damper);
}

static void encode_dampers(json_object *root, const void *owner) {
    const DiskRecord *record = owner;
    json_object *dampers = json_add_object(root, "dampers");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        encode_damper(dampers, rule_name(rule), &record->alerts[rule].damper);
    encode_damper(dampers, "unreadable", &record->unreadable);
}

static void decode_dampers(JsonReader *reader, json_object *root, void *owner) {
    DiskRecord *record = owner;
    json_object *dampers = json_get_object(reader, root, "dampers");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        decode_damper(reader, dampers, rule_name(rule), &record->alerts[rule].damper);
    decode_damper(reader, dampers, "unreadable", &record->unreadable);
}

static const char *const trouble_names[TROUBLE_COUNT] = {"none", "unsaved", "stale", "unreadable",
                                                         "missing"};

/* Only which alerts the person knows of is worth a save, not how large they were. */
static uint64_t digest_measures(uint64_t hash, const void *told) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        hash = digest_add(hash, ((const Told *)told)->measures[rule] > 0);
    return hash;
}

static const Field told_fields[] = {
    {"at", TIME(Told, at), .flags = MINOR},
    {"action", NAME(Told, action, action_names)},
    {"trouble", NAME(Told, trouble, trouble_names)},
    {"safe_to_pull", KNOWN(Told, safe_to_pull, true)},
    {"damper", OBJECT(Told, damper, damper_fields)},
    {"measures", NUMBER(Told, measures[0]), MAP(rule_key, RULE_COUNT), .flags = OMIT_EMPTY,
     .digest = digest_measures},
    {0},
};

/* Events */

static bool is_verdict(const void *event) {
    return ((const Event *)event)->kind == EVENT_VERDICT;
}

static void encode_rule(json_object *object, const void *owner) {
    const Event *event = owner;
    if (event->rule != UNKNOWN)
        json_add_string(object, "rule", rule_name((Rule)event->rule));
}

static void decode_rule(JsonReader *reader, json_object *object, void *owner) {
    Event *event = owner;
    event->rule = UNKNOWN;
    if (json_member(object, "rule"))
        event->rule = (int)rule_named(json_get_string(reader, object, "rule"));
    if (event->rule == RULE_COUNT)
        json_complain(reader, "rule", "has an unknown value");
}

static const Field event_fields[] = {
    {"number", NUMBER(Event, number), .min = 1, .max = COUNTER_MAX},
    {"time", TIME(Event, time)},
    {"event", NAME(Event, kind, event_names)},
    {"severity", NAME(Event, severity, severity_names), .flags = OMIT_EMPTY},
    {"rule", BY_HAND(Event, rule), .encode = encode_rule, .decode = decode_rule},
    {"head", KNOWN(Event, head, UINT8_MAX), .flags = OMIT_EMPTY},
    {"new", KNOWN(Event, new_count, UINT32_MAX), .flags = OMIT_EMPTY},
    {"total", KNOWN(Event, total, UINT32_MAX), .flags = OMIT_EMPTY},
    {"text", STRING(Event, text)},
    {"advice", STRING(Event, advice), .flags = OMIT_EMPTY},
    {"status", NAME(Event, status, status_names), .when = is_verdict},
    {"action", NAME(Event, action, action_names), .when = is_verdict},
    {"headline", STRING(Event, headline), .when = is_verdict},
    {0},
};

/* An event never changes, so the number of the last one stands for them all. */
static uint64_t digest_events(uint64_t hash, const void *record) {
    return digest_add(hash, record_last_event(record));
}

/* The record as a whole */

static const Field status_fields[] = {
    {OBJECT(DiskRecord, location, location_fields)},
    {"bay_ambiguous", BOOL(DiskRecord, bay_ambiguous)},
    {"replaced_by", STRING(DiskRecord, replaced_by), .flags = OPTIONAL},
    {"arrival", NUMBER(DiskRecord, arrival), .max = COUNTER_MAX},
    {"last_arrival_seen", NUMBER(DiskRecord, last_arrival_seen), .max = COUNTER_MAX},
    {"reported", NAME(DiskRecord, reported, state_names)},
    {"erased_in_array", BOOL(DiskRecord, erased_in_array)},
    {"format_seen", BOOL(DiskRecord, erased)},
    {"band_width", NUMBER(DiskRecord, band_width), .max = CYLINDER_MAX},
    {0},
};

/* The members of the timebase are not TIME rows, because timebase_follow() sets them itself. */
static const Field clock_fields[] = {
    {"saved_at", TIME(DiskRecord, saved_at), .flags = MINOR},
    {"boot_id", TEXT(DiskRecord, timebase.boot.id)},
    {"boot_time", SIGNED(DiskRecord, timebase.boot.time, TIME_LIMIT)},
    {"inherited", SIGNED(DiskRecord, timebase.inherited, TIME_LIMIT)},
    {"downtime", SIGNED(DiskRecord, timebase.downtime, TIME_LIMIT)},
    {0},
};

static void finish_record(JsonReader *reader, json_object *root, void *owner) {
    (void)root;
    DiskRecord *record = owner;
    if (!identity_valid_id(record->id))
        json_complain(reader, "id", "is not a disk id");
    for (size_t i = 1; i < record->event_count; i++)
        if (record->events[i].number <= record->events[i - 1].number)
            json_complain(reader, "events", "are out of order");
    record->report = drive_report(&record->drive);
}

static const Field record_fields[] = {
    {"id", TEXT(DiskRecord, id)},
    {"identity", OBJECT(DiskRecord, identity, identity_fields)},
    {"status", GROUP(status_fields)},
    {"used_by", LIST(DiskRecord, usage.users, usage.count, user_fields, USERS_MAX)},
    {NOT_STORED(DiskRecord, usage.incomplete)},
    {"named_by", LIST(DiskRecord, named_by.items, named_by.count, pattern_fields, NO_LIMIT),
     .decode = decode_patterns},
    {"mismatched", ARRAY(DiskRecord, mismatched, mismatch_fields), .flags = OMIT_EMPTY},
    {"clock", GROUP(clock_fields)},
    {"contact", OBJECT(DiskRecord, contact, contact_fields)},
    {"profile", OBJECT(DiskRecord, drive, drive_fields)},
    /* This is derived from the drive's reports. It has a row so that its times are shifted too. */
    {OBJECT(DiskRecord, report, report_fields), .flags = NO_JSON | MINOR},
    {"errors", OBJECT(DiskRecord, errors, error_history_fields)},
    {"pending_counts",
     LIST(DiskRecord, pending.changes, pending.change_count, pending_change_fields,
          PENDING_CHANGES_MAX),
     .flags = MINOR},
    {"by_head", OBJECT(DiskRecord, by_head, head_history_fields), .flags = OPTIONAL},
    {"alerts", OBJECT(DiskRecord, alerts[0], alert_fields), MAP(rule_key, RULE_COUNT)},
    {"shelved", ALLOCATED(DiskRecord, shelved, alert_fields), MAP(rule_key, RULE_COUNT),
     .flags = OPTIONAL | MINOR},
    {"dampers", OBJECT(DiskRecord, unreadable, damper_fields), .encode = encode_dampers,
     .decode = decode_dampers},
    {"told", OBJECT(DiskRecord, told, told_fields)},
    {"history", OBJECT(DiskRecord, history, history_fields), .encode = encode_history,
     .decode = decode_history},
    {"events", LIST(DiskRecord, events, event_count, event_fields, NO_LIMIT),
     .digest = digest_events},
    {NOT_STORED(DiskRecord, news)},
    {AFTER_READING(finish_record)},
    {0},
};

uint64_t record_digest(const DiskRecord *record) {
    return fields_digest(HASH_SEED, record_fields, record);
}

void record_follow_clock(DiskRecord *record, const Boot *boot, int64_t wall_clock) {
    /* A busy disk had no chance to finish its work while the machine was off. */
    if (strcmp(record->timebase.boot.id, boot->id) != 0)
        record->contact.busy_since = 0;
    Shift shift = timebase_follow(&record->timebase, boot, record->saved_at, wall_clock);
    if (shift.seconds != 0)
        fields_shift(&shift, record_fields, record);
}

/* The delivery has no object of its own in the file. Its two numbers are under "status", and each
 * event that awaits a retry is marked as "undelivered". */

static const Field retry_fields[] = {
    {NUMBER(Retry, event), .flags = NO_JSON},
    {NOT_STORED(Retry, tries)},
    {NOT_STORED(Retry, due)},
    {0},
};

static const Field delivery_fields[] = {
    {"announced", NUMBER(Delivery, announced)},
    {"notified", NUMBER(Delivery, notified)},
    {LIST(Delivery, retries, retry_count, retry_fields, NO_LIMIT), .flags = NO_JSON},
    {0},
};

uint64_t delivery_digest(const Delivery *delivery, uint64_t seed) {
    return fields_digest(seed, delivery_fields, delivery);
}

static void encode_delivery(json_object *root, const DiskRecord *record, const Delivery *delivery) {
    fields_encode(json_member(root, "status"), delivery_fields, delivery);
    json_object *events = json_member(root, "events");
    for (size_t i = 0; i < record->event_count; i++)
        if (delivery_find_retry(delivery, record->events[i].number))
            json_add_bool(json_object_array_get_idx(events, i), "undelivered", true);
}

static void decode_delivery(JsonReader *reader, json_object *root, const DiskRecord *record,
                            Delivery *delivery) {
    fields_decode(reader, json_member(root, "status"), delivery_fields, delivery);
    if (delivery->announced > record_last_event(record))
        json_complain(reader, "announced", "is out of range");
    if (delivery->notified > record_last_event(record))
        json_complain(reader, "notified", "is out of range");
    json_object *events = json_member(root, "events");
    for (size_t i = 0; i < record->event_count; i++) {
        json_object *event = json_object_array_get_idx(events, i);
        if (json_member(event, "undelivered") && json_get_bool(reader, event, "undelivered"))
            ARRAY_PUSH(delivery->retries, delivery->retry_count,
                       (Retry){.event = record->events[i].number});
    }
}

/* Whole files */

void state_encode(Buffer *text, const DiskRecord *record, const Delivery *delivery) {
    AUTO_JSON json_object *root = json_object_new_object();
    json_add_int(root, "version", STATE_FORMAT_VERSION);
    fields_encode(root, record_fields, record);
    encode_delivery(root, record, delivery);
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
        return error_set(
            error, -EPROTONOSUPPORT,
            "a later defectd wrote it, for a kind of disk that this one does not know");
    fields_decode(&reader, root, record_fields, record);
    decode_delivery(&reader, root, record, delivery);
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
