/* Reaches the disks behind HPE Smart Array and Microchip SmartRAID controllers, through the
 * CCISS_PASSTHRU ioctl of the hpsa and smartpqi drivers. Layouts and codes are those of Linux's
 * drivers/scsi/hpsa_cmd.h and smartpqi/smartpqi.h. */
#include <fcntl.h>
#include <linux/cciss_ioctl.h>
#include <scsi/scsi.h>
#include <scsi/sg_unaligned.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "host/raid/controller.h"
#include "host/scsi_host.h"
#include "host/sg.h"
#include "scsi/sense.h"
#include "util/clock.h"

/* The controller's reply to REPORT PHYSICAL LUNS, in the extended form. */
#define REPORT_HEADER_SIZE 8
#define REPORT_SIZE (REPORT_HEADER_SIZE + CISS_MAX_LUN * sizeof(Entry))
#define REPORT_EXTENDED 0x02

typedef struct {
    uint8_t address[8];
    uint8_t port_name[8]; /* The name of a SAS port or phy, not the disk's WWN. */
    uint8_t type;
    uint8_t flags;
    uint8_t unused[6];
} Entry;

enum {
    /* In byte 3 of the address: Linux must not create a SCSI device for this disk. */
    ADDRESS_HIDDEN = 0xc0,
    TYPE_SATA = 1,
    TYPE_SAS = 2,
    FLAG_NO_DISK = 0x01,
    /* Two bits: the firmware reports whether disks are unconfigured, and this one is. */
    FLAGS_UNCONFIGURED = 0x06,
};

/* The start of the controller's reply to IDENTIFY PHYSICAL DEVICE. The controller answers from its
 * memory, so no disk is disturbed. */
#define DETAILS_REPLY_SIZE 2560
#define DETAILS_SPARE 0x40

typedef struct {
    uint8_t unused_0[12];
    uint8_t vendor[8];
    uint8_t model[16];
    uint8_t unused_36[16];
    uint8_t serial[40];
    uint8_t firmware[8];
    uint8_t unused_100[4];
    uint8_t flags;
    uint8_t unused_105[7];
    uint8_t port[2];
    uint8_t box;
    uint8_t bay;
} Details;

/* The list that the broker hands to the main process is a 32-bit count, followed by one ListedDisk
 * for each disk. */
typedef struct {
    Entry entry;
    uint8_t has_details;
    Details details;
} ListedDisk;

_Static_assert(sizeof(Entry) == 24 && sizeof(Details) == 116, "padded");
_Static_assert(4 + CISS_MAX_LUN * sizeof(ListedDisk) <= RAID_LIST_SIZE, "no room");

/* hpsa runs 10 ioctls at once and fails any more with EAGAIN, so those are retried. */
#define RETRY_PAUSE_USEC 20000
#define RETRY_ATTEMPTS 250

typedef struct {
    Transport transport;
    int fd;
    LUNAddr_struct address;
} MemberTransport;

static const RaidDriver drivers[] = {{"hpsa", .volumes = 1U << 1, .external = 1U << 2},
                                     {"smartpqi", .volumes = 1U << 1, .external = 1U << 3},
                                     {0}};

static bool enabled;

static void enable(void) {
    enabled = true;
}

/* True if `fd` really is a device on this Smart Array host. Device names are reused, and the
 * ioctl's number could mean anything to another driver. */
static bool leads_to(int fd, uint32_t host) {
    int number = -1;
    return ioctl(fd, SCSI_IOCTL_GET_BUS_NUMBER, &number) == 0 && (uint32_t)number == host &&
           raid_driver_named(&smart_array, scsi_host_driver(host).text);
}

/* Returns a descriptor to send the ioctl on, or a negative errno. Any SCSI device of the host will
 * do. An sd node is used, because an sg node would have to be opened for writing. Neither opening
 * the node nor the ioctl sends anything to that device itself. */
