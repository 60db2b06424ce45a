/* Forks the broker, and implements the main process's side of broker_wire.h. */
#include "host/broker.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "host/broker_wire.h"
#include "host/privilege.h"
#include "host/sg.h"
#include "util/file.h"

struct Broker {
    int control;
    ControllerSet controllers;
    bool handed_admin;
    pthread_mutex_t lock;
    int idle[2]; /* channels kept for the next poll, each with its thread in the broker */
    size_t idle_count;
};

typedef struct {
    Transport transport;
    Broker *broker;
    Node node;
    int channel; /* negative once it has failed */
} BrokerTransport;

static Transport *open_node(Node node, int *error) {
    return node.kind == NODE_RAID ? raid_open(node, error) : sg_open(node, error);
}

static _Noreturn void become_broker(int control, ControllerSet controllers) {
    const int first_free = STDERR_FILENO + 1;
    if (dup2(control, first_free) < 0)
        _exit(EXIT_FAILURE);
    closefrom(first_free + 1);
    /* A broker stuck in the kernel must not keep a pipeline from ending. */
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    prctl(PR_SET_NAME, "defectd-broker");

    /* RAID controllers need CAP_SYS_ADMIN only to open their nodes, so the broker then drops it. */
    for (size_t i = 0; i < raid_controller_count; i++)
        if (controllers >> i & 1)
            raid_controllers[i]->enable();
    if (privilege_keep_for_broker() < 0)
        _exit(EXIT_FAILURE);

    /* The main process handles signals. The broker exits when that process closes the socket. */
    sigset_t signals;
    sigfillset(&signals);
    sigprocmask(SIG_SETMASK, &signals, NULL);
    broker_serve(first_free, open_node);
    _exit(EXIT_SUCCESS);
}

int broker_start(ControllerSet controllers, Broker **broker) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return -errno;
    AUTO_CLOSE int theirs = pair[1];
    pid_t pid = fork();
    if (pid < 0) {
        close_pointee(&pair[0]);
        return -errno;
    }
    if (pid == 0) {
        close(pair[0]);
        become_broker(theirs, controllers);
    }
    *broker = xcalloc(1, sizeof(Broker));
    (*broker)->control = pair[0];
    (*broker)->controllers = controllers;
    (*broker)->handed_admin = privilege_handed_admin();
    pthread_mutex_init(&(*broker)->lock, NULL);
    return 0;
}

ControllerSet broker_controllers(const Broker *broker) {
    return broker->controllers;
}

bool broker_was_handed_admin(const Broker *broker) {
    return broker->handed_admin;
}

int broker_fd(const Broker *broker) {
    return broker->control;
}

static int new_channel(const Broker *broker) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return -1;
    char byte = 0;
    struct iovec vector = {&byte, 1};
    union {
        char space[CMSG_SPACE(sizeof(int))];
        struct cmsghdr header;
    } ancillary = {0};
    struct msghdr message = {.msg_iov = &vector,
                             .msg_iovlen = 1,
                             .msg_control = &ancillary,
                             .msg_controllen = sizeof(ancillary)};
    ancillary.header.cmsg_len = CMSG_LEN(sizeof(int));
    ancillary.header.cmsg_level = SOL_SOCKET;
    ancillary.header.cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(&ancillary.header), &pair[1], sizeof(int));
    if (sendmsg(broker->control, &message, MSG_NOSIGNAL) < 0)
        close_pointee(&pair[0]);
    close(pair[1]);
    return pair[0];
}

/* Reads the header and the data together, since most replies arrive whole. */
static int receive_reply(int channel, ScsiReply *reply, uint8_t *data, size_t room) {
    /* Wait in poll(): read() would also wake this thread when the broker reads the request. */
    poll(&(struct pollfd){.fd = channel, .events = POLLIN}, 1, -1);
    struct iovec parts[] = {{reply, sizeof(*reply)}, {data, room}};
    ssize_t count = TEMP_FAILURE_RETRY(readv(channel, parts, COUNT_OF(parts)));
    if (count <= 0)
        return -EPIPE;
    size_t in_header = MIN((size_t)count, sizeof(*reply));
    size_t in_data = (size_t)count - in_header;
    if (file_read_exactly(channel, (char *)reply + in_header, sizeof(*reply) - in_header) < 0 ||
        reply->received > room || reply->received < in_data)
        return -EPIPE;
    return file_read_exactly(channel, data + in_data, reply->received - in_data);
}

static ScsiReply ask(BrokerTransport *self, BrokerRequest request, uint8_t *data, size_t room) {
    ScsiReply reply;
    if (self->channel >= 0 && file_write_all(self->channel, &request, sizeof(request)) == 0 &&
        receive_reply(self->channel, &reply, data, room) == 0)
        return reply;
    close_pointee(&self->channel);
    return (ScsiReply){.error = -EPIPE};
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    BrokerTransport *self = (BrokerTransport *)transport;
    return ask(self, (BrokerRequest){BROKER_EXECUTE, self->node, *command}, data,
               command->in_length);
}

static void close_transport(Transport *transport) {
    BrokerTransport *self = (BrokerTransport *)transport;
    Broker *broker = self->broker;
    BrokerRequest request = {.operation = BROKER_RELEASE};
    if (self->channel >= 0 && file_write_all(self->channel, &request, sizeof(request)) == 0) {
        pthread_mutex_lock(&broker->lock);
        if (broker->idle_count < COUNT_OF(broker->idle)) {
            broker->idle[broker->idle_count++] = self->channel;
            self->channel = -1;
        }
        pthread_mutex_unlock(&broker->lock);
    }
    close_pointee(&self->channel);
    free(self);
}

Transport *broker_open(Broker *broker, Node node) {
    BrokerTransport *self = xcalloc(1, sizeof(*self));
    *self = (BrokerTransport){{execute, close_transport}, broker, node, -1};
    pthread_mutex_lock(&broker->lock);
    if (broker->idle_count > 0)
        self->channel = broker->idle[--broker->idle_count];
    pthread_mutex_unlock(&broker->lock);
    if (self->channel < 0)
        self->channel = new_channel(broker);
    return &self->transport;
}

int broker_list(Broker *broker, Node adapter, uint8_t list[RAID_LIST_SIZE]) {
    BrokerRequest request = {.operation = BROKER_LIST, .node = adapter};
    Transport *transport = broker_open(broker, request.node);
    ScsiReply reply = ask((BrokerTransport *)transport, request, list, RAID_LIST_SIZE);
    close_transport(transport);
    return reply.error;
}

void broker_free(Broker *broker) {
    if (!broker)
        return;
    while (broker->idle_count > 0)
        close(broker->idle[--broker->idle_count]);
    close(broker->control);
    pthread_mutex_destroy(&broker->lock);
    free(broker);
}
