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
    [PAGE_SELF_TESTS] = {0x10, 0x00},    [PAGE_TEMPERATURE] = {0x0d, 0x00},
    [PAGE_PORTS] = {0x18, 0x00},
};

const char *const log_page_names[PAGE_COUNT] = {
    [PAGE_PENDING] = "pending_defects",
    [PAGE_SCAN] = "background_scan",
    [PAGE_EXCEPTIONS] = "exceptions",
    [PAGE_WRITE_ERRORS] = "write_errors",
    [PAGE_READ_ERRORS] = "read_errors",
    [PAGE_VERIFY_ERRORS] = "verify_errors",
    [PAGE_FORMAT_STATUS] = "format_status",
    [PAGE_FARM] = "farm",
    [PAGE_SELF_TESTS] = "self_tests",
    [PAGE_TEMPERATURE] = "temperature",
    [PAGE_PORTS] = "ports",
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

/* A cursor over a page's parameters. To start one, set only `bytes` and `length`. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
    size_t passed; /* The bytes of the parameters that the cursor has passed. */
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

/* Decodes a counter of up to 8 bytes. If all its bits are set, the drive does not know the
 * value. */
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
    AUTO_FREE uint32_t *hours = NULL;
    size_t count = 0;
    size_t hour_count = 0;
    while (next_parameter(&cursor) && (int64_t)count < report->pending_claimed) {
        if (cursor.code < 0x0001 || cursor.code > 0xf000 || cursor.size < 12)
            continue;
        ARRAY_PUSH(hours, hour_count, sg_get_unaligned_be32(cursor.value));
        ARRAY_PUSH(blocks, count, sg_get_unaligned_be64(cursor.value + 4));
    }
    report_set_pending(report, LISTED_AS_PENDING, blocks, count);
    for (size_t i = 0; i < count; i++)
        if (hours[i] != UINT32_MAX)
            report_set_pending_hour(report, blocks[i], hours[i]);
    return true;
}

/* What the drive has done about a block in its scan results. */
enum {
    AWAITS_REASSIGNMENT = 1,
    DRIVE_REASSIGNED = 2,
    DRIVE_FAILED_TO = 4,
    REASSIGNED_ON_WRITE = 6,
    HOST_REASSIGNED = 7,
    HOST_FAILED_TO = 8
};

typedef struct {
    uint64_t block;
    uint32_t minutes;
    bool unreadable;
    bool weak;
} ScanEntry;

/* Sorts by block, and then newest first. Of two entries from the same minute, the one that shows
 * the block as repaired comes first. */
static int compare_scan_entries(const void *a, const void *b) {
    const ScanEntry *left = a;
    const ScanEntry *right = b;
    if (left->block != right->block)
        return left->block < right->block ? -1 : 1;
    if (left->minutes != right->minutes)
        return left->minutes > right->minutes ? -1 : 1;
    return left->unreadable != right->unreadable ? left->unreadable - right->unreadable
                                                 : left->weak - right->weak;
}

/* Decides whether an entry's block is still unreadable. The status alone does not tell, because it
 * stays until the block is written, which may be never. `value` is the entry, and `minutes` is the
 * drive's present power-on time. */
static bool scan_entry_unreadable(const uint8_t *value, int64_t minutes, const SelfTests *tests) {
    int64_t logged = sg_get_unaligned_be32(value);
    unsigned status = value[4] >> 4;
    uint8_t asc = value[5];
    /* A long self-test reads every block, so one that has passed since clears the entry. */
    if ((value[4] & 0x0f) == KEY_RECOVERED_ERROR || logged / 60 < tests->long_passed_hour)
        return false;
    /* A write fault or a missed track says little about the block itself. Such an entry expires
     * after a month, by when the drive has scanned the block many times. */
    bool of_reading = (asc >= 0x10 && asc <= 0x14) || asc == 0x16 || asc == 0x31;
    if (status == AWAITS_REASSIGNMENT)
        return of_reading || minutes - logged < 30 * DAY / MINUTE;
    return status == DRIVE_FAILED_TO || status == HOST_FAILED_TO;
}

