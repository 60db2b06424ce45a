#include "model/drive_json.h"

#include "model/notation.h"

static const char *const placement_names[] = {"unasked", "known", "none", "refused"};
static const char *const warning_names[WARNING_COUNT] = {"none", "self_test", "medium", "head"};

void by_operation_encode(json_object *object, const int64_t counts[OPERATION_COUNT]) {
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        json_add_known(object, operation_names[i], counts[i]);
}

void by_operation_decode(JsonReader *reader, json_object *object, int64_t counts[OPERATION_COUNT]) {
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        counts[i] = json_get_known(reader, object, operation_names[i], INT64_MAX);
}

/* true for one that works, an object for one that fails, and nothing for one never asked. */
void question_encode(json_object *questions, const char *name, const Question *question) {
    if (question->failures == 0) {
        if (question->answered)
            json_add_bool(questions, name, true);
        return;
    }
    json_object *object = json_add_object(questions, name);
    json_add_bool(object, "answered", question->answered);
    json_add_int(object, "failures", question->failures);
    json_add_bool(object, "costly", question->costly);
    if (question->faulted)
        json_add_bool(object, "faulted", true);
    json_add_int(object, "failed_at", question->failed_at);
}

Question question_decode(JsonReader *reader, json_object *questions, const char *name) {
    json_object *object = json_member(questions, name);
    if (!json_object_is_type(object, json_type_object))
        return (Question){.answered = object && json_get_bool(reader, questions, name)};
    return (Question){.answered = json_get_bool(reader, object, "answered"),
                      .failures = (uint8_t)json_get_int(reader, object, "failures", 1, UINT8_MAX),
                      .costly = json_get_bool(reader, object, "costly"),
                      .faulted = json_member(object, "faulted") &&
                                 json_get_bool(reader, object, "faulted"),
                      .failed_at = json_get_time(reader, object, "failed_at")};
}

static const char *const result_names[] = {"never", "passed", "failed"};

static void encode_block(json_object *object, const PendingBlock *block) {
    json_add_uint(object, "block", block->block);
    json_add_string(object, "placement", placement_names[block->placement]);
    if (block->placement != PLACE_KNOWN)
        return;
    AUTO_BUFFER Buffer place = {0};
    notation_add(&place, &(Defect){block->address, block->address}, FORMAT_PHYSICAL_SECTOR);
    json_add_string(object, "place", place.data);
}

static PendingBlock decode_block(JsonReader *reader, json_object *object) {
    PendingBlock block = {.block = json_get_uint(reader, object, "block"),
                          .placement = JSON_GET_NAME(reader, object, "placement", placement_names)};
    Defect place = {0};
    if (block.placement == PLACE_KNOWN &&
        !notation_parse(json_get_string(reader, object, "place"), FORMAT_PHYSICAL_SECTOR, &place))
        json_complain(reader, "place", "is not an address");
    block.address = place.first;
    return block;
}

static void encode_pending(json_object *object, const PendingBlock *pending) {
    encode_block(object, pending);
    json_add_int(object, "listed", pending->listed);
    json_add_int(object, "first_seen", pending->first_seen);
    json_add_bool(object, "baseline", pending->baseline);
    if (pending->dated)
        json_add_bool(object, "dated", true);
}

static void decode_pending(JsonReader *reader, json_object *object, DriveReport *report) {
    PendingBlock pending = decode_block(reader, object);
    pending.listed =
        (uint8_t)json_get_int(reader, object, "listed", 1, LISTED_AS_PENDING | LISTED_BY_SCAN);
    bool has_time = json_member(object, "first_seen");
    pending.first_seen = has_time ? json_get_time(reader, object, "first_seen") : 0;
    pending.baseline = !has_time || json_get_bool(reader, object, "baseline");
    pending.dated = json_member(object, "dated") && json_get_bool(reader, object, "dated");
    ARRAY_PUSH(report->pending, report->pending_listed, pending);
}