static int open_controller(uint32_t host) {
    if (!enabled)
        return -EPROTO;
    if (!raid_driver_named(&smart_array, scsi_host_driver(host).text))
        return -ENODEV;
    AUTO_FREE HostDisk *disks = NULL;
    size_t count = scsi_host_disks(host, &disks);
    int error = -ENOMEDIUM;
    for (size_t i = 0; i < count; i++) {
        AUTO_CLOSE int fd = node_open(disks[i].node);
        if (fd >= 0 && leads_to(fd, host))
            return take_fd(&fd);
        if (fd == -EPERM || fd == -EACCES)
            error = fd;
    }
    return error;
}

static int from_errno(int number) {
    switch (number) {
    case EPERM:
        return -EACCES;
    case EAGAIN:
    case EBUSY:
    case EINTR:
    case ENOMEM:
        return -EBUSY;
    case ENODEV:
    case ENXIO:
        return -ENODEV;
    default:
        return -EIO;
    }
}

/* smartpqi reports any failed transfer as a protocol error, and passes on the disk's sense data
 * with it. The data of such a transfer cannot be trusted, so the sense is used only if it says that
 * the command failed. */
static bool sense_explains_failure(const ErrorInfo_struct *result) {
    Sense sense = sense_decode(result->SenseInfo, MIN(result->SenseLen, SENSEINFOBYTES));
    return result->ScsiStatus == STATUS_CHECK_CONDITION && sense.key > KEY_RECOVERED_ERROR;
}

/* Returns 0 if the device itself answered, or else a ScsiReply error. */
static int from_command_status(const ErrorInfo_struct *result) {
    switch (result->CommandStatus) {
    case CMD_SUCCESS:
    case CMD_DATA_UNDERRUN:
        return 0;
    case CMD_TARGET_STATUS:
        return result->ScsiStatus == STATUS_GOOD ? -EIO : 0;
    case CMD_PROTOCOL_ERR:
        return sense_explains_failure(result) ? 0 : -EIO;
    case CMD_INVALID: /* This is how the firmware reports a pulled disk. */
    case CMD_CONNECTION_LOST:
        return -ENODEV;
    case CMD_ABORTED:
    case CMD_UNSOLICITED_ABORT:
        return -EBUSY;
    case CMD_TIMEOUT:
        return -ETIMEDOUT;
    default:
        return -EIO;
    }
}

/* smartpqi may give a disk's error status together with CMD_SUCCESS. It also never reports a
 * residue, so a short transfer looks complete and ends in zeros. */
static ScsiReply make_reply(const ErrorInfo_struct *result, uint32_t in_length) {
    ScsiReply reply = {.error = from_command_status(result)};
    if (reply.error)
        return reply;
    reply.status = result->ScsiStatus;
    reply.received = in_length - MIN(result->ResidualCnt, in_length);
    if (reply.status == STATUS_CHECK_CONDITION)
        reply.sense_length = MIN(result->SenseLen, SENSEINFOBYTES);
    memcpy(reply.sense, result->SenseInfo, reply.sense_length);
    return reply;
}

/* The firmware's timeout stays 0, as in the drivers' own commands and in smartctl's. */
static ScsiReply submit(int fd, LUNAddr_struct address, ScsiCommand command, uint8_t *data) {
    if (command.in_length > UINT16_MAX)
        return (ScsiReply){.error = -EMSGSIZE};
    IOCTL_Command_struct frame;
    memset(&frame, 0, sizeof(frame));
    frame.LUN_info = address;
    frame.Request.CDBLen = command.cdb_length;
    memcpy(frame.Request.CDB, command.cdb, sizeof(command.cdb));
    frame.Request.Type.Type = TYPE_CMD;
    frame.Request.Type.Attribute = ATTR_SIMPLE;
    if (command.out_length > 0) {
        frame.Request.Type.Direction = XFER_WRITE;
        frame.buf = command.out;
        frame.buf_size = command.out_length;
    } else if (command.in_length > 0) {
        frame.Request.Type.Direction = XFER_READ;
        frame.buf = memset(data, 0, command.in_length);
        frame.buf_size = (uint16_t)command.in_length;
    }
    for (unsigned attempt = 1; ioctl(fd, CCISS_PASSTHRU, &frame) < 0; attempt++) {
        if (errno != EAGAIN || attempt == RETRY_ATTEMPTS)
            return (ScsiReply){.error = from_errno(errno)};
        usleep(RETRY_PAUSE_USEC);
    }
    return make_reply(&frame.error_info, command.in_length);
}

