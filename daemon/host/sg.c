#include "host/sg.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <pthread.h>
#include <scsi/sg.h>
#include <scsi/sg_pt.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "scsi/inquiry.h"
#include "scsi/sense.h"
#include "util/clock.h"
#include "util/text.h"

typedef struct {
    Transport transport;
    int fd;
    struct sg_pt_base *request;
} SgTransport;

void node_name(Node node, char name[16]) {
    if (node.kind == NODE_SG) {
        snprintf(name, 16, "sg%u", node.number);
        return;
    }
    char letters[8] = "";
    size_t start = sizeof(letters) - 1;
    for (uint64_t rest = node.number + UINT64_C(1); rest > 0; rest = (rest - 1) / 26)
        letters[--start] = (char)('a' + (rest - 1) % 26);
    snprintf(name, 16, "sd%s", letters + start);
}

bool node_from_name(const char *name, Node *node) {
    uint64_t number = 0;
    if (strncmp(name, "sg", 2) == 0 && text_parse_uint(name + 2, UINT32_MAX, &number) == 0) {
        *node = (Node){.kind = NODE_SG, .number = (uint32_t)number};
        return true;
    }
    if (strncmp(name, "sd", 2) != 0 || !name[2] || strlen(name) > 8)
        return false;
    for (const char *letter = name + 2; *letter; letter++) {
        if (*letter < 'a' || *letter > 'z')
            return false;
        number = number * 26 + (uint64_t)(*letter - 'a' + 1);
    }
    *node = (Node){.kind = NODE_SD, .number = (uint32_t)(number - 1)};
    return true;
}

bool node_read_attribute(Node node, const char *attribute, char *value, size_t size) {
    char name[16];
    char path[128];
    node_name(node, name);
    snprintf(path, sizeof(path), "/sys/class/%s/%s/%s",
             node.kind == NODE_SG ? "scsi_generic" : "block", name, attribute);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? -1 : read(fd, value, size - 1);
    if (length <= 0)
        return false;
    value[length] = '\0';
    value[strcspn(value, "\n")] = '\0';
    return true;
}

