#include "util/listen.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

#include "util/text.h"

typedef struct {
    char host[256];
    const char *port;
} Endpoint;

static int split(const char *address, Endpoint *endpoint, Error *error) {
    const char *colon = strrchr(address, ':');
    const char *host = address;
    size_t length = colon ? (size_t)(colon - address) : 0;
    bool bracketed = length >= 2 && host[0] == '[' && host[length - 1] == ']';
    if (bracketed) {
        host++;
        length -= 2;
    }
    endpoint->port = colon ? colon + 1 : address;
    text_copy(endpoint->host, MIN(length + 1, sizeof(endpoint->host)), host);

    uint64_t port = 0;
    int r = text_parse_uint(endpoint->port, UINT16_MAX, &port);
    if (r == -ERANGE)
        return error_set(error, r, "port %.20s is above 65535", endpoint->port);
    if (r < 0 || length >= sizeof(endpoint->host) ||
        strpbrk(endpoint->host, bracketed ? "[]/ " : "[]/ :"))
        return error_set(
            error, -EINVAL,
            "'%.100s' is not an address such as :19633, 127.0.0.1:19633 or [::1]:19633", address);
    return 0;
}

int listen_check(const char *address, Error *error) {
    Endpoint endpoint;
    return strcasecmp(address, LISTEN_NOWHERE) == 0 ? 0 : split(address, &endpoint, error);
}

static int bind_and_listen(const struct addrinfo *where) {
    int fd = socket(where->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (where->ai_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    if (bind(fd, where->ai_addr, where->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    close_pointee(&fd);
    return -errno;
}

int listen_open(const char *address, Error *error) {
    Endpoint endpoint;
    int r = split(address, &endpoint, error);
    if (r < 0)
        return r;
    bool everywhere = !endpoint.host[0] || strcmp(endpoint.host, "*") == 0;
    struct addrinfo hints = {.ai_flags = AI_PASSIVE | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    r = getaddrinfo(everywhere ? NULL : endpoint.host, endpoint.port, &hints, &found);
    if (r != 0)
        return error_set(error, -EINVAL, "cannot listen on %s: %s", address, gai_strerror(r));

    /* For all addresses, try IPv6 first, since its wildcard accepts IPv4 too. For a name such as
     * localhost, try IPv4 first, since that is what people expect. */
    int preferred = everywhere ? AF_INET6 : AF_INET;
    r = -EAFNOSUPPORT;
    for (int pass = 0; pass < 2; pass++)
        for (const struct addrinfo *where = found; where; where = where->ai_next)
            if ((r == -EAFNOSUPPORT || r == -EADDRNOTAVAIL) &&
                (where->ai_family == preferred) == (pass == 0))
                r = bind_and_listen(where);
    freeaddrinfo(found);
    if (r < 0)
        error_set(error, r, "cannot listen on %s: %s%s", address, strerror(-r),
                  r == -EACCES ? " (for a port below 1024, use defectd.socket)" : "");
    return r;
}

char *listen_describe(int fd) {
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof(address);
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];
    if (getsockname(fd, (struct sockaddr *)&address, &size) < 0 || address.ss_family == AF_UNIX ||
        getnameinfo((struct sockaddr *)&address, size, host, sizeof(host), port, sizeof(port),
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return xstrdup("localhost");
    return xasprintf(address.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}
