/* What defectd has learned about how to ask a SCSI drive: the content of its Drive.dialect and
 * Drive.questions. */
#pragma once

#include "model/drive.h"
#include "scsi/log_page.h"
#include "util/json.h"

/* What the drive as a whole is asked. */
enum {
    ASK_IDENTITY = ASK_LIST + 1,
    ASK_GEOMETRY,
    ASK_STANDBY_TIMER,
    ASK_FACTORY_LIST,
    ASK_EXTRAS, /* fails while every question but the list times out */
    DRIVE_QUESTIONS,
};

/* What each logical unit is asked. The numbers below PAGE_COUNT are the log pages. */
enum {
    ASK_PAGE_LIST = PAGE_COUNT,
    ASK_SUBPAGE_LIST,
    ASK_TRANSLATION,
    ASK_ELEMENTS,
    ASK_CAPACITY,
    UNIT_QUESTIONS,
};

typedef enum {
    TRANSLATE_UNTRIED,
    TRANSLATE_LONG_BLOCK,
    TRANSLATE_SHORT_BLOCK,
} Translation;

/* Whether a logical unit of a dual-actuator drive still answers. */
typedef enum {
    UNIT_SOUND,
    UNIT_DOUBTED, /* a command to it has failed, so the next poll checks it; not stored */
    UNIT_SILENT,  /* it failed that check */
} UnitResponse;

typedef struct {
    UnitResponse response;
    unsigned pages; /* PAGE_BIT of each log page that it lists */
    Translation translation;
    int64_t capacity_bytes;            /* 0 if unknown */
    uint16_t page_lengths[PAGE_COUNT]; /* not stored */
} UnitDialect;

typedef struct {
    unsigned command;   /* READ DEFECT DATA 12 or 10; 0 until one has worked */
    ListFormat format;  /* the format to ask for */
    bool no_index;      /* READ DEFECT DATA (12) ignores or refuses its descriptor index */
    bool has_two_units; /* both units have been seen at the same time */
    UnitDialect units[UNITS_MAX];
    unsigned detour; /* the path at which the search for the other unit starts; not stored */

    /* These say that the kernel refuses a command to this process. They are not stored, since the
     * next process may have other privileges. */
    bool twelve_forbidden;
    bool translation_forbidden;
} Dialect;

/* One logical unit's share of a Drive. */
typedef struct {
    UnitDialect *dialect;
    Question *questions;
    DriveReport *report;
} Unit;

Unit drive_unit(const Drive *drive, size_t number);

/* Marks in each report the figures whose questions fail. */
void dialect_mark_outdated(Drive *drive);

/* Sets the capacity in each unit's report. While the capacity of one of two units is unknown,
 * neither report gets one, because their sum would be only half of the drive's. */
void dialect_report_capacity(Drive *drive);

/* This is DiskKind.keep_failure. It copies whether the drive has two units, and which is silent. */
void dialect_keep_units(Drive *fresh, const Drive *old);

/* These are DiskKind.encode and DiskKind.decode. */
void dialect_encode(json_object *object, const Drive *drive);
void dialect_decode(JsonReader *reader, json_object *object, Drive *drive);
