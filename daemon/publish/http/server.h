/* The HTTP server. It has its own threads and answers from memory, so nothing that the event loop
 * waits for can delay a scrape. */
#pragma once

#include "config/config.h"
#include "publish/request.h"

typedef struct HttpServer HttpServer;

/* Reads and checks the keys and passwords. Call it before privileges are dropped, so that those
 * files need be readable only by root. */
int http_new(const Config *config, HttpServer **result, Error *error);

/* Starts serving, and takes ownership of the listening socket. `published` must outlive the
 * server. */
int http_start(HttpServer *server, int listener, const Published *published, Error *error);

/* Returns "http" or "https". */
const char *http_scheme(const HttpServer *server);

void http_free(HttpServer *server);
