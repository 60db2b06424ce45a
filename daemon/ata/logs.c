#include "ata/logs.h"

#include <scsi/sg_lib.h>
#include <scsi/sg_unaligned.h>
#include <string.h>

#include "ata/smart.h"

static uint16_t size_of(const uint8_t *directory, AtaLog log) {
    return sg_get_unaligned_le16(directory + (size_t)2 * log);
}

bool directory_decode(const uint8_t *sector, LogSizes *sizes) {
    const uint16_t version = 1;
    if (size_of(sector, LOG_DIRECTORY) != version)
        return false;
    *sizes = (LogSizes){size_of(sector, LOG_ERRORS),
                        size_of(sector, LOG_STATISTICS),
                        size_of(sector, LOG_SELF_TESTS),
                        size_of(sector, LOG_POWER_CONDITIONS),
                        size_of(sector, LOG_PENDING_DEFECTS),
                        size_of(sector, LOG_IDENTIFY_DATA),
                        size_of(sector, LOG_FARM)};
    return true;
}

bool statistics_is_page(const uint8_t *sector, unsigned page) {
    return sg_get_unaligned_le16(sector) != 0 && sector[2] == page;
}

bool statistics_lists_page(const uint8_t *list, unsigned page) {
    for (size_t i = 0; i < list[8]; i++)
        if (list[9 + i] == page)
            return true;
    return false;
}

/* A normalized value is ignored, because it is a score, such as 200 for "no reallocations". */
int64_t statistic_value(const uint8_t *sector, Statistic which) {
    const uint8_t supported_and_valid = 0xc0;
    const uint8_t normalized = 0x20;
    const uint8_t *field = sector + which;
    if ((field[7] & (supported_and_valid | normalized)) != supported_and_valid)
        return UNKNOWN;
    return plausible_sectors(sg_get_unaligned_le32(field));
}

#define PENDING_ENTRY ((size_t)16) /* The header has the same size. */

int64_t pending_log_count(const uint8_t *sector) {
    return plausible_sectors(sg_get_unaligned_le32(sector));
}

unsigned pending_log_sectors(int64_t count) {
    return (unsigned)((size_t)count * PENDING_ENTRY / ATA_SECTOR + 1);
}

bool pending_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report) {
    int64_t claimed = pending_log_count(log);
    if (claimed == UNKNOWN)
        return false;
    size_t count = MIN((size_t)claimed, sectors * ATA_SECTOR / PENDING_ENTRY - 1);
    AUTO_FREE uint64_t *found = xcalloc(count, sizeof(uint64_t));
    for (size_t i = 0; i < count; i++) {
        const uint8_t *entry = log + (i + 1) * PENDING_ENTRY;
        found[i] = sg_get_unaligned_le64(entry + 8);
        /* A short transfer ends in zeros. An entry for block 0 itself could only be the first. */
        if (found[i] >> 48 || (i > 0 && sg_all_zeros(entry, PENDING_ENTRY)))
            return false;
    }
    report_set_pending(report, LISTED_AS_PENDING, found, count);
    for (size_t i = 0; i < count; i++) {
        uint32_t hour = sg_get_unaligned_le32(log + (i + 1) * PENDING_ENTRY);
        if (hour != UINT32_MAX)
            report_set_pending_hour(report, found[i], hour);
    }
    return true;
}

