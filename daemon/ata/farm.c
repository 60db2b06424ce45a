#include "ata/farm.h"

#include <scsi/sg_unaligned.h>
#include <string.h>

#define FIELD ((size_t)8)
#define PAGE_SECTORS 32U
#define PAGE(number) ((size_t)(number)*PAGE_SECTORS * ATA_SECTOR)
#define HEADS_AT (PAGE(1) + 88)
#define HOURS_AT (PAGE(1) + 152)
#define HEADS_MAX 24

const FarmPart farm_parts[FARM_PARTS] = {
    {0, 1}, {1 * PAGE_SECTORS, 1}, {3 * PAGE_SECTORS, 2}, {5 * PAGE_SECTORS, 11}};

/* These are the offsets of each count's array by head, and of the drive's total. */
static const struct {
    size_t by_head;
    size_t total;
    size_t second_actuators_total; /* It is 0 if `total` covers the whole drive. */
} counts[COUNTER_COUNT] = {
    [COUNTER_REALLOCATED] = {PAGE(5) + 5192, PAGE(3) + 32, PAGE(3) + 952},
    [COUNTER_CANDIDATES] = {PAGE(5) + 5384, PAGE(3) + 56, PAGE(3) + 960},
    [COUNTER_UNRECOVERABLE] = {PAGE(3) + 760, PAGE(3) + 16, 0},
};

/* The top byte must say "supported" and "valid"; the rest is the number. */
static int64_t value_at(const uint8_t *log, size_t offset) {
    const uint8_t *field = log + offset;
    return (field[7] & 0xc0) == 0xc0 ? (int64_t)sg_get_unaligned_le(7, field) : UNKNOWN;
}

bool farm_has_signature(const uint8_t *sector) {
    return memcmp(sector, "REMRAF", 6) == 0;
}

static int64_t total_of(const uint8_t *log, HeadCounter counter) {
    size_t second = counts[counter].second_actuators_total;
    return MAX(value_at(log, counts[counter].total), 0) +
           (second ? MAX(value_at(log, second), 0) : 0);
}

bool farm_decode(const uint8_t *log, DriveReport *report) {
    for (size_t part = 1; part < FARM_PARTS; part++) {
        unsigned page = farm_parts[part].first_sector / PAGE_SECTORS;
        if (value_at(log, PAGE(page)) != page)
            return false;
    }
    int64_t head_count = value_at(log, HEADS_AT);
    if (head_count < 1 || head_count > HEADS_MAX)
        return false;

    FarmHead *heads = xcalloc((size_t)head_count, sizeof(FarmHead));
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++) {
        for (size_t head = 0; head < (size_t)head_count; head++)
            *farm_counter(&heads[head], counter) =
                value_at(log, counts[counter].by_head + head * FIELD);
        farm_drop_if_contradicted(heads, (size_t)head_count, counter, total_of(log, counter));
    }
    report_set_farm(report, heads, (size_t)head_count);
    int64_t hours = value_at(log, HOURS_AT);
    report->facts.farm_power_on_hours = hours <= UINT32_MAX ? hours : UNKNOWN;
    return true;
}

static bool is_read(size_t offset) {
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        if (offset - counts[counter].by_head < HEADS_MAX * FIELD ||
            offset == counts[counter].total || offset == counts[counter].second_actuators_total)
            return true;
    return offset % PAGE(1) == 0 || offset == HEADS_AT || offset == HOURS_AT;
}

void farm_redact(uint8_t *sectors, unsigned first_sector, size_t length) {
    for (size_t at = 0; at < length; at++)
        if (!is_read(first_sector * ATA_SECTOR + at / FIELD * FIELD))
            sectors[at] = 0;
}
