#include "scsi/command.h"

#include <scsi/sg_unaligned.h>

/* This length is even, as some controllers require, and fits SCSI-2's one-byte length fields. */
#define SHORT_REPLY 252

ScsiCommand command_request_sense(void) {
    return (ScsiCommand){
        .cdb = {OP_REQUEST_SENSE, 0, 0, 0, SHORT_REPLY}, .cdb_length = 6, .in_length = SHORT_REPLY};
}

ScsiCommand command_inquiry(void) {
    /* 36 bytes is the one length that every device is known to accept. */
    return (ScsiCommand){.cdb = {OP_INQUIRY, 0, 0, 0, 36}, .cdb_length = 6, .in_length = 36};
}

ScsiCommand command_inquiry_vpd(uint8_t page) {
    return (ScsiCommand){
        .cdb = {OP_INQUIRY, 0x01, page, 0, SHORT_REPLY}, .cdb_length = 6, .in_length = SHORT_REPLY};
}

ScsiCommand command_mode_sense(uint8_t page) {
    return (ScsiCommand){.cdb = {OP_MODE_SENSE_6, 0, page, 0, SHORT_REPLY},
                         .cdb_length = 6,
                         .in_length = SHORT_REPLY};
}

ScsiCommand command_log_sense(uint8_t page, uint8_t subpage, uint16_t length) {
    const uint8_t cumulative = 0x40;
    ScsiCommand command = {.cdb = {OP_LOG_SENSE, 0, cumulative | page, subpage},
                           .cdb_length = 10,
                           .in_length = length};
    sg_put_unaligned_be16(length, command.cdb + 7);
    return command;
}

ScsiCommand command_read_defects_10(uint8_t flags, uint16_t length) {
    ScsiCommand command = {
        .cdb = {OP_READ_DEFECT_DATA_10, 0, flags}, .cdb_length = 10, .in_length = length};
    sg_put_unaligned_be16(length, command.cdb + 7);
    return command;
}

ScsiCommand command_read_defects_12(uint8_t flags, uint32_t index, uint32_t length) {
    ScsiCommand command = {
        .cdb = {OP_READ_DEFECT_DATA_12, flags}, .cdb_length = 12, .in_length = length};
    sg_put_unaligned_be32(index, command.cdb + 2);
    sg_put_unaligned_be32(length, command.cdb + 6);
    return command;
}

ScsiCommand command_read_capacity(void) {
    return (ScsiCommand){
        .cdb = {OP_SERVICE_ACTION_IN_16, ACTION_READ_CAPACITY, [13] = CAPACITY_LENGTH},
        .cdb_length = 16,
        .in_length = CAPACITY_LENGTH};
}

ScsiCommand command_element_status(uint16_t length) {
    ScsiCommand command = {.cdb = {OP_SERVICE_ACTION_IN_16, ACTION_ELEMENT_STATUS},
                           .cdb_length = 16,
                           .in_length = length};
    sg_put_unaligned_be32(length, command.cdb + 10);
    return command;
}

ScsiCommand command_send_translation(uint64_t block, uint8_t block_format, uint8_t wanted_format) {
    const uint8_t page_format = 0x10;
    ScsiCommand command = {.cdb = {OP_SEND_DIAGNOSTIC, page_format, 0, 0, sizeof(command.out)},
                           .cdb_length = 6,
                           .out = {DIAGNOSTIC_TRANSLATE, 0, 0, 10, block_format, wanted_format},
                           .out_length = sizeof(command.out)};
    bool short_block = block_format == 0;
    sg_put_unaligned_be64(short_block ? block << 32 : block, command.out + 6);
    return command;
}

ScsiCommand command_receive_translation(void) {
    return (ScsiCommand){.cdb = {OP_RECEIVE_DIAGNOSTIC, 0x01, DIAGNOSTIC_TRANSLATE, 0, SHORT_REPLY},
                         .cdb_length = 6,
                         .in_length = SHORT_REPLY};
}
