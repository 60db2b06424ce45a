#include "scsi/log_page.h"

#include <scsi/sg_lib.h>
#include <scsi/sg_unaligned.h>
#include <string.h>

#include "scsi/sense.h"
#include "util/text.h"

#define SUBPAGE_FORMAT_BIT 0x40U
#define PAGE_CODE_BITS 0x3fU

const PageCode log_page_codes[PAGE_COUNT] = {
    [PAGE_PENDING] = {0x15, 0x01},       [PAGE_SCAN] = {0x15, 0x00},
    [PAGE_EXCEPTIONS] = {0x2f, 0x00},    [PAGE_WRITE_ERRORS] = {0x02, 0x00},
    [PAGE_READ_ERRORS] = {0x03, 0x00},   [PAGE_VERIFY_ERRORS] = {0x05, 0x00},
    [PAGE_FORMAT_STATUS] = {0x08, 0x00}, [PAGE_FARM] = {0x3d, 0x03},
    [PAGE_SELF_TESTS] = {0x10, 0x00},
};

const char *const log_page_names[PAGE_COUNT] = {
    [PAGE_PENDING] = "pending_defects",     [PAGE_SCAN] = "background_scan",
    [PAGE_EXCEPTIONS] = "exceptions",       [PAGE_WRITE_ERRORS] = "write_errors",
    [PAGE_READ_ERRORS] = "read_errors",     [PAGE_VERIFY_ERRORS] = "verify_errors",
    [PAGE_FORMAT_STATUS] = "format_status", [PAGE_FARM] = "farm",
    [PAGE_SELF_TESTS] = "self_tests",
};

size_t log_page_length(const uint8_t *bytes, size_t received, PageCode code) {
    if (received < LOG_HEADER || (bytes[0] & PAGE_CODE_BITS) != code.page)
        return 0;
    uint8_t subpage = bytes[0] & SUBPAGE_FORMAT_BIT ? bytes[1] : 0;
    return subpage == code.subpage ? LOG_HEADER + sg_get_unaligned_be16(bytes + 2) : 0;
}

unsigned log_supported_pages(const uint8_t *bytes, size_t length) {
    size_t step = length > 0 && bytes[0] & SUBPAGE_FORMAT_BIT ? 2 : 1;
    unsigned pages = 0;
    for (size_t at = LOG_HEADER; at + step <= length; at += step)
        for (unsigned page = 0; page < PAGE_COUNT; page++)
            if ((bytes[at] & PAGE_CODE_BITS) == log_page_codes[page].page &&
                (step == 2 ? bytes[at + 1] : 0) == log_page_codes[page].subpage)
                pages |= PAGE_BIT(page);
    return pages;
}

/* A cursor over a page's parameters. Start with `bytes` and `length` alone. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
    size_t passed; /* bytes of parameters already stepped over */
    uint16_t code;
    const uint8_t *value;
    uint8_t size;
} Parameter;

static bool next_parameter(Parameter *cursor) {
    size_t at = LOG_HEADER + cursor->passed;
    if (at + 4 > cursor->length || at + 4 + cursor->bytes[at + 3] > cursor->length)
        return false;
    cursor->code = sg_get_unaligned_be16(cursor->bytes + at);
    cursor->size = cursor->bytes[at + 3];
    cursor->value = cursor->bytes + at + 4;
    cursor->passed += 4U + cursor->size;
    return true;
}

static bool find_parameter(Parameter *cursor, uint16_t code, uint8_t least_size) {
    while (next_parameter(cursor))
        if (cursor->code == code && cursor->size >= least_size)
            return true;
    return false;
}

/* A counter of any width. All bits set means that the drive does not know. */
static bool decode_counter(Parameter cursor, uint16_t code, int64_t *counter) {
    if (!find_parameter(&cursor, code, 1) || cursor.size > 8)
        return false;
    uint64_t value = sg_get_unaligned_be(cursor.size, cursor.value);
    if (value <= INT64_MAX && !sg_all_ffs(cursor.value, cursor.size))
        *counter = (int64_t)value;
    return true;
}

