/* Sends commands to one disk over one open path, with the retries that every command needs. */
#pragma once

#include "scsi/dialect.h"
#include "scsi/sense.h"
#include "scsi/transport.h"

/* A command may need several attempts, because a drive queues one unit attention for each event. */
#define ATTEMPTS 6

typedef struct {
    Source *source;
    const Path *path;
    Transport *transport; /* It is NULL until the first command. */
    Drive *drive;
    /* The logical unit behind the path. Its report records the health codes in any command's
     * sense. */
    Unit unit;
    int64_t now;

    /* These describe the last command. */
    uint8_t *data;
    ScsiReply reply;
    Sense sense;
    Outcome outcome;

    Error why;              /* The reason for the last outcome other than OUTCOME_DONE. */
    bool unit_attention;    /* A unit attention has come, so the drive was reset or swapped. */
    Sense health_sense;     /* The last sense in this session that concerned the drive's health. */
    Error fault;            /* The last fault of the drive or its path. A refusal is no fault. */
    Activity activity;      /* What the power check found the drive doing. */
    bool lacks_temperature; /* The Informational Exceptions page has just given no temperature. */
    bool placed_on_spare;   /* The last block that was placed lies on a spare sector. */
    bool timed_out;         /* A command has timed out, so no more are sent. */
    size_t data_capacity;
} Session;

/* Sends a command once, even after a timeout, and stores its reply in the session. */
void session_send_once(Session *session, const ScsiCommand *command);
/* Runs a command, and repeats it if the drive asks for that. Never returns OUTCOME_REPEAT. */
Outcome session_send(Session *session, ScsiCommand command);

/* Replaces the outcome of the last command, as when its data turns out to be bad, and sets the
 * reason. Returns `outcome`. */
Outcome session_fail(Session *session, Outcome outcome, const char *format, ...) PRINTF_LIKE(3, 4);

/* Fails the path because a different disk has answered. `other` is that disk's serial or WWN. */
Outcome session_fail_as_swapped(Session *session, const char *other);

/* Returns the state of a disk whose poll ended with this outcome. */
DiskState outcome_state(Outcome outcome);

/* Records the outcome in the question, which decides when it is asked again. */
void session_note(const Session *session, Question *question, Outcome outcome);

/* Returns OUTCOME_DONE if the disk is spinning and ready. It does not wake the disk. */
Outcome session_check_power(Session *session);

/* Reads the identity of a disk that the kernel does not know, and closes `transport`. Returns 0, or
 * -EIO with the reason in `error`. */
int session_identify(Transport *transport, Identity *identity, Error *error)
    __attribute__((nonnull));

/* Returns true if the drive says that it does not support the request. A passing fault can look the
 * same. */
static inline bool outcome_is_refusal(Outcome outcome) {
    return outcome == OUTCOME_NO_OPCODE || outcome == OUTCOME_REJECTED ||
           outcome == OUTCOME_NO_LIST;
}

/* Returns true for an outcome that is neither success, nor sleep, nor a refusal. */
static inline bool outcome_is_fault(Outcome outcome) {
    return outcome != OUTCOME_DONE && outcome != OUTCOME_ASLEEP && !outcome_is_refusal(outcome);
}

/* Closes the device node. The next command opens it again. */
void session_release(Session *session);

/* Closes the device node and frees the buffer. */
void session_close(Session *session);
