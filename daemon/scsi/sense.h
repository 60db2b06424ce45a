/* What a command's status and sense mean for the one who sent it. */
#pragma once

#include "model/condition.h"
#include "scsi/command.h"

enum {
    KEY_NO_SENSE = 0x0,
    KEY_RECOVERED_ERROR = 0x1,
    KEY_NOT_READY = 0x2,
    KEY_MEDIUM_ERROR = 0x3,
    KEY_HARDWARE_ERROR = 0x4,
    KEY_ILLEGAL_REQUEST = 0x5,
    KEY_UNIT_ATTENTION = 0x6,
    KEY_ABORTED_COMMAND = 0xb,
};

enum {
    ASC_NOT_READY = 0x04,
    ASC_WARNING = 0x0b,
    ASC_DEFECT_LIST_ERROR = 0x19,
    ASC_PARAMETER_LENGTH = 0x1a,
    ASC_DEFECT_LIST_NOT_FOUND = 0x1c,
    ASC_PARTIAL_DEFECT_LIST = 0x1f,
    ASC_INVALID_OPCODE = 0x20,
    ASC_INVALID_FIELD = 0x24,
    ASC_NO_SUCH_UNIT = 0x25,
    ASC_INVALID_PARAMETER = 0x26,
    ASC_NO_SPARE = 0x32,
    ASC_FAILURE_PREDICTED = 0x5d,
    ASC_LOW_POWER = 0x5e,
};

#define ASCQ_ELEMENT_CHANGED 0x14 /* of ASC_WARNING */

typedef struct {
    bool valid;
    bool deferred; /* it belongs to an earlier command, and this one was not run */
    uint8_t key;
    uint8_t asc;
    uint8_t ascq;
} Sense;

/* Takes the fixed and the descriptor format. */
Sense sense_decode(const uint8_t *bytes, size_t length);

typedef enum {
    OUTCOME_DONE,   /* the data may be used */
    OUTCOME_REPEAT, /* not run, as after a reset: send it again */
    OUTCOME_BUSY,   /* a passing state: try again later */
    OUTCOME_ASLEEP,
    OUTCOME_NO_OPCODE, /* the drive lacks the command */
    OUTCOME_REJECTED,  /* the drive refuses a field of it */
    OUTCOME_NO_LIST,   /* "defect list not found", and no fault */
    OUTCOME_FORBIDDEN, /* the kernel refuses this command to us */
    OUTCOME_DENIED,    /* the node may not be opened */
    OUTCOME_TOO_LARGE, /* the controller cannot move that much */
    OUTCOME_PATH_FAILED,
    OUTCOME_TIMED_OUT,
    OUTCOME_FAILED,
} Outcome;

Outcome reply_outcome(const ScsiReply *reply);

/* What the data of REQUEST SENSE says of going on: DONE, REPEAT, BUSY, ASLEEP or PATH_FAILED. */
Outcome power_outcome(Sense sense);

/* The ordinary thing, if any, that the drive says it is doing. */
Activity sense_activity(Sense sense);
Activity reply_activity(const ScsiReply *reply);

/* "Medium Error: Defect list error (3/19/00)", "reservation conflict" and the like. */
void reply_describe(const ScsiReply *reply, char *text, size_t size);
void sense_describe(Sense sense, char *text, size_t size);