static bool decode_pending(Parameter cursor, DriveReport *report) {
    if (!find_parameter(&cursor, 0x0000, 4))
        return false;
    report->pending_claimed = sg_get_unaligned_be32(cursor.value);
    AUTO_FREE uint64_t *blocks = NULL;
    size_t count = 0;
    while (next_parameter(&cursor) && (int64_t)count < report->pending_claimed)
        if (cursor.code >= 0x0001 && cursor.code <= 0xf000 && cursor.size >= 12)
            ARRAY_PUSH(blocks, count, sg_get_unaligned_be64(cursor.value + 4));
    report_set_pending(report, LISTED_AS_PENDING, blocks, count);
    return true;
}

typedef struct {
    uint64_t block;
    uint32_t minutes;
    bool unreadable;
} ScanEntry;

/* By block, newest first; of two in one minute, the one that says it was mended. */
static int compare_scan_entries(const void *a, const void *b) {
    const ScanEntry *left = a;
    const ScanEntry *right = b;
    if (left->block != right->block)
        return left->block < right->block ? -1 : 1;
    if (left->minutes != right->minutes)
        return left->minutes > right->minutes ? -1 : 1;
    return left->unreadable - right->unreadable;
}

/* An entry keeps its status until the block is written, which may be never. `value` is the
 * entry's, and `minutes` the drive's power-on time now. */
static bool scan_entry_unreadable(const uint8_t *value, int64_t minutes, const SelfTests *tests) {
    enum {
        AWAITS_REASSIGNMENT = 1,
        DRIVE_FAILED_TO = 4,
        HOST_FAILED_TO = 8
    };
    int64_t logged = sg_get_unaligned_be32(value);
    unsigned status = value[4] >> 4;
    uint8_t asc = value[5];
    /* A long self-test reads every block. */
    if ((value[4] & 0x0f) == KEY_RECOVERED_ERROR || logged / 60 < tests->long_passed_hour)
        return false;
    /* A write fault or a missed track says little of the block, and the scans have passed it many
     * times in a month. */
    bool of_reading = (asc >= 0x10 && asc <= 0x14) || asc == 0x16 || asc == 0x31;
    if (status == AWAITS_REASSIGNMENT)
        return of_reading || minutes - logged < 30 * DAY / MINUTE;
    return status == DRIVE_FAILED_TO || status == HOST_FAILED_TO;
}

/* The page is a ring that can name a block more than once; its newest entry holds. */
static bool decode_scan(Parameter cursor, DriveReport *report) {
    if (!find_parameter(&cursor, 0x0000, 4))
        return false;
    int64_t minutes = sg_get_unaligned_be32(cursor.value);
    AUTO_FREE ScanEntry *entries = NULL;
    size_t count = 0;
    while (next_parameter(&cursor)) {
        if (cursor.code < 0x0001 || cursor.code > 0x0800 || cursor.size < 20)
            continue;
        bool unreadable = scan_entry_unreadable(cursor.value, minutes, &report->self_tests);
        report->out_of_spares |= cursor.value[5] == ASC_NO_SPARE && cursor.value[6] == 0x00;
        ARRAY_PUSH(entries, count,
                   (ScanEntry){sg_get_unaligned_be64(cursor.value + 12),
                               sg_get_unaligned_be32(cursor.value), unreadable});
    }
    if (entries)
        qsort(entries, count, sizeof(ScanEntry), compare_scan_entries);

    AUTO_FREE uint64_t *blocks = NULL;
    size_t unreadable = 0;
    for (size_t i = 0; i < count; i++)
        if (entries[i].unreadable && (i == 0 || entries[i].block != entries[i - 1].block))
            ARRAY_PUSH(blocks, unreadable, entries[i].block);
    report_set_pending(report, LISTED_BY_SCAN, blocks, unreadable);
    return true;
}

