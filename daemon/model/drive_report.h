/* What a drive reports about itself, apart from its grown defect list. */
#pragma once

#include "model/defect.h"
#include "model/smart_report.h"
#include "model/timebase.h"

typedef enum {
    PLACE_UNASKED,
    PLACE_KNOWN,
    PLACE_NONE,    /* The drive says that the block has no physical address. */
    PLACE_REFUSED, /* The translation failed, and will be tried again. */
} Placement;

enum {
    LISTED_AS_PENDING = 1, /* by the Pending Defects page */
    LISTED_BY_SCAN = 2,    /* by the Background Scan page */
};

/* A logical block that cannot be read and has not been reassigned. */
typedef struct {
    uint64_t block;
    uint64_t address;   /* physical, in DriveReport.pending_format, once the place is known */
    int64_t first_seen; /* 0 until report_date_pending() */
    Placement placement;
    uint8_t listed;
    bool baseline;       /* it was there at the first look */
    bool dated;          /* `first_seen` comes from the drive's clock, although `baseline` is set */
    uint32_t found_hour; /* the power-on hour at which the drive found it, or 0; not stored */
} PendingBlock;

/* Blocks that the drive's own scan read only with trouble. They raise nothing. */
typedef struct {
    int64_t count;        /* UNKNOWN if the drive does not tell */
    PendingBlock *blocks; /* sorted; only `block`, `placement` and `address` are valid */
    size_t listed;
} WeakSpots;

/* A temperature can be negative, so UNKNOWN will not do. */
#define NO_TEMPERATURE INT16_MIN

/* Plain facts, which are only shown. No rule may judge one, because a count is UNKNOWN whenever the
 * drive does not give it, and that would end the alert. They change all the time, so they are saved
 * only along with other changes. */
typedef struct {
    int64_t capacity_bytes;
    int64_t power_on_minutes;
    int64_t farm_power_on_hours; /* Seagate's second clock */
    int64_t link_errors;         /* on the cable or backplane, in the drive's life */
    int temperature;             /* in degrees Celsius */
} Facts;

static inline int64_t facts_power_on_hours(const Facts *facts) {
    return facts->power_on_minutes == UNKNOWN ? UNKNOWN : facts->power_on_minutes / 60;
}

typedef enum {
    OPERATION_WRITE,
    OPERATION_READ,
    OPERATION_VERIFY,
    OPERATION_COUNT,
} Operation;

extern const char *const operation_names[OPERATION_COUNT];

/* The figures that a poll can learn, as bits. Each comes from a read of its own. */
enum {
    FIGURE_LENGTH = 1 << 0,  /* the length of the grown list, if only in bytes */
    FIGURE_ENTRIES = 1 << 1, /* the number of its entries */
    FIGURE_PLACES = 1 << 2,  /* their heads and cylinders */
    FIGURE_PENDING = 1 << 3,
    FIGURE_PREDICTION = 1 << 4, /* the drive's prediction or warning */
    FIGURE_SELF_TEST = 1 << 5,
    FIGURE_FARM = 1 << 6,
    FIGURE_ERRORS = 7 << 7, /* three bits, one for each Operation */
    FIGURE_ELEMENTS = 1 << 10,
};

#define FIGURE_ERRORS_OF(operation) (1U << (7 + (operation)))

/* The kinds of evidence that a read can find to be new, as bits. */
enum {
    NEWS_DEFECTS = 1 << 0,
    NEWS_PENDING = 1 << 1,
    NEWS_ERRORS = 1 << 2,
    NEWS_SELF_TEST = 1 << 3,
    NEWS_HEADS = 1 << 4, /* in the drive's counts by head, or the health that it reports for them */
    NEWS_PREDICTION = 1 << 5,
};

/* From least to most thorough. */
typedef enum {
    TEST_NONE,
    TEST_DEFAULT,
    TEST_CONVEYANCE,
    TEST_SHORT,
    TEST_SELECTIVE,
    TEST_LONG,
    TEST_KIND_COUNT,
} TestKind;

