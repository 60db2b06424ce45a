/* The way to one disk: a real path through the broker, the simulated disk, or a capture. */
#pragma once

#include <errno.h>

#include "model/source.h"
#include "scsi/command.h"

/* Long, because the kernel answers a timeout with aborts and resets that disturb real I/O. */
#define COMMAND_TIMEOUT_SECONDS 120

/* Implementations put this first in a struct of their own. One thread uses it at a time. */
struct Transport {
    /* Blocks until the command ends, which on a sick disk may be never. `data` has room for
     * command->in_length bytes; the first `received` of them are set. */
    ScsiReply (*execute)(Transport *self, const ScsiCommand *command, uint8_t *data);
    /* Releases the node and frees `self`. */
    void (*close)(Transport *self);
};

/* A command that failed after all that time timed out, whatever the driver calls it. mpt3sas and
 * mpi3mr report the reset that ended it, which would pass for "busy" and be sent again at once. */
static inline ScsiReply reply_after(ScsiReply reply, int64_t milliseconds) {
    const int64_t rounding = 1000;
    bool failed = reply.error || reply.status != STATUS_GOOD;
    return failed && milliseconds + rounding >= COMMAND_TIMEOUT_SECONDS * INT64_C(1000)
               ? (ScsiReply){.error = -ETIMEDOUT}
               : reply;
}
