#include "ata/dialect.h"

#include "model/drive_json.h"

static const char *const question_names[ATA_QUESTIONS] = {
    "count",
    "attributes",
    "verdict",
    "thresholds",
    "directory",
    "statistics_list",
    "media_statistics",
    "error_statistics",
    "pending_defects",
    "error_log",
    "old_error_log",
    "self_tests",
    "timers",
    "capabilities",
    "elements",
    "farm",
    "logs",
};
static const char *const count_names[ATA_COUNTS] = {"reallocated", "pending", "uncorrectable"};
static const char *const source_names[SOURCE_COUNT] = {"undecided", "smart_attribute",
                                                       "device_statistics", "pending_defects_log"};

static const char *const check_names[CHECK_COUNT] = {"unproven", "works", "useless"};

void ata_derive_warning(Drive *drive) {
    DriveReport *report = &drive->reports[0];
    /* The drive counts each time that a head leaves its limits. That count is ignored if the drive
     * also reports the health of each head, which says more. */
    uint32_t head_changes = ((const AtaDialect *)drive->dialect)->element_changes;
    for (size_t i = 0; i < report->element_count; i++)
        if (report->elements[i].health != HEALTH_NOT_REPORTED)
            head_changes = 0;
    /* Attribute 198 often counts the pending sectors again. */
    int64_t scanned = sticky_outstanding(&report->smart.offline) - MAX(report->pending_count, 0);
    report->warning = head_changes > 0 ? WARNING_HEAD : scanned > 0 ? WARNING_MEDIUM : WARNING_NONE;
    report->warning_count = head_changes + (uint32_t)MAX(scanned, 0);
}

static const char *count_key(unsigned count) {
    return count_names[count];
}

/* The file holds the true values, where `compared` holds each plus 1. */
static void encode_compared(json_object *object, const void *owner) {
    const AtaDialect *dialect = owner;
    json_object *compared = json_add_object(object, "compared");
    for (size_t count = 0; count < ATA_COUNTS; count++) {
        json_object *values = json_add_object(compared, count_names[count]);
        for (size_t source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++)
            if (dialect->compared[count][source] > 0)
                json_add_int(values, source_names[source], dialect->compared[count][source] - 1);
    }
}

static void decode_compared(JsonReader *reader, json_object *object, void *owner) {
    AtaDialect *dialect = owner;
    if (!json_member(object, "compared"))
        return;
    json_object *compared = json_get_object(reader, object, "compared");
    for (size_t count = 0; count < ATA_COUNTS; count++) {
        json_object *values = json_get_object(reader, compared, count_names[count]);
        for (size_t source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++)
            dialect->compared[count][source] =
                (uint32_t)(json_get_known(reader, values, source_names[source], INT32_MAX) + 1);
    }
}

static const Field dialect_fields[] = {
    {"sources", NAME(AtaDialect, sources[0], source_names), MAP(count_key, ATA_COUNTS)},
    {"compared", BY_HAND(AtaDialect, compared), .encode = encode_compared,
     .decode = decode_compared},
    {"old_errors", NUMBER(AtaDialect, old_errors), .max = INT32_MAX, .flags = OPTIONAL},
    {"power_check", NAME(AtaDialect, power_check, check_names), .flags = OPTIONAL},
    {"model", TEXT(AtaDialect, model), .flags = OPTIONAL},
    {"element_changes", NUMBER(AtaDialect, element_changes)},
    {NOT_STORED(AtaDialect, quirks)},
    {NOT_STORED(AtaDialect, features)},
    {NOT_STORED(AtaDialect, logs)},
    {NOT_STORED(AtaDialect, has_media_statistics)},
    {NOT_STORED(AtaDialect, has_error_statistics)},
    {NOT_STORED(AtaDialect, has_old_self_test_log)},
    {NOT_STORED(AtaDialect, has_old_error_log)},
    {NOT_STORED(AtaDialect, has_thresholds)},
    {NOT_STORED(AtaDialect, thresholds)},
    {NOT_STORED(AtaDialect, has_elements)},
    {NOT_STORED(AtaDialect, refuses_status)},
    {NOT_STORED(AtaDialect, began_at_zero)},
    {NOT_STORED(AtaDialect, test_status)},
    {0},
};

static void encode_dialect(json_object *object, const void *drive) {
    fields_encode(object, dialect_fields, ((const Drive *)drive)->dialect);
}

static void decode_dialect(JsonReader *reader, json_object *object, void *drive) {
    fields_decode(reader, object, dialect_fields, ((Drive *)drive)->dialect);
}

static void encode_questions(json_object *object, const void *drive) {
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < ATA_QUESTIONS; i++)
        question_encode(questions, question_names[i], &((const Drive *)drive)->questions[i]);
}

static void decode_questions(JsonReader *reader, json_object *object, void *drive) {
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < ATA_QUESTIONS; i++)
        ((Drive *)drive)->questions[i] = question_decode(reader, questions, question_names[i]);
}

/* The members of a Drive that store/state_json.c leaves to the kind of disk. */
static const Field ata_drive_fields[] = {
    {"blocks", NUMBER(Drive, blocks), .max = INT64_C(1) << 48},
    {"timer_unknown", BOOL(Drive, timer_unknown)},
    {BY_HAND(Drive, dialect), .encode = encode_dialect, .decode = decode_dialect},
    {"questions", BY_HAND(Drive, questions), .encode = encode_questions,
     .decode = decode_questions},
    {"outdated", NUMBER(Drive, reports[0].outdated)},
    {"vitals", OBJECT(Drive, reports[0], report_fields)},
    {0},
};

void ata_dialect_encode(json_object *object, const Drive *drive) {
    fields_encode(object, ata_drive_fields, drive);
}

void ata_dialect_decode(JsonReader *reader, json_object *object, Drive *drive) {
    fields_decode(reader, object, ata_drive_fields, drive);
    ata_derive_warning(drive);
}
