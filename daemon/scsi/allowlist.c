#include "scsi/allowlist.h"

#include <scsi/sg_unaligned.h>
#include <string.h>

typedef struct {
    uint8_t length;
    uint8_t fixed[16];   /* The command block, with every free bit clear. */
    uint8_t free[16];    /* The bits that the sender may choose. */
    uint8_t size_offset; /* The offset of the allocation length. */
    uint8_t size_width;  /* Its width, or 0 if the command returns no data. */
} Shape;

/* Reserved and vendor bits, the control byte, LOG SENSE's save bit and SEND DIAGNOSTIC's self-test
 * and offline bits are all among those that must be clear. */
static const Shape shapes[] = {
    {6, {OP_REQUEST_SENSE}, {[4] = 0xff}, 4, 1},
    {6, {OP_INQUIRY}, {[4] = 0xff}, 4, 1},
    {6, {OP_INQUIRY, 0x01}, {[2] = 0xff, [4] = 0xff}, 4, 1},
    {6, {OP_MODE_SENSE_6}, {[2] = 0x3f, [4] = 0xff}, 4, 1},
    {6, {OP_RECEIVE_DIAGNOSTIC, 0x01, DIAGNOSTIC_TRANSLATE}, {[4] = 0xff}, 4, 1},
    {6, {OP_SEND_DIAGNOSTIC, 0x10, 0, 0, 14}, {0}, 0, 0},
    {10, {OP_READ_DEFECT_DATA_10}, {[2] = 0x1f, [7] = 0xff, 0xff}, 7, 2},
    {10, {OP_LOG_SENSE, 0, 0x40}, {[2] = 0x3f, 0xff, [7] = 0xff, 0xff}, 7, 2},
    {12, {OP_READ_DEFECT_DATA_12}, {0, 0x1f, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, 6, 4},
    /* No bit of byte 1 may ever be free, because the kernel would also pass the service actions
     * that remove a head. */
    {16, {OP_SERVICE_ACTION_IN_16, ACTION_ELEMENT_STATUS}, {[12] = 0xff, 0xff}, 10, 4},
    {16, {OP_SERVICE_ACTION_IN_16, ACTION_READ_CAPACITY, [13] = CAPACITY_LENGTH}, {0}, 10, 4},
};

static bool matches(const Shape *shape, const ScsiCommand *command) {
    if (command->cdb_length != shape->length)
        return false;
    for (size_t i = 0; i < sizeof(command->cdb); i++)
        if ((command->cdb[i] & ~shape->free[i]) != shape->fixed[i])
            return false;
    uint64_t size = sg_get_unaligned_be(shape->size_width, command->cdb + shape->size_offset);
    return command->in_length == size && size <= SCSI_TRANSFER_MAX;
}

/* SEND DIAGNOSTIC may carry only the Translate Address page. The nearby page 42h, Rebuild Assist,
 * can disable heads. */
static bool is_translation(const ScsiCommand *command) {
    static const uint8_t header[] = {DIAGNOSTIC_TRANSLATE, 0, 0, 10};
    const uint8_t highest_format = 5;
    return command->out_length == sizeof(command->out) &&
           memcmp(command->out, header, sizeof(header)) == 0 && command->out[4] <= highest_format &&
           command->out[5] <= highest_format;
}

bool command_allowed(const ScsiCommand *command) {
    bool sends_data = command->cdb[0] == OP_SEND_DIAGNOSTIC;
    if (sends_data ? !is_translation(command) : command->out_length != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        if (matches(&shapes[i], command))
            return true;
    return false;
}
