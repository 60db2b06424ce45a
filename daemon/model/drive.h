/* What a drive and the way to it can do, and what it last said of itself. */
#pragma once

#include "model/drive_report.h"
#include "model/question.h"
#include "rules/head.h"

/* In the order of reading: the scan results are weighed by the self-tests. */
typedef enum {
    PAGE_EXCEPTIONS,
    PAGE_SELF_TESTS,
    PAGE_PENDING,
    PAGE_SCAN,
    PAGE_WRITE_ERRORS,
    PAGE_READ_ERRORS,
    PAGE_VERIFY_ERRORS,
    PAGE_FORMAT_STATUS,
    PAGE_FARM,
    PAGE_COUNT,
} LogPage;

#define PAGE_BIT(page) (1U << (page))

/* The FIGURE_ bit that this page alone gives, or 0. */
unsigned page_figure(LogPage page);

/* What each logical unit is asked. The numbers below PAGE_COUNT are the log pages. */
enum {
    ASK_PAGE_LIST = PAGE_COUNT,
    ASK_SUBPAGE_LIST,
    ASK_TRANSLATION,
    UNIT_QUESTIONS,
};

/* What the drive as a whole is asked. */
enum {
    ASK_LIST, /* fails while there is none, or a refusal keeps it from being read the best way */
    ASK_IDENTITY,
    ASK_GEOMETRY,
    ASK_STANDBY_TIMER,
    ASK_FACTORY_LIST,
    ASK_EXTRAS, /* fails while all that is asked beside the list times out */
    DRIVE_QUESTIONS,
};

typedef enum {
    TRANSLATE_UNTRIED,
    TRANSLATE_LONG_BLOCK,
    TRANSLATE_SHORT_BLOCK,
} Translation;

/* A dual-actuator drive has two logical units, each with log pages of its own. */
#define UNITS_MAX 2

typedef struct {
    unsigned pages; /* PAGE_BIT of each log page that it lists */
    Question questions[UNIT_QUESTIONS];
    Translation translation;
    uint16_t page_lengths[PAGE_COUNT]; /* not stored */
    Vitals vitals;
} Unit;

typedef struct {
    unsigned command;           /* READ DEFECT DATA 12 or 10; 0 until one has worked */
    ListFormat format;          /* the one to ask for */
    bool no_index;              /* (12) ignores or refuses its descriptor index */
    int64_t other_format_since; /* while the list comes in another format than before; else 0 */
    Geometry geometry;
    /* Seconds without a command until the drive spins down, and until the kernel suspends it. */
    uint32_t standby_after; /* 0 for never */
    uint32_t suspend_after; /* likewise */
    bool factory_stored;
    uint32_t factory_count;
    Question questions[DRIVE_QUESTIONS];
    Unit units[UNITS_MAX];

    /* The kernel refuses these to this process, so they are not stored. */
    bool twelve_forbidden;
    bool translation_forbidden;
} Profile;

Profile profile_unknown(void);
Profile profile_copy(const Profile *profile);
void profile_free(Profile *profile);

/* True if they differ in something that is worth a save. */
bool profile_differs(const Profile *a, const Profile *b);

/* Forgets what the drive can do, as after a change of firmware, but not what it has said. */
void profile_unlearn(Profile *profile);

/* Has what was refused asked again at the next poll; with `costly`, also what timed out. */
void profile_hasten(Profile *profile, bool costly);

/* What all its units say together, for the caller to free. */
Vitals profile_vitals(const Profile *profile);
