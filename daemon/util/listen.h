/* Parses the `listen` setting, and opens the TCP socket that the daemon serves HTTP on. */
#pragma once

#include "util/base.h"

#define LISTEN_NOWHERE "none"

/* Checks that `address` has the form "PORT", ":PORT", "HOST:PORT", "[IPV6]:PORT" or "none". It does
 * not resolve host names. */
int listen_check(const char *address, Error *error);

/* Returns a listening, non-blocking socket, or a negative errno. Without a host, it listens on
 * every IPv6 and IPv4 address, or on IPv4 alone if the machine has no IPv6. */
int listen_open(const char *address, Error *error);

/* Returns the address of a socket, such as "127.0.0.1:19633", for the caller to free. */
char *listen_describe(int fd);
