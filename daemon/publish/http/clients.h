/* Keeps track of the open connections: how long each may take, how much memory they may hold, and
 * whose turn it is for slow work. A separate thread does the slow work and enforces the deadlines,
 * so that neither delays the thread that answers scrapes. */
#pragma once

#include <microhttpd.h>

#include "util/base.h"

#define CLIENTS_MAX 128
#define CLIENTS_PER_ADDRESS 32

typedef struct Clients Clients;
typedef struct Client Client;

/* Starts that thread, which calls `work` with each deferred job. If `work` returns false, the job
 * goes to the back of the queue. */
int clients_new(bool (*work)(void *job), Clients **result);
/* Resumes every waiting connection, which libmicrohttpd requires before it stops. */
void clients_stop(Clients *clients);
/* Call this after clients_stop(), once all connections have closed. */
void clients_free(Clients *clients);

/* Adds a connection. If the server is full, the address with the most connections loses the one
 * that has made no progress for longest. */
Client *client_open(Clients *clients, struct MHD_Connection *connection);
void client_close(Client *client);

/* Restarts the client's deadline. Call it when a request has arrived, and when its answer has been
 * sent. */
void client_progress(Client *client);

/* Suspends the connection until `job` is done, or is dropped because the client ran out of time.
 * Addresses take turns. Returns false if the connection was cut or the server is stopping. */
bool client_defer(Client *client, void *job);

/* Records that the client's answer holds `size` bytes until the next client_progress(). If all
 * answers together hold too much, the address that holds the most loses connections. */
void client_hold(Client *client, size_t size);
