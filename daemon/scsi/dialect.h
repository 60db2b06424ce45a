/* How a SCSI drive has to be asked: what its Drive.dialect and Drive.questions hold. */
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
    ASK_EXTRAS, /* fails while all that is asked beside the list times out */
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
} UnitHealth;

typedef struct {
    UnitHealth health;
    unsigned pages; /* PAGE_BIT of each log page that it lists */
    Translation translation;
    int64_t capacity_bytes;            /* 0 if unknown */
    uint16_t page_lengths[PAGE_COUNT]; /* not stored */
} UnitDialect;

typedef struct {
    unsigned command;   /* READ DEFECT DATA 12 or 10; 0 until one has worked */
    ListFormat format;  /* the one to ask for */
    bool no_index;      /* (12) ignores or refuses its descriptor index */
    bool has_two_units; /* both have been seen at one time */
    UnitDialect units[UNITS_MAX];
    unsigned detour; /* the path at which the search for the other unit starts; not stored */

    /* The kernel refuses these to this process, so they are not stored. */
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

/* Gives each report its unit's capacity, but none while that would be only half of the drive's. */
void dialect_report_capacity(Drive *drive);

/* As in DiskKind. */
/* Copies which logical units the drive has, and which of them is silent. */
void dialect_keep_units(Drive *fresh, const Drive *old);

void dialect_encode(json_object *object, const Drive *drive);
void dialect_decode(JsonReader *reader, json_object *object, Drive *drive);
