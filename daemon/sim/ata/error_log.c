/* The SMART error logs: the summary, 01h, and the extended one, 03h. */
#include "sim/ata/drive.h"

#define READ_DMA_EXT 0x25
#define FAILED_STATUS 0x51
#define ACTIVE_STATE 3

/* The error that a slot of a ring holds, or NULL. */
static const SimLoggedError *error_in(const SimDisk *disk, size_t slot, size_t slots) {
    if (slot >= disk->error_count)
        return NULL;
    size_t number = slot + (disk->error_count - 1 - slot) / slots * slots;
    return &disk->errors[number % SIM_ERRORS_MAX];
}

static size_t newest_slot(const SimDisk *disk, size_t slots) {
    return disk->error_count ? (disk->error_count - 1) % slots + 1 : 0;
}

void sim_ata_errors(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    const size_t slots = 5;
    sim_ata_set(sector, 0, newest_slot(disk, slots) << 8 | 1, 2);
    for (size_t slot = 0; slot < slots; slot++) {
        const SimLoggedError *error = error_in(disk, slot, slots);
        if (!error)
            continue;
        size_t command = 2 + 90 * slot + 48; /* the last of five is the one that failed */
        size_t result = command + 12;
        uint64_t address = 0x40000000 | MIN(error->block, 0x0fffffffU);
        sim_ata_set(sector, command + 2, address << 8 | 8, 5);
        sim_ata_set(sector, command + 7, READ_DMA_EXT, 1);
        sim_ata_set(sector, result + 1, error->bits, 1);
        sim_ata_set(sector, result + 3, address, 4);
        sim_ata_set(sector, result + 7, FAILED_STATUS, 1);
        sim_ata_set(sector, result + 27, (unsigned)error->hours << 8 | ACTIVE_STATE, 3);
    }
    sim_ata_set(sector, 452, MIN(disk->error_count, UINT16_MAX), 2);
    sim_ata_seal(sector);
}

/* Each of the three registers is followed by its upper byte. */
static void set_block(SimSector *sector, size_t offset, uint64_t block) {
    for (size_t i = 0; i < 6; i++)
        sim_ata_set(sector, offset + i % 3 * 2 + i / 3, block >> 8 * i, 1);
}

void sim_ata_extended_errors(const SimDisk *disk, unsigned index, SimSector *sector) {
    const size_t per_sector = 4;
    size_t slots = per_sector * disk->setting[SET_ERROR_LOG_SECTORS];
    sim_ata_set(sector, 0, newest_slot(disk, slots) << 16 | 1, 4);
    for (size_t i = 0; i < per_sector; i++) {
        const SimLoggedError *error = error_in(disk, index * per_sector + i, slots);
        if (!error)
            continue;
        size_t command = 4 + 124 * i + 72;
        size_t result = command + 18;
        sim_ata_set(sector, command + 3, 8, 2);
        set_block(sector, command + 5, error->block);
        sim_ata_set(sector, command + 11, READ_DMA_EXT << 8 | 0x40, 2);
        sim_ata_set(sector, result + 1, error->bits, 1);
        set_block(sector, result + 4, error->block);
        sim_ata_set(sector, result + 10, FAILED_STATUS << 8 | 0x40, 2);
        sim_ata_set(sector, result + 31, (unsigned)error->hours << 8 | ACTIVE_STATE, 3);
    }
    sim_ata_set(sector, 500, MIN(disk->error_count, UINT16_MAX), 2);
    sim_ata_seal(sector);
}
