/* In the tables of a DriveReport, MINOR has a second effect. The readers take a change of
 * report_digest() for news, and then read everything and check the disk's identity. */
#include "model/drive_json.h"

#include "model/notation.h"

const char *operation_key(unsigned operation) {
    return operation_names[operation];
}

const char *counter_key(unsigned counter) {
    return counter_names[counter];
}

void place_encode(json_object *object, uint64_t address) {
    AUTO_BUFFER Buffer text = {0};
    notation_add(&text, &(Defect){address, address}, FORMAT_PHYSICAL_SECTOR);
    json_add_string(object, "place", text.data);
}

uint64_t place_decode(JsonReader *reader, json_object *object) {
    Defect place = {0};
    if (!notation_parse(json_get_string(reader, object, "place"), FORMAT_PHYSICAL_SECTOR, &place))
        json_complain(reader, "place", "is not an address");
    return place.first;
}

/* Questions */

const Field question_fields[] = {
    {"answered", BOOL(Question, answered)},
    {"failures", NUMBER(Question, failures), .min = 1},
    {"costly", BOOL(Question, costly), .flags = MINOR},
    {"faulted", BOOL(Question, faulted), .flags = OMIT_EMPTY | MINOR},
    {"failed_at", TIME(Question, failed_at)},
    {0},
};

void question_encode(json_object *questions, const char *name, const Question *question) {
    if (question->failures > 0)
        fields_encode(json_add_object(questions, name), question_fields, question);
    else if (question->answered)
        json_add_bool(questions, name, true);
}

Question question_decode(JsonReader *reader, json_object *questions, const char *name) {
    Question question = {0};
    json_object *stored = json_member(questions, name);
    if (json_object_is_type(stored, json_type_object))
        fields_decode(reader, stored, question_fields, &question);
    else if (stored)
        question.answered = json_get_bool(reader, questions, name);
    return question;
}

/* Pending blocks and weak spots */

#define LISTED_BY_BOTH (LISTED_AS_PENDING | LISTED_BY_SCAN)

static const char *const placement_names[] = {"unasked", "known", "none", "refused"};

static bool is_placed(const void *block) {
    return ((const PendingBlock *)block)->placement == PLACE_KNOWN;
}

static void encode_address(json_object *object, const void *block) {
    place_encode(object, ((const PendingBlock *)block)->address);
}

static void decode_address(JsonReader *reader, json_object *object, void *block) {
    if (is_placed(block))
        ((PendingBlock *)block)->address = place_decode(reader, object);
}

static const Field block_fields[] = {
    {"block", NUMBER(PendingBlock, block)},
    {"placement", NAME(PendingBlock, placement, placement_names)},
    {"place", BY_HAND(PendingBlock, address), .when = is_placed, .encode = encode_address,
     .decode = decode_address},
    {0},
};

/* An older release stored no time, so its blocks count as present at the first look. */
static void decode_baseline(JsonReader *reader, json_object *object, void *block) {
    ((PendingBlock *)block)->baseline =
        !json_member(object, "first_seen") || json_get_bool(reader, object, "baseline");
}

static const Field pending_block_fields[] = {
    {GROUP(block_fields)},
    {"listed", NUMBER(PendingBlock, listed), .min = 1, .max = LISTED_BY_BOTH, .flags = MINOR},
    {"first_seen", TIME(PendingBlock, first_seen), .flags = OPTIONAL | MINOR},
    {"baseline", BOOL(PendingBlock, baseline), .flags = MINOR, .decode = decode_baseline},
    {"dated", BOOL(PendingBlock, dated), .flags = OMIT_EMPTY | MINOR},
    {NOT_STORED(PendingBlock, found_hour)},
    {0},
};

/* Self-tests */

static const char *const result_names[] = {"never", "passed", "failed"};

static const char *test_key(unsigned kind) {
    return test_names[kind];
}

static const Field last_test_fields[] = {
    {"result", NAME(LastTest, result, result_names), .flags = MARKS_PRESENCE},
    {"hour", KNOWN(LastTest, hour, UINT32_MAX)},
    {0},
};

