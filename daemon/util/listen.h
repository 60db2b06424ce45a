/* The TCP address that the daemon serves on. */
#pragma once

#include "util/base.h"

#define LISTEN_NOWHERE "none"

/* Checks the form of "PORT", ":PORT", "HOST:PORT", "[IPV6]:PORT" or "none". Resolves nothing. */
int listen_check(const char *address, Error *error);

/* Returns a listening, non-blocking socket. Without a host that is every address: IPv6 and IPv4,
 * or IPv4 alone on a machine that has no IPv6. */
int listen_open(const char *address, Error *error);

/* "127.0.0.1:19633", for the caller to free. */
char *listen_describe(int fd);
