/* The parts of a DriveReport that only a SATA drive has: its error log, the attributes that are at
 * their thresholds, and counts that may never fall. Zeros mean that nothing has been read. */
#pragma once

#include "util/buffer.h"

/* A count of unreadable sectors that the drive may not lower when they are mended. */
typedef struct {
    bool known;
    uint32_t count;
    uint32_t discounted; /* the part that was there at the first look, or is known to be mended */
    /* The power-on hour of the last rise; a long self-test that passes later discounts the whole
     * count. */
    uint32_t rose_hour;
} StickyCount;

static inline uint32_t sticky_outstanding(const StickyCount *sticky) {
    return sticky->count - sticky->discounted;
}

/* Updates `sticky` from the drive's count, its power-on hours and the hour of its last long test
 * that passed. Each of the three may be UNKNOWN. */
void sticky_update(StickyCount *sticky, int64_t count, int64_t hours, int64_t long_passed_hour);

#define ATTRIBUTES_MAX 30

/* An attribute whose value has fallen to its threshold. */
typedef struct {
    uint8_t id;
    bool pre_failure; /* The drive says that it foretells failure, and not only old age. */
    bool warns;
} FailingAttribute;

typedef struct {
    bool known;
    uint8_t count;
    FailingAttribute items[ATTRIBUTES_MAX];
} FailingAttributes;

typedef enum {
    ATTRIBUTES_OF_FAILURE,
    ATTRIBUTES_THAT_WARN,
    ATTRIBUTES_ONLY_SHOWN,
} AttributeGroup;

size_t attributes_count(const FailingAttributes *failing, AttributeGroup group);
/* Adds a clause such as "attribute 5 (reallocated sectors) is at its threshold". */
void attributes_add_clause(Buffer *text, const FailingAttributes *failing, AttributeGroup group);

typedef enum {
    ERROR_LOG_UNREAD,
    ERROR_LOG_SUMMARY,
    ERROR_LOG_EXTENDED,
} ErrorLogKind;

/* How far the error log has been read, and how its entries relate to the drive's counter. */
typedef struct {
    ErrorLogKind kind;
    uint32_t logged; /* the log's own count, of errors of every kind */
    uint32_t newest; /* a hash of its newest entry */

    uint64_t sector;  /* of the newest uncorrected error */
    uint32_t repeats; /* how many of the newest ones were all on that sector */

    /* The drive has no counter, so the total of uncorrected errors comes from the log. */
    bool alone;
    int64_t offset; /* what is added to the counter to give that total */
    int64_t lead;   /* errors that the log has shown before the counter; negative for the reverse */
} ErrorLog;

#define ERROR_ENTRIES_MAX 64

/* The ages of the errors that were in the log when it first showed any. */
typedef struct {
    int64_t read_at;
    uint32_t old; /* from before the window of the `errors` rule */
    uint32_t recent;
    uint16_t hours_ago[ERROR_ENTRIES_MAX]; /* of each recent one */
} ErrorAges;

typedef struct {
    StickyCount offline; /* attribute 198 */
    StickyCount pending; /* attribute 197, on the models that never lower it */
    FailingAttributes failing;
    ErrorLog error_log;
    ErrorAges error_ages; /* not stored */
} SmartReport;

static inline bool smart_report_is_read(const SmartReport *report) {
    return report->offline.known || report->pending.known || report->failing.known ||
           report->error_log.kind;
}

/* True if an attribute warns that did not `before`. */
bool smart_report_has_news(const SmartReport *report, const SmartReport *before);
