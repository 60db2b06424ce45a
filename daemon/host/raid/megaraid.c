/* Reaches the disks behind MegaRAID and PERC controllers, through the management ioctl of the
 * megaraid_sas driver. Layouts and codes are those of Linux's
 * drivers/scsi/megaraid/megaraid_sas.h. */
#include <errno.h>
#include <fcntl.h>
#include <scsi/sg_unaligned.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#include "ata/command.h"
#include "host/raid/controller.h"
#include "scsi/inquiry.h"
#include "scsi/sense.h"
#include "util/clock.h"

/* The driver creates no device node, so defectd does, under the name that other tools use. */
#define MEGARAID_NODE "/dev/megaraid_sas_ioctl_node"

/* The layout of the list of physical devices, struct MR_PD_LIST. */
#define LIST_HEADER_SIZE 8
#define LIST_ENTRY_SIZE 24
#define LIST_SIZE (LIST_HEADER_SIZE + LIST_ENTRY_SIZE * 1024)
#define NO_ENCLOSURE 0xffff
_Static_assert(LIST_SIZE <= RAID_LIST_SIZE, "no room");

/* The argument of the ioctl, struct megasas_iocpacket. The driver copies `frame`, writes the bus
 * addresses of its own buffers at the two offsets, and hands the copy to the firmware. Only the
 * frame's status byte is copied back. */
typedef struct __attribute__((packed)) {
    uint16_t host;
    uint16_t padding;
    uint32_t buffers_offset;
    uint32_t buffer_count;
    uint32_t sense_offset;
    uint32_t sense_length;
    uint8_t frame[128];
    struct iovec buffers[16];
} Packet;

#define FIRMWARE_IOCTL _IOWR('M', 1, Packet)

/* Offsets of the fields in a frame. The timeout field is left at 0, as in the driver's own commands
 * to disks. */
enum {
    AT_COMMAND = 0x00,
    AT_SENSE_LENGTH = 0x01,
    AT_STATUS = 0x02,
    AT_TARGET = 0x04,
    AT_CDB_LENGTH = 0x06,
    AT_BUFFER_COUNT = 0x07,
    AT_FLAGS = 0x10,
    AT_TRANSFER_LENGTH = 0x14,
    AT_SCSI_SENSE = 0x18,
    AT_SCSI_CDB = 0x20,
    AT_SCSI_BUFFERS = 0x30,
    AT_MANAGEMENT_OPCODE = 0x18,
    AT_MANAGEMENT_BUFFERS = 0x28,
};

enum {
    COMMAND_PHYSICAL_SCSI = 0x04,
    COMMAND_MANAGEMENT = 0x05,
    FLAG_WRITE = 0x08,
    FLAG_READ = 0x10,
    OPCODE_LIST_PHYSICAL = 0x02010000,
};

enum {
    FIRMWARE_OK = 0x00,
    FIRMWARE_DEVICE_NOT_FOUND = 0x0c,
    FIRMWARE_NO_MEMORY = 0x20,
    FIRMWARE_SCSI_ERROR = 0x2d,
    FIRMWARE_IO_FAILED = 0x2e,
    FIRMWARE_RESERVATION_CONFLICT = 0x2f,
    FIRMWARE_RESERVATION_IN_PROGRESS = 0x36,
    /* The initial value, which remains if the driver is unloaded during the command. */
    FIRMWARE_NO_STATUS = 0xff,
};

typedef struct {
    Transport transport;
    Node node;
} MegaraidTransport;

/* The open management node, or the reason why it is not open. */
static int node_fd = -EPROTO;

/* Returns the major number of the driver's management device, or 0 if the driver is not loaded. */
static unsigned driver_major(void) {
    FILE *devices = fopen("/proc/devices", "re");
    if (!devices)
        return 0;
    unsigned found = 0;
    for (char line[128]; !found && fgets(line, sizeof(line), devices);) {
        char *name = NULL;
        unsigned long number = strtoul(line, &name, 10);
        found = strcmp(name, " megaraid_sas_ioctl\n") == 0 ? (unsigned)number : 0;
    }
    fclose(devices);
    return found;
}

static bool node_leads_to(dev_t device) {
    struct stat status;
    return lstat(MEGARAID_NODE, &status) == 0 && S_ISCHR(status.st_mode) &&
           major(status.st_rdev) == major(device);
}

/* One node serves every controller. The driver checks CAP_SYS_ADMIN only when the node is opened,
 * so the broker can drop that capability afterwards. */
