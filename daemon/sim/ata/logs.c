/* The logs of a simulated SATA disk, and their directory. Each log is generated one sector at a
 * time. */
#include "sim/ata/drive.h"

#define VALID (UINT64_C(1) << 63)
#define PENDING_PER_SECTOR 32U

/* Device Statistics */

static void set_statistic(SimSector *sector, size_t offset, uint64_t value, bool normalized) {
    sim_ata_set(sector, offset, value, 4);
    sim_ata_set(sector, offset + 7, normalized ? 0xe0 : 0xc0, 1); /* supported and valid */
}

static void set_count(const SimDisk *disk, SimSector *sector, size_t offset, SimStatistic which,
                      uint64_t automatic) {
    SimOverride given = disk->statistics[which];
    if (disk->setting[SET_STATISTIC_WRAP])
        automatic &= UINT16_MAX;
    if (given.source != SIM_OVERRIDE_ABSENT)
        set_statistic(sector, offset, given.source == SIM_OVERRIDE_FIXED ? given.number : automatic,
                      given.normalized);
}

static void fill_statistics(const SimDisk *disk, unsigned page, SimSector *sector) {
    if (page == 0) {
        sim_ata_set(sector, 8, 0x0403010004, 5); /* The list of supported pages: 0, 1, 3 and 4. */
    } else if (page == 1) {
        set_statistic(sector, 0x10, sim_power_on_minutes(disk) / 60, false);
    } else if (page == 3) {
        set_statistic(sector, 0x18, disk->head_loads, false);
        set_count(disk, sector, 0x20, SIM_STATISTIC_REALLOCATED, disk->grown.count);
        set_count(disk, sector, 0x38, SIM_STATISTIC_CANDIDATES, disk->pending_count);
    } else if (page == 4) {
        set_count(disk, sector, 0x08, SIM_STATISTIC_UNCORRECTABLE,
                  disk->setting[SET_UNCORRECTED_READS]);
        if (disk->setting[SET_ELEMENTS] ||
            disk->statistics[SIM_STATISTIC_ELEMENT_CHANGES].source == SIM_OVERRIDE_FIXED)
            set_count(disk, sector, 0x18, SIM_STATISTIC_ELEMENT_CHANGES, disk->element_changes);
    } else {
        return;
    }
    sim_ata_set(sector, 0, page << 16 | 1, 3);
}

/* Power Conditions */

/* Drives keep a value in a timer even while it is not enabled. */
static void set_timer(SimSector *sector, size_t offset, uint64_t seconds) {
    sim_ata_set(sector, offset + 1, seconds ? 0xfc : 0xe0, 1);
    for (size_t at = 4; at <= 12; at += 4) /* The default, saved and current timers. */
        sim_ata_set(sector, offset + at, 10 * (seconds ? seconds : HOUR), 4);
}

static void fill_power_conditions(const SimDisk *disk, unsigned index, SimSector *sector) {
    if (index == 0) {
        set_timer(sector, 0, 0);
        set_timer(sector, 64, disk->setting[SET_PARK_TIMER]);
        set_timer(sector, 128, 0);
    } else {
        set_timer(sector, 384, 0);
        set_timer(sector, 448, disk->setting[SET_STANDBY_TIMER]);
    }
}

/* Pending Defects. The first slot holds the count instead of an entry. */

static void fill_pending(const SimDisk *disk, unsigned index, SimSector *sector) {
    unsigned shift = disk->setting[SET_PHYSICAL_SHIFT];
    size_t count = disk->pending_count << shift;
    for (size_t slot = 0; slot < PENDING_PER_SECTOR; slot++) {
        size_t number = (size_t)index * PENDING_PER_SECTOR + slot;
        if (number == 0) {
            sim_ata_set(sector, 0, count, 4);
        } else if (number <= count) {
            const SimBadBlock *entry = &disk->pending[(number - 1) >> shift];
            uint64_t block = (entry->block >> shift << shift) + (number - 1) % (1U << shift);
            sim_ata_set(sector, 16 * slot,
                        disk->setting[SET_PENDING_HOURS] ? entry->minutes / 60 : UINT32_MAX, 4);
            sim_ata_set(sector, 16 * slot + 8, block, 8);
        }
    }
}

/* IDENTIFY DEVICE data */

static void fill_identity(const SimDisk *disk, unsigned page, SimSector *sector) {
    if (page == 1) {
        sim_ata_identify(disk, sector);
        return;
    }
    sim_ata_set(sector, 0, (page ? VALID : 0) | page << 16 | 1, 8);
    if (page == 0)
        sim_ata_set(sector, 8, 0x0302010004, 5); /* The list of supported pages: 0 to 3. */
    else if (page == 2)
        sim_ata_set(sector, 8, VALID | sim_capacity(disk), 8);
    else /* A drive that reports its elements can also remove them. */
        sim_ata_set(sector, 152, VALID | (disk->setting[SET_ELEMENTS] ? 3 : 0), 8);
}

typedef struct {
    unsigned sectors; /* 0 if the disk lacks this log. */
    void (*fill)(const SimDisk *disk, unsigned index, SimSector *sector);
} Log;

static Log find_log(const SimDisk *disk, SimLogSet set, unsigned address) {
    const uint32_t *setting = disk->setting;
    if (set == SIM_SMART_LOGS && address == 0x01)
        return (Log){setting[SET_ERROR_LOG] != SIM_NO_ERROR_LOG, sim_ata_errors};
    if (set == SIM_SMART_LOGS)
        return (Log){address == 0x06 && setting[SET_SELF_TEST_PAGE], sim_ata_self_tests};
    unsigned longest = (SIM_PENDING_MAX << setting[SET_PHYSICAL_SHIFT]) / PENDING_PER_SECTOR + 1;
    switch (address) {
    case 0x03:
        return (Log){setting[SET_ERROR_LOG] == SIM_BOTH_ERROR_LOGS ? setting[SET_ERROR_LOG_SECTORS]
                                                                   : 0,
                     sim_ata_extended_errors};
    case 0x04:
        return (Log){setting[SET_STATISTICS_LOG] ? 8 : 0, fill_statistics};
    case 0x07:
        return (Log){setting[SET_SELF_TEST_PAGE], sim_ata_extended_self_tests};
    case 0x08:
        return (Log){setting[SET_POWER_PAGE] ? 2 : 0, fill_power_conditions};
    case 0x0c:
        return (Log){setting[SET_PENDING_PAGE] ? longest : 0, fill_pending};
    case 0x30:
        return (Log){4, fill_identity};
    case 0xa6:
        return (Log){sim_ata_farm_size(disk), sim_ata_farm};
    default:
        return (Log){0};
    }
}

static void fill_directory(const SimDisk *disk, SimLogSet set, SimSector *sector) {
    sim_ata_set(sector, 0, 1, 2);
    for (unsigned address = 1; address <= UINT8_MAX; address++)
        sim_ata_set(sector, 2 * (size_t)address, find_log(disk, set, address).sectors, 2);
}

bool sim_ata_read_log(const SimDisk *disk, SimLogSet set, uint8_t address, unsigned first,
                      unsigned count, Buffer *data) {
    Log log = address ? find_log(disk, set, address) : (Log){.sectors = 1};
    if (count == 0 || first + count > log.sectors)
        return false;
    for (unsigned index = first; index < first + count; index++) {
        SimSector sector = {0};
        if (log.fill)
            log.fill(disk, index, &sector);
        else
            fill_directory(disk, set, &sector);
        buffer_append(data, sector.bytes, sizeof sector.bytes);
    }
    return true;
}