static void encode_facts(json_object *object, const Facts *facts) {
    json_add_known(object, "capacity_bytes", facts->capacity_bytes);
    json_add_known(object, "power_on_minutes", facts->power_on_minutes);
    json_add_known(object, "farm_power_on_hours", facts->farm_power_on_hours);
    json_add_known(object, "link_errors", facts->link_errors);
}

/* A temperature from before a restart would be out of date, so none is stored. */
static Facts decode_facts(JsonReader *reader, json_object *object) {
    return (Facts){json_get_known(reader, object, "capacity_bytes", INT64_MAX),
                   json_get_known(reader, object, "power_on_minutes", TIME_LIMIT),
                   json_get_known(reader, object, "farm_power_on_hours", TIME_LIMIT),
                   json_get_known(reader, object, "link_errors", INT64_MAX), NO_TEMPERATURE};
}

static void encode_self_tests(json_object *object, const SelfTests *tests) {
    json_add_bool(object, "running", tests->running);
    json_add_string(object, "failed", test_names[tests->failed]);
    json_add_int(object, "failed_hour", tests->failed_hour);
    json_add_known(object, "failed_block", tests->failed_block);
    json_add_known(object, "long_passed_hour", tests->long_passed_hour);
    json_add_int(object, "failures", tests->failures);
    json_add_int(object, "failures_seen", tests->failures_seen);
    json_add_known(object, "failures_logged", tests->failures_logged);
    json_add_int(object, "newest_failure", tests->newest_failure);
    json_add_int(object, "entries_since", tests->entries_since);
    json_object *last = json_add_object(object, "last");
    for (TestKind kind = 0; kind < TEST_KIND_COUNT; kind++) {
        if (!tests->last[kind].result)
            continue;
        json_object *test = json_add_object(last, test_names[kind]);
        json_add_string(test, "result", result_names[tests->last[kind].result]);
        json_add_known(test, "hour", tests->last[kind].hour);
    }
}

/* For the members that older releases did not write. */
static uint32_t get_count_or_0(JsonReader *reader, json_object *object, const char *key) {
    return json_member(object, key) ? json_get_u32(reader, object, key) : 0;
}

static SelfTests decode_self_tests(JsonReader *reader, json_object *object) {
    SelfTests tests = {
        .known = true,
        .running = json_get_bool(reader, object, "running"),
        .failed = JSON_GET_NAME(reader, object, "failed", test_names),
        .failed_hour = json_get_u32(reader, object, "failed_hour"),
        .failed_block = json_get_known(reader, object, "failed_block", INT64_MAX),
        .long_passed_hour = json_get_known(reader, object, "long_passed_hour", UINT32_MAX),
        .failures = get_count_or_0(reader, object, "failures"),
        .failures_seen = get_count_or_0(reader, object, "failures_seen"),
        .failures_logged = json_get_known(reader, object, "failures_logged", UINT32_MAX),
        .newest_failure = get_count_or_0(reader, object, "newest_failure"),
        .entries_since = get_count_or_0(reader, object, "entries_since")};
    for (TestKind kind = 0; kind < TEST_KIND_COUNT; kind++) {
        json_object *test = json_member(json_member(object, "last"), test_names[kind]);
        if (test)
            tests.last[kind] = (LastTest){JSON_GET_NAME(reader, test, "result", result_names),
                                          json_get_known(reader, test, "hour", UINT32_MAX)};
    }
    return tests;
}

static const char *const log_names[] = {"unread", "summary", "extended"};

static void encode_sticky(json_object *parent, const char *key, const StickyCount *sticky) {
    if (!sticky->known)
        return;
    json_object *object = json_add_object(parent, key);
    json_add_int(object, "count", sticky->count);
    json_add_int(object, "settled", sticky->discounted);
    json_add_int(object, "rose_hour", sticky->rose_hour);
}

static StickyCount decode_sticky(JsonReader *reader, json_object *parent, const char *key) {
    json_object *object = json_member(parent, key);
    if (!object)
        return (StickyCount){0};
    uint32_t count = json_get_u32(reader, object, "count");
    return (StickyCount){true, count, (uint32_t)json_get_int(reader, object, "settled", 0, count),
                         json_get_u32(reader, object, "rose_hour")};
}

