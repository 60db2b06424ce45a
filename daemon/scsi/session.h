/* Commands to one disk over one open path, with the retries that every command needs. */
#pragma once

#include "scsi/dialect.h"
#include "scsi/sense.h"
#include "scsi/transport.h"

/* A drive queues one unit attention for each thing that happened to it. */
#define ATTEMPTS 6

typedef struct {
    Source *source;
    const Path *path;
    Transport *transport; /* NULL until the first command */
    Drive *drive;
    Unit unit; /* the path's; its report takes the news that a drive attaches to any command */
    int64_t now;

    /* Of the last command: */
    uint8_t *data;
    ScsiReply reply;
    Sense sense;
    Outcome outcome;

    Error why;              /* of the last outcome other than OUTCOME_DONE */
    bool unit_attention;    /* seen in this session: the drive was reset, or swapped */
    Sense bad_news;         /* of its health, said in this session whatever its log page says */
    Error fault;            /* the last that the drive or its path reported; a refusal is none */
    Activity activity;      /* by the power check */
    bool lacks_temperature; /* its Informational Exceptions page has just given none */
    bool placed_on_spare;   /* by the last translation that worked */
    bool timed_out;         /* no more commands are sent once one has */
    size_t data_capacity;
} Session;

void session_send_once(Session *session, const ScsiCommand *command);
/* Runs a command, again if the drive asks for that. Never returns OUTCOME_REPEAT. */
Outcome session_send(Session *session, ScsiCommand command);

/* Gives a reply that the drive called good another outcome, and says why. */
Outcome session_fail(Session *session, Outcome outcome, const char *format, ...) PRINTF_LIKE(3, 4);

/* `other` names the disk that has answered. */
Outcome session_fail_as_swapped(Session *session, const char *other);

/* The state of a disk whose poll ended so. */
DiskState outcome_state(Outcome outcome);

/* Notes how a question has fared. */
void session_note(const Session *session, Question *question, Outcome outcome);

/* OUTCOME_DONE if the disk is spinning and ready. Does not wake it. */
Outcome session_check_power(Session *session);

/* Asks a disk that the kernel does not know who it is, and closes `transport`. */
int session_identify(Transport *transport, Identity *identity, Error *error)
    __attribute__((nonnull));

/* True for an outcome that says "this drive does not do that", truly or not. */
static inline bool outcome_is_refusal(Outcome outcome) {
    return outcome == OUTCOME_NO_OPCODE || outcome == OUTCOME_REJECTED ||
           outcome == OUTCOME_NO_LIST;
}

/* Returns true for an outcome that is neither success, nor sleep, nor a refusal. */
static inline bool outcome_is_fault(Outcome outcome) {
    return outcome != OUTCOME_DONE && outcome != OUTCOME_ASLEEP && !outcome_is_refusal(outcome);
}

/* Closes the node, for the next command to open again. */
void session_release(Session *session);
void session_close(Session *session);
