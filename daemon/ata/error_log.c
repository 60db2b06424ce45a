#include "ata/error_log.h"

#include <scsi/sg_lib.h>
#include <scsi/sg_unaligned.h>
#include <string.h>

#include "ata/smart.h"
#include "model/error_history.h"

typedef struct {
    size_t count_at; /* The offset of the error count in the first sector. */
    size_t first_at; /* The offset of the first entry in each sector. */
    size_t entry_size;
    unsigned per_sector;
    size_t error_at; /* The offset of the error in an entry, after the commands that led to it. */
} Layout;

static const Layout layouts[] = {
    [ERROR_LOG_SUMMARY] = {452, 2, 90, 5, 60},
    [ERROR_LOG_EXTENDED] = {500, 4, 124, 4, 90},
};

typedef struct {
    bool uncorrected;
    uint16_t hour;
    uint64_t block; /* It is 0 if the drive does not give the block. */
    uint32_t hash;  /* An error has the same hash in both logs. */
} Entry;

/* Some old drives put the upper five bytes of a block number in another order. That does no harm,
 * since the numbers only serve to tell one sector from another. */
static uint64_t block_of(const uint8_t *error, ErrorLogKind kind) {
    const uint64_t too_large_for_28_bits = 0x0fffffff;
    const uint8_t extended[] = {error[4], error[6], error[8], error[5], error[7], error[9]};
    uint64_t block = kind == ERROR_LOG_EXTENDED
                         ? sg_get_unaligned_le48(extended)
                         : sg_get_unaligned_le32(error + 3) & too_large_for_28_bits;
    return block == too_large_for_28_bits || sg_all_ffs(extended, sizeof(extended)) ? 0 : block;
}

static Entry decode_entry(const uint8_t *sector, unsigned slot, ErrorLogKind kind) {
    const uint8_t link_error = 0x80;
    const uint8_t uncorrected = 0x40;
    const Layout *layout = &layouts[kind];
    const uint8_t *start = sector + layout->first_at + slot * layout->entry_size;
    const uint8_t *error = start + layout->error_at;
    Entry entry = {.uncorrected = (error[1] & (link_error | uncorrected)) == uncorrected,
                   .hour = sg_get_unaligned_le16(start + layout->entry_size - 2),
                   .block = block_of(error, kind)};
    entry.hash = (uint32_t)HASH_NUMBERS(HASH_SEED, error[1], entry.hour, (uint8_t)entry.block);
    return entry;
}

/* A log that is being read. */
typedef struct {
    ErrorLogKind kind;
    unsigned room;   /* The number of entries that the log can hold. */
    unsigned count;  /* The number of errors in the drive's life. */
    unsigned newest; /* The slot of the newest entry, counted from 1. */
    uint8_t first_sector[ATA_SECTOR];

    Entry entries[ERROR_ENTRIES_MAX]; /* The new entries, newest first. */
    unsigned taken;
    /* The number of new entries that were overwritten, or do not fit in `entries`. */
    unsigned lost;
} Ring;

static Outcome read_sector(AtaSession *ata, ErrorLogKind kind, unsigned number) {
    Outcome outcome = ata_send(ata, kind == ERROR_LOG_EXTENDED ? ata_read_log(LOG_ERRORS, number, 1)
                                                               : ata_command(ATA_SMART_ERRORS));
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(ata, sector_sum(ata->scsi.data) == 0, "error log");
}

/* Some of Samsung's drives keep the index of log 03h in byte 1, where log 01h has it. */
static bool decode_header(const uint8_t *sector, Ring *ring) {
    memcpy(ring->first_sector, sector, ATA_SECTOR);
    unsigned index = ring->kind == ERROR_LOG_EXTENDED ? sg_get_unaligned_le16(sector + 2) : 0;
    ring->newest = index ? index : sector[1];
    ring->count = sg_get_unaligned_le16(sector + layouts[ring->kind].count_at);
    return ring->count == 0 ? !sg_all_zeros(sector, ATA_SECTOR)
                            : ring->newest >= 1 && ring->newest <= ring->room;
}

/* Takes up to `wanted` entries. With `known`, it stops before the entry that has that hash. */
static Outcome take_entries(AtaSession *ata, Ring *ring, unsigned wanted, const uint32_t *known) {
    unsigned per_sector = layouts[ring->kind].per_sector;
    unsigned held = 0; /* The sector that is in the session's buffer. */
    for (; ring->taken < MIN(wanted, MIN(ring->room, ERROR_ENTRIES_MAX)); ring->taken++) {
        unsigned slot = (ring->newest - 1 + ring->room - ring->taken) % ring->room;
        unsigned number = slot / per_sector;
        if (number != 0 && number != held) {
            Outcome outcome = read_sector(ata, ring->kind, held = number);
            if (outcome != OUTCOME_DONE)
                return outcome;
        }
        Entry entry = decode_entry(number ? ata->scsi.data : ring->first_sector, slot % per_sector,
                                   ring->kind);
        ring->entries[ring->taken] = entry;
        if (known && entry.hash == *known)
            break;
    }
    return OUTCOME_DONE;
}

/* The log's count normally says how many entries are new. It cannot if it has stuck at its highest
 * value, has fallen or has its bytes swapped, or if the other log was read last time. The new
 * entries are then those that are newer than the last one read. */