int node_open(Node node) {
    char path[32] = "/dev/";
    node_name(node, path + strlen(path));
    /* Closing an sdX that was open for writing makes udev probe the disk, which wakes it. */
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

static int from_errno(int number) {
    switch (number) {
    case EPERM:
    case EACCES:
        return -EPERM;
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return -ENODEV;
    case EBUSY:
    case EAGAIN:
        return -EBUSY;
    case ENOMEM:
    case EINVAL:
        return -EMSGSIZE;
    default:
        return -EIO;
    }
}

static int from_host_status(int host) {
    switch (host) {
    case 0x01: /* DID_NO_CONNECT */
    case 0x04: /* DID_BAD_TARGET */
    case 0x0f: /* DID_TRANSPORT_FAILFAST */
        return -ENODEV;
    case 0x03: /* DID_TIME_OUT */
        return -ETIMEDOUT;
    case 0x02: /* DID_BUS_BUSY */
    case 0x08: /* DID_RESET */
    case 0x0b: /* DID_SOFT_ERROR */
    case 0x0c: /* DID_IMM_RETRY */
    case 0x0d: /* DID_REQUEUE */
    case 0x0e: /* DID_TRANSPORT_DISRUPTED */
        return -EBUSY;
    default:
        return -EIO;
    }
}

/* True if the disk's own status and sense stand, although the driver has set a host status too. */
static bool disk_has_answered(int host, const ScsiReply *reply) {
    /* With 10h-13h the kernel only restates the disk's own status, such as a medium error. */
    if (host >= 0x10 && host <= 0x13)
        return reply->status != STATUS_GOOD;
    /* aacraid adds DID_ERROR (07h) to any status but GOOD, and hpsa adds DID_SOFT_ERROR (0Bh) to
     * ABORTED COMMAND. Any other host status means that the command was aborted or lost. */
    if (host != 0x07 && host != 0x0b)
        return false;
    if (reply->status != STATUS_CHECK_CONDITION)
        return reply->status == STATUS_RESERVATION_CONFLICT || reply->status == STATUS_BUSY ||
               reply->status == STATUS_TASK_SET_FULL;
    /* Some drivers make up a CHECK CONDITION, without sense, for a command that they lost. The
     * kernel clears the sense before each command, so what is there belongs to this one. */
    Sense sense = sense_decode(reply->sense, reply->sense_length);
    return sense.valid && (sense.key != KEY_NO_SENSE || sense.asc != 0 || sense.ascq != 0);
}

static ScsiReply send_command(struct sg_pt_base *request, const ScsiCommand *command,
                              uint8_t *data) {
    ScsiReply reply = {0};
    clear_scsi_pt_obj(request);
    set_scsi_pt_cdb(request, command->cdb, command->cdb_length);
    set_scsi_pt_sense(request, reply.sense, sizeof(reply.sense));
    set_scsi_pt_data_in(request, data, (int)command->in_length);
    set_scsi_pt_data_out(request, command->out, command->out_length);
    set_scsi_pt_flags(request, SCSI_PT_FLAGS_QUEUE_AT_TAIL); /* sg's default is the head */

    int r = do_scsi_pt(request, -1, COMMAND_TIMEOUT_SECONDS, 0);
    /* The sd driver reports a transfer above the controller's limit as a plain EIO. */
    if (r == -EIO && command->in_length > 65536)
        return (ScsiReply){.error = -EMSGSIZE};
    if (r != 0)
        return (ScsiReply){.error = from_errno(-r)};

    reply.status = (uint8_t)get_scsi_pt_status_response(request);
    reply.sense_length = (uint8_t)get_scsi_pt_sense_len(request);
    int host = get_scsi_pt_transport_err(request);
    if (get_scsi_pt_result_category(request) == SCSI_PT_RESULT_TRANSPORT_ERR &&
        !disk_has_answered(host, &reply))
        return (ScsiReply){.error = from_host_status(host)};

    int missing = get_scsi_pt_resid(request);
    reply.received = command->in_length - MIN((uint32_t)MAX(missing, 0), command->in_length);
    /* sg can return sense data with a GOOD status, if the driver has flagged the sense as valid. */
    if (reply.sense_length > 0 && reply.status == STATUS_GOOD)
        reply.status = STATUS_CHECK_CONDITION;
    return reply;
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    struct sg_pt_base *request = ((SgTransport *)transport)->request;
    int64_t start = clock_monotonic();
    ScsiReply reply = send_command(request, command, data);
    /* The driver reports no duration if the ioctl failed, so it is measured here too. */
    int64_t measured = (clock_monotonic() - start) / 1000;
    return reply_after(reply, MAX(get_scsi_pt_duration_ms(request), measured));
}

static void close_transport(Transport *transport) {
    SgTransport *self = (SgTransport *)transport;
    destruct_scsi_pt_obj(self->request);
    close(self->fd);
    free(self);
}

/* Checks the type before the node is opened, so that a tape or an enclosure is never opened. */
static bool listed_as_disk(Node node) {
    char text[8];
    uint64_t type = 0;
    return (node.kind == NODE_SG || node.kind == NODE_SD) &&
           node_read_attribute(node, "device/type", text, sizeof(text)) &&
           text_parse_uint(text, 0x1f, &type) == 0 && device_type_is_disk((unsigned)type);
}

/* Checks again after the open, since the node's number may have passed to another device. */
static bool is_disk(int fd, Node node) {
    struct stat status;
    if (fstat(fd, &status) < 0)
        return false;
    if (node.kind == NODE_SD)
        return S_ISBLK(status.st_mode);
    struct sg_scsi_id id = {0};
    return S_ISCHR(status.st_mode) && major(status.st_rdev) == SCSI_GENERIC_MAJOR &&
           ioctl(fd, SG_GET_SCSI_ID, &id) == 0 && device_type_is_disk((unsigned)id.scsi_type);
}

Transport *sg_open(Node node, int *error) {
    *error = -ENODEV;
    if (!listed_as_disk(node))
        return NULL;
    AUTO_CLOSE int fd = node_open(node);
    if (fd < 0) {
        *error = fd == -EPERM || fd == -EACCES ? -EACCES : from_errno(-fd);
        return NULL;
    }
    if (!is_disk(fd, node))
        return NULL;

    /* The library fills in globals on first use, without a lock of its own. */
    static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&library_lock);
    struct sg_pt_base *request = construct_scsi_pt_obj_with_fd(fd, 0);
    pthread_mutex_unlock(&library_lock);
    if (!request) {
        *error = -EBUSY;
        return NULL;
    }
    SgTransport *self = xcalloc(1, sizeof(*self));
    *self = (SgTransport){{execute, close_transport}, take_fd(&fd), request};
    return &self->transport;
}