/* The log is newest first, and holds 20 tests. */
static bool decode_self_tests(Parameter cursor, SelfTests *tests) {
    enum {
        PASSED = 0,
        FIRST_FAILURE = 3, /* 1 and 2 are aborts */
        LAST_FAILURE = 7,
        RUNNING = 15
    };
    static const TestKind kinds[8] = {TEST_DEFAULT, TEST_SHORT, TEST_LONG, TEST_DEFAULT,
                                      TEST_DEFAULT, TEST_SHORT, TEST_LONG, TEST_DEFAULT};
    AUTO_FREE LoggedTest *log = NULL;
    size_t count = 0;
    while (next_parameter(&cursor)) {
        if (cursor.code < 0x0001 || cursor.code > 0x0014 || cursor.size < 12)
            continue;
        bool used = !sg_all_zeros(cursor.value, 4);
        unsigned result = cursor.value[0] & 0x0fU;
        uint64_t block = sg_get_unaligned_be64(cursor.value + 4);
        ARRAY_PUSH(log, count,
                   (LoggedTest){.kind = kinds[cursor.value[0] >> 5],
                                .passed = used && result == PASSED,
                                .failed = result >= FIRST_FAILURE && result <= LAST_FAILURE,
                                .running = result == RUNNING,
                                .hour = sg_get_unaligned_be16(cursor.value + 2),
                                .block = block <= INT64_MAX ? (int64_t)block : UNKNOWN});
    }
    if (count > 0)
        self_tests_update(tests, log, count, UNKNOWN);
    return count > 0;
}

static Warning warning_of(uint8_t ascq) {
    if (ascq == 0x03)
        return WARNING_SELF_TEST;
    if (ascq == 0x04 || ascq == 0x05) /* by the scan before first use, or a later one */
        return WARNING_MEDIUM;
    return ascq == ASCQ_ELEMENT_CHANGED ? WARNING_HEAD : WARNING_NONE;
}

bool report_note_sense(DriveReport *report, uint8_t asc, uint8_t ascq) {
    const uint8_t test_trip = 0xff;
    if (asc == ASC_FAILURE_PREDICTED && ascq != test_trip)
        report->prediction = asc << 8 | ascq;
    else if (asc == ASC_WARNING && warning_of(ascq))
        report->warning = warning_of(ascq);
    else if (asc == ASC_NO_SPARE && ascq == 0x00)
        report->out_of_spares = true;
    else
        return false;
    return true;
}

static bool decode_exceptions(Parameter cursor, DriveReport *report) {
    if (!find_parameter(&cursor, 0x0000, 2))
        return false;
    /* The page has room for one code. Heat takes the place of bad news without withdrawing it. */
    if (cursor.value[0] == 0)
        report->warning = WARNING_NONE;
    if (cursor.value[0] == 0 || report->prediction == UNKNOWN)
        report->prediction = 0;
    report_note_sense(report, cursor.value[0], cursor.value[1]);
    return true;
}

#define FARM_HEADER 0x0000
#define FARM_VALUE ((size_t)8)

/* A count that FARM gives by head, and where the drive's total of it stands. */
typedef struct {
    uint16_t by_head;
    uint16_t total_code; /* of the first actuator, if each has its own */
    uint8_t total_index;
} FarmCount;

static const FarmCount farm_counts[COUNTER_COUNT] = {
    [COUNTER_REALLOCATED] = {0x0021, 0x0052, 3},
    [COUNTER_CANDIDATES] = {0x0022, 0x0052, 4},
    [COUNTER_UNRECOVERABLE] = {0x0029, 0x0003, 2},
};

/* The top byte must say "supported" and "valid"; the rest is the number. */
static int64_t farm_value(const uint8_t *field) {
    return (field[0] & 0xc0) == 0xc0 ? (int64_t)sg_get_unaligned_be(7, field + 1) : UNKNOWN;
}

/* The parameters of four actuators stand 10h apart, from 0050h. */
static bool holds_total(uint16_t code, const FarmCount *count) {
    bool of_actuator = code >= 0x0050 && code < 0x0090;
    return (of_actuator ? 0x0050 | (code & 0x000f) : code) == count->total_code;
}

/* 0 if the drive gives none, or only that of some actuators. */
static int64_t farm_total(Parameter cursor, const FarmCount *count) {
    int64_t total = 0;
    while (next_parameter(&cursor)) {
        if (!holds_total(cursor.code, count))
            continue;
        int64_t part = count->total_index < cursor.size / FARM_VALUE
                           ? farm_value(cursor.value + count->total_index * FARM_VALUE)
                           : UNKNOWN;
        if (part == UNKNOWN)
            return 0;
        total += MIN(part, INT64_MAX - total);
    }
    return total;
}