static const Field self_tests_fields[] = {
    {PRESENCE(SelfTests, known)},
    {"running", BOOL(SelfTests, running), .flags = MINOR},
    {"failed", NAME(SelfTests, failed, test_names)},
    {"failed_hour", NUMBER(SelfTests, failed_hour)},
    {"failed_block", KNOWN(SelfTests, failed_block, INT64_MAX), .flags = MINOR},
    {"long_passed_hour", KNOWN(SelfTests, long_passed_hour, UINT32_MAX), .flags = MINOR},
    {"failures", NUMBER(SelfTests, failures), .flags = OPTIONAL | MINOR},
    {"failures_seen", NUMBER(SelfTests, failures_seen), .flags = OPTIONAL},
    {"failures_logged", KNOWN(SelfTests, failures_logged, UINT32_MAX)},
    {"newest_failure", NUMBER(SelfTests, newest_failure), .flags = OPTIONAL | MINOR},
    {"entries_since", NUMBER(SelfTests, entries_since), .flags = OPTIONAL},
    {"last", OBJECT(SelfTests, last[0], last_test_fields), MAP(test_key, TEST_KIND_COUNT),
     .flags = OPTIONAL | MINOR},
    {0},
};

/* What only a SATA drive reports */

static void check_sticky(JsonReader *reader, json_object *object, void *owner) {
    const StickyCount *sticky = owner;
    json_get_int(reader, object, "settled", 0, sticky->count);
}

static const Field sticky_fields[] = {
    {PRESENCE(StickyCount, known)},
    {"count", NUMBER(StickyCount, count)},
    {"settled", NUMBER(StickyCount, discounted)},
    {"rose_hour", NUMBER(StickyCount, rose_hour), .flags = MINOR},
    {AFTER_READING(check_sticky)},
    {0},
};

static const Field attribute_fields[] = {
    {"id", NUMBER(FailingAttribute, id), .min = 1},
    {"pre_failure", BOOL(FailingAttribute, pre_failure)},
    {"warns", BOOL(FailingAttribute, warns)},
    {0},
};

static const char *const log_names[] = {"unread", "summary", "extended"};

static const Field error_log_fields[] = {
    {"kind", NAME(ErrorLog, kind, log_names), .flags = MARKS_PRESENCE},
    {"logged", NUMBER(ErrorLog, logged)},
    {"newest", NUMBER(ErrorLog, newest)},
    {"sector", NUMBER(ErrorLog, sector)},
    {"repeats", NUMBER(ErrorLog, repeats)},
    {"alone", BOOL(ErrorLog, alone)},
    {"offset", SIGNED(ErrorLog, offset, INT64_C(1) << 48)},
    {"lead", SIGNED(ErrorLog, lead, INT64_C(1) << 48)},
    {0},
};

static bool knows_attributes(const void *report) {
    return ((const SmartReport *)report)->failing.known;
}

/* An attribute that does not warn may come and go, as one for temperature does. */
static uint64_t digest_attributes(uint64_t hash, const void *report) {
    const FailingAttributes *failing = &((const SmartReport *)report)->failing;
    for (size_t i = 0; i < failing->count; i++)
        if (failing->items[i].warns)
            hash = digest_add(hash, failing->items[i].id);
    return hash;
}

static void note_attributes_known(JsonReader *reader, json_object *object, void *report) {
    (void)reader;
    ((SmartReport *)report)->failing.known = json_member(object, "failing_attributes") != NULL;
}

static const Field smart_fields[] = {
    {"offline_uncorrectable", OBJECT(SmartReport, offline, sticky_fields)},
    {"pending_never_lowered", OBJECT(SmartReport, pending, sticky_fields)},
    {"failing_attributes", ARRAY(SmartReport, failing.items, attribute_fields),
     COUNTED_BY(SmartReport, failing.count), .when = knows_attributes, .digest = digest_attributes},
    {BY_HAND(SmartReport, failing.known), .decode = note_attributes_known},
    {"error_log", OBJECT(SmartReport, error_log, error_log_fields), .flags = MINOR},
    {NOT_STORED(SmartReport, error_ages)},
    {0},
};

/* The report as a whole */

#define FARM_HEADS_STORED 64

