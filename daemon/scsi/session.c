#include "scsi/session.h"

#include <stdarg.h>
#include <stdio.h>

#include "scsi/log_page.h"

/* A drive queues one unit attention for each thing that happened to it. */
#define ATTEMPTS 6

static void note_sense(Dialogue *dialogue, Sense sense) {
    dialogue->unit_attention |= sense.key == KEY_UNIT_ATTENTION;
    if (vitals_note_sense(&dialogue->unit->vitals, sense.asc, sense.ascq))
        dialogue->bad_news = sense;
}

static void execute(Dialogue *dialogue, const ScsiCommand *command) {
    if (command->in_length > dialogue->data_capacity || !dialogue->data) {
        free(dialogue->data);
        dialogue->data_capacity = MAX(command->in_length, 512);
        dialogue->data = xreallocarray(NULL, dialogue->data_capacity, 1);
    }
    if (!dialogue->transport)
        dialogue->transport = dialogue->source->open(dialogue->source, dialogue->path);
    ScsiReply *reply = &dialogue->reply;
    *reply = dialogue->transport->execute(dialogue->transport, command, dialogue->data);
    reply->received = reply->error ? 0 : MIN(reply->received, command->in_length);
    bool has_sense = !reply->error && reply->status == STATUS_CHECK_CONDITION;
    reply->sense_length = has_sense ? MIN(reply->sense_length, sizeof(reply->sense)) : 0;

    dialogue->sense = sense_decode(reply->sense, reply->sense_length);
    dialogue->outcome = reply_outcome(reply);
    note_sense(dialogue, dialogue->sense);
}

Outcome dialogue_send(Dialogue *dialogue, ScsiCommand command) {
    if (dialogue->timed_out)
        return OUTCOME_TIMED_OUT;
    unsigned attempts = 0;
    do
        execute(dialogue, &command);
    while (dialogue->outcome == OUTCOME_REPEAT && ++attempts < ATTEMPTS);

    if (dialogue->outcome == OUTCOME_REPEAT)
        dialogue->outcome =
            dialogue->sense.key == KEY_UNIT_ATTENTION ? OUTCOME_BUSY : OUTCOME_FAILED;
    if (dialogue->outcome != OUTCOME_DONE)
        reply_describe(&dialogue->reply, dialogue->why.text, sizeof(dialogue->why.text));
    dialogue->timed_out = dialogue->outcome == OUTCOME_TIMED_OUT;
    return dialogue->outcome;
}

Outcome dialogue_fail(Dialogue *dialogue, Outcome outcome, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(dialogue->why.text, sizeof(dialogue->why.text), format, arguments);
    va_end(arguments);
    return dialogue->outcome = outcome;
}

void dialogue_note(const Dialogue *dialogue, Question *question, Outcome outcome) {
    if (outcome == OUTCOME_DONE)
        question_answer(question);
    else
        question_fail(question, outcome == OUTCOME_TIMED_OUT, dialogue->now);
}

Outcome dialogue_check_power(Dialogue *dialogue) {
    Sense previous = {0};
    for (unsigned attempt = 0; attempt < ATTEMPTS; attempt++) {
        Outcome outcome = dialogue_send(dialogue, command_request_sense());
        /* What lacks this command has no power conditions to report. */
        if (outcome_is_refusal(outcome))
            return OUTCOME_DONE;
        if (outcome != OUTCOME_DONE) {
            dialogue->activity = reply_activity(&dialogue->reply);
            return outcome;
        }

        Sense sense = sense_decode(dialogue->data, dialogue->reply.received);
        note_sense(dialogue, sense);
        dialogue->activity = sense_activity(sense);
        outcome = power_outcome(sense);
        if (outcome == OUTCOME_DONE)
            return outcome;
        sense_describe(sense, dialogue->why.text, sizeof(dialogue->why.text));
        if (outcome != OUTCOME_REPEAT)
            return outcome;
        /* A standing report, such as a failure prediction, would otherwise end all monitoring. */
        if (sense.key != KEY_UNIT_ATTENTION && sense.key == previous.key &&
            sense.asc == previous.asc && sense.ascq == previous.ascq)
            return OUTCOME_DONE;
        previous = sense;
    }
    return OUTCOME_BUSY;
}

void dialogue_release(Dialogue *dialogue) {
    if (dialogue->transport)
        dialogue->transport->close(dialogue->transport);
    dialogue->transport = NULL;
}

void dialogue_close(Dialogue *dialogue) {
    dialogue_release(dialogue);
    free(dialogue->data);
}