/* A block that has been reassigned is no longer weak: the grown list has its old place, and
 * Translate Address would give that of its spare. */
static bool scan_entry_weak(const uint8_t *value) {
    unsigned status = value[4] >> 4;
    return (value[4] & 0x0f) == KEY_RECOVERED_ERROR && status != DRIVE_REASSIGNED &&
           status != REASSIGNED_ON_WRITE && status != HOST_REASSIGNED;
}

int64_t log_scan_minutes(const uint8_t *bytes, size_t length) {
    Parameter cursor = {.bytes = bytes, .length = length};
    uint32_t minutes = find_parameter(&cursor, 0x0000, 4) ? sg_get_unaligned_be32(cursor.value) : 0;
    return minutes == 0 || minutes == UINT32_MAX ? UNKNOWN : (int64_t)minutes;
}

/* The page is a ring and can list a block more than once, so the newest entry decides the block's
 * state. An unreadable block is dated by the oldest entry in its latest unbroken run of unreadable
 * ones. */
static void take_scan_entries(DriveReport *report, ScanEntry *entries, size_t count) {
    if (entries)
        qsort(entries, count, sizeof(ScanEntry), compare_scan_entries);
    AUTO_FREE uint64_t *unreadable = NULL;
    AUTO_FREE uint64_t *weak = NULL;
    size_t unreadable_count = 0;
    size_t weak_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && entries[i].block == entries[i - 1].block)
            entries[i].unreadable &= entries[i - 1].unreadable;
        else if (entries[i].unreadable)
            ARRAY_PUSH(unreadable, unreadable_count, entries[i].block);
        else if (entries[i].weak)
            ARRAY_PUSH(weak, weak_count, entries[i].block);
    }
    report_set_pending(report, LISTED_BY_SCAN, unreadable, unreadable_count);
    report_set_weak(report, weak, weak_count);
    for (size_t i = 0; i < count; i++)
        if (entries[i].unreadable)
            report_set_pending_hour(report, entries[i].block, entries[i].minutes / 60);
}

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
                               sg_get_unaligned_be32(cursor.value), unreadable,
                               scan_entry_weak(cursor.value)});
    }
    take_scan_entries(report, entries, count);
    report->facts.power_on_minutes = log_scan_minutes(cursor.bytes, cursor.length);
    return true;
}

/* Returns the latest hour at which the newest finished test can have ended, for
 * self_tests_update().
 *
 * The log keeps only 16 bits of the hour. The standard says that it sticks at 65,535, but many
 * drives let it wrap. A test that is dated too late would wrongly clear the scan's findings. */
static int64_t latest_test_hour(const LoggedTest *log, size_t count, int64_t hours_now) {
    const uint32_t burn_in_hours = 1000;
    const LoggedTest *newest = NULL;
    uint32_t highest = 0;
    bool is_stuck = false; /* An aborted test shows this too. */
    for (size_t i = count; i-- > 0;) {
        if (!log[i].running)
            is_stuck = log[i].hour == UINT16_MAX;
        if (!log[i].passed && !log[i].failed)
            continue;
        newest = &log[i];
        highest = MAX(highest, log[i].hour);
    }
    if (!newest || hours_now == UNKNOWN)
        return hours_now;
    if (is_stuck)
        return MIN(hours_now, UINT16_MAX + 1);
    /* Many drives are tested when new, and never again. */
    bool is_recent = hours_now - hour_unwrap(newest->hour, hours_now + DAY / HOUR) < 7 * DAY / HOUR;
    return highest < burn_in_hours && !is_recent ? highest : hours_now;
}

