/* The open connections: how long each may take, how much they may hold, and whose turn it is for
 * slow work. A thread of its own does that work and enforces the deadlines, so that the thread
 * which answers scrapes never waits behind either. */
#pragma once

#include <microhttpd.h>

#include "util/base.h"

#define CLIENTS_MAX 128
#define CLIENTS_PER_ADDRESS 32

typedef struct Clients Clients;
typedef struct Client Client;

/* `work` is called on that thread with each deferred job. If it returns false, the job goes to the
 * back of the queue. */
int clients_new(bool (*work)(void *job), Clients **result);
/* Resumes every waiting connection, which libmicrohttpd requires before it stops. */
void clients_stop(Clients *clients);
/* After clients_stop(), once all connections have closed. */
void clients_free(Clients *clients);

/* If the server is full, the address with the most connections loses its stalest. */
Client *client_open(Clients *clients, struct MHD_Connection *connection);
void client_close(Client *client);

/* A request has arrived, or its answer has gone: the client's time starts again. */
void client_progress(Client *client);

/* Suspends the connection until `job` is done, or dropped because the client ran out of time.
 * Addresses take turns. False if the client is to get no more work. */
bool client_defer(Client *client, void *job);

/* The client keeps `size` bytes alive until its next progress. If too much is held,
 * the address that holds most loses connections. */
void client_hold(Client *client, size_t size);
