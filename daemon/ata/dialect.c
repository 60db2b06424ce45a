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
    /* The drive counts each time that a head leaves its limits. Where it also tells of each head,
     * that says more. */
    uint32_t head_changes = ((const AtaDialect *)drive->dialect)->element_changes;
    for (size_t i = 0; i < report->element_count; i++)
        if (report->elements[i].health != HEALTH_NOT_REPORTED)
            head_changes = 0;
    /* Attribute 198 often counts the pending sectors again. */
    int64_t scanned = sticky_outstanding(&report->smart.offline) - MAX(report->pending_count, 0);
    report->warning = head_changes > 0 ? WARNING_HEAD : scanned > 0 ? WARNING_MEDIUM : WARNING_NONE;
    report->warning_count = head_changes + (uint32_t)MAX(scanned, 0);
}

static void encode_compared(json_object *object, const AtaDialect *dialect) {
    for (size_t count = 0; count < ATA_COUNTS; count++) {
        json_object *values = json_add_object(object, count_names[count]);
        for (size_t source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++)
            if (dialect->compared[count][source] > 0)
                json_add_int(values, source_names[source], dialect->compared[count][source] - 1);
    }
}

static void decode_compared(JsonReader *reader, json_object *object, AtaDialect *dialect) {
    for (size_t count = 0; count < ATA_COUNTS; count++) {
        json_object *values = json_get_object(reader, object, count_names[count]);
        for (size_t source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++)
            dialect->compared[count][source] =
                (uint32_t)(json_get_known(reader, values, source_names[source], INT32_MAX) + 1);
    }
}

void ata_dialect_encode(json_object *object, const Drive *drive) {
    const AtaDialect *dialect = drive->dialect;
    json_add_uint(object, "blocks", drive->blocks);
    json_add_bool(object, "timer_unknown", drive->timer_unknown);
    json_object *sources = json_add_object(object, "sources");
    for (size_t i = 0; i < ATA_COUNTS; i++)
        json_add_string(sources, count_names[i], source_names[dialect->sources[i]]);
    encode_compared(json_add_object(object, "compared"), dialect);
    json_add_int(object, "old_errors", dialect->old_errors);
    json_add_string(object, "power_check", check_names[dialect->power_check]);
    json_add_string(object, "model", dialect->model);
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < ATA_QUESTIONS; i++)
        question_encode(questions, question_names[i], &drive->questions[i]);
    json_add_int(object, "element_changes", dialect->element_changes);
    json_add_int(object, "outdated", drive->reports[0].outdated);
    report_encode(json_add_object(object, "vitals"), &drive->reports[0]);
}

void ata_dialect_decode(JsonReader *reader, json_object *object, Drive *drive) {
    AtaDialect *dialect = drive->dialect;
    drive->blocks = (uint64_t)json_get_int(reader, object, "blocks", 0, INT64_C(1) << 48);
    drive->timer_unknown = json_get_bool(reader, object, "timer_unknown");
    json_object *sources = json_get_object(reader, object, "sources");
    for (size_t i = 0; i < ATA_COUNTS; i++)
        dialect->sources[i] = JSON_GET_NAME(reader, sources, count_names[i], source_names);
    if (json_member(object, "compared"))
        decode_compared(reader, json_get_object(reader, object, "compared"), dialect);
    dialect->old_errors = (uint32_t)MAX(json_get_known(reader, object, "old_errors", INT32_MAX), 0);
    if (json_member(object, "power_check"))
        dialect->power_check = JSON_GET_NAME(reader, object, "power_check", check_names);
    if (json_member(object, "model"))
        JSON_GET_TEXT(reader, object, "model", dialect->model);
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < ATA_QUESTIONS; i++)
        drive->questions[i] = question_decode(reader, questions, question_names[i]);
    dialect->element_changes = json_get_u32(reader, object, "element_changes");
    report_decode(reader, json_get_object(reader, object, "vitals"), &drive->reports[0]);
    ata_derive_warning(drive);
    drive->reports[0].outdated = json_get_u32(reader, object, "outdated");
}