extern const char *const test_names[TEST_KIND_COUNT];

/* The newest self-test of one kind that ran to its end. */
typedef struct {
    enum {
        TEST_NEVER_RUN,
        TEST_PASSED,
        TEST_FAILED
    } result;
    int64_t hour; /* UNKNOWN if the log's hours have stuck at 65,535 */
} LastTest;

/* What the drive's log says about self-tests. defectd never starts one. All hours are power-on
 * hours. */
typedef struct {
    bool known;
    bool running;
    /* The most thorough kind that failed and has not been followed by a pass that is as
     * thorough. */
    TestKind failed;
    uint32_t failed_hour;
    int64_t failed_block;     /* where that test failed, or UNKNOWN */
    int64_t long_passed_hour; /* of the last long test that passed, or UNKNOWN */
    /* How many failures no such pass has followed, including those that have left the log. */
    uint32_t failures;
    LastTest last[TEST_KIND_COUNT];

    /* Logged hours wrap or stick at 65,535, so a new failure is recognised by how the log has
     * changed. */
    uint32_t failures_seen;  /* rises with each read that finds a new failure */
    int64_t failures_logged; /* failures in the log now; UNKNOWN if an older release stored this */
    uint32_t newest_failure; /* a hash of the newest failure's entry */
    uint32_t entries_since;  /* how many finished tests are newer than that failure */
} SelfTests;

/* An entry of the self-test log. A test that has neither passed nor failed is ignored. */
typedef struct {
    TestKind kind;
    bool passed;
    bool failed;
    bool running;
    uint32_t hour; /* as logged, in 16 bits */
    int64_t block; /* or UNKNOWN */
} LoggedTest;

/* The drive's clock may have been read some time before one of its logs. */
#define CLOCK_SLACK_HOURS 24

/* Logs keep only the low 16 bits of an hour. Returns the latest hour that has those bits and is not
 * after `latest`; or `logged` itself if `latest` is UNKNOWN or lower. */
uint32_t hour_unwrap(uint32_t logged, int64_t latest);

/* Updates `tests` from the log, which has its newest entry first. `hours_now` is the drive's
 * power-on hours, or UNKNOWN. A test is remembered after later ones have pushed it out of the
 * log. */
void self_tests_update(SelfTests *tests, const LoggedTest *log, size_t count, int64_t hours_now);

/* The prediction of a SATA disk whose SMART status is "failing". It stands in for a sense code. */
#define PREDICTION_OF_SMART 1

/* What a drive can warn of, short of predicting its failure. Heat and the like are left out. */
typedef enum {
    WARNING_NONE,
    WARNING_SELF_TEST,
    WARNING_MEDIUM,
    WARNING_HEAD,
    WARNING_COUNT,
} Warning;

/* One head's counts of sectors in Seagate's FARM log. Any may be UNKNOWN. */
typedef struct {
    int64_t reallocated;
    int64_t candidates;
    int64_t unrecoverable; /* distinct sectors that a read has failed on, ever */
} FarmHead;

#define FARM_HEAD_UNKNOWN ((FarmHead){UNKNOWN, UNKNOWN, UNKNOWN})

typedef enum {
    COUNTER_REALLOCATED,
    COUNTER_CANDIDATES,
    COUNTER_UNRECOVERABLE,
    COUNTER_COUNT,
} HeadCounter;

extern const char *const counter_names[COUNTER_COUNT];

int64_t farm_count(const FarmHead *head, HeadCounter counter);
int64_t *farm_counter(FarmHead *head, HeadCounter counter);
/* If the drive's total of a counter contradicts the counts of its heads, makes that counter UNKNOWN
 * on every head and returns true. */
bool farm_drop_if_contradicted(FarmHead *heads, size_t count, HeadCounter counter, int64_t total);

/* A storage element: the drive's own rating of one head's surface. Lower health values are
 * better. */
typedef struct {
    uint32_t id;
    uint8_t health;
} Element;

