#include "ata/session.h"

#include <string.h>

/* Corrects the SCSI outcome of the last command for ATA. A drive's refusal arrives as ABORTED
 * COMMAND, after which a SCSI command would be repeated. An ATA command must not be, because each
 * attempt starts libata's error handler. Success can come under any sense key, depending on the
 * translator. */
static Outcome outcome_of(AtaSession *ata) {
    Session *session = &ata->scsi;
    Sense sense = session->sense;
    AtaRegisters registers = ata->registers;
    bool plain = sense.valid && sense.asc == 0;
    if (sense.key == KEY_UNIT_ATTENTION || sense.key == KEY_NOT_READY || sense.deferred)
        return session->outcome;
    if (registers.valid ? registers.aborted
                        : plain && sense.key == KEY_ABORTED_COMMAND && sense.ascq == 0)
        return session_fail(session, OUTCOME_REJECTED, "the drive refuses the command");
    if (registers.failed)
        return OUTCOME_FAILED;
    if (registers.valid || (plain && sense.key == KEY_NO_SENSE && sense.ascq == ASCQ_ATA_REGISTERS))
        return OUTCOME_DONE;
    return session->outcome == OUTCOME_REPEAT ? OUTCOME_FAILED : session->outcome;
}

Outcome ata_send(AtaSession *ata, ScsiCommand command) {
    Session *session = &ata->scsi;
    if (session->timed_out)
        return OUTCOME_TIMED_OUT;
    Outcome outcome = OUTCOME_REPEAT;
    for (unsigned attempt = 0; attempt < ATTEMPTS && outcome == OUTCOME_REPEAT; attempt++) {
        session_send_once(session, &command);
        ata->registers = ata_registers(&session->reply);
        outcome = outcome_of(ata);
    }
    if (outcome == OUTCOME_DONE && session->reply.received < command.in_length)
        return session_fail(session, OUTCOME_FAILED, "the reply was cut short");
    return outcome == OUTCOME_REPEAT ? OUTCOME_BUSY : outcome;
}

/* Some adapters transfer only one sector of a log at a time, so that is tried if a longer read
 * fails. */
Outcome ata_fetch(AtaSession *ata, AtaLog log, unsigned first_sector, unsigned sectors,
                  uint8_t *data) {
    unsigned step = sectors;
    for (unsigned done = 0; done < sectors;) {
        Outcome outcome = ata_send(ata, ata_read_log(log, first_sector + done, step));
        if (outcome == OUTCOME_DONE) {
            memcpy(data + done * ATA_SECTOR, ata->scsi.data, step * ATA_SECTOR);
            done += step;
        } else if (step > 1 && (outcome == OUTCOME_REJECTED || outcome == OUTCOME_FAILED ||
                                outcome == OUTCOME_TOO_LARGE)) {
            step = 1;
        } else {
            return outcome;
        }
    }
    return OUTCOME_DONE;
}

/* A command that the drive itself fails comes back with registers, or with other sense: B/00/00 on
 * libata, and 5/21/04 on older kernels. */
bool ata_translator_refused(const AtaSession *ata) {
    Sense sense = ata->scsi.sense;
    return !ata->registers.failed && sense.key == KEY_ILLEGAL_REQUEST &&
           (sense.asc == ASC_INVALID_OPCODE || sense.asc == ASC_INVALID_FIELD);
}

Outcome ata_fail_unless_valid(AtaSession *ata, bool is_valid, const char *what) {
    return is_valid ? OUTCOME_DONE
                    : session_fail(&ata->scsi, OUTCOME_FAILED,
                                   "the disk returned invalid data for its %s", what);
}