static const char *const warning_names[WARNING_COUNT] = {"none", "self_test", "medium", "head"};

static const Field facts_fields[] = {
    {"capacity_bytes", KNOWN(Facts, capacity_bytes, INT64_MAX)},
    {"power_on_minutes", KNOWN(Facts, power_on_minutes, TIME_LIMIT)},
    {"farm_power_on_hours", KNOWN(Facts, farm_power_on_hours, TIME_LIMIT)},
    {"link_errors", KNOWN(Facts, link_errors, INT64_MAX)},
    {NOT_STORED(Facts, temperature)}, /* It would be out of date after a restart. */
    {0},
};

static const Field farm_head_fields[] = {
    {"reallocated", KNOWN(FarmHead, reallocated, FARM_COUNT_MAX)},
    {"candidates", KNOWN(FarmHead, candidates, FARM_COUNT_MAX)},
    {"unrecoverable", KNOWN(FarmHead, unrecoverable, FARM_COUNT_MAX)},
    {0},
};

static const Field element_fields[] = {
    {"id", NUMBER(Element, id)},
    {"health", NUMBER(Element, health)},
    {0},
};

static bool knows_weak_spots(const void *report) {
    return ((const DriveReport *)report)->weak.count != UNKNOWN;
}

static void count_weak_spots(JsonReader *reader, json_object *object, void *report) {
    (void)reader;
    WeakSpots *weak = &((DriveReport *)report)->weak;
    weak->count = json_member(object, "weak") ? (int64_t)weak->listed : UNKNOWN;
}

static void check_pending_format(JsonReader *reader, json_object *object, void *report) {
    (void)object;
    if (!format_is_physical(((DriveReport *)report)->pending_format))
        json_complain(reader, "pending_format", "has no heads and cylinders");
}

const Field report_fields[] = {
    {"prediction", KNOWN(DriveReport, prediction, UINT16_MAX)},
    {"warning", NAME(DriveReport, warning, warning_names)},
    {"out_of_spares", BOOL(DriveReport, out_of_spares)},
    {"self_tests", OBJECT(DriveReport, self_tests, self_tests_fields)},
    {"minutes_since_format", KNOWN(DriveReport, minutes_since_format, INT64_MAX), .flags = MINOR},
    {"uncorrected", KNOWN(DriveReport, uncorrected[0], INT64_MAX),
     MAP(operation_key, OPERATION_COUNT)},
    {"pending_claimed", KNOWN(DriveReport, pending_claimed, UINT32_MAX), .flags = MINOR},
    {"pending_count", KNOWN(DriveReport, pending_count, UINT32_MAX)},
    {"pending_format", NAME(DriveReport, pending_format, format_names), .flags = MINOR},
    {AFTER_READING(check_pending_format)},
    {"pages_seen", NUMBER(DriveReport, pages_seen), .max = LISTED_BY_BOTH,
     .flags = OPTIONAL | MINOR},
    {"pending", LIST(DriveReport, pending, pending_listed, pending_block_fields, NO_LIMIT)},
    {"facts", OBJECT(DriveReport, facts, facts_fields), .flags = OPTIONAL | MINOR},
    {OBJECT(DriveReport, smart, smart_fields)},
    {"weak", LIST(DriveReport, weak.blocks, weak.listed, block_fields, NO_LIMIT),
     .when = knows_weak_spots},
    {BY_HAND(DriveReport, weak.count), .decode = count_weak_spots},
    {"farm", LIST(DriveReport, farm, farm_heads, farm_head_fields, FARM_HEADS_STORED)},
    {"elements", LIST(DriveReport, elements, element_count, element_fields, ELEMENTS_MAX),
     .flags = OPTIONAL},
    {BY_HAND(DriveReport, outdated)}, /* Each kind of disk stores it or works it out again. */
    {NOT_STORED(DriveReport, warning_count)},
    {NOT_STORED(DriveReport, candidates_doubted)},
    {0},
};

uint64_t report_digest(const DriveReport *report) {
    return fields_digest(HASH_SEED, report_fields, report);
}

bool report_has_figures(const DriveReport *report) {
    const DriveReport unknown = report_unknown();
    return report_digest(report) != report_digest(&unknown);
}
