/* What a RAID controller can reply. */
#include <scsi/sg_unaligned.h>

#include "../unit/cciss.h"
#include "fuzz.h"

/* Each reply is a length of two bytes, and that much of the error information and then the data. */
static struct {
    const uint8_t *next;
    size_t left;
    bool says_no_spare; /* in the last reply of the controller's own */
} firmware;

static size_t take(void *target, size_t room) {
    size_t length = MIN(room, firmware.left);
    if (length > 0)
        memcpy(target, firmware.next, length);
    firmware.next += length;
    firmware.left -= length;
    return length;
}

static int cciss_answer(IOCTL_Command_struct *frame) {
    const uint8_t *cdb = frame->Request.CDB;
    bool to_controller = sg_get_unaligned_be64(frame->LUN_info.LunAddrBytes) == 0;
    bool for_details = cdb[0] == 0x26 && cdb[6] == 0x15;
    REQUIRE(to_controller ? cdb[0] == 0xc3 || for_details : firmware.says_no_spare);
    REQUIRE((frame->LUN_info.LunAddrBytes[3] & 0xc0) == 0); /* else it could be a volume's */
    REQUIRE(frame->Request.Type.Direction == XFER_READ);

    uint8_t header[2];
    if (take(header, sizeof(header)) < sizeof(header))
        return ENXIO;
    size_t length = sg_get_unaligned_le16(header);
    length -= take(&frame->error_info, MIN(length, sizeof(frame->error_info)));
    length = take(frame->buf, MIN(length, frame->buf_size));
    if (to_controller)
        firmware.says_no_spare = for_details && length > 104 && !(frame->buf[104] & 0x40);
    return 0;
}

static void read_member(uint32_t id) {
    ScsiCommand command = command_inquiry();
    AUTO_FREE uint8_t *data = xcalloc(1, command.in_length);
    int error = 0;
    Transport *transport = raid_open(cciss_node(id), &error);
    REQUIRE((transport == NULL) == (error < 0));
    if (!transport)
        return;
    ScsiReply reply = transport->execute(transport, &command, data);
    REQUIRE(reply.received <= command.in_length && reply.sense_length <= SENSEINFOBYTES);
    transport->close(transport);
}

void fuzz_controller(const uint8_t *data, size_t size) {
    size_t count = 0;
    for (size_t i = 0; i < raid_controller_count; i++) {
        AUTO_FREE RaidMember *members = NULL;
        raid_controllers[i]->decode(data, size, &members, &count);
    }

    smart_array.enable();
    firmware.next = data;
    firmware.left = size;
    AUTO_FREE uint8_t *list = xcalloc(1, RAID_LIST_SIZE);
    AUTO_FREE RaidMember *members = NULL;
    if (raid_list(cciss_node(0), list) < 0)
        return;
    REQUIRE(smart_array.decode(list, RAID_LIST_SIZE, &members, &count) == 0);
    for (size_t i = 0; i < count; i++) {
        for (const char *character = members[i].slot; *character; character++)
            REQUIRE(*character >= ' ' && *character <= '~');
        read_member(members[i].id);
    }
}