static bool decode_farm(Parameter cursor, DriveReport *report) {
    if (!find_parameter(&cursor, FARM_HEADER, 8) || memcmp(cursor.value + 2, "FARMER", 6) != 0)
        return false;
    FarmHead *heads = NULL;
    size_t head_count = 0;
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++) {
        const FarmCount *count = &farm_counts[counter];
        Parameter array = cursor;
        if (!find_parameter(&array, count->by_head, FARM_VALUE))
            continue;
        for (size_t head = 0; head < array.size / FARM_VALUE; head++) {
            int64_t value = farm_value(array.value + head * FARM_VALUE);
            if (value == UNKNOWN) /* as are the slots after the last head */
                continue;
            while (head_count <= head)
                ARRAY_PUSH(heads, head_count, FARM_HEAD_UNKNOWN);
            *farm_counter(&heads[head], counter) = value;
        }
        bool dropped =
            farm_drop_if_contradicted(heads, head_count, counter, farm_total(cursor, count));
        if (counter == COUNTER_CANDIDATES)
            report->candidates_doubted = dropped;
    }
    report_set_farm(report, heads, head_count);
    return true;
}

static bool farm_value_is_read(uint16_t code, size_t index) {
    for (const FarmCount *count = farm_counts; count < farm_counts + COUNT_OF(farm_counts); count++)
        if (code == count->by_head || (holds_total(code, count) && index == count->total_index))
            return true;
    return code == FARM_HEADER;
}

void log_farm_redact(uint8_t *bytes, size_t length) {
    Parameter cursor = {.bytes = bytes, .length = length};
    while (next_parameter(&cursor))
        for (size_t i = 0; i < cursor.size; i++)
            if (!farm_value_is_read(cursor.code, i / FARM_VALUE))
                bytes[(size_t)(cursor.value - bytes) + i] = 0;
    size_t whole = LOG_HEADER + cursor.passed;
    if (whole < length)
        memset(bytes + whole, 0, length - whole);
}

bool log_page_decode(LogPage page, const uint8_t *bytes, size_t length, DriveReport *report) {
    enum {
        MINUTES_SINCE_FORMAT = 0x0004,
        TOTAL_UNCORRECTED = 0x0006
    };
    Parameter cursor = {.bytes = bytes, .length = length};
    switch (page) {
    case PAGE_EXCEPTIONS:
        return decode_exceptions(cursor, report);
    case PAGE_SELF_TESTS:
        return decode_self_tests(cursor, &report->self_tests);
    case PAGE_PENDING:
        return decode_pending(cursor, report);
    case PAGE_SCAN:
        return decode_scan(cursor, report);
    case PAGE_WRITE_ERRORS:
    case PAGE_READ_ERRORS:
    case PAGE_VERIFY_ERRORS:
        return decode_counter(cursor, TOTAL_UNCORRECTED,
                              &report->uncorrected[page - PAGE_WRITE_ERRORS]);
    case PAGE_FORMAT_STATUS:
        return decode_counter(cursor, MINUTES_SINCE_FORMAT, &report->minutes_since_format);
    case PAGE_FARM:
        return decode_farm(cursor, report);
    default:
        return false;
    }
}

unsigned page_figure(LogPage page) {
    static const unsigned figures[PAGE_COUNT] = {
        [PAGE_EXCEPTIONS] = FIGURE_VERDICT,
        [PAGE_SELF_TESTS] = FIGURE_SELF_TEST,
        [PAGE_WRITE_ERRORS] = FIGURE_ERRORS_OF(OPERATION_WRITE),
        [PAGE_READ_ERRORS] = FIGURE_ERRORS_OF(OPERATION_READ),
        [PAGE_VERIFY_ERRORS] = FIGURE_ERRORS_OF(OPERATION_VERIFY),
        [PAGE_FARM] = FIGURE_FARM,
    };
    return figures[page];
}
