/* Talks to the daemon in the protocol of monitor/control_wire.h. These functions return no errors:
 * on any failure they end the program through fail(). */
#pragma once

#include "util/json.h"

/* The caller sets every member but `socket_name`. The first request finds the socket, and later
 * requests use the same one. */
typedef struct {
    const char *runtime_dir; /* If NULL, the service and then a demo are tried. */
    bool demo;               /* Try only the socket of the user's own demo. */
    bool insist_on_service;  /* Never fall back to a demo if the service has run here. */
    bool changes;            /* Use the control socket, not the query socket. */
    int64_t patience;        /* The timeout of one request, in microseconds. */
    char *socket_name;       /* An abstract socket's name starts with @. */
} Client;

/* Sends a command about the disk with the id `disk`, which may be NULL. The caller frees the
 * reply. */
json_object *client_command(Client *client, const char *command, const char *disk);

/* Gets /api/v1/disks if `disk` is NULL. Otherwise it gets that disk, or the `part` of it, such as
 * "/heads". Takes ownership of `query`, which may be NULL. The caller frees the reply. */
json_object *client_get(Client *client, const char *disk, const char *part, json_object *query);
/* Asks the daemon for a fresh look at a disk and its arrays, or at every disk if `disk` is NULL,
 * and waits until the look is over. */
void client_look(Client *client, const char *disk);
