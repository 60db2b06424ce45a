/* SCSI commands and replies as plain data, and the only command blocks that defectd builds. */
#pragma once

#include "model/defect.h"

enum {
    OP_REQUEST_SENSE = 0x03,
    OP_INQUIRY = 0x12,
    OP_MODE_SENSE_6 = 0x1a,
    OP_RECEIVE_DIAGNOSTIC = 0x1c,
    OP_SEND_DIAGNOSTIC = 0x1d,
    OP_READ_DEFECT_DATA_10 = 0x37,
    OP_LOG_SENSE = 0x4d,
    OP_SERVICE_ACTION_IN_16 = 0x9e,
    OP_READ_DEFECT_DATA_12 = 0xb7,
};

#define ACTION_READ_CAPACITY 0x10
#define CAPACITY_LENGTH 32
/* GET PHYSICAL ELEMENT STATUS. The next three service actions destroy all data. */
#define ACTION_ELEMENT_STATUS 0x17

enum {
    STATUS_GOOD = 0x00,
    STATUS_CHECK_CONDITION = 0x02,
    STATUS_BUSY = 0x08,
    STATUS_RESERVATION_CONFLICT = 0x18,
    STATUS_TASK_SET_FULL = 0x28,
    STATUS_ACA_ACTIVE = 0x30,
    STATUS_TASK_ABORTED = 0x40,
};

enum {
    LIST_GROWN = 0x08,   /* The GLIST bit of a command, and GLISTV of a reply. */
    LIST_PRIMARY = 0x10, /* The PLIST bit of a command, and PLISTV of a reply. */
    DIAGNOSTIC_TRANSLATE = 0x40,
};

/* The largest transfer is that of the longest defect list with its header. */
#define SCSI_TRANSFER_MAX (8 + 8 * LIST_DESCRIPTORS_MAX)

/* A command holds no pointer, so that it can be sent to the broker as it is. */
typedef struct ScsiCommand {
    uint8_t cdb[16];
    uint8_t out[14]; /* The data for the disk. Only SEND DIAGNOSTIC has any. */
    uint8_t cdb_length;
    uint8_t out_length;
    uint32_t in_length; /* The most bytes that the disk may return. */
} ScsiCommand;

typedef struct {
    /* This is 0 if the disk answered. Otherwise the other fields mean nothing, and it says why:
     *   -EPERM      the kernel refuses this command without CAP_SYS_RAWIO
     *   -EACCES     the node may not be opened
     *   -ENODEV     the path is gone
     *   -ETIMEDOUT  the kernel gave up waiting
     *   -EMSGSIZE   the controller cannot transfer that much at once
     *   -EBUSY      try again later
     *   -EIO        any other host or transport error
     *   -EPROTO     the command is not on the allow-list
     *   -EPIPE      the broker is gone */
    int32_t error;
    /* The number of bytes that came back, according to the driver. Some drivers claim all of
     * `in_length`, and leave zeros in the part that the disk did not send. */
    uint32_t received;
    uint8_t status;
    uint8_t sense_length;
    uint8_t sense[62];
} ScsiReply;

ScsiCommand command_request_sense(void);
ScsiCommand command_inquiry(void);
ScsiCommand command_inquiry_vpd(uint8_t page);
ScsiCommand command_mode_sense(uint8_t page);
ScsiCommand command_log_sense(uint8_t page, uint8_t subpage, uint16_t length);
/* `flags` is LIST_GROWN or LIST_PRIMARY, with the wanted address format in its low bits. */
ScsiCommand command_read_defects_10(uint8_t flags, uint16_t length);
ScsiCommand command_read_defects_12(uint8_t flags, uint32_t index, uint32_t length);
ScsiCommand command_read_capacity(void);
ScsiCommand command_element_status(uint16_t length);
/* Asks where a logical block lies; command_receive_translation() fetches the answer. */
ScsiCommand command_send_translation(uint64_t block, uint8_t block_format, uint8_t wanted_format);
ScsiCommand command_receive_translation(void);
