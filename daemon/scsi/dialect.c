/* The profile within a state file: what the drive can do, and what it last said. */
#include "model/notation.h"
#include "scsi/log_page.h"
#include "store/state_json.h"

static const char *const translation_names[] = {"untried", "long_block", "short_block"};
static const char *const placement_names[] = {"unasked", "known", "none", "refused"};
static const char *const warning_names[WARNING_COUNT] = {"none", "self_test", "medium", "head"};
static const char *const drive_question_names[DRIVE_QUESTIONS] = {
    "list", "identity", "geometry", "standby_timer", "factory_list", "extras",
};

static const char *unit_question_name(size_t question) {
    static const char *const others[] = {"page_list", "subpage_list", "translation"};
    return question < PAGE_COUNT ? log_page_names[question] : others[question - PAGE_COUNT];
}

/* true for one that works, an object for one that fails, and nothing for one never asked. */
static void encode_question(json_object *questions, const char *name, const Question *question) {
    if (question->failures == 0) {
        if (question->answered)
            json_add_bool(questions, name, true);
        return;
    }
    json_object *object = json_add_object(questions, name);
    json_add_bool(object, "answered", question->answered);
    json_add_int(object, "failures", question->failures);
    json_add_bool(object, "costly", question->costly);
    json_add_int(object, "failed_at", question->failed_at);
}

static Question decode_question(JsonReader *reader, json_object *questions, const char *name) {
    json_object *object = json_member(questions, name);
    if (!json_object_is_type(object, json_type_object))
        return (Question){.answered = object && json_get_bool(reader, questions, name)};
    return (Question){.answered = json_get_bool(reader, object, "answered"),
                      .failures = (uint8_t)json_get_int(reader, object, "failures", 1, UINT8_MAX),
                      .costly = json_get_bool(reader, object, "costly"),
                      .failed_at = json_get_time(reader, object, "failed_at")};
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

static void encode_self_tests(json_object *object, const SelfTests *tests) {
    json_add_bool(object, "running", tests->running);
    json_add_string(object, "failed", test_names[tests->failed]);
    json_add_int(object, "failed_hour", tests->failed_hour);
    json_add_known(object, "failed_block", tests->failed_block);
    json_add_known(object, "long_passed_hour", tests->long_passed_hour);
}

static SelfTests decode_self_tests(JsonReader *reader, json_object *object) {
    return (SelfTests){.known = true,
                       .running = json_get_bool(reader, object, "running"),
                       .failed = JSON_GET_NAME(reader, object, "failed", test_names),
                       .failed_hour = json_get_u32(reader, object, "failed_hour"),
                       .failed_block = json_get_known(reader, object, "failed_block", INT64_MAX),
                       .long_passed_hour =
                           json_get_known(reader, object, "long_passed_hour", UINT32_MAX)};
}

static void encode_vitals(json_object *object, const Vitals *vitals) {
    json_add_known(object, "prediction", vitals->prediction);
    json_add_string(object, "warning", warning_names[vitals->warning]);
    json_add_bool(object, "out_of_spares", vitals->out_of_spares);
    if (vitals->self_tests.known)
        encode_self_tests(json_add_object(object, "self_tests"), &vitals->self_tests);
    json_add_known(object, "minutes_since_format", vitals->minutes_since_format);
    by_operation_encode(json_add_object(object, "uncorrected"), vitals->uncorrected);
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
    vitals->warning = JSON_GET_NAME(reader, object, "warning", warning_names);
    vitals->out_of_spares = json_get_bool(reader, object, "out_of_spares");
    if (json_member(object, "self_tests"))
        vitals->self_tests = decode_self_tests(reader, json_member(object, "self_tests"));
    vitals->minutes_since_format =
        json_get_known(reader, object, "minutes_since_format", INT64_MAX);
    by_operation_decode(reader, json_get_object(reader, object, "uncorrected"),
                        vitals->uncorrected);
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

static void encode_unit(json_object *object, const Unit *unit) {
    json_object *pages = json_add_object(object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        json_add_bool(pages, log_page_names[page], unit->pages & PAGE_BIT(page));
    json_add_string(object, "translation", translation_names[unit->translation]);
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < UNIT_QUESTIONS; i++)
        encode_question(questions, unit_question_name(i), &unit->questions[i]);
    encode_vitals(json_add_object(object, "vitals"), &unit->vitals);
}

static void decode_unit(JsonReader *reader, json_object *object, Unit *unit) {
    json_object *pages = json_get_object(reader, object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        if (json_member(pages, log_page_names[page]) &&
            json_get_bool(reader, pages, log_page_names[page]))
            unit->pages |= PAGE_BIT(page);
    unit->translation = JSON_GET_NAME(reader, object, "translation", translation_names);
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < UNIT_QUESTIONS; i++)
        unit->questions[i] = decode_question(reader, questions, unit_question_name(i));
    decode_vitals(reader, json_get_object(reader, object, "vitals"), &unit->vitals);
}

static bool was_reached(const Unit *unit) {
    const Vitals unknown = vitals_unknown();
    const Question *first = &unit->questions[ASK_PAGE_LIST];
    return first->answered || first->failures > 0 || vitals_differ(&unit->vitals, &unknown);
}

void profile_encode(json_object *object, const Profile *profile) {
    json_add_int(object, "command", profile->command);
    json_add_string(object, "format", format_names[profile->format]);
    json_add_bool(object, "no_index", profile->no_index);
    json_add_int(object, "other_format_since", profile->other_format_since);
    json_add_int(object, "heads", profile->geometry.heads);
    json_add_int(object, "cylinders", profile->geometry.cylinders);
    json_add_int(object, "standby_after", profile->standby_after);
    json_add_int(object, "suspend_after", profile->suspend_after);
    json_add_known(object, "factory_count",
                   profile->factory_stored ? profile->factory_count : (int64_t)UNKNOWN);
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < DRIVE_QUESTIONS; i++)
        encode_question(questions, drive_question_names[i], &profile->questions[i]);
    json_object *units = json_add_array(object, "units");
    for (size_t i = 0; i < UNITS_MAX && (i == 0 || was_reached(&profile->units[i])); i++)
        encode_unit(json_append_object(units), &profile->units[i]);
}

void profile_decode(JsonReader *reader, json_object *object, Profile *profile) {
    *profile = profile_unknown();
    profile->command = (unsigned)json_get_int(reader, object, "command", 0, 12);
    profile->format = JSON_GET_NAME(reader, object, "format", format_names);
    profile->no_index = json_get_bool(reader, object, "no_index");
    profile->other_format_since = json_get_time(reader, object, "other_format_since");
    profile->geometry.heads = (unsigned)json_get_int(reader, object, "heads", 0, UINT8_MAX);
    profile->geometry.cylinders =
        (uint32_t)json_get_int(reader, object, "cylinders", 0, CYLINDER_MAX);
    profile->standby_after = json_get_u32(reader, object, "standby_after");
    profile->suspend_after = json_get_u32(reader, object, "suspend_after");
    int64_t factory_count = json_get_known(reader, object, "factory_count", UINT32_MAX);
    profile->factory_stored = factory_count != UNKNOWN;
    profile->factory_count = (uint32_t)MAX(factory_count, 0);
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < DRIVE_QUESTIONS; i++)
        profile->questions[i] = decode_question(reader, questions, drive_question_names[i]);
    json_object *units = NULL;
    size_t count = json_get_array(reader, object, "units", &units);
    for (size_t i = 0; i < MIN(count, UNITS_MAX); i++)
        decode_unit(reader, json_object_array_get_idx(units, i), &profile->units[i]);
}
