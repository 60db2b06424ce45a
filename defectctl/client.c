#include "client.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "monitor/control_wire.h"
#include "reply.h"
#include "screen.h"
#include "util/clock.h"

/* The systemd unit uses these directories, whatever prefix defectctl was built for. */
#define UNIT_RUNTIME_DIR "/run/defectd"
#define UNIT_STATE_DIR "/var/lib/defectd"

#define REPLY_MAX ((size_t)64 << 20)
/* A fresh look can take this long: the daemon may have to finish an earlier look, pause, and then
 * wait for a slow disk. */
#define LOOK_TAKES_AT_MOST (11 * USEC_PER_SECOND)
#define READ_SIZE 65536

static bool peer_is_us(int fd) {
    struct ucred peer;
    socklen_t size = sizeof(peer);
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

/* Connects to the socket `name`. Returns the descriptor, or a negative errno. */
static int dial(const Client *client, const char *name) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(name) >= sizeof(address.sun_path))
        return -ENAMETOOLONG;
    TEXT_COPY(address.sun_path, name);
    bool personal = !client->runtime_dir && name[0] == '@';
    if (personal)
        address.sun_path[0] = '\0';

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    /* The send timeout also limits connect(), which blocks while a frozen daemon's backlog is
     * full. */
    struct timeval limit = {client->patience / USEC_PER_SECOND, client->patience % USEC_PER_SECOND};
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name));
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit)) < 0 ||
        connect(fd, (struct sockaddr *)&address, size) < 0) {
        close_pointee(&fd);
        return -errno;
    }
    if (personal && !peer_is_us(fd))
        fail("another user holds the socket %s, so it is not your demo", name);
    return fd;
}

static _Noreturn void fail_to_reach(const Client *client, int code) {
    const char *name = client->socket_name;
    if (code == -EACCES)
        fail("%s: run it as root (%s: %s)",
             client->changes ? "you may not make changes" : "you may not query this defectd", name,
             strerror(-code));
    if (code == -EAGAIN)
        fail("defectd did not answer within %g s (%s)", (double)client->patience / USEC_PER_SECOND,
             name);
    fail("cannot talk to defectd (%s: %s)", name, strerror(-code));
}

/* Takes ownership of `name`. Returns the descriptor, or -1 if no daemon listens there. */
static int try_socket(Client *client, char *name) {
    free(client->socket_name);
    client->socket_name = name;
    int fd = dial(client, name);
    if (fd < 0 && fd != -ENOENT && fd != -ECONNREFUSED)
        fail_to_reach(client, fd);
    return MAX(fd, -1);
}

static int try_directory(Client *client, const char *directory) {
    return try_socket(
        client, xasprintf("%s/%s", directory, client->changes ? CONTROL_SOCKET : QUERY_SOCKET));
}

/* systemd removes the runtime directory of a stopped unit, but leaves its state directory. */
static bool service_has_run_here(void) {
    static const char *const traces[] = {RUNTIME_DIR, UNIT_RUNTIME_DIR, STATE_DIR, UNIT_STATE_DIR};
    struct stat status;
    for (size_t i = 0; i < COUNT_OF(traces); i++)
        if (lstat(traces[i], &status) == 0)
            return true;
    return false;
}

static int find_daemon(Client *client) {
    int fd = -1;
    if (client->runtime_dir) {
        if ((fd = try_directory(client, client->runtime_dir)) < 0)
            fail("defectd is not running: nothing listens on %s", client->socket_name);
        return fd;
    }
    static const char *const service_directories[] = {RUNTIME_DIR, UNIT_RUNTIME_DIR};
    for (size_t i = 0; i < COUNT_OF(service_directories) && !client->demo; i++)
        if ((fd = try_directory(client, service_directories[i])) >= 0)
            return fd;
    if (!client->demo && client->insist_on_service && service_has_run_here())
        fail("defectd is not running; see: systemctl status defectd");
    if ((fd = try_socket(client, xasprintf("@" PERSONAL_SOCKET_FORMAT, geteuid()))) >= 0)
        return fd;
    if (client->demo)
        fail("you have no demo running; start one with: defectd --demo");
    fail("defectd is not running; start it with 'systemctl start defectd', or try 'defectd "
         "--demo'");
}

static int receive(int fd, int64_t deadline, Buffer *reply) {
    while (reply->length <= REPLY_MAX) {
        int64_t left = MAX(deadline - clock_monotonic(), 0);
        struct timespec limit = {left / USEC_PER_SECOND, left % USEC_PER_SECOND * 1000};
        if (left == 0 || ppoll(&(struct pollfd){fd, POLLIN, 0}, 1, &limit, NULL) == 0)
            return -EAGAIN;
        ssize_t count = recv(fd, buffer_reserve(reply, READ_SIZE), READ_SIZE, MSG_DONTWAIT);
        if (count < 0 && errno != ECONNRESET)
            return -errno;
        buffer_commit(reply, (size_t)MAX(count, 0));
        if (count <= 0)
            return reply->length > 0 ? 0 : -ECONNRESET;
    }
    return -EMSGSIZE;
}

static json_object *call(Client *client, json_object *request) {
    int64_t deadline = clock_monotonic() + client->patience;
    AUTO_CLOSE int fd =
        client->socket_name ? dial(client, client->socket_name) : find_daemon(client);
    if (fd < 0)
        fail_to_reach(client, fd);

    AUTO_BUFFER Buffer line = {0};
    json_print(&line, request, false);
    /* EPIPE is no failure: a daemon that refuses a client hangs up at once, but its reason can
     * still be read. */
    if (send(fd, line.data, line.length, MSG_NOSIGNAL) < 0 && errno != EPIPE)
        fail_to_reach(client, -errno);
    AUTO_BUFFER Buffer text = {0};
    int r = receive(fd, deadline, &text);
    if (r < 0)
        fail_to_reach(client, r);

    Error error;
    json_object *reply = json_parse_object(text.data, text.length, &error);
    if (!reply)
        fail("the answer from %s is %s", client->socket_name, error.text);
    if (json_member(reply, "error"))
        fail("%s", text_of(reply, "error"));
    return reply;
}

json_object *client_command(Client *client, const char *command, const char *disk) {
    AUTO_JSON json_object *request = json_object_new_object();
    json_add_string(request, "command", command);
    json_add_string(request, "disk", disk);
    return call(client, request);
}

void client_look(Client *client, const char *disk) {
    const useconds_t ask_every = 25000;
    AUTO_JSON json_object *request = client_command(client, "look", disk);
    json_add_string(request, "command", "look");
    for (int64_t start = clock_monotonic();; usleep(ask_every)) {
        AUTO_JSON json_object *reply = call(client, request);
        if (flag_of(reply, "over"))
            return;
        if (clock_monotonic() - start > client->patience + LOOK_TAKES_AT_MOST)
            fail_to_reach(client, -EAGAIN);
    }
}

json_object *client_get(Client *client, const char *disk, const char *part, json_object *query) {
    AUTO_FREE char *path = xasprintf("/api/v1/disks/%s%s", disk ? disk : "", part);
    AUTO_JSON json_object *request = json_object_new_object();
    json_add_string(request, "command", "get");
    json_add_string(request, "path", path);
    json_add(request, "query", query);
    return call(client, request);
}
