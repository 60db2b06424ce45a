#include "ata/visit.h"

#include <string.h>

/* A drive's refusal arrives as ABORTED COMMAND, which a SCSI disk would be sent again. Here each
 * would start libata's error handler. Translators choose the key for success as they please. */
static Outcome outcome_of(AtaVisit *visit) {
    Session *session = &visit->session;
    Sense sense = session->sense;
    AtaRegisters registers = visit->registers;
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

Outcome ata_send(AtaVisit *visit, ScsiCommand command) {
    Session *session = &visit->session;
    if (session->timed_out)
        return OUTCOME_TIMED_OUT;
    Outcome outcome = OUTCOME_REPEAT;
    for (unsigned attempt = 0; attempt < ATTEMPTS && outcome == OUTCOME_REPEAT; attempt++) {
        session_send_once(session, &command);
        visit->registers = ata_registers(&session->reply);
        outcome = outcome_of(visit);
    }
    if (outcome == OUTCOME_DONE && session->reply.received < command.in_length)
        return session_fail(session, OUTCOME_FAILED, "the reply was cut short");
    return outcome == OUTCOME_REPEAT ? OUTCOME_BUSY : outcome;
}

/* Some adapters move only one sector of a log at a time. */
Outcome ata_fetch(AtaVisit *visit, AtaLog log, unsigned first_sector, unsigned sectors,
                  uint8_t *data) {
    unsigned step = sectors;
    for (unsigned done = 0; done < sectors;) {
        Outcome outcome = ata_send(visit, ata_read_log(log, first_sector + done, step));
        if (outcome == OUTCOME_DONE) {
            memcpy(data + done * ATA_SECTOR, visit->session.data, step * ATA_SECTOR);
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
