#include "ata/command.h"

#include <scsi/sg_lib.h>
#include <string.h>

#include "scsi/element_status.h"

/* Offsets in the command block. */
enum {
    AT_PROTOCOL = 1,
    AT_FLAGS = 2,
    AT_FEATURE = 4,
    AT_COUNT = 6,
    AT_LBA_LOW = 8,
    AT_LBA_MIDDLE = 10,
    AT_LBA_HIGH = 12,
    AT_COMMAND = 14,
};

enum {
    NO_DATA = 0x06,
    PIO_IN = 0x08,
    PIO_IN_48 = 0x09,
    DMA_48 = 0x0d,
    RETURN_NOTHING = 0x0c,
    RETURN_REGISTERS = 0x2c,
    SECTORS_IN = 0x0e,
    READ_LOG_EXT = 0x2f,
};

#define ELEMENT_SECTORS ((ELEMENT_STATUS_MAX + ATA_SECTOR - 1) / ATA_SECTOR)
#define SMART(feature) \
    [AT_FEATURE] = (feature), [AT_LBA_MIDDLE] = 0x4f, [AT_LBA_HIGH] = 0xc2, [AT_COMMAND] = 0xb0

/* The allow-list must fix every bit of these, because commands that differ by a few bits erase,
 * write or stop the disk. */
static const uint8_t blocks[ATA_COMMAND_COUNT][16] = {
    [ATA_CHECK_POWER_MODE] = {[AT_PROTOCOL] = NO_DATA, RETURN_REGISTERS, [AT_COMMAND] = 0xe5},
    [ATA_SIGN_OF_LIFE] = {[AT_PROTOCOL] = NO_DATA, RETURN_NOTHING, [AT_COMMAND] = 0xe5},
    [ATA_IDENTIFY_DEVICE] =
        {[AT_PROTOCOL] = PIO_IN, SECTORS_IN, [AT_COUNT] = 1, [AT_COMMAND] = 0xec},
    [ATA_SMART_DATA] = {[AT_PROTOCOL] = PIO_IN, SECTORS_IN, [AT_COUNT] = 1, SMART(0xd0)},
    [ATA_SMART_THRESHOLDS] =
        {[AT_PROTOCOL] = PIO_IN, SECTORS_IN, [AT_COUNT] = 1, [AT_LBA_LOW] = 1, SMART(0xd1)},
    [ATA_SMART_STATUS] = {[AT_PROTOCOL] = NO_DATA, RETURN_REGISTERS, SMART(0xda)},
    [ATA_SMART_ERRORS] =
        {[AT_PROTOCOL] = PIO_IN, SECTORS_IN, [AT_COUNT] = 1, [AT_LBA_LOW] = 1, SMART(0xd5)},
    [ATA_SMART_SELF_TESTS] =
        {[AT_PROTOCOL] = PIO_IN, SECTORS_IN, [AT_COUNT] = 1, [AT_LBA_LOW] = 6, SMART(0xd5)},
    [ATA_ELEMENT_STATUS] =
        {[AT_PROTOCOL] = DMA_48, SECTORS_IN, [AT_COUNT] = ELEMENT_SECTORS, [AT_COMMAND] = 0x12},
};

/* Only these logs may be read. Reading some of the others clears them or runs a command. */
static const uint8_t readable_logs[] = {
    LOG_DIRECTORY,        LOG_ERRORS,          LOG_STATISTICS,    LOG_SELF_TESTS,
    LOG_POWER_CONDITIONS, LOG_PENDING_DEFECTS, LOG_IDENTIFY_DATA, LOG_FARM};

static ScsiCommand pass_through(const uint8_t block[16]) {
    ScsiCommand command = {.cdb_length = 16, .in_length = (uint32_t)(block[AT_COUNT] * ATA_SECTOR)};
    memcpy(command.cdb, block, sizeof(command.cdb));
    command.cdb[0] = OP_ATA_PASS_THROUGH_16;
    return command;
}

ScsiCommand ata_command(AtaCommand which) {
    return pass_through(blocks[which]);
}

/* FEATURE stays 0: with 1, reading FARM writes a copy of it to the disk. */
ScsiCommand ata_read_log(AtaLog log, unsigned first_sector, unsigned sectors) {
    return pass_through((uint8_t[16]){[AT_PROTOCOL] = PIO_IN_48,
                                      SECTORS_IN,
                                      [AT_COUNT] = (uint8_t)sectors,
                                      [AT_LBA_LOW] = (uint8_t)log,
                                      [AT_LBA_MIDDLE] = (uint8_t)first_sector,
                                      [AT_COMMAND] = READ_LOG_EXT});
}

static bool is_same(const ScsiCommand *command, ScsiCommand built) {
    return memcmp(command->cdb, built.cdb, sizeof(built.cdb)) == 0 &&
           command->cdb_length == built.cdb_length && command->out_length == 0 &&
           command->in_length == built.in_length;
}

bool ata_reads_log(const ScsiCommand *command, AtaLog log, unsigned *first_sector) {
    unsigned sectors = command->cdb[AT_COUNT];
    *first_sector = command->cdb[AT_LBA_MIDDLE];
    return sectors >= 1 && sectors <= ATA_SECTORS_MAX &&
           is_same(command, ata_read_log(log, *first_sector, sectors));
}

bool ata_command_allowed(const ScsiCommand *command) {
    for (AtaCommand which = 0; which < ATA_COMMAND_COUNT; which++)
        if (is_same(command, ata_command(which)))
            return true;
    for (size_t i = 0; i < COUNT_OF(readable_logs); i++)
        if (ata_reads_log(command, readable_logs[i], &(unsigned){0}))
            return true;
    return false;
}

/* The status of a drive that has answered is "ready and not busy". Registers that a translator has
 * put in the wrong places fail that test, and would otherwise read as "standby". */
static AtaRegisters registers_of(uint8_t status, uint8_t error, uint8_t count, uint8_t lba_middle,
                                 uint8_t lba_high) {
    const uint8_t busy = 0x80;
    const uint8_t ready = 0x40;
    const uint8_t fault_or_error = 0x21;
    const uint8_t abort_bit = 0x04;
    if ((status & (busy | ready)) != ready)
        return (AtaRegisters){0};
    bool failed = status & fault_or_error;
    return (AtaRegisters){true, failed, failed && error == abort_bit, count, lba_middle, lba_high};
}

AtaRegisters ata_registers(const ScsiReply *reply) {
    const uint8_t *sense = reply->sense;
    const uint8_t status_return = 0x09;
    const uint8_t *found = sg_scsi_sense_desc_find(sense, reply->sense_length, status_return);
    if (found && found + 14 <= sense + reply->sense_length && found[1] >= 12)
        return registers_of(found[13], found[3], found[5], found[9], found[11]);
    bool fixed = reply->sense_length >= 14 && (sense[0] & 0x7f) == 0x70;
    if (fixed && sense[12] == 0x00 && sense[13] == ASCQ_ATA_REGISTERS)
        return registers_of(sense[4], sense[3], sense[6], sense[10], sense[11]);
    return (AtaRegisters){0};
}