/* The log is newest first, and holds 20 tests. */
static bool decode_self_tests(Parameter cursor, DriveReport *report, int64_t minutes_now) {
    enum {
        PASSED = 0,
        FIRST_FAILURE = 3, /* Results 1 and 2 mean that the test was aborted. */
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
    if (count == 0)
        return false;
    SelfTests *tests = &report->self_tests;
    int64_t hours_before = facts_power_on_hours(&report->facts);
    int64_t hours_now = minutes_now == UNKNOWN ? hours_before : minutes_now / 60;
    /* Tests that were dated while the power-on time was unknown may have wrapped hours. */
    if (hours_before == UNKNOWN && hours_now > UINT16_MAX)
        memset(tests->last, 0, sizeof(tests->last));
    bool long_just_passed = tests->running && log[0].passed && log[0].kind == TEST_LONG;
    self_tests_update(tests, log, count, latest_test_hour(log, count, hours_now));
    /* A test that was running at the last read ended after it, even if its hour is stuck. */
    if (long_just_passed)
        tests->long_passed_hour = MAX(tests->long_passed_hour, hours_before);
    return true;
}

static Warning warning_of(uint8_t ascq) {
    if (ascq == 0x03)
        return WARNING_SELF_TEST;
    if (ascq == 0x04 || ascq == 0x05) /* The pre-scan or a later scan found an error. */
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

/* FFh means that the drive does not know. 0 stands for any temperature at or below freezing, and
 * drives without a sensor give it too. */
static int temperature_of(uint8_t value) {
    return value == 0 || value == UINT8_MAX ? NO_TEMPERATURE : value;
}

static bool decode_temperature(Parameter cursor, Facts *facts) {
    if (!find_parameter(&cursor, 0x0000, 2))
        return false;
    facts->temperature = temperature_of(cursor.value[1]);
    return true;
}

static bool decode_exceptions(Parameter cursor, DriveReport *report) {
    if (!find_parameter(&cursor, 0x0000, 2))
        return false;
    /* The page has room for only one code. A temperature warning can displace a failure prediction,
     * so only a code of 0 clears one. */
    if (cursor.value[0] == 0)
        report->warning = WARNING_NONE;
    if (cursor.value[0] == 0 || report->prediction == UNKNOWN)
        report->prediction = 0;
    report_note_sense(report, cursor.value[0], cursor.value[1]);
    report->facts.temperature = cursor.size > 2 ? temperature_of(cursor.value[2]) : NO_TEMPERATURE;
    return true;
}

/* Offsets in a phy's descriptor. The four counters are of invalid dwords, running disparity errors,
 * losses of dword synchronization and phy reset problems. */
enum {
    PHY_ADDRESSES = 8,
    PHY_ADDRESSES_END = 24,
    PHY_COUNTERS = 32,
    PHY_COUNTERS_END = 48
};

/* Returns the next whole phy descriptor of a SAS port, or NULL. Pass a `phy` of NULL for the
 * first. */
static const uint8_t *next_phy(const Parameter *port, const uint8_t *phy) {
    const uint8_t protocol_sas = 6;
    if (port->size < 4 || (port->value[0] & 0x0f) != protocol_sas)
        return NULL;
    /* The first SAS drives leave a descriptor's length 0. */
    size_t at = phy ? (size_t)(phy - port->value) + MAX(phy[3] + 4U, PHY_COUNTERS_END) : 4;
    return at + PHY_COUNTERS_END <= port->size ? port->value + at : NULL;
}

static bool decode_ports(Parameter cursor, Facts *facts) {
    int64_t errors = UNKNOWN;
    while (next_parameter(&cursor))
        for (const uint8_t *phy = NULL; (phy = next_phy(&cursor, phy));)
            for (size_t at = PHY_COUNTERS; at < PHY_COUNTERS_END; at += 4)
                errors = MAX(errors, 0) + sg_get_unaligned_be32(phy + at);
    if (errors != UNKNOWN)
        facts->link_errors = errors;
    return errors != UNKNOWN;
}

/* Zeroes what follows the last whole parameter. The cursor must have reached the end. */
static void redact_rest(uint8_t *bytes, const Parameter *cursor) {
    size_t whole = LOG_HEADER + cursor->passed;
    if (whole < cursor->length)
        memset(bytes + whole, 0, cursor->length - whole);
}

void log_ports_redact(uint8_t *bytes, size_t length) {
    Parameter cursor = {.bytes = bytes, .length = length};
    while (next_parameter(&cursor))
        for (const uint8_t *phy = NULL; (phy = next_phy(&cursor, phy));)
            memset(bytes + (phy - bytes) + PHY_ADDRESSES, 0, PHY_ADDRESSES_END - PHY_ADDRESSES);
    redact_rest(bytes, &cursor);
}

#define FARM_HEADER 0x0000
#define FARM_DRIVE 0x0001
#define FARM_HOURS_INDEX 19
#define FARM_VALUE ((size_t)8)

/* The parameters in which FARM gives one count for each head, and the drive's total of it. */
typedef struct {
    uint16_t by_head;
    uint16_t total_code; /* If each actuator has a total, this is the code of the first. */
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

/* Up to four actuators have parameters of their own, 10h apart, starting at 0050h. */
static bool holds_total(uint16_t code, const FarmCount *count) {
    bool of_actuator = code >= 0x0050 && code < 0x0090;
    return (of_actuator ? 0x0050 | (code & 0x000f) : code) == count->total_code;
}

/* Returns 0 if the drive gives no total, or gives one for only some of its actuators. */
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

static int64_t farm_hours(Parameter cursor) {
    int64_t hours = find_parameter(&cursor, FARM_DRIVE, (FARM_HOURS_INDEX + 1) * FARM_VALUE)
                        ? farm_value(cursor.value + FARM_HOURS_INDEX * FARM_VALUE)
                        : UNKNOWN;
    return hours > 0 && hours <= UINT32_MAX / 60 ? hours : UNKNOWN;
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
            if (value == UNKNOWN) /* The slots after the last head are unknown too. */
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
    report->facts.farm_power_on_hours = farm_hours(cursor);
    return true;
}

static bool farm_value_is_read(uint16_t code, size_t index) {
    for (const FarmCount *count = farm_counts; count < farm_counts + COUNT_OF(farm_counts); count++)
        if (code == count->by_head || (holds_total(code, count) && index == count->total_index))
            return true;
    return code == FARM_HEADER || (code == FARM_DRIVE && index == FARM_HOURS_INDEX);
}

void log_farm_redact(uint8_t *bytes, size_t length) {
    Parameter cursor = {.bytes = bytes, .length = length};
    while (next_parameter(&cursor))
        for (size_t i = 0; i < cursor.size; i++)
            if (!farm_value_is_read(cursor.code, i / FARM_VALUE))
                bytes[(size_t)(cursor.value - bytes) + i] = 0;
    redact_rest(bytes, &cursor);
}

bool log_self_tests_decode(const uint8_t *bytes, size_t length, int64_t minutes_now,
                           DriveReport *report) {
    return decode_self_tests((Parameter){.bytes = bytes, .length = length}, report, minutes_now);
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
        return decode_self_tests(cursor, report, UNKNOWN);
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
    case PAGE_TEMPERATURE:
        return decode_temperature(cursor, &report->facts);
    case PAGE_PORTS:
        return decode_ports(cursor, &report->facts);
    default:
        return false;
    }
}

unsigned page_figure(LogPage page) {
    static const unsigned figures[PAGE_COUNT] = {
        [PAGE_EXCEPTIONS] = FIGURE_PREDICTION,
        [PAGE_SELF_TESTS] = FIGURE_SELF_TEST,
        [PAGE_WRITE_ERRORS] = FIGURE_ERRORS_OF(OPERATION_WRITE),
        [PAGE_READ_ERRORS] = FIGURE_ERRORS_OF(OPERATION_READ),
        [PAGE_VERIFY_ERRORS] = FIGURE_ERRORS_OF(OPERATION_VERIFY),
        [PAGE_FARM] = FIGURE_FARM,
    };
    return figures[page];
}
