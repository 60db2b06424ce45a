/* The only ATA commands that defectd sends, each inside an ATA PASS-THROUGH (16), and the registers
 * that come back. */
#pragma once

#include "scsi/command.h"

#define OP_ATA_PASS_THROUGH_16 0x85
#define ASCQ_ATA_REGISTERS 0x1d /* With ASC 0, this says that the sense data has registers. */
#define ATA_SECTOR ((size_t)512)
/* Some controllers transfer no more than 65,535 bytes at once. */
#define ATA_SECTORS_MAX 127U

typedef enum {
    LOG_DIRECTORY = 0x00,
    LOG_ERRORS = 0x03,
    LOG_STATISTICS = 0x04,
    LOG_SELF_TESTS = 0x07,
    LOG_POWER_CONDITIONS = 0x08,
    LOG_PENDING_DEFECTS = 0x0c,
    LOG_IDENTIFY_DATA = 0x30,
    LOG_FARM = 0xa6,
} AtaLog;

typedef enum {
    ATA_CHECK_POWER_MODE,
    ATA_SIGN_OF_LIFE, /* This is CHECK POWER MODE without the request for registers. */
    ATA_IDENTIFY_DEVICE,
    ATA_SMART_DATA,
    ATA_SMART_THRESHOLDS,
    ATA_SMART_STATUS,
    ATA_SMART_ERRORS,
    ATA_SMART_SELF_TESTS,
    ATA_ELEMENT_STATUS,
    ATA_COMMAND_COUNT,
} AtaCommand;

ScsiCommand ata_command(AtaCommand which);
ScsiCommand ata_read_log(AtaLog log, unsigned first_sector, unsigned sectors);

/* This is the allow-list. It returns true only for a command that the two functions above build. */
bool ata_command_allowed(const ScsiCommand *command);

/* Returns true if `command` reads that log, and sets `first_sector` to where the read starts. */
bool ata_reads_log(const ScsiCommand *command, AtaLog log, unsigned *first_sector);

typedef struct {
    bool valid; /* Many translators return no registers, and some put them in the wrong places. */
    bool failed;
    bool aborted; /* The drive has refused the command. */
    uint8_t count;
    uint8_t lba_middle;
    uint8_t lba_high;
} AtaRegisters;

AtaRegisters ata_registers(const ScsiReply *reply);
