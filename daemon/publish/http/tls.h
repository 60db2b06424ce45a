/* The server's certificate and key, and the check of clients' certificates. */
#pragma once

#include <microhttpd.h>

#include "config/config.h"

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-RSA:%SERVER_PRECEDENCE"

/* PEM text. Each is NULL if it is not set. */
typedef struct {
    char *certificate;
    char *key;
    char *client_ca;
} Tls;

/* Reads the files and tries them out. Call tls_clear() even after a failure. */
int tls_load(const Config *config, Tls *tls, Error *error);
void tls_clear(Tls *tls);

/* Makes a new connection's handshake fail without a good client certificate. Left to itself,
 * libmicrohttpd asks for one, but neither insists on it nor verifies it. */
void tls_demand_certificate(struct MHD_Connection *connection);

/* For each request, since a connection can outlast its certificate. */
bool tls_client_is_trusted(struct MHD_Connection *connection);