/* The two logs differ only in the width of the block number. */
static LoggedTest decode_test(const uint8_t *entry, int block_bytes) {
    enum {
        FIRST_FAILURE = 3, /* Results 1 and 2 mean that the test was aborted. */
        READ_FAILURE = 7,
        LAST_FAILURE = 8,
        RUNNING = 15
    };
    static const TestKind kinds[] = {TEST_NONE, TEST_SHORT, TEST_LONG, TEST_CONVEYANCE,
                                     TEST_SELECTIVE};
    unsigned type = entry[0] & 0x7fU; /* The top bit marks a test in the foreground. */
    unsigned status = entry[1] >> 4;
    uint64_t block = sg_get_unaligned_le(block_bytes, entry + 5);
    bool has_block = status == READ_FAILURE && block != 0x0fffffff && block != UINT32_MAX &&
                     !sg_all_ffs(entry + 5, block_bytes);
    LoggedTest test = {.kind = type < COUNT_OF(kinds) ? kinds[type] : TEST_NONE,
                       .failed = status >= FIRST_FAILURE && status <= LAST_FAILURE,
                       .running = status == RUNNING,
                       .hour = sg_get_unaligned_le16(entry + 2),
                       .block = has_block ? (int64_t)block : UNKNOWN};
    /* A selective test clears no failure, because it may have covered other blocks. */
    test.passed = status == 0 && test.kind != TEST_SELECTIVE;
    return test;
}

typedef struct {
    size_t first_at; /* The offset of the first entry in each sector. */
    size_t entry_size;
    size_t per_sector;
    int block_bytes;
} TestLayout;

/* `newest` counts from 1, and is 0 for an empty log. */
static bool decode_ring(const uint8_t *log, unsigned sectors, size_t newest, TestLayout layout,
                        DriveReport *report) {
    size_t room = sectors * layout.per_sector;
    for (unsigned i = 0; i < sectors; i++)
        if (sector_sum(log + i * ATA_SECTOR) != 0)
            return false;
    if (newest > room)
        return false;
    AUTO_FREE LoggedTest *found = NULL;
    size_t count = 0;
    for (size_t age = 0; age < room && newest > 0; age++) {
        size_t index = (newest - 1 + room - age) % room;
        const uint8_t *entry = log + index / layout.per_sector * ATA_SECTOR + layout.first_at +
                               index % layout.per_sector * layout.entry_size;
        if (!sg_all_zeros(entry, 4))
            ARRAY_PUSH(found, count, decode_test(entry, layout.block_bytes));
    }
    self_tests_update(&report->self_tests, found, count, facts_power_on_hours(&report->facts));
    return true;
}

bool self_test_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report) {
    return decode_ring(log, sectors, sg_get_unaligned_le16(log + 2), (TestLayout){4, 26, 19, 6},
                       report);
}

bool old_self_test_log_decode(const uint8_t *sector, DriveReport *report) {
    return decode_ring(sector, 1, sector[508], (TestLayout){2, 24, 21, 4}, report);
}

bool standby_timers_decode(const uint8_t *sector, uint32_t *seconds) {
    const uint8_t *standby_y = sector + 384;
    const uint8_t *standby_z = sector + 448;
    const uint8_t supported = 0x80;
    const uint8_t running = 0x04;
    if (!(standby_z[1] & supported)) /* Every drive with this log supports Standby_z. */
        return false;
    *seconds = 0;
    for (const uint8_t *timer = standby_y; timer <= standby_z; timer += standby_z - standby_y) {
        uint32_t tenths = sg_get_unaligned_le32(timer + 12);
        uint32_t whole = tenths / 10 + (tenths % 10 > 0);
        if (timer[1] & running && whole > 0 && (*seconds == 0 || whole < *seconds))
            *seconds = whole;
    }
    return true;
}

#define CAPABILITY ((size_t)8) /* The header has the same size. */
#define AT_DEPOPULATION 152

bool capabilities_decode(const uint8_t *sector, bool *has_elements) {
    const uint8_t valid = 0x80;
    const uint8_t *depopulation = sector + AT_DEPOPULATION;
    if (sector[2] != CAPABILITIES_SECTOR || !(sector[7] & valid))
        return false;
    const uint8_t status_and_removal = 0x03; /* Seagate's own tools require both bits. */
    *has_elements =
        depopulation[7] & valid && (depopulation[0] & status_and_removal) == status_and_removal;
    return true;
}

void capabilities_redact(uint8_t *sector) {
    for (size_t at = CAPABILITY; at < ATA_SECTOR; at += CAPABILITY)
        if (at != AT_DEPOPULATION)
            memset(sector + at, 0, CAPABILITY);
}
