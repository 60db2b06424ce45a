/* Preloaded into any program, this makes the made-up nodes of shelf.py answer SG_IO.
 *
 * The disks are simulated in another process, which keeps each reply in a file. So a command that
 * was seen before costs about what the kernel's would, a few system calls and one copy, and the
 * program under test holds none of the simulation's memory. */
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <scsi/sg.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

#include "util/base.h"

#define DRIVER_VERSION 30536
#define DRIVER_SENSE 0x08

/* A reply's file starts with this, and the data follows. */
typedef struct {
    uint8_t status;
    uint8_t sense_length;
    uint8_t sense[61];
    uint8_t host_status;
} ReplyHeader;

static const char *shelf;
/* The counters are mapped from a file that all processes share. */
static struct {
    _Atomic uint64_t commands[256]; /* by opcode */
    _Atomic uint64_t waiting;
} * counters;

__attribute__((constructor)) static void attach(void) {
    char path[256];
    shelf = getenv("SG_SHIM_SHELF");
    snprintf(path, sizeof(path), "%s/counters", shelf ? shelf : "");
    int fd = open(path, O_RDWR | O_CLOEXEC);
    counters = mmap(NULL, sizeof(*counters), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (!shelf || counters == MAP_FAILED) {
        fputs("sg_shim: SG_SHIM_SHELF does not name a shelf\n", stderr);
        _exit(EXIT_FAILURE);
    }
    close(fd);
}

/* A node is a regular file with the sticky bit, whose size is its number. */
static bool is_node(mode_t mode) {
    return S_ISREG(mode) && mode & S_ISVTX;
}

#define DISGUISE(buf)                                                           \
    do {                                                                        \
        (buf)->st_mode = S_IFCHR | 0600;                                        \
        (buf)->st_rdev = makedev(SCSI_GENERIC_MAJOR, (unsigned)(buf)->st_size); \
    } while (0)

int fstat(int fd, struct stat *buf) {
    int r = fstatat(fd, "", buf, AT_EMPTY_PATH);
    if (r == 0 && is_node(buf->st_mode))
        DISGUISE(buf);
    return r;
}

int fstat64(int fd, struct stat64 *buf) {
    int r = fstatat64(fd, "", buf, AT_EMPTY_PATH);
    if (r == 0 && is_node(buf->st_mode))
        DISGUISE(buf);
    return r;
}

static char *put_hex(char *text, const uint8_t *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) {
        *text++ = "0123456789abcdef"[bytes[i] >> 4];
        *text++ = "0123456789abcdef"[bytes[i] & 0x0f];
    }
    return text;
}

/* Returns when the simulation has written the file, which for a hung disk may be never. */
static void ask_for(const char *path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/socket", shelf);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    char end = 0;
    if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
        dprintf(fd, "%s\n", path) > 0)
        recv(fd, &end, 1, 0);
    close(fd);
}

static int execute(long disk, sg_io_hdr_t *request) {
    bool sends = request->dxfer_direction == SG_DXFER_TO_DEV;
    unsigned room = sends ? 0 : request->dxfer_len;
    char path[512];
    char *end = path + snprintf(path, 256, "%.200s/replies/%ld/%u-", shelf, disk, room);
    end = stpcpy(put_hex(end, request->cmdp, MIN(request->cmd_len, 16)), "-");
    *put_hex(end, request->dxferp, sends ? MIN(request->dxfer_len, 64) : 0) = '\0';
    counters->commands[request->cmdp[0]]++;

    int fd = open(path, O_RDONLY | O_NOATIME | O_CLOEXEC);
    if (fd < 0) {
        counters->waiting++;
        ask_for(path);
        counters->waiting--;
        fd = open(path, O_RDONLY | O_NOATIME | O_CLOEXEC);
    }
    ReplyHeader header;
    ssize_t length =
        readv(fd, (struct iovec[]){{&header, sizeof(header)}, {request->dxferp, room}}, 2);
    close(fd);
    if (length < (ssize_t)sizeof(header)) {
        errno = ENODEV;
        return -1;
    }
    request->resid = (int)(room + sizeof(header) - (size_t)length);
    request->status = header.status;
    request->masked_status = header.status >> 1;
    request->host_status = header.host_status;
    request->driver_status = header.sense_length ? DRIVER_SENSE : 0;
    request->info = header.status || header.host_status ? SG_INFO_CHECK : SG_INFO_OK;
    request->sb_len_wr = MIN(header.sense_length, request->mx_sb_len);
    if (request->sb_len_wr > 0)
        memcpy(request->sbp, header.sense, request->sb_len_wr);
    return 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    struct stat status;
    if (fstatat(fd, "", &status, AT_EMPTY_PATH) < 0 || !is_node(status.st_mode))
        return (int)syscall(SYS_ioctl, fd, request, argument);
    switch (request) {
    case SG_IO:
        return execute(status.st_size, argument);
    case SG_GET_VERSION_NUM:
        *(int *)argument = DRIVER_VERSION;
        return 0;
    case SG_GET_SCSI_ID:
        *(struct sg_scsi_id *)argument = (struct sg_scsi_id){.scsi_id = (int)status.st_size};
        return 0;
    default:
        errno = ENOTTY;
        return -1;
    }
}
