/* SG_IO on /dev/sgN or /dev/sdX. Runs inside the broker. */
#pragma once

#include "scsi/transport.h"

/* Opens a NODE_SG or NODE_SD read-only. On failure, returns NULL and sets a ScsiReply error. */
Transport *sg_open(Node node, int *error);

/* Opens the node read-only, without checking its type. Returns a descriptor or a negative errno. */
int node_open(Node node);

/* Writes the node's name: "sg2", or "sda" for disk 0 and "sdaa" for disk 26. */
void node_name(Node node, char name[16]);
/* Parses such a name. Returns false for any other. */
bool node_from_name(const char *name, Node *node);

/* Reads a short attribute below the node's directory in sysfs, such as "device/type". */
bool node_read_attribute(Node node, const char *attribute, char *value, size_t size);
