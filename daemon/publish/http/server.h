/* The HTTP server. It has a thread of its own, so nothing that the event loop waits for can hold
 * up a scrape, and it answers from memory. */
#pragma once

#include "config/config.h"
#include "publish/request.h"

typedef struct HttpServer HttpServer;

/* Reads and checks keys and passwords. Call it before privileges are dropped, so that those files
 * can be root's alone. */
int http_new(const Config *config, HttpServer **result, Error *error);

/* Serves on a listening socket, which it takes. `published` must outlive the server. */
int http_start(HttpServer *server, int listener, const Published *published, Error *error);

/* "http" or "https". */
const char *http_scheme(const HttpServer *server);

void http_free(HttpServer *server);
