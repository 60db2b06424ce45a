/* What defectd has learned about how to ask an ATA drive: the content of its Drive.dialect and
 * Drive.questions. */
#pragma once

#include "ata/identify.h"
#include "ata/logs.h"
#include "ata/models.h"
#include "ata/smart.h"
#include "model/drive.h"
#include "util/json.h"

/* The questions, in the order in which they are asked. ASK_LIST fails while there is no count of
 * reallocations. */
typedef enum {
    ATA_ASK_ATTRIBUTES = ASK_LIST + 1,
    ATA_ASK_PREDICTION,
    ATA_ASK_THRESHOLDS,
    ATA_ASK_DIRECTORY,
    ATA_ASK_STATISTICS_LIST,
    ATA_ASK_MEDIA_STATISTICS,
    ATA_ASK_ERROR_STATISTICS,
    ATA_ASK_PENDING_LOG,
    ATA_ASK_ERROR_LOG,
    ATA_ASK_OLD_ERROR_LOG,
    ATA_ASK_SELF_TESTS,
    ATA_ASK_TIMERS,
    ATA_ASK_CAPABILITIES,
    ATA_ASK_ELEMENTS,
    ATA_ASK_FARM,
    ATA_ASK_LOGS, /* fails while every question from ATA_ASK_DIRECTORY on times out */
    ATA_QUESTIONS,
} AtaQuestion;

typedef enum {
    COUNT_REALLOCATED,
    COUNT_PENDING,
    COUNT_UNCORRECTABLE,
    ATA_COUNTS,
} AtaCount;

/* Sources differ in their units, so a count keeps its source until another proves better. */
typedef enum {
    SOURCE_UNDECIDED,
    SOURCE_ATTRIBUTE,
    SOURCE_STATISTICS,
    SOURCE_PENDING_LOG,
    SOURCE_COUNT,
} CountSource;

/* Whether CHECK POWER MODE works, in either of its forms. */
typedef enum {
    CHECK_UNPROVEN,
    CHECK_WORKS,   /* It has been answered before, so a failure is the disk's fault. */
    CHECK_USELESS, /* It has never been answered, although the disk has been read. */
    CHECK_COUNT,
} PowerCheck;

typedef struct {
    CountSource sources[ATA_COUNTS];
    /* What each source held when they were last compared, plus 1; or 0 if that is unknown. */
    uint32_t compared[ATA_COUNTS][SOURCE_COUNT];
    uint32_t old_errors; /* what the statistic held before it became the source of errors */
    PowerCheck power_check;
    char model[41];           /* as IDENTIFY DEVICE gave it, or empty */
    uint32_t element_changes; /* times that a head has left its limits */

    /* These are not stored, and are read again by the first poll of each process. */
    unsigned quirks; /* Quirk bits */
    AtaFeatures features;
    LogSizes logs;
    bool has_media_statistics;
    bool has_error_statistics;
    bool has_old_self_test_log;
    bool has_old_error_log;
    bool has_thresholds;
    Thresholds thresholds;
    bool has_elements;
    /* It refuses SMART RETURN STATUS, so the thresholds are compared instead. */
    bool refuses_status;
    bool began_at_zero; /* the source of reallocations held 0 before it took over from another */
    uint8_t test_status;
} AtaDialect;

/* Sets the warning in the drive's report, and its count, from what else is known of the drive. */
void ata_derive_warning(Drive *drive);

/* These are DiskKind.encode and DiskKind.decode. */
void ata_dialect_encode(json_object *object, const Drive *drive);
void ata_dialect_decode(JsonReader *reader, json_object *object, Drive *drive);
