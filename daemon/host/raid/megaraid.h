/* The disks behind a MegaRAID or PERC controller, through the management ioctl of the megaraid_sas
 * driver. Runs inside the broker. */
#pragma once

#include "host/raid/megaraid_list.h"
#include "model/source.h"

/* The driver makes no node. This is the name that other tools give theirs. */
#define MEGARAID_NODE "/dev/megaraid_sas_ioctl_node"

/* The driver copies a transfer through one physically contiguous buffer, which a busy machine
 * cannot find in any size. This is also the most that it gives its smallest controllers at once. */
#define MEGARAID_TRANSFER_MAX (128U * 1024)

/* Opens MEGARAID_NODE, which serves every controller, and first creates it if it may. Only this
 * step needs CAP_SYS_ADMIN. Returns the descriptor, -EACCES without that capability, -EPERM if a
 * device policy forbids it, -ENOENT without the node, or -ENXIO without the driver. */
int megaraid_open_node(void);

/* Takes the result of megaraid_open_node(), before any thread starts. Until then the functions
 * below refuse all with -EPROTO. */
void megaraid_enable(int node);

/* Fills `list` by the only management command that is ever sent. Returns 0, the error of
 * megaraid_open_node(), or a ScsiReply error. */
int megaraid_list(uint32_t host, uint8_t list[MEGARAID_LIST_SIZE]);

/* Opens a NODE_MEGARAID. Returns NULL and a ScsiReply error unless it is listed as a disk now. */
Transport *megaraid_open(Node node, int *error);
