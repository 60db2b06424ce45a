/* Loads the server's certificate and key, and checks the certificates of clients. */
#pragma once

#include <microhttpd.h>

#include "config/config.h"

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-RSA:%SERVER_PRECEDENCE"

/* The contents of the PEM files. Each is NULL if its setting is not set. */
typedef struct {
    char *certificate;
    char *key;
    char *client_ca;
} Tls;

/* Reads the files, and checks that they can be used together. Call tls_clear() even after a
 * failure. */
int tls_load(const Config *config, Tls *tls, Error *error);
void tls_clear(Tls *tls);

/* Makes a new connection's handshake fail without a good client certificate. Left to itself,
 * libmicrohttpd asks for one, but neither insists on it nor verifies it. */
void tls_demand_certificate(struct MHD_Connection *connection);

/* Call this for each request, because a certificate can expire while its connection is open. */
bool tls_client_is_trusted(struct MHD_Connection *connection);
