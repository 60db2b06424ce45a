/* The ATA drive behind a simulated SATA disk's translator. Private to sim/. */
#pragma once

#include "sim/exchange.h"

#define SIM_ATA_SECTOR 512U

/* The functions that fill a sector are given one of zeros. */
typedef struct {
    uint8_t bytes[SIM_ATA_SECTOR];
} SimSector;

/* A little-endian field, `width` bytes wide. */
static inline void sim_ata_set(SimSector *sector, size_t offset, uint64_t value, size_t width) {
    for (size_t i = 0; i < width; i++, value >>= 8)
        sector->bytes[offset + i] = (uint8_t)value;
}

/* Sets the last byte so that all add up to 0. */
static inline void sim_ata_set_checksum(SimSector *sector) {
    unsigned sum = 0;
    for (size_t i = 0; i < SIM_ATA_SECTOR - 1; i++)
        sum += sector->bytes[i];
    sector->bytes[SIM_ATA_SECTOR - 1] = (uint8_t)-sum;
}

/* pass_through.c. A `cdb` is padded to 16 bytes. */
bool sim_is_pass_through(uint8_t opcode);
/* The scope of faults that the command falls in; SIM_ON_ALL if in no narrower one. */
SimScope sim_pass_through_scope(const uint8_t *cdb);
/* The fault with which the controller fails this command itself, or SIM_FAULT_NONE. */
SimFaultKind sim_pass_through_fault(const SimDisk *disk, const uint8_t *cdb);
bool sim_pass_through_wakes(const SimDisk *disk, const uint8_t *cdb);
void sim_answer_pass_through(SimExchange *exchange);

/* identify_device.c */
void sim_ata_identify(const SimDisk *disk, SimSector *sector);
/* VPD page 89h, after its header. */
void sim_put_ata_information(const SimDisk *disk, Buffer *data);

/* smart.c */
void sim_ata_attributes(const SimDisk *disk, SimSector *sector);
void sim_ata_thresholds(const SimDisk *disk, SimSector *sector);
bool sim_ata_failing(const SimDisk *disk);
/* Logs 06h and 07h. */
void sim_ata_self_tests(const SimDisk *disk, unsigned index, SimSector *sector);
void sim_ata_extended_self_tests(const SimDisk *disk, unsigned index, SimSector *sector);

/* error_log.c: logs 01h and 03h. */
void sim_ata_errors(const SimDisk *disk, unsigned index, SimSector *sector);
void sim_ata_extended_errors(const SimDisk *disk, unsigned index, SimSector *sector);

/* logs.c. SMART READ LOG and READ LOG EXT each have logs of their own. */
typedef enum {
    SIM_SMART_LOGS,
    SIM_GENERAL_LOGS
} SimLogSet;

/* False if there is no such log, or it ends before the last sector asked for. */
bool sim_ata_read_log(const SimDisk *disk, SimLogSet set, uint8_t address, unsigned first,
                      unsigned count, Buffer *data);

/* farm_log.c */
unsigned sim_ata_farm_size(const SimDisk *disk);
void sim_ata_farm(const SimDisk *disk, unsigned index, SimSector *sector);
