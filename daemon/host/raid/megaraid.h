/* MegaRAID and PERC controllers, through the management ioctl of the megaraid_sas driver. */
#pragma once

#include "host/raid/controller.h"

/* The driver copies a transfer through one physically contiguous buffer, which a busy machine
 * cannot find in any size. This is also the most that it gives its smallest controllers at once. */
#define MEGARAID_TRANSFER_MAX (128U * 1024)

extern const RaidController megaraid;

/* What `enable` does with the descriptor of the driver's node, or with the error of opening it. */
void megaraid_use_node(int node);