static void encode_failing(json_object *array, const FailingAttributes *failing) {
    for (size_t i = 0; i < failing->count; i++) {
        json_object *object = json_append_object(array);
        json_add_int(object, "id", failing->items[i].id);
        json_add_bool(object, "pre_failure", failing->items[i].pre_failure);
        json_add_bool(object, "warns", failing->items[i].warns);
    }
}

static FailingAttributes decode_failing(JsonReader *reader, json_object *parent) {
    json_object *array = NULL;
    size_t count = json_get_array(reader, parent, "failing_attributes", &array);
    FailingAttributes failing = {.known = true, .count = (uint8_t)MIN(count, ATTRIBUTES_MAX)};
    for (size_t i = 0; i < failing.count; i++) {
        json_object *object = json_object_array_get_idx(array, i);
        failing.items[i] = (FailingAttribute){
            (uint8_t)json_get_int(reader, object, "id", 1, UINT8_MAX),
            json_get_bool(reader, object, "pre_failure"), json_get_bool(reader, object, "warns")};
    }
    return failing;
}

static void encode_error_log(json_object *object, const ErrorLog *log) {
    json_add_string(object, "kind", log_names[log->kind]);
    json_add_int(object, "logged", log->logged);
    json_add_int(object, "newest", log->newest);
    json_add_uint(object, "sector", log->sector);
    json_add_int(object, "repeats", log->repeats);
    json_add_bool(object, "alone", log->alone);
    json_add_int(object, "offset", log->offset);
    json_add_int(object, "lead", log->lead);
}

static ErrorLog decode_error_log(JsonReader *reader, json_object *object) {
    const int64_t limit = INT64_C(1) << 48;
    return (ErrorLog){.kind = JSON_GET_NAME(reader, object, "kind", log_names),
                      .logged = json_get_u32(reader, object, "logged"),
                      .newest = json_get_u32(reader, object, "newest"),
                      .sector = json_get_uint(reader, object, "sector"),
                      .repeats = json_get_u32(reader, object, "repeats"),
                      .alone = json_get_bool(reader, object, "alone"),
                      .offset = json_get_int(reader, object, "offset", -limit, limit),
                      .lead = json_get_int(reader, object, "lead", -limit, limit)};
}

/* A part that was never read has no member. */
static void encode_smart(json_object *object, const SmartReport *report) {
    encode_sticky(object, "offline_uncorrectable", &report->offline);
    encode_sticky(object, "pending_never_lowered", &report->pending);
    if (report->failing.known)
        encode_failing(json_add_array(object, "failing_attributes"), &report->failing);
    if (report->error_log.kind)
        encode_error_log(json_add_object(object, "error_log"), &report->error_log);
}

static SmartReport decode_smart(JsonReader *reader, json_object *object) {
    SmartReport report = {.offline = decode_sticky(reader, object, "offline_uncorrectable"),
                          .pending = decode_sticky(reader, object, "pending_never_lowered")};
    if (json_member(object, "failing_attributes"))
        report.failing = decode_failing(reader, object);
    if (json_member(object, "error_log"))
        report.error_log = decode_error_log(reader, json_member(object, "error_log"));
    return report;
}

