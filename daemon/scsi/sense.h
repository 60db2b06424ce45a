/* Turns a command's status and sense data into an Outcome, and into words. */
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

#define ASCQ_ELEMENT_CHANGED 0x14 /* This qualifies ASC_WARNING. */

typedef struct {
    bool valid;
    bool deferred; /* The error belongs to an earlier command, and this one was not run. */
    uint8_t key;
    uint8_t asc;
    uint8_t ascq;
} Sense;

/* Decodes sense data in either the fixed or the descriptor format. */
Sense sense_decode(const uint8_t *bytes, size_t length);

typedef enum {
    OUTCOME_DONE,   /* The data may be used. */
    OUTCOME_REPEAT, /* The command was not run, as after a reset, and should be sent again. */
    OUTCOME_BUSY,   /* The drive cannot answer for now. */
    OUTCOME_ASLEEP,
    OUTCOME_NO_OPCODE, /* The drive lacks the command. */
    OUTCOME_REJECTED,  /* The drive refuses a field of the command. */
    OUTCOME_NO_LIST,   /* The drive says "defect list not found", but reports no fault. */
    OUTCOME_FORBIDDEN, /* The kernel does not let this process send the command. */
    OUTCOME_DENIED,    /* The device node may not be opened. */
    OUTCOME_TOO_LARGE, /* The controller cannot transfer that much at once. */
    OUTCOME_PATH_FAILED,
    OUTCOME_TIMED_OUT,
    OUTCOME_FAILED,
} Outcome;

Outcome reply_outcome(const ScsiReply *reply);

/* Decides from the data of REQUEST SENSE whether a poll may go on. The outcome is DONE, REPEAT,
 * BUSY, ASLEEP or PATH_FAILED. */
Outcome power_outcome(Sense sense);

/* These return the activity that the drive reports, such as a format, or ACTIVITY_NONE. */
Activity sense_activity(Sense sense);
Activity reply_activity(const ScsiReply *reply);

/* These write a text such as "Medium Error: Defect list error (3/19/00)". */
void reply_describe(const ScsiReply *reply, char *text, size_t size);
void sense_describe(Sense sense, char *text, size_t size);