/* Sends a command to the controller itself. Returns the number of bytes received, or a ScsiReply
 * error. */
static int ask_controller(int fd, ScsiCommand command, uint8_t *data) {
    ScsiReply reply = submit(fd, (LUNAddr_struct){0}, command, data);
    if (reply.error)
        return reply.error;
    return reply.status == STATUS_GOOD ? (int)reply.received : -EIO;
}

/* Returns the controller's own number for a drive, or a negative number if the address is not a
 * drive's. Unlike a position in the list, this number does not change when other drives come and
 * go. */
static int drive_number(const Entry *entry) {
    return ((entry->address[7] & 0x3f) - 1) * 256 + entry->address[6];
}

static bool is_disk(const Entry *entry) {
    return (entry->type == TYPE_SATA || entry->type == TYPE_SAS) &&
           !(entry->flags & FLAG_NO_DISK) && drive_number(entry) >= 0;
}

static const Entry *find_drive(const Entry *disks, size_t count, uint32_t number) {
    for (size_t i = 0; i < count; i++)
        if ((uint32_t)drive_number(&disks[i]) == number)
            return &disks[i];
    return NULL;
}

/* Sends REPORT PHYSICAL LUNS, one of the only two management commands that defectd sends. The
 * caller frees `*disks`. A drive with several logical units is listed once, by the first. */
static int report_disks(int fd, Entry **disks, size_t *count) {
    AUTO_FREE uint8_t *report = xcalloc(1, REPORT_SIZE);
    ScsiCommand command = {{0xc3, REPORT_EXTENDED}, .cdb_length = 12, .in_length = REPORT_SIZE};
    sg_put_unaligned_be32(REPORT_SIZE, command.cdb + 6);
    int received = ask_controller(fd, command, report);
    if (received < 0)
        return received;
    size_t length = sg_get_unaligned_be32(report);
    if (received < REPORT_HEADER_SIZE || (report[4] & 0x0f) != REPORT_EXTENDED ||
        length % sizeof(Entry) != 0 || length > (size_t)received - REPORT_HEADER_SIZE)
        return -EBADMSG;

    const Entry *entries = (const Entry *)(report + REPORT_HEADER_SIZE);
    for (const Entry *entry = entries; entry < entries + length / sizeof(Entry); entry++) {
        /* A truncated list ends in zeros. Accepting it would make the remaining disks look
         * missing. */
        if (memcmp(entry, &(Entry){0}, sizeof(Entry)) == 0)
            return -EBADMSG;
        if (is_disk(entry) && !find_drive(*disks, *count, (uint32_t)drive_number(entry)))
            ARRAY_PUSH(*disks, *count, *entry);
    }
    return 0;
}

/* Sends IDENTIFY PHYSICAL DEVICE, the other management command. Returns false if the command fails,
 * or if the reply may have been cut off before the spare flag. */
static bool identify(int fd, const Entry *disk, Details *details) {
    uint8_t reply[DETAILS_REPLY_SIZE] = {0};
    unsigned number = (unsigned)drive_number(disk);
    ScsiCommand command = {{0x26, [2] = (uint8_t)number, [6] = 0x15, [9] = (uint8_t)(number >> 8)},
                           .cdb_length = 10,
                           .in_length = sizeof(reply)};
    sg_put_unaligned_be16(sizeof(reply), command.cdb + 7);
    int received = ask_controller(fd, command, reply);
    memcpy(details, reply, sizeof(*details));
    for (int i = offsetof(Details, bay); i < received; i++)
        if (reply[i])
            return true;
    return false;
}

static int list_disks(uint32_t host, uint8_t *list) {
    AUTO_CLOSE int fd = open_controller(host);
    AUTO_FREE Entry *disks = NULL;
    size_t count = 0;
    int r = fd < 0 ? fd : report_disks(fd, &disks, &count);
    if (r < 0)
        return r;
    sg_put_unaligned_le32((uint32_t)count, list);
    ListedDisk *listed = (ListedDisk *)(list + 4);
    for (size_t i = 0; i < count; i++) {
        listed[i].entry = disks[i];
        listed[i].has_details = identify(fd, &disks[i], &listed[i].details);
    }
    return 0;
}

