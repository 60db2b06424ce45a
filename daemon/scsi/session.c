#include "scsi/session.h"

#include <stdarg.h>
#include <stdio.h>

#include "scsi/inquiry.h"

static void note_sense(Session *session, Sense sense) {
    session->unit_attention |= sense.key == KEY_UNIT_ATTENTION;
    if (report_note_sense(session->unit.report, sense.asc, sense.ascq))
        session->health_sense = sense;
}

void session_send_once(Session *session, const ScsiCommand *command) {
    if (command->in_length > session->data_capacity || !session->data) {
        free(session->data);
        session->data_capacity = MAX(command->in_length, 512);
        session->data = xreallocarray(NULL, session->data_capacity, 1);
    }
    if (!session->transport)
        session->transport = session->source->open(session->source, session->path);
    ScsiReply *reply = &session->reply;
    *reply = session->transport->execute(session->transport, command, session->data);
    reply->received = reply->error ? 0 : MIN(reply->received, command->in_length);
    bool has_sense = !reply->error && reply->status == STATUS_CHECK_CONDITION;
    reply->sense_length = has_sense ? MIN(reply->sense_length, sizeof(reply->sense)) : 0;

    session->sense = sense_decode(reply->sense, reply->sense_length);
    session->outcome = reply_outcome(reply);
    session->timed_out = session->outcome == OUTCOME_TIMED_OUT;
    note_sense(session, session->sense);
    if (session->outcome != OUTCOME_DONE)
        reply_describe(reply, session->why.text, sizeof(session->why.text));
}

Outcome session_send(Session *session, ScsiCommand command) {
    if (session->timed_out)
        return OUTCOME_TIMED_OUT;
    unsigned attempts = 0;
    do
        session_send_once(session, &command);
    while (session->outcome == OUTCOME_REPEAT && ++attempts < ATTEMPTS);

    if (session->outcome == OUTCOME_REPEAT)
        session->outcome = session->sense.key == KEY_UNIT_ATTENTION ? OUTCOME_BUSY : OUTCOME_FAILED;
    if (session->outcome == OUTCOME_FAILED || session->outcome == OUTCOME_PATH_FAILED)
        session->fault = session->why;
    return session->outcome;
}

Outcome session_fail(Session *session, Outcome outcome, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->why.text, sizeof(session->why.text), format, arguments);
    va_end(arguments);
    return session->outcome = outcome;
}

Outcome session_fail_as_swapped(Session *session, const char *other) {
    return session_fail(session, OUTCOME_PATH_FAILED,
                        "another disk (%s) answers in its place; rescan the SCSI bus", other);
}

DiskState outcome_state(Outcome outcome) {
    switch (outcome) {
    case OUTCOME_DONE:
        return STATE_OK;
    case OUTCOME_BUSY:
        return STATE_BUSY;
    case OUTCOME_ASLEEP:
        return STATE_STANDBY;
    case OUTCOME_FORBIDDEN:
    case OUTCOME_DENIED:
        return STATE_DENIED;
    case OUTCOME_TIMED_OUT:
        return STATE_STUCK;
    default:
        return outcome_is_refusal(outcome) ? STATE_UNSUPPORTED : STATE_ERROR;
    }
}

void session_note(const Session *session, Question *question, Outcome outcome) {
    if (outcome == OUTCOME_DONE)
        question_answer(question);
    else
        question_fail(question, outcome == OUTCOME_TIMED_OUT, session->now);
    question->faulted = outcome == OUTCOME_FAILED && (session->sense.key == KEY_MEDIUM_ERROR ||
                                                      session->sense.key == KEY_HARDWARE_ERROR);
}

Outcome session_check_power(Session *session) {
    Sense previous = {0};
    for (unsigned attempt = 0; attempt < ATTEMPTS; attempt++) {
        Outcome outcome = session_send(session, command_request_sense());
        /* A drive that lacks this command has no power conditions to report. */
        if (outcome_is_refusal(outcome))
            return OUTCOME_DONE;
        if (outcome != OUTCOME_DONE) {
            session->activity = reply_activity(&session->reply);
            return outcome;
        }

        Sense sense = sense_decode(session->data, session->reply.received);
        note_sense(session, sense);
        session->activity = sense_activity(sense);
        outcome = power_outcome(sense);
        if (outcome == OUTCOME_DONE)
            return outcome;
        sense_describe(sense, session->why.text, sizeof(session->why.text));
        if (outcome != OUTCOME_REPEAT)
            return outcome;
        /* Some codes, such as a failure prediction, are not cleared by being read. A code that
         * comes twice must not keep the disk from ever being polled. */
        if (sense.key != KEY_UNIT_ATTENTION && sense.key == previous.key &&
            sense.asc == previous.asc && sense.ascq == previous.ascq)
            return OUTCOME_DONE;
        previous = sense;
    }
    return OUTCOME_BUSY;
}

/* A drive may lack a VPD page, so a refusal is accepted. Any other failure is not, because an
 * incomplete identity could be mistaken for another drive's. */
static bool read_page(Session *session, uint8_t page, Identity *identity) {
    Outcome outcome = session_send(session, command_inquiry_vpd(page));
    if (outcome == OUTCOME_DONE && page == VPD_SERIAL)
        inquiry_decode_serial(session->data, session->reply.received, identity);
    else if (outcome == OUTCOME_DONE)
        inquiry_decode_wwid(session->data, session->reply.received, identity);
    return outcome == OUTCOME_DONE || outcome_is_refusal(outcome);
}

static bool read_identity(Session *session, Identity *identity) {
    if (session_send(session, command_inquiry()) != OUTCOME_DONE)
        return false;
    if (!inquiry_decode_standard(session->data, session->reply.received, identity)) {
        session_fail(session, OUTCOME_FAILED, "its reply to INQUIRY does not describe a disk");
        return false;
    }
    return read_page(session, VPD_SERIAL, identity) &&
           read_page(session, VPD_IDENTIFIERS, identity);
}

int session_identify(Transport *transport, Identity *identity, Error *error) {
    Session session = {.transport = transport, .unit.report = &(DriveReport){0}};
    bool named = read_identity(&session, identity);
    *error = session.why;
    session_close(&session);
    return named ? 0 : -EIO;
}

void session_release(Session *session) {
    if (session->transport)
        session->transport->close(session->transport);
    session->transport = NULL;
}

void session_close(Session *session) {
    session_release(session);
    free(session->data);
}
