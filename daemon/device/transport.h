/* The way to one disk: a real path through the broker, the simulated disk, or a capture. */
#pragma once

#include "scsi/command.h"

typedef struct Transport Transport;

/* Implementations put this first in a struct of their own. One thread uses it at a time. */
struct Transport {
    /* Blocks until the command ends, which on a sick disk may be never. `data` has room for
     * command->in_length bytes; the first `received` of them are set. */
    ScsiReply (*execute)(Transport *self, const ScsiCommand *command, uint8_t *data);
    /* Releases the node and frees `self`. */
    void (*close)(Transport *self);
};
