/* Fetches the daemon's list of disks, and finds a disk by any of the names that people give it. */
#pragma once

#include "client.h"

/* Returns the answer of /api/v1/disks, which the caller frees. Its "disks" are sorted worst first.
 * If `name` is not NULL, they are reduced to the one disk of that name. If the name fits no disk or
 * several, the function lists the candidates and fails. */
json_object *disks_fetch(Client *client, const char *name);
/* Does the same after a fresh look. Every command that says whether a disk can be pulled uses
 * it. */
json_object *disks_fetch_afresh(Client *client, const char *name);

json_object *disks_first(json_object *list);

/* Returns the disk's node, or its id if it has no node. */
const char *disk_node(json_object *disk);
/* Returns a name such as "sdc (SEAGATE ST4000NM0023, serial Z1Z0AAAA, slot 7)", as the journal has
 * it. The caller frees it. */
char *disk_title(json_object *disk);
/* Returns "TEXT on nas1", or only the text if the daemon is too old to name its host. The caller
 * frees it. */
char *with_host(json_object *list, const char *text);
/* Returns the title of the list's first disk, with the host. The caller frees it. */
char *disks_title(json_object *list);

/* Returns true if a disk in another enclosure has the same slot number. The disk's `bay` then names
 * its enclosure. */
bool disk_shares_slot(json_object *disk);
/* Returns "slot2", or "ENCLOSURE/2" if the slot number is shared, or NULL if the disk has no bay.
 * The caller frees it. */
char *disk_slot_name(json_object *disk);
