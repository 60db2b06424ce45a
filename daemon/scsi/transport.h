/* A transport carries commands to one disk: a real one through the broker, a simulated one, or a
 * capture. */
#pragma once

#include <errno.h>

#include "model/source.h"
#include "scsi/command.h"

/* The timeout is long, because the kernel follows it with aborts and resets that disturb real
 * I/O. */
#define COMMAND_TIMEOUT_SECONDS 120

/* Implementations put this first in a struct of their own. One thread uses it at a time. */
struct Transport {
    /* Blocks until the command ends, which on a sick disk may be never. `data` has room for
     * command->in_length bytes; the first `received` of them are set. */
    ScsiReply (*execute)(Transport *self, const ScsiCommand *command, uint8_t *data);
    /* Releases the node and frees `self`. */
    void (*close)(Transport *self);
};

/* Turns a reply into a timeout if the command failed after its full time, whatever the driver
 * reports. mpt3sas and mpi3mr report the reset that ended the command. That would look like "busy",
 * and the command would be sent again at once. */
static inline ScsiReply reply_after(ScsiReply reply, int64_t milliseconds) {
    const int64_t rounding = 1000;
    bool failed = reply.error || reply.status != STATUS_GOOD;
    return failed && milliseconds + rounding >= COMMAND_TIMEOUT_SECONDS * INT64_C(1000)
               ? (ScsiReply){.error = -ETIMEDOUT}
               : reply;
}
