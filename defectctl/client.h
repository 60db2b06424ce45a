/* The client's end of control_wire.h. Whatever goes wrong here ends in fail(). */
#pragma once

#include "util/json.h"

/* The caller sets all but `socket_name`, which the first call finds and later ones keep to. */
typedef struct {
    const char *runtime_dir; /* NULL to search */
    bool demo;               /* the personal socket alone */
    bool insist_on_service;  /* where there is a service, even a stopped one, take no demo */
    bool changes;            /* the command needs the control socket */
    int64_t patience;        /* for one call, in microseconds */
    char *socket_name;       /* starts with @ if it is abstract */
} Client;

/* `disk` is an id, or NULL. The caller frees what these return. */
json_object *client_command(Client *client, const char *command, const char *disk);

/* /api/v1/disks if `disk` is NULL; else that disk, or its `part` such as "/heads". Takes `query`,
 * which may be NULL. */
json_object *client_get(Client *client, const char *disk, const char *part, json_object *query);
/* Has the daemon look afresh at a disk (NULL for all) and its arrays, and waits until it has. */
void client_look(Client *client, const char *disk);
