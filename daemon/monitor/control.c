/* The sockets of control_wire.h, served on the event loop without ever waiting for a client. */
#include "monitor/control.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "monitor/control_wire.h"
#include "util/text.h"

/* The limit is per socket, so that clients of the query socket cannot lock root out. */
#define CLIENTS_MAX 16
#define CLIENT_PATIENCE (10 * USEC_PER_SECOND)

typedef struct Listener Listener;

typedef struct Client {
    TAILQ_ENTRY(Client) link;
    Listener *listener;
    sd_event_source *io; /* owns the descriptor */
    sd_event_source *deadline;
    Buffer request;
    Buffer reply;
    size_t sent;
} Client;

struct Listener {
    Control *control;
    int fd;
    bool trusted;
    sd_event_source *io;
    TAILQ_HEAD(, Client) clients; /* oldest first */
    size_t client_count;
};

struct Control {
    Listener listeners[2];
    uid_t starter;
    ControlTarget target;
};

static void drop_client(Client *client) {
    TAILQ_REMOVE(&client->listener->clients, client, link);
    client->listener->client_count--;
    sd_event_source_disable_unref(client->io);
    sd_event_source_disable_unref(client->deadline);
    buffer_free(&client->request);
    buffer_free(&client->reply);
    free(client);
}

/* This and send_reply() return false when the connection is to be closed. */
static bool receive_request(Client *client, int fd) {
    Buffer *request = &client->request;
    ssize_t count = read(fd, buffer_reserve(request, CONTROL_REQUEST_MAX), CONTROL_REQUEST_MAX);
    if (count < 0)
        return errno == EAGAIN;
    buffer_commit(request, (size_t)count);
    const char *end = memchr(request->data, '\n', request->length);
    if (!end && count > 0 && request->length <= CONTROL_REQUEST_MAX)
        return true;
    size_t length = end ? (size_t)(end - request->data) : request->length;
    if (length > CONTROL_REQUEST_MAX)
        buffer_printf(&client->reply, "{\"error\":\"the request is over %d bytes\"}\n",
                      CONTROL_REQUEST_MAX);
    else
        control_answer(&client->listener->control->target, request->data, length,
                       client->listener->trusted, &client->reply);
    return sd_event_source_set_io_events(client->io, EPOLLOUT) >= 0;
}

static bool send_reply(Client *client, int fd) {
    ssize_t count = send(fd, client->reply.data + client->sent, client->reply.length - client->sent,
                         MSG_NOSIGNAL);
    if (count < 0)
        return errno == EAGAIN;
    client->sent += (size_t)count;
    return client->sent < client->reply.length;
}

static int on_client(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)events;
    Client *client = userdata;
    if (!(client->reply.length ? send_reply(client, fd) : receive_request(client, fd)))
        drop_client(client);
    return 0;
}

static int on_client_deadline(sd_event_source *source, uint64_t now, void *userdata) {
    (void)source, (void)now;
    drop_client(userdata);
    return 0;
}

/* Checks the peer's uid, because an abstract socket has no file mode to keep other users out. */
static bool may_control(const Control *control, int fd) {
    struct ucred peer;
    socklen_t size = sizeof(peer);
    const uid_t nobody = 65534; /* other services run as this user too */
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == 0 || peer.uid == control->starter ||
            (peer.uid == geteuid() && peer.uid != nobody));
}

