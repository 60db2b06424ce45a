/* The broker's side of broker_wire.h. Everything that arrives here is untrusted. */
#include <errno.h>
#include <malloc.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/broker_wire.h"
#include "host/raid/controller.h"
#include "kinds/kinds.h"
#include "util/file.h"
#include "util/thread.h"

typedef struct {
    NodeOpener *open_node;
    Transport *transport;
    Node node;
} OpenNode;

static void release(OpenNode *open) {
    if (open->transport)
        open->transport->close(open->transport);
    open->transport = NULL;
}

static ScsiReply execute(OpenNode *open, const BrokerRequest *request, uint8_t *data) {
    if (memcmp(&open->node, &request->node, sizeof(Node)) != 0)
        release(open);
    int error = 0;
    if (!open->transport)
        open->transport = open->open_node(request->node, &error);
    open->node = request->node;
    if (!open->transport)
        return (ScsiReply){.error = error};

    ScsiReply reply = open->transport->execute(open->transport, &request->command, data);
    reply.received = reply.error ? 0 : MIN(reply.received, request->command.in_length);
    return reply;
}

/* Sends the reply and the data that follows it in memory, and frees both. */
static int hand_over(int channel, ScsiReply *reply) {
    int r = file_write_all(channel, reply, sizeof(ScsiReply) + reply->received);
    free(reply);
    return r;
}

static int answer(int channel, OpenNode *open, const BrokerRequest *request) {
    bool allowed = kinds_allow(&request->command);
    /* The buffer is zeroed, so that a short transfer leaks no earlier contents of the heap. */
    ScsiReply *reply = calloc(1, sizeof(ScsiReply) + (allowed ? request->command.in_length : 0));
    if (!reply)
        return -ENOMEM;
    *reply =
        allowed ? execute(open, request, (uint8_t *)(reply + 1)) : (ScsiReply){.error = -EPROTO};
    return hand_over(channel, reply);
}

static int answer_with_list(int channel, Node adapter) {
    ScsiReply *reply = calloc(1, sizeof(ScsiReply) + RAID_LIST_SIZE);
    if (!reply)
        return -ENOMEM;
    reply->error = raid_list(adapter, (uint8_t *)(reply + 1));
    reply->received = reply->error ? 0 : RAID_LIST_SIZE;
    return hand_over(channel, reply);
}

static int serve_request(int channel, OpenNode *open, const BrokerRequest *request) {
    switch (request->operation) {
    case BROKER_EXECUTE:
        return answer(channel, open, request);
    case BROKER_RELEASE:
        release(open);
        return 0;
    case BROKER_LIST:
        return answer_with_list(channel, request->node);
    default:
        return -EPROTO;
    }
}

void broker_serve_channel(int channel, NodeOpener *open_node) {
    OpenNode open = {.open_node = open_node};
    BrokerRequest request;
    while (file_read_exactly(channel, &request, sizeof(request)) == 0)
        if (serve_request(channel, &open, &request) < 0)
            break;
    release(&open);
}

typedef struct {
    int fd;
    NodeOpener *open_node;
} Channel;

static atomic_int channel_count;

static void close_channel(Channel *channel) {
    close(channel->fd);
    free(channel);
    channel_count--;
}

static void *channel_thread(void *argument) {
    Channel *channel = argument;
    broker_serve_channel(channel->fd, channel->open_node);
    close_channel(channel);
    malloc_trim(0); /* A channel closes after a burst of polls, which leaves free memory behind. */
    return NULL;
}

/* Returns a descriptor, -EAGAIN for a message without one, or -EPIPE at the end. */
static int receive_channel(int control) {
    char byte = 0;
    struct iovec vector = {&byte, 1};
    /* There is room for exactly one descriptor. The kernel closes any others that were sent. */
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(int))];
    } ancillary;
    struct msghdr message = {.msg_iov = &vector,
                             .msg_iovlen = 1,
                             .msg_control = &ancillary,
                             .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t count = recvmsg(control, &message, MSG_CMSG_CLOEXEC);
    if (count <= 0)
        return count < 0 && errno == EINTR ? -EAGAIN : -EPIPE;
    struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (!header || header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS ||
        header->cmsg_len != CMSG_LEN(sizeof(int)))
        return -EAGAIN;
    int fd = -1;
    memcpy(&fd, CMSG_DATA(header), sizeof(fd));
    return fd;
}

/* The broker must not be made to read or write a file or device with its own privileges. */
static bool is_unix_socket(int fd) {
    int domain = 0;
    socklen_t size = sizeof(domain);
    return getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 && domain == AF_UNIX;
}

void broker_serve(int control, NodeOpener *open_node) {
    for (int fd = 0; (fd = receive_channel(control)) != -EPIPE;) {
        if (fd < 0)
            continue;
        Channel *channel = xmemdup(&(Channel){fd, open_node}, 1, sizeof(Channel));
        if (++channel_count > BROKER_CHANNELS_MAX || !is_unix_socket(fd) ||
            thread_start(channel_thread, channel) < 0)
            close_channel(channel);
    }
}
