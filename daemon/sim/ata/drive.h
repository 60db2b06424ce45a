/* The ATA side of a simulated SATA disk: the translator, and the drive behind it. Private to
 * sim/. */
#pragma once

#include "sim/exchange.h"

#define SIM_ATA_SECTOR 512U

/* A function that fills a sector expects it to be all zeros at first. */
typedef struct {
    uint8_t bytes[SIM_ATA_SECTOR];
} SimSector;

/* Writes a little-endian field of `width` bytes. */
static inline void sim_ata_set(SimSector *sector, size_t offset, uint64_t value, size_t width) {
    for (size_t i = 0; i < width; i++, value >>= 8)
        sector->bytes[offset + i] = (uint8_t)value;
}

/* Sets the last byte so that the sum of all bytes is 0. */
static inline void sim_ata_set_checksum(SimSector *sector) {
    unsigned sum = 0;
    for (size_t i = 0; i < SIM_ATA_SECTOR - 1; i++)
        sum += sector->bytes[i];
    sector->bytes[SIM_ATA_SECTOR - 1] = (uint8_t)-sum;
}

/* pass_through.c. Each `cdb` must be padded to 16 bytes. */
bool sim_is_pass_through(uint8_t opcode);
/* Returns the narrowest scope of faults that covers the command, which may be SIM_ON_ALL. */
SimScope sim_pass_through_scope(const uint8_t *cdb);
/* Returns the fault with which the controller itself fails this command, or SIM_FAULT_NONE. */
SimFaultKind sim_pass_through_fault(const SimDisk *disk, const uint8_t *cdb);
bool sim_pass_through_wakes(const SimDisk *disk, const uint8_t *cdb);
void sim_answer_pass_through(SimExchange *exchange);

/* identify_device.c */
void sim_ata_identify(const SimDisk *disk, SimSector *sector);
/* Appends the part of VPD page 89h that follows its header. */
void sim_put_ata_information(const SimDisk *disk, Buffer *data);

/* smart.c */
void sim_ata_attributes(const SimDisk *disk, SimSector *sector);
void sim_ata_thresholds(const SimDisk *disk, SimSector *sector);
bool sim_ata_failing(const SimDisk *disk);
/* These fill the self-test logs, 06h and 07h. */
void sim_ata_self_tests(const SimDisk *disk, unsigned index, SimSector *sector);
void sim_ata_extended_self_tests(const SimDisk *disk, unsigned index, SimSector *sector);

/* These fill the error logs, 01h and 03h. */
void sim_ata_errors(const SimDisk *disk, unsigned index, SimSector *sector);
void sim_ata_extended_errors(const SimDisk *disk, unsigned index, SimSector *sector);

/* logs.c. SMART READ LOG and READ LOG EXT each have logs of their own. */
typedef enum {
    SIM_SMART_LOGS,
    SIM_GENERAL_LOGS
} SimLogSet;

/* Appends `count` sectors of a log, from sector `first` on. Returns false if there is no such log,
 * or if it is too short. */
bool sim_ata_read_log(const SimDisk *disk, SimLogSet set, uint8_t address, unsigned first,
                      unsigned count, Buffer *data);

/* farm_log.c */
/* Returns the size of log A6h in sectors, or 0 if the disk lacks it. */
unsigned sim_ata_farm_size(const SimDisk *disk);
void sim_ata_farm(const SimDisk *disk, unsigned index, SimSector *sector);
