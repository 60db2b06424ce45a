#include "scsi/sense.h"

#include <errno.h>
#include <scsi/sg_lib.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

Sense sense_decode(const uint8_t *bytes, size_t length) {
    struct sg_scsi_sense_hdr header;
    /* libsgutils decodes a lone response code as NO SENSE, which would wrongly mean that all is
     * well. */
    if (length < 3 || !sg_scsi_normalize_sense(bytes, (int)MIN(length, 252), &header))
        return (Sense){0};
    return (Sense){.valid = true,
                   .deferred = header.response_code & 1,
                   .key = header.sense_key,
                   .asc = header.asc,
                   .ascq = header.ascq};
}

static Outcome not_ready_outcome(Sense sense) {
    if (sense.asc != ASC_NOT_READY)
        return OUTCOME_FAILED;
    switch (sense.ascq) {
    case 0x02: /* The motor is stopped. */
        return OUTCOME_ASLEEP;
    case 0x0b: /* This port is on standby. */
    case 0x0c: /* This port is unavailable. */
        return OUTCOME_PATH_FAILED;
    case 0x00: /* The drive gives no cause. */
    case 0x03: /* The drive needs manual intervention. */
        return OUTCOME_FAILED;
    default: /* This includes waiting for permission to spin up, which should come in seconds. */
        return OUTCOME_BUSY;
    }
}

Activity sense_activity(Sense sense) {
    if (sense.asc == ASC_LOW_POWER) /* These codes are Idle_B and Idle_C, by timer or by command. */
        return sense.ascq >= 0x05 && sense.ascq <= 0x08 ? ACTIVITY_PARKED : ACTIVITY_NONE;
    if (sense.asc != ASC_NOT_READY || sense.key > KEY_NOT_READY)
        return ACTIVITY_NONE;
    switch (sense.ascq) {
    case 0x04:
        return ACTIVITY_FORMAT;
    case 0x09:
        return ACTIVITY_SELF_TEST;
    case 0x1b:
        return ACTIVITY_SANITIZE;
    case 0x24:
    case 0x25:
        return ACTIVITY_DEPOPULATION;
    default:
        return ACTIVITY_NONE;
    }
}

Activity reply_activity(const ScsiReply *reply) {
    if (!reply->error && reply->status == STATUS_RESERVATION_CONFLICT)
        return ACTIVITY_RESERVED;
    return sense_activity(sense_decode(reply->sense, reply->sense_length));
}

static Outcome sense_outcome(Sense sense) {
    if (!sense.valid)
        return OUTCOME_FAILED;
    if (sense.deferred)
        return OUTCOME_REPEAT;
    switch (sense.key) {
    case KEY_NO_SENSE:
        if (sense.asc == ASC_DEFECT_LIST_NOT_FOUND || sense.asc == ASC_DEFECT_LIST_ERROR)
            return OUTCOME_NO_LIST;
        return OUTCOME_REPEAT;
    case KEY_RECOVERED_ERROR:
        return OUTCOME_DONE;
    case KEY_NOT_READY:
        return not_ready_outcome(sense);
    case KEY_ILLEGAL_REQUEST:
        if (sense.asc == ASC_NO_SUCH_UNIT)
            return OUTCOME_PATH_FAILED;
        return sense.asc == ASC_INVALID_OPCODE ? OUTCOME_NO_OPCODE : OUTCOME_REJECTED;
    case KEY_UNIT_ATTENTION:
    case KEY_ABORTED_COMMAND:
        return OUTCOME_REPEAT;
    default:
        return OUTCOME_FAILED;
    }
}

static Outcome error_outcome(int error) {
    switch (-error) {
    case EPERM:
        return OUTCOME_FORBIDDEN;
    case EACCES:
        return OUTCOME_DENIED;
    case EMSGSIZE:
        return OUTCOME_TOO_LARGE;
    case EBUSY:
        return OUTCOME_BUSY;
    case ETIMEDOUT:
        return OUTCOME_TIMED_OUT;
    default:
        return OUTCOME_PATH_FAILED;
    }
}