static Outcome take_new_entries(AtaSession *ata, Ring *ring) {
    const ErrorLog *log = &ata->report->smart.error_log;
    bool other_log = log->logged > 0 && ring->kind != log->kind;
    bool count_is_odd = ata->dialect->quirks & QUIRK_ODD_ERROR_COUNT;
    if (other_log || count_is_odd || ring->count < log->logged || ring->count == UINT16_MAX) {
        Outcome outcome = take_entries(ata, ring, ring->count, log->logged ? &log->newest : NULL);
        /* The two logs need not have the same entries, so finding none in common proves nothing. */
        if (other_log && ring->taken == MIN(ring->count, MIN(ring->room, ERROR_ENTRIES_MAX)))
            ring->taken = 0;
        ring->lost = log->logged == 0 && !count_is_odd ? ring->count - ring->taken : 0;
        return outcome;
    }
    Outcome outcome = take_entries(ata, ring, ring->count - log->logged, NULL);
    ring->lost = ring->count - log->logged - ring->taken;
    return outcome;
}

/* Counts how many errors in a row are on the same sector. If all the entries that were read are on
 * one sector, the lost entries are assumed to be on it too. */
static void note_sectors(ErrorLog *log, const Ring *ring) {
    const unsigned blocks_per_sector = 8;
    bool unbroken = true;
    for (unsigned i = ring->taken; i-- > 0;) {
        const Entry *entry = &ring->entries[i];
        unbroken &= entry->uncorrected;
        if (!entry->uncorrected)
            continue;
        uint64_t sector = entry->block / blocks_per_sector;
        if (sector != log->sector || entry->block == 0) {
            unbroken &= log->repeats == 0 && entry->block != 0;
            log->repeats = 0;
        }
        log->sector = sector;
        log->repeats += entry->block != 0;
    }
    if (unbroken && log->repeats > 0)
        log->repeats += ring->lost;
}

/* Returns how many power-on hours ago an entry was made, or UNKNOWN. The entry is taken to be no
 * later than the hour `latest`, which is then set to the entry's hour. */
static int64_t age_of(const Entry *entry, int64_t hours, int64_t *latest) {
    /* Some drives log no hours, and those of others stick at 65,535. */
    if (hours == UNKNOWN || entry->hour == 0 || entry->hour == UINT16_MAX)
        return UNKNOWN;
    int64_t hour = hour_unwrap(entry->hour, *latest);
    if (hour > hours + CLOCK_SLACK_HOURS)
        return UNKNOWN;
    *latest = hour;
    return MAX(hours - hour, 0);
}

static ErrorAges ages_of(const AtaSession *ata, const Ring *ring) {
    const int64_t window = ERROR_WINDOW_DAYS * DAY / HOUR;
    int64_t hours = ata->has_attributes ? facts_power_on_hours(&ata->report->facts) : UNKNOWN;
    int64_t latest = hours + CLOCK_SLACK_HOURS;
    bool is_first_read = ata->report->smart.error_log.kind == ERROR_LOG_UNREAD;
    ErrorAges ages = {.read_at = ata->scsi.now};
    int64_t age = UNKNOWN;
    for (const Entry *entry = ring->entries; entry < ring->entries + ring->taken; entry++) {
        age = is_first_read ? age_of(entry, hours, &latest) : 0;
        if (entry->uncorrected && age >= window)
            ages.old++;
        else if (entry->uncorrected && age != UNKNOWN)
            ages.hours_ago[ages.recent++] = (uint16_t)age;
    }
    /* Entries that were overwritten are older than the oldest one that was read. */
    ages.old += age >= window ? ring->lost : 0;
    return ages;
}

static void take_ring(AtaSession *ata, const Ring *ring) {
    SmartReport *smart = &ata->report->smart;
    ErrorLog *log = &smart->error_log;
    int64_t total = ata->report->uncorrected[OPERATION_READ];
    int64_t found = 0;
    for (unsigned i = 0; i < ring->taken; i++)
        found += ring->entries[i].uncorrected;
    if (log->kind == ERROR_LOG_UNREAD || (total == UNKNOWN && found > 0))
        smart->error_ages = ages_of(ata, ring);
    ata->first_log_read |= log->kind == ERROR_LOG_UNREAD;
    ata->logged_errors = MAX(ata->logged_errors, 0) + found;
    note_sectors(log, ring);

    /* An empty log may be a bad reply, so the position in a log that had entries is kept. */
    if (ring->count == 0 && log->logged > 0)
        return;
    if (ring->count > 0 && (ring->count != log->logged || ring->kind != log->kind || ring->taken))
        log->newest = ring->entries[0].hash;
    log->logged = ring->count;
    log->kind = ring->kind;
}

Outcome error_log_read(AtaSession *ata, ErrorLogKind kind) {
    unsigned sectors = kind == ERROR_LOG_EXTENDED ? ata->dialect->logs.errors : 1;
    Ring ring = {.kind = kind, .room = sectors * layouts[kind].per_sector};
    Outcome outcome = read_sector(ata, kind, 0);
    if (outcome != OUTCOME_DONE)
        return outcome;
    outcome = ata_fail_unless_valid(ata, decode_header(ata->scsi.data, &ring), "error log");
    if (outcome != OUTCOME_DONE)
        return outcome;
    if ((outcome = take_new_entries(ata, &ring)) == OUTCOME_DONE)
        take_ring(ata, &ring);
    return outcome;
}