enum {
    HEALTH_NOT_REPORTED = 0x00,
    HEALTH_AT_LIMIT = 0x64,
    HEALTH_WORST = 0xcf, /* Higher values report a removal or restoration. */
    HEALTH_REMOVAL_FAILED = 0xfd,
    HEALTH_REMOVED = 0xff,
};

#define ELEMENTS_MAX 64

static inline bool element_is_failing(const Element *element) {
    return (element->health > HEALTH_AT_LIMIT && element->health <= HEALTH_WORST) ||
           element->health == HEALTH_REMOVAL_FAILED;
}

/* Every signed number is UNKNOWN until the drive has given it. */
typedef struct {
    int64_t pending_claimed; /* the Pending Defects page's own count, which can exceed its list */
    int64_t pending_count;
    PendingBlock *pending; /* sorted by block */
    size_t pending_listed;
    ListFormat pending_format;
    uint8_t pages_seen; /* LISTED_ bits of the pages that were ever read */

    int64_t prediction; /* ASC << 8 | ASCQ of the drive's failure prediction; 0 for none */
    Warning warning;
    uint32_t warning_count; /* how often it has given that warning, if it counts; else 0 */
    bool out_of_spares;
    SelfTests self_tests;
    int64_t uncorrected[OPERATION_COUNT];
    int64_t minutes_since_format;
    FarmHead *farm;
    size_t farm_heads;
    /* The drive's total contradicts the candidates by head, so they were dropped; not stored. */
    bool candidates_doubted;
    Element *elements; /* storage elements, by id; none if the drive does not tell */
    size_t element_count;
    WeakSpots weak;
    Facts facts;
    SmartReport smart;

    unsigned outdated; /* FIGURE_ bits of what the drive has stopped giving */
} DriveReport;

DriveReport report_unknown(void);
DriveReport report_copy(const DriveReport *report);
void report_free(DriveReport *report);

/* Replaces the blocks that one page lists (`page` is a LISTED_ bit). Blocks that stay keep their
 * place, so each is translated once. `blocks` may be in any order and have repeats. */
void report_set_pending(DriveReport *report, uint8_t page, const uint64_t *blocks, size_t count);

/* Notes the power-on hour at which the drive found a block that report_set_pending() has listed. */
void report_set_pending_hour(DriveReport *report, uint64_t block, uint32_t hour);

/* Replaces the weak spots. Those that stay keep their place. `blocks` may be in any order and have
 * repeats. */
void report_set_weak(DriveReport *report, const uint64_t *blocks, size_t count);

/* Gives each pending block the date that it had in the report from `before` the poll, or else
 * `now`. A block that is there at the first look is dated by the drive's clock, if the drive gives
 * the hour. That clock stops while the drive is off, so the block may be older. */
void report_date_pending(DriveReport *report, const DriveReport *before, int64_t now);

/* Replaces the counts by head, and takes ownership of `heads`. */
void report_set_farm(DriveReport *report, FarmHead *heads, size_t count);

/* Replaces the elements, and takes ownership of them. A failing element stays failing if the drive
 * stops reporting its health. The removal of a head maps every block anew, so the places of pending
 * blocks and weak spots are then forgotten. */
void report_set_elements(DriveReport *report, Element *elements, size_t count);
size_t report_removed_elements(const DriveReport *report);

/* Adds the report of another logical unit of the drive. A count that is the same in both is taken
 * to be for the whole drive, and counts once. */
void report_merge(DriveReport *report, const DriveReport *other);

/* Returns the NEWS_ bits of what is worse in `report` than it was `before`. NEWS_ERRORS is left
 * out, because the ErrorHistory decides that. */
unsigned report_news(const DriveReport *report, const DriveReport *before);

/* The digest changes with every figure that an alert or the placing of a block depends on. These
 * two functions are in drive_json.c, because its tables say which figures those are. */
uint64_t report_digest(const DriveReport *report);
/* True if any of those figures is known. */
bool report_has_figures(const DriveReport *report);
