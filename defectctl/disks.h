/* The daemon's list of disks, and the names that people give them. */
#pragma once

#include "client.h"

/* /api/v1/disks, for the caller to free. Its "disks" are worst first.
 * Given a `name`, that is the one disk which it means; if it means none or several, this lists the
 * candidates and fails. */
json_object *disks_fetch(Client *client, const char *name);
/* The same after a fresh look, for the commands that say whether a disk can be pulled. */
json_object *disks_fetch_afresh(Client *client, const char *name);

/* The first of a list's disks. */
json_object *disks_first(json_object *list);

/* Its node, or failing that its id. */
const char *disk_node(json_object *disk);
/* "sdc (SEAGATE ST4000NM0023, serial Z1Z0AAAA, slot 7)", as in the journal. The caller frees it. */
char *disk_title(json_object *disk);
/* "TEXT on nas1"; a daemon of an earlier release names no host. The caller frees it. */
char *with_host(json_object *list, const char *text);
/* The title of a list's first disk, with the host. The caller frees it. */
char *disks_title(json_object *list);

/* True if a disk in another enclosure has its slot number, so that its `bay` names the enclosure.
 */
bool disk_shares_slot(json_object *disk);
/* "slot2", or "ENCLOSURE/2" where that is needed; NULL if it has no bay. The caller frees it. */
char *disk_slot_name(json_object *disk);