void report_encode(json_object *object, const DriveReport *report) {
    json_add_known(object, "prediction", report->prediction);
    json_add_string(object, "warning", warning_names[report->warning]);
    json_add_bool(object, "out_of_spares", report->out_of_spares);
    if (report->self_tests.known)
        encode_self_tests(json_add_object(object, "self_tests"), &report->self_tests);
    json_add_known(object, "minutes_since_format", report->minutes_since_format);
    by_operation_encode(json_add_object(object, "uncorrected"), report->uncorrected);
    json_add_known(object, "pending_claimed", report->pending_claimed);
    json_add_known(object, "pending_count", report->pending_count);
    json_add_string(object, "pending_format", format_names[report->pending_format]);
    json_add_int(object, "pages_seen", report->pages_seen);
    json_object *pending = json_add_array(object, "pending");
    for (size_t i = 0; i < report->pending_listed; i++)
        encode_pending(json_append_object(pending), &report->pending[i]);
    encode_facts(json_add_object(object, "facts"), &report->facts);
    encode_smart(object, &report->smart);
    json_object *weak = report->weak.count == UNKNOWN ? NULL : json_add_array(object, "weak");
    for (size_t i = 0; i < report->weak.listed; i++)
        encode_block(json_append_object(weak), &report->weak.blocks[i]);
    json_object *farm = json_add_array(object, "farm");
    for (size_t i = 0; i < report->farm_heads; i++) {
        json_object *head = json_append_object(farm);
        json_add_known(head, "reallocated", report->farm[i].reallocated);
        json_add_known(head, "candidates", report->farm[i].candidates);
        json_add_known(head, "unrecoverable", report->farm[i].unrecoverable);
    }
    json_object *elements = json_add_array(object, "elements");
    for (size_t i = 0; i < report->element_count; i++) {
        json_object *element = json_append_object(elements);
        json_add_int(element, "id", report->elements[i].id);
        json_add_int(element, "health", report->elements[i].health);
    }
}

void report_decode(JsonReader *reader, json_object *object, DriveReport *report) {
    const int64_t farm_limit = INT64_C(1) << 56;
    report->prediction = json_get_known(reader, object, "prediction", UINT16_MAX);
    report->warning = JSON_GET_NAME(reader, object, "warning", warning_names);
    report->out_of_spares = json_get_bool(reader, object, "out_of_spares");
    if (json_member(object, "self_tests"))
        report->self_tests = decode_self_tests(reader, json_member(object, "self_tests"));
    report->minutes_since_format =
        json_get_known(reader, object, "minutes_since_format", INT64_MAX);
    by_operation_decode(reader, json_get_object(reader, object, "uncorrected"),
                        report->uncorrected);
    report->pending_claimed = json_get_known(reader, object, "pending_claimed", UINT32_MAX);
    report->pending_count = json_get_known(reader, object, "pending_count", UINT32_MAX);
    report->pending_format = JSON_GET_NAME(reader, object, "pending_format", format_names);
    report->pages_seen = (uint8_t)MAX(
        json_get_known(reader, object, "pages_seen", LISTED_AS_PENDING | LISTED_BY_SCAN), 0);
    if (!format_is_physical(report->pending_format))
        json_complain(reader, "pending_format", "has no heads and cylinders");

    json_object *array = NULL;
    for (size_t i = 0, n = json_get_array(reader, object, "pending", &array); i < n; i++)
        decode_pending(reader, json_object_array_get_idx(array, i), report);
    if (json_member(object, "facts"))
        report->facts = decode_facts(reader, json_get_object(reader, object, "facts"));
    report->smart = decode_smart(reader, object);
    if (json_member(object, "weak")) {
        for (size_t i = 0, n = json_get_array(reader, object, "weak", &array); i < n; i++)
            ARRAY_PUSH(report->weak.blocks, report->weak.listed,
                       decode_block(reader, json_object_array_get_idx(array, i)));
        report->weak.count = (int64_t)report->weak.listed;
    }
    size_t heads = json_get_array(reader, object, "farm", &array);
    for (size_t i = 0; i < MIN(heads, 64); i++) {
        json_object *head = json_object_array_get_idx(array, i);
        ARRAY_PUSH(report->farm, report->farm_heads,
                   (FarmHead){json_get_known(reader, head, "reallocated", farm_limit),
                              json_get_known(reader, head, "candidates", farm_limit),
                              json_get_known(reader, head, "unrecoverable", farm_limit)});
    }
    size_t elements =
        json_member(object, "elements") ? json_get_array(reader, object, "elements", &array) : 0;
    for (size_t i = 0; i < MIN(elements, ELEMENTS_MAX); i++) {
        json_object *element = json_object_array_get_idx(array, i);
        ARRAY_PUSH(report->elements, report->element_count,
                   (Element){json_get_u32(reader, element, "id"),
                             (uint8_t)json_get_int(reader, element, "health", 0, UINT8_MAX)});
    }
}
