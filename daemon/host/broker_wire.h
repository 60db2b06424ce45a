/* What passes between the main process and the broker.
 *
 * The control socket carries only the descriptors of new channels. A channel is a stream socket
 * that has its own thread in the broker, so a hung disk blocks only one channel. The main process
 * writes BrokerRequests to it. The broker answers each, except BROKER_RELEASE, with a ScsiReply
 * followed by `received` bytes of data. */
#pragma once

#include "scsi/transport.h"

/* This is above DISKS_MAX, so that hung disks can never use up the channels. */
#define BROKER_CHANNELS_MAX 4200

typedef enum {
    BROKER_EXECUTE = 1, /* sends `command` to `node`, which is opened if necessary */
    BROKER_RELEASE,     /* closes the node, which lets the kernel suspend it again */
    BROKER_LIST,        /* runs raid_list() on `node`, and ignores `command` */
} BrokerOperation;

typedef struct {
    uint32_t operation;
    Node node;
    ScsiCommand command;
} BrokerRequest;

/* Opens a node inside the broker; returns NULL and a ScsiReply error if it is not a disk. */
typedef Transport *NodeOpener(Node node, int *error);

/* These two run in the broker. Each returns when its socket closes. */
void broker_serve(int control, NodeOpener *open_node);
void broker_serve_channel(int channel, NodeOpener *open_node);
