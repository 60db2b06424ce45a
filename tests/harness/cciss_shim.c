/* Preloaded into any program, this hands CCISS_PASSTHRU on a made-up sd node to the controller of
 * tests/reading/smart_array.py. Such a node is a regular file that holds "host N". */
#include <dlfcn.h>
#include <errno.h>
#include <linux/cciss_ioctl.h>
#include <scsi/scsi.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static int host_of(int fd) {
    char text[16] = "";
    bool is_node = pread(fd, text, sizeof(text) - 1, 0) > 0 && strncmp(text, "host ", 5) == 0;
    return is_node ? (int)strtol(text + 5, NULL, 10) : -1;
}

/* Sends the frame and its buffer. Back come an errno and, if that is 0, both again. */
static int pass_through(int host, IOCTL_Command_struct *frame) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/controller%d", getenv("SG_SHIM_SHELF"),
             host);
    struct iovec request[] = {{frame, sizeof(*frame)}, {frame->buf, frame->buf_size}};
    struct msghdr message = {.msg_iov = request, .msg_iovlen = 2};
    int error = EIO;
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
        sendmsg(fd, &message, MSG_NOSIGNAL) > 0) {
        struct iovec reply[] = {{&error, sizeof(error)}, request[0], request[1]};
        if (recvmsg(fd, &(struct msghdr){.msg_iov = reply, .msg_iovlen = 3}, 0) <= 0)
            error = EIO;
    }
    close(fd);
    errno = error;
    return error ? -1 : 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    bool ours = request == CCISS_PASSTHRU || request == SCSI_IOCTL_GET_BUS_NUMBER;
    int host = ours ? host_of(fd) : -1;
    if (host < 0)
        return ((int (*)(int, unsigned long, ...))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
    if (request == CCISS_PASSTHRU)
        return pass_through(host, argument);
    *(int *)argument = host;
    return 0;
}