Outcome reply_outcome(const ScsiReply *reply) {
    if (reply->error)
        return error_outcome(reply->error);
    switch (reply->status) {
    case STATUS_GOOD:
        return OUTCOME_DONE;
    case STATUS_CHECK_CONDITION:
        return sense_outcome(sense_decode(reply->sense, reply->sense_length));
    case STATUS_BUSY:
    case STATUS_RESERVATION_CONFLICT:
    case STATUS_TASK_SET_FULL:
    case STATUS_ACA_ACTIVE:
    case STATUS_TASK_ABORTED:
        return OUTCOME_BUSY;
    default:
        return OUTCOME_FAILED;
    }
}

/* An idle drive is read, because its platters turn and its own scans find defects. Any other
 * low-power code, known or not, counts as standby. */
static bool is_idle(uint8_t ascq) {
    return ascq == 0x01 || ascq == 0x03 || (ascq >= 0x05 && ascq <= 0x08) || ascq == 0x41 ||
           ascq == 0x42;
}

Outcome power_outcome(Sense sense) {
    if (sense.asc == ASC_LOW_POWER)
        return is_idle(sense.ascq) ? OUTCOME_DONE : OUTCOME_ASLEEP;
    /* A background self-test gives the same code as a foreground one, but blocks no command. */
    if (sense_activity(sense) == ACTIVITY_SELF_TEST)
        return OUTCOME_DONE;
    if (sense.asc == ASC_NOT_READY && sense.key <= KEY_NOT_READY) {
        Outcome outcome = not_ready_outcome(sense);
        bool awaits_power = sense.ascq == 0x11 || sense.ascq == 0x1c;
        /* Under NO SENSE, any other code only reports the progress of background work. */
        if (sense.key == KEY_NOT_READY || outcome == OUTCOME_ASLEEP || awaits_power ||
            sense_activity(sense))
            return outcome == OUTCOME_FAILED ? OUTCOME_DONE : outcome;
    }
    /* Any other code has displaced the power condition. Reading it clears it, so ask again. */
    return sense.key != KEY_NO_SENSE || sense.asc != 0 ? OUTCOME_REPEAT : OUTCOME_DONE;
}

static void sense_code_name(uint8_t asc, uint8_t ascq, char *text, size_t size) {
    char name[160];
    sg_get_asc_ascq_str(asc, ascq, sizeof(name), name);
    const char *prefix = "Additional sense: ";
    text_copy(text, size, name + (strncmp(name, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0));
}

void sense_describe(Sense sense, char *text, size_t size) {
    char key[32];
    char code[96];
    sg_get_sense_key_str(sense.key, sizeof(key), key);
    sense_code_name(sense.asc, sense.ascq, code, sizeof(code));
    snprintf(text, size, "%s: %s (%X/%02X/%02X)", key, code, sense.key, sense.asc, sense.ascq);
}

static const char *error_name(int error) {
    switch (-error) {
    case EPERM:
        return "the kernel refuses the command without CAP_SYS_RAWIO";
    case EACCES:
        return "no permission to open the device node";
    case ENODEV:
        return "the path to the disk is gone";
    case ETIMEDOUT:
        return "the command timed out";
    case EMSGSIZE:
        return "the transfer is too large for the controller";
    case EBUSY:
        return "the device is busy";
    case EPIPE:
        return "the broker did not answer";
    case EPROTO:
        return "the broker refused the request";
    default:
        return "host or transport error";
    }
}

void reply_describe(const ScsiReply *reply, char *text, size_t size) {
    Sense sense = sense_decode(reply->sense, reply->sense_length);
    if (reply->error)
        text_copy(text, size, error_name(reply->error));
    else if (reply->status == STATUS_CHECK_CONDITION && sense.valid)
        sense_describe(sense, text, size);
    else if (reply->status == STATUS_RESERVATION_CONFLICT)
        text_copy(text, size, "reservation conflict: another host has reserved the disk");
    else if (reply->status == STATUS_BUSY || reply->status == STATUS_TASK_SET_FULL)
        text_copy(text, size, "the disk is busy");
    else
        snprintf(text, size, "SCSI status %02Xh without sense data", reply->status);
}
