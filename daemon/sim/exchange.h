/* One command and its reply inside a simulated disk, and the functions that build replies. Private
 * to sim/. */
#pragma once

#include "sim/disk_private.h"

enum {
    SIM_OP_TEST_UNIT_READY = 0x00,
    SIM_OP_FORMAT_UNIT = 0x04,
    SIM_OP_START_STOP = 0x1b,
    SIM_OP_READ_CAPACITY_10 = 0x25,
    SIM_OP_READ_10 = 0x28,
    SIM_OP_SYNCHRONIZE_CACHE = 0x35,
    SIM_OP_MODE_SENSE_10 = 0x5a,
    SIM_OP_PASS_THROUGH_16 = 0x85,
    SIM_OP_READ_16 = 0x88,
    SIM_OP_REPORT_LUNS = 0xa0,
    SIM_OP_PASS_THROUGH_12 = 0xa1,
};

/* Each value holds a sense key, an ASC and an ASCQ, one byte each. */
enum {
    SIM_INVALID_OPCODE = 0x052000,
    SIM_INVALID_CDB_FIELD = 0x052400,
    SIM_INVALID_PARAMETER = 0x052600,
    SIM_NEEDS_START = 0x020402,
    SIM_REGISTERS_AVAILABLE = 0x01001d,
    SIM_ABORTED_COMMAND = 0x0b0000,
};

typedef struct {
    SimDisk *disk;
    const SimRequest *request;
    uint8_t cdb[16];   /* The command block, padded with zeros. */
    size_t allocation; /* The longest reply that both the command block and the buffer allow. */
    Buffer data;       /* The reply, which is cut to `allocation` afterwards. */
    uint32_t sense;    /* 0 for GOOD status. */
    Buffer sense_data; /* The whole sense data, if it must say more than `sense` does. */
    bool aborted;      /* The ATA drive has aborted the command. */
} SimExchange;

/* These read, append and overwrite a big-endian field of `width` bytes. */
uint64_t sim_get(const uint8_t *bytes, size_t width);
void sim_put(Buffer *data, uint64_t value, size_t width);
void sim_patch(Buffer *data, size_t offset, uint64_t value, size_t width);
/* Appends zeros until the buffer has `length` bytes. */
void sim_pad(Buffer *data, size_t length);
void sim_put_sense(Buffer *data, uint32_t sense, bool descriptor);
/* Appends the reply to GET PHYSICAL ELEMENT STATUS, in SCSI's or ATA's byte order to suit the
 * disk. */
void sim_put_elements(SimExchange *exchange, uint64_t first, unsigned filter);

/* Each of these answers one command. execute.c has the table of opcodes. */
void sim_answer_inquiry(SimExchange *exchange);
void sim_answer_report_luns(SimExchange *exchange);
void sim_answer_capacity(SimExchange *exchange);
void sim_answer_element_status(SimExchange *exchange);
void sim_answer_mode_sense(SimExchange *exchange);
void sim_answer_log_sense(SimExchange *exchange);
void sim_answer_defect_data(SimExchange *exchange);
void sim_answer_send_diagnostic(SimExchange *exchange);
void sim_answer_receive_diagnostic(SimExchange *exchange);
