#include "scsi/log_page.h"

#include <scsi/sg_lib.h>
#include <scsi/sg_unaligned.h>
#include <string.h>

#include "scsi/sense.h"

#define SUBPAGE_FORMAT_BIT 0x40U
#define PAGE_CODE_BITS 0x3fU

enum {
    FARM_HEADER = 0x0000,
    FARM_REALLOCATED_BY_HEAD = 0x0021,
    FARM_CANDIDATES_BY_HEAD = 0x0022,
};

const PageCode log_page_codes[PAGE_COUNT] = {
    [PAGE_PENDING] = {0x15, 0x01},       [PAGE_SCAN] = {0x15, 0x00},
    [PAGE_EXCEPTIONS] = {0x2f, 0x00},    [PAGE_WRITE_ERRORS] = {0x02, 0x00},
    [PAGE_READ_ERRORS] = {0x03, 0x00},   [PAGE_VERIFY_ERRORS] = {0x05, 0x00},
    [PAGE_FORMAT_STATUS] = {0x08, 0x00}, [PAGE_FARM] = {0x3d, 0x03},
};

const char *const log_page_names[PAGE_COUNT] = {
    [PAGE_PENDING] = "pending_defects",     [PAGE_SCAN] = "background_scan",
    [PAGE_EXCEPTIONS] = "exceptions",       [PAGE_WRITE_ERRORS] = "write_errors",
    [PAGE_READ_ERRORS] = "read_errors",     [PAGE_VERIFY_ERRORS] = "verify_errors",
    [PAGE_FORMAT_STATUS] = "format_status", [PAGE_FARM] = "farm",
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
static void decode_counter(Parameter cursor, uint16_t code, int64_t *counter) {
    if (!find_parameter(&cursor, code, 1) || cursor.size > 8 ||
        sg_all_ffs(cursor.value, cursor.size))
        return;
    uint64_t value = sg_get_unaligned_be(cursor.size, cursor.value);
    if (value <= INT64_MAX)
        *counter = (int64_t)value;
}

static void decode_pending(Parameter cursor, Vitals *vitals) {
    if (!find_parameter(&cursor, 0x0000, 4))
        return;
    vitals->pending_claimed = sg_get_unaligned_be32(cursor.value);
    AUTO_FREE uint64_t *blocks = NULL;
    size_t count = 0;
    while (next_parameter(&cursor) && (int64_t)count < vitals->pending_claimed)
        if (cursor.code >= 0x0001 && cursor.code <= 0xf000 && cursor.size >= 12)
            ARRAY_PUSH(blocks, count, sg_get_unaligned_be64(cursor.value + 4));
    vitals_set_pending(vitals, LISTED_AS_PENDING, blocks, count);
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

static bool scan_entry_unreadable(uint8_t status_and_key) {
    enum {
        AWAITS_REASSIGNMENT = 1,
        DRIVE_FAILED_TO = 4,
        HOST_FAILED_TO = 8
    };
    unsigned status = status_and_key >> 4;
    return (status == AWAITS_REASSIGNMENT || status == DRIVE_FAILED_TO ||
            status == HOST_FAILED_TO) &&
           (status_and_key & 0x0f) != KEY_RECOVERED_ERROR;
}

/* The page is a ring that can name a block more than once; its newest entry holds. */
static void decode_scan(Parameter cursor, Vitals *vitals) {
    if (!find_parameter(&cursor, 0x0000, 1))
        return;
    AUTO_FREE ScanEntry *entries = NULL;
    size_t count = 0;
    while (next_parameter(&cursor))
        if (cursor.code >= 0x0001 && cursor.code <= 0x0800 && cursor.size >= 20)
            ARRAY_PUSH(entries, count,
                       (ScanEntry){sg_get_unaligned_be64(cursor.value + 12),
                                   sg_get_unaligned_be32(cursor.value),
                                   scan_entry_unreadable(cursor.value[4])});
    if (entries)
        qsort(entries, count, sizeof(ScanEntry), compare_scan_entries);

    AUTO_FREE uint64_t *blocks = NULL;
    size_t unreadable = 0;
    for (size_t i = 0; i < count; i++)
        if (entries[i].unreadable && (i == 0 || entries[i].block != entries[i - 1].block))
            ARRAY_PUSH(blocks, unreadable, entries[i].block);
    vitals_set_pending(vitals, LISTED_BY_SCAN, blocks, unreadable);
}

void vitals_note_sense(Vitals *vitals, uint8_t asc, uint8_t ascq) {
    const uint8_t test_trip = 0xff;
    if (asc == ASC_FAILURE_PREDICTED && ascq != test_trip)
        vitals->prediction = asc << 8 | ascq;
    else if (asc == ASC_NO_SPARE && ascq == 0x00)
        vitals->out_of_spares = true;
}

static void decode_exceptions(Parameter cursor, Vitals *vitals) {
    if (!find_parameter(&cursor, 0x0000, 2))
        return;
    /* A warning, as of heat, takes the place of a prediction without withdrawing it. */
    if (cursor.value[0] == 0 || vitals->prediction == UNKNOWN)
        vitals->prediction = 0;
    vitals_note_sense(vitals, cursor.value[0], cursor.value[1]);
}

/* The top byte must say "supported" and "valid"; the rest is the number. */
static int64_t farm_value(const uint8_t *field) {
    return (field[0] & 0xc0) == 0xc0 ? (int64_t)sg_get_unaligned_be(7, field + 1) : UNKNOWN;
}

static void decode_farm(Parameter cursor, Vitals *vitals) {
    if (!find_parameter(&cursor, FARM_HEADER, 8) || memcmp(cursor.value + 2, "FARMER", 6) != 0)
        return;
    FarmHead *heads = NULL;
    size_t count = 0;
    while (next_parameter(&cursor)) {
        if (cursor.code != FARM_REALLOCATED_BY_HEAD && cursor.code != FARM_CANDIDATES_BY_HEAD)
            continue;
        for (size_t head = 0; head < cursor.size / 8U; head++) {
            if (head >= count)
                ARRAY_PUSH(heads, count, (FarmHead){UNKNOWN, UNKNOWN});
            int64_t value = farm_value(cursor.value + head * 8);
            if (cursor.code == FARM_REALLOCATED_BY_HEAD)
                heads[head].reallocated = value;
            else
                heads[head].candidates = value;
        }
    }
    while (count > 0 && heads[count - 1].reallocated == UNKNOWN &&
           heads[count - 1].candidates == UNKNOWN)
        count--;
    free(vitals->farm);
    vitals->farm = heads;
    vitals->farm_heads = count;
}

void log_farm_redact(uint8_t *bytes, size_t length) {
    Parameter cursor = {.bytes = bytes, .length = length};
    while (next_parameter(&cursor))
        if (cursor.code != FARM_HEADER && cursor.code != FARM_REALLOCATED_BY_HEAD &&
            cursor.code != FARM_CANDIDATES_BY_HEAD)
            memset(bytes + (cursor.value - bytes), 0, cursor.size);
    size_t whole = LOG_HEADER + cursor.passed;
    if (whole < length)
        memset(bytes + whole, 0, length - whole);
}

void log_page_decode(LogPage page, const uint8_t *bytes, size_t length, Vitals *vitals) {
    enum {
        MINUTES_SINCE_FORMAT = 0x0004,
        TOTAL_UNCORRECTED = 0x0006
    };
    Parameter cursor = {.bytes = bytes, .length = length};
    switch (page) {
    case PAGE_PENDING:
        decode_pending(cursor, vitals);
        break;
    case PAGE_SCAN:
        decode_scan(cursor, vitals);
        break;
    case PAGE_EXCEPTIONS:
        decode_exceptions(cursor, vitals);
        break;
    case PAGE_WRITE_ERRORS:
    case PAGE_READ_ERRORS:
    case PAGE_VERIFY_ERRORS:
        decode_counter(cursor, TOTAL_UNCORRECTED, &vitals->uncorrected[page - PAGE_WRITE_ERRORS]);
        break;
    case PAGE_FORMAT_STATUS:
        decode_counter(cursor, MINUTES_SINCE_FORMAT, &vitals->minutes_since_format);
        break;
    case PAGE_FARM:
        decode_farm(cursor, vitals);
        break;
    case PAGE_COUNT:
        break;
    }
}
