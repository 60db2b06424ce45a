/* SG_IO on /dev/sgN or /dev/sdX. Runs inside the broker. */
#pragma once

#include "scsi/transport.h"

/* Opens a NODE_SG or NODE_SD read-only. Returns NULL and a ScsiReply error if it is no disk. */
Transport *sg_open(Node node, int *error);

/* A read-only descriptor of whatever has that name, or a negative errno. */
int node_open(Node node);

/* "sg2", or "sda" for disk 0 and "sdaa" for disk 26. */
void node_name(Node node, char name[16]);
/* The reverse; false for any other name. */
bool node_from_name(const char *name, Node *node);

/* Reads a short attribute below the node's directory in sysfs, such as "device/type". */
bool node_read_attribute(Node node, const char *attribute, char *value, size_t size);