static int on_connection(sd_event_source *source, int listening, uint32_t events, void *userdata) {
    (void)events;
    Listener *listener = userdata;
    int fd = accept4(listening, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return 0;
    if (listener->trusted && !may_control(listener->control, fd)) {
        const char refusal[] = "{\"error\":\"" CONTROL_REFUSAL "\"}\n";
        send(fd, refusal, strlen(refusal), MSG_NOSIGNAL);
        close(fd);
        return 0;
    }
    if (listener->client_count == CLIENTS_MAX)
        drop_client(TAILQ_FIRST(&listener->clients));

    Client *client = xcalloc(1, sizeof(Client));
    client->listener = listener;
    TAILQ_INSERT_TAIL(&listener->clients, client, link);
    listener->client_count++;
    sd_event *loop = sd_event_source_get_event(source);
    if (sd_event_add_time_relative(loop, &client->deadline, CLOCK_MONOTONIC, CLIENT_PATIENCE, 0,
                                   on_client_deadline, client) < 0 ||
        sd_event_add_io(loop, &client->io, fd, EPOLLIN, on_client, client) < 0) {
        drop_client(client);
        close(fd);
        return 0;
    }
    sd_event_source_set_io_fd_own(client->io, true);
    return 0;
}

/* A socket file that refuses connections was left behind by a daemon that has ended. */
static bool is_stale(const struct sockaddr_un *address) {
    AUTO_CLOSE int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct stat status;
    return lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
           connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 &&
           errno == ECONNREFUSED;
}

/* `name` starts with @ for an abstract socket. */
static int open_listener(Listener *listener, const char *name, mode_t mode, Error *error) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(name) >= sizeof(address.sun_path))
        return error_set(error, -ENAMETOOLONG, "%s: the path is too long for a socket", name);
    TEXT_COPY(address.sun_path, name);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name));
    if (name[0] == '@')
        address.sun_path[0] = '\0';
    else if (is_stale(&address))
        unlink(name);

    listener->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    mode_t mask = umask(~mode & 0777);
    int r = bind(listener->fd, (struct sockaddr *)&address, size) < 0 ||
                    listen(listener->fd, SOMAXCONN) < 0
                ? -errno
                : 0;
    umask(mask);
    if (r < 0)
        error_set(error, r, "%s: %s", name,
                  r == -EADDRINUSE ? "another defectd is using it" : strerror(-r));
    return r;
}

static int open_listeners(Control *control, const char *directory, bool public_queries,
                          Error *error) {
    if (!directory) {
        AUTO_FREE char *name = xasprintf("@" PERSONAL_SOCKET_FORMAT, control->starter);
        return open_listener(&control->listeners[0], name, 0600, error);
    }
    if (mkdir(directory, 0755) < 0 && errno != EEXIST)
        return error_set(error, -errno, "%s: %s", directory, strerror(errno));
    AUTO_FREE char *control_path = xasprintf("%s/" CONTROL_SOCKET, directory);
    AUTO_FREE char *query_path = xasprintf("%s/" QUERY_SOCKET, directory);
    int r = open_listener(&control->listeners[0], control_path, 0600, error);
    return r < 0 ? r
                 : open_listener(&control->listeners[1], query_path, public_queries ? 0666 : 0600,
                                 error);
}

int control_new(const char *directory, bool public_queries, Control **result, Error *error) {
    Control *control = xcalloc(1, sizeof(Control));
    control->starter = geteuid();
    for (size_t i = 0; i < COUNT_OF(control->listeners); i++) {
        control->listeners[i] = (Listener){.control = control, .fd = -1, .trusted = i == 0};
        TAILQ_INIT(&control->listeners[i].clients);
    }
    int r = open_listeners(control, directory, public_queries, error);
    if (r < 0)
        control_free(control);
    else
        *result = control;
    return r;
}

int control_start(Control *control, sd_event *loop, const ControlTarget *target) {
    control->target = *target;
    int r = 0;
    for (size_t i = 0; i < COUNT_OF(control->listeners) && r >= 0; i++) {
        Listener *listener = &control->listeners[i];
        if (listener->fd >= 0)
            r = sd_event_add_io(loop, &listener->io, listener->fd, EPOLLIN, on_connection,
                                listener);
    }
    return r;
}

void control_free(Control *control) {
    for (size_t i = 0; control && i < COUNT_OF(control->listeners); i++) {
        Listener *listener = &control->listeners[i];
        for (Client *client = TAILQ_FIRST(&listener->clients), *next = NULL; client;
             client = next) {
            next = TAILQ_NEXT(client, link);
            drop_client(client);
        }
        sd_event_source_disable_unref(listener->io);
        close_pointee(&listener->fd);
    }
    free(control);
}