#define TAKE_TEXT(array, field) text_from_device((array), sizeof(array), (field), sizeof(field))

static RaidMember decode_member(const ListedDisk *listed) {
    const Entry *entry = &listed->entry;
    const Details *details = &listed->details;
    RaidMember member = {.id = (uint32_t)drive_number(entry)};
    if (!listed->has_details) {
        member.undescribed = true;
        member.obstacle = "the controller does not say whether this disk is a spare, and a command "
                          "could spin a spare up";
        return member;
    }
    member.spare = details->flags & DETAILS_SPARE;
    member.outside_arrays = !(entry->address[3] & ADDRESS_HIDDEN) ||
                            (entry->flags & FLAGS_UNCONFIGURED) == FLAGS_UNCONFIGURED;
    TAKE_TEXT(member.identity.vendor, details->vendor);
    TAKE_TEXT(member.identity.model, details->model);
    TAKE_TEXT(member.identity.serial, details->serial);
    TAKE_TEXT(member.identity.firmware, details->firmware);
    /* A replacement SATA disk gets the same port name as the old one, so mix in the serial. */
    member.address = hash_text(sg_get_unaligned_be64(entry->port_name), member.identity.serial);
    char port[9];
    TAKE_TEXT(port, details->port);
    if (port[0] && details->bay != UINT8_MAX)
        snprintf(member.slot, sizeof(member.slot), "%s:%u:%u", port, details->box, details->bay);
    return member;
}

static int decode_list(const uint8_t *list, size_t length, RaidMember **members, size_t *count) {
    *members = NULL;
    *count = 0;
    if (length < 4 || sg_get_unaligned_le32(list) > (length - 4) / sizeof(ListedDisk))
        return -EBADMSG;
    for (size_t i = 0; i < sg_get_unaligned_le32(list); i++)
        ARRAY_PUSH(*members, *count, decode_member((const ListedDisk *)(list + 4) + i));
    return 0;
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    const MemberTransport *self = (MemberTransport *)transport;
    int64_t start = clock_monotonic();
    ScsiReply reply = submit(self->fd, self->address, *command, data);
    return reply_after(reply, (clock_monotonic() - start) / 1000);
}

static void close_transport(Transport *transport) {
    close(((MemberTransport *)transport)->fd);
    free(transport);
}

/* Finds the address to send a member's commands to. Returns -EBUSY for a disk that is, or may be, a
 * spare: any command can spin up a spare, and the array's I/O then waits for up to a minute. */
static int find_address(int fd, uint32_t number, LUNAddr_struct *address) {
    AUTO_FREE Entry *disks = NULL;
    size_t count = 0;
    int r = report_disks(fd, &disks, &count);
    if (r < 0)
        return r;
    const Entry *disk = find_drive(disks, count, number);
    if (!disk)
        return -ENODEV;
    Details details;
    if (!identify(fd, disk, &details) || details.flags & DETAILS_SPARE)
        return -EBUSY;
    memcpy(address->LunAddrBytes, disk->address, sizeof(disk->address));
    /* Clear these bits, as smartctl does, because they also mark the address of a volume. */
    address->LunAddrBytes[3] &= (uint8_t)~ADDRESS_HIDDEN;
    return 0;
}

static Transport *open_member(Node node, int *error) {
    AUTO_CLOSE int fd = open_controller(node.host);
    MemberTransport self = {.transport = {execute, close_transport}};
    *error = fd < 0 ? fd : find_address(fd, node.number, &self.address);
    if (*error < 0)
        return NULL;
    self.fd = take_fd(&fd);
    return xmemdup(&self, 1, sizeof(self));
}

const RaidController smart_array = {.name = "smart_array",
                                    .title = "Smart Array",
                                    .products = "Smart Array or SmartRAID",
                                    .drivers = drivers,
                                    .node = "/dev/sdX",
                                    .names_bays = true,
                                    .enable = enable,
                                    .list = list_disks,
                                    .open = open_member,
                                    .decode = decode_list};
