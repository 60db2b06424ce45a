/* What passes between the main process and the broker.
 *
 * The control socket carries nothing but channels, as descriptors. A channel is a stream socket
 * with a thread of the broker to itself, so a disk that hangs blocks one channel. On it go
 * BrokerRequests; all but BROKER_RELEASE are answered by a ScsiReply and its `received` bytes. */
#pragma once

#include "scsi/transport.h"

/* One for each disk there can be, so that no number of hung ones starves the rest. */
#define BROKER_CHANNELS_MAX 4200

typedef enum {
    BROKER_EXECUTE = 1, /* opens `node` if it is not the open one */
    BROKER_RELEASE,     /* closes the node, which lets the kernel suspend it again */
    BROKER_LIST,        /* raid_list() of `node`; `command` is not looked at */
} BrokerOperation;

typedef struct {
    uint32_t operation;
    Node node;
    ScsiCommand command;
} BrokerRequest;

/* Opens a node inside the broker; returns NULL and a ScsiReply error if it is not a disk. */
typedef Transport *NodeOpener(Node node, int *error);

/* The broker's side. Each returns when its socket closes. */
void broker_serve(int control, NodeOpener *open_node);
void broker_serve_channel(int channel, NodeOpener *open_node);