static int open_node(void) {
    dev_t device = makedev(driver_major(), 0);
    if (device == 0)
        return -ENXIO;
    /* The major number is assigned when the driver loads, so an old node may now belong to any
     * other driver. */
    if (!node_leads_to(device)) {
        unlink(MEGARAID_NODE);
        if (mknod(MEGARAID_NODE, S_IFCHR | 0600, device) < 0)
            return -ENOENT;
    }
    int fd = open(MEGARAID_NODE, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

void megaraid_use_node(int node) {
    node_fd = node;
}

static void enable(void) {
    megaraid_use_node(open_node());
}

/* A packet has at most one buffer, because the firmware is given only the first 64 bytes of a
 * frame, which have room for no more. */
static Packet new_packet(uint32_t host, uint8_t command, uint16_t direction, struct iovec buffer) {
    Packet packet = {.host = (uint16_t)host, .buffer_count = buffer.iov_len > 0};
    packet.buffers[0] = buffer;
    packet.frame[AT_COMMAND] = command;
    packet.frame[AT_STATUS] = FIRMWARE_NO_STATUS;
    packet.frame[AT_BUFFER_COUNT] = (uint8_t)packet.buffer_count;
    sg_put_unaligned_le16(buffer.iov_len > 0 ? direction : 0, packet.frame + AT_FLAGS);
    sg_put_unaligned_le32((uint32_t)buffer.iov_len, packet.frame + AT_TRANSFER_LENGTH);
    return packet;
}

/* Returns the firmware's status, or a ScsiReply error. */
static int submit(Packet *packet) {
    if (ioctl(node_fd, FIRMWARE_IOCTL, packet) == 0)
        return packet->frame[AT_STATUS];
    if (errno == ENOMEM || errno == EBUSY || errno == EINTR)
        return -EBUSY;
    return errno == ENODEV ? -ENODEV : -EIO;
}

/* Turns any result of submit() other than FIRMWARE_OK into a ScsiReply error. */
static int to_error(int status) {
    switch (status) {
    case FIRMWARE_DEVICE_NOT_FOUND:
        return -ENODEV;
    case FIRMWARE_NO_MEMORY:
    case FIRMWARE_RESERVATION_IN_PROGRESS:
        return -EBUSY;
    default:
        return status < 0 ? status : -EIO;
    }
}

/* This is the only management command that defectd ever sends. */
static int list_devices(uint32_t host, uint8_t *list) {
    if (node_fd < 0)
        return node_fd;
    if (host > UINT16_MAX)
        return -ENODEV;
    Packet packet =
        new_packet(host, COMMAND_MANAGEMENT, FLAG_READ, (struct iovec){list, LIST_SIZE});
    packet.buffers_offset = AT_MANAGEMENT_BUFFERS;
    sg_put_unaligned_le32(OPCODE_LIST_PHYSICAL, packet.frame + AT_MANAGEMENT_OPCODE);
    int status = submit(&packet);
    return status == FIRMWARE_OK ? 0 : to_error(status);
}

static RaidMember decode_member(const uint8_t *entry) {
    RaidMember member = {.id = sg_get_unaligned_le16(entry),
                         .address = sg_get_unaligned_le64(entry + 8)};
    unsigned enclosure = sg_get_unaligned_le16(entry + 2);
    if (enclosure != NO_ENCLOSURE)
        snprintf(member.enclosure, sizeof(member.enclosure), "%u", enclosure);
    snprintf(member.slot, sizeof(member.slot), "%u", entry[5]);
    /* A command names its target in one byte, so a higher id would reach another device. */
    if (member.id > UINT8_MAX)
        member.obstacle = "the driver cannot address a device id above 255";
    return member;
}

static int decode_list(const uint8_t *list, size_t length, RaidMember **members, size_t *count) {
    *members = NULL;
    *count = 0;
    if (length < LIST_HEADER_SIZE)
        return -EBADMSG;
    /* A buffer that the controller never filled has size 0, and must not pass for "no disks". */
    size_t size = MIN(MIN(length, LIST_SIZE), sg_get_unaligned_le32(list));
    size_t devices = sg_get_unaligned_le32(list + 4);
    if (size < LIST_HEADER_SIZE || devices > (size - LIST_HEADER_SIZE) / LIST_ENTRY_SIZE)
        return -EBADMSG;

    for (size_t i = 0; i < devices; i++) {
        const uint8_t *entry = list + LIST_HEADER_SIZE + i * LIST_ENTRY_SIZE;
        if (device_type_is_disk(entry[6]))
            ARRAY_PUSH(*members, *count, decode_member(entry));
    }
    return 0;
}

/* The CK_COND bit asks a translator to return the ATA registers as sense. */
static bool asks_for_registers(const ScsiCommand *command) {
    return command->cdb[0] == OP_ATA_PASS_THROUGH_16 && command->cdb[2] & 0x20;
}

/* The driver returns neither the disk's SCSI status nor the number of bytes transferred. So the
 * status is inferred from the firmware's, and the whole buffer counts as received, with zeros where
 * the disk sent nothing. As in the driver, sense data is used only with FIRMWARE_SCSI_ERROR. */
static void make_reply(ScsiReply *reply, int status, const ScsiCommand *command) {
    bool has_sense =
        status == FIRMWARE_SCSI_ERROR && sense_decode(reply->sense, sizeof(reply->sense)).valid;
    if (status == FIRMWARE_OK) {
        *reply = (ScsiReply){.received = command->in_length};
    } else if (asks_for_registers(command) && !has_sense &&
               (status == FIRMWARE_SCSI_ERROR || status == FIRMWARE_IO_FAILED)) {
        /* Firmware that cannot return ATA registers may fail only the commands that ask for them.
         * Report that as a translator would: ILLEGAL REQUEST, INVALID FIELD IN CDB. */
        *reply = (ScsiReply){.status = STATUS_CHECK_CONDITION,
                             .sense = {0x72, KEY_ILLEGAL_REQUEST, 0x24},
                             .sense_length = 8};
    } else if (status == FIRMWARE_RESERVATION_CONFLICT) {
        *reply = (ScsiReply){.status = STATUS_RESERVATION_CONFLICT};
    } else if (status != FIRMWARE_SCSI_ERROR) {
        *reply = (ScsiReply){.error = to_error(status)};
    } else if (!has_sense) {
        /* The disk gave some status that comes without sense data. BUSY stands for all of them. */
        *reply = (ScsiReply){.status = STATUS_BUSY};
    } else {
        reply->status = STATUS_CHECK_CONDITION;
        reply->sense_length = (uint8_t)MIN(8U + reply->sense[7], sizeof(reply->sense));
        reply->received = command->in_length; /* A RECOVERED ERROR comes with data. */
    }
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    Node node = ((MegaraidTransport *)transport)->node;
    if (command->in_length > MEGARAID_TRANSFER_MAX)
        return (ScsiReply){.error = -EMSGSIZE};
    memset(data, 0, command->in_length);
    /* Work on a copy, because the driver writes back even a buffer that it only had to send. */
    ScsiCommand copy = *command;
    bool sends = command->out_length > 0;
    Packet packet = new_packet(node.host, COMMAND_PHYSICAL_SCSI, sends ? FLAG_WRITE : FLAG_READ,
                               sends ? (struct iovec){copy.out, copy.out_length}
                                     : (struct iovec){data, command->in_length});
    packet.buffers_offset = AT_SCSI_BUFFERS;
    packet.frame[AT_TARGET] = (uint8_t)node.number;
    packet.frame[AT_CDB_LENGTH] = command->cdb_length;
    memcpy(packet.frame + AT_SCSI_CDB, command->cdb, sizeof(command->cdb));

    ScsiReply reply = {0};
    const uint8_t *sense = reply.sense;
    packet.sense_offset = AT_SCSI_SENSE;
    packet.sense_length = packet.frame[AT_SENSE_LENGTH] = sizeof(reply.sense);
    memcpy(packet.frame + AT_SCSI_SENSE, &sense, sizeof(sense));
    int64_t start = clock_monotonic();
    make_reply(&reply, submit(&packet), command);
    return reply_after(reply, (clock_monotonic() - start) / 1000);
}

static void close_transport(Transport *transport) {
    free(transport);
}

/* The controller answers this from its memory, so no disk is disturbed. */
static int check_listed_as_disk(Node node) {
    AUTO_FREE uint8_t *list = xcalloc(1, LIST_SIZE);
    AUTO_FREE RaidMember *members = NULL;
    size_t count = 0;
    int r = list_devices(node.host, list);
    if (r < 0 || (r = decode_list(list, LIST_SIZE, &members, &count)) < 0)
        return r;
    for (size_t i = 0; i < count; i++)
        if (members[i].id == node.number && !members[i].obstacle)
            return 0;
    return -ENODEV;
}

static Transport *open_member(Node node, int *error) {
    *error = check_listed_as_disk(node);
    if (*error < 0)
        return NULL;
    MegaraidTransport *self = xcalloc(1, sizeof(*self));
    *self = (MegaraidTransport){{execute, close_transport}, node};
    return &self->transport;
}

static bool names_a_controller(const Identity *identity) {
    static const char *const vendors[] = {"LSI", "AVAGO", "BROADCOM"};
    return text_lookup(identity->vendor, vendors, COUNT_OF(vendors)) >= 0 ||
           strstr(identity->model, "RAID") || strncmp(identity->model, "PERC", 4) == 0;
}

/* Newer firmware puts the disks that it passes through ("enhanced PDs") on the same channels as its
 * volumes. The driver knows which they are (isEPD), but does not show it in sysfs. They can still
 * be told apart: a disk has its own vendor and a 64-bit WWN, while a volume has the controller's
 * name and a 128-bit WWN. */
static bool is_passed_through(const Identity *identity) {
    static const char *const vendors[] = {ATA_VENDOR, "NVMe", "SEAGATE", "TOSHIBA",
                                          "HGST",     "WDC",  "HITACHI"};
    return !names_a_controller(identity) &&
           (strncmp(identity->wwid, "naa.5", 5) == 0 ||
            text_lookup(identity->vendor, vendors, COUNT_OF(vendors)) >= 0);
}

static const RaidDriver drivers[] = {
    {"megaraid_sas", .volumes = 1U << 2 | 1U << 3, .is_disk = is_passed_through}, {0}};

const RaidController megaraid = {.name = "megaraid",
                                 .title = "MegaRAID",
                                 .products = "MegaRAID or PERC",
                                 .drivers = drivers,
                                 .node = MEGARAID_NODE,
                                 .needs_admin = true,
                                 .enable = enable,
                                 .list = list_devices,
                                 .open = open_member,
                                 .decode = decode_list};
