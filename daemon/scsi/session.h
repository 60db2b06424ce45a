/* Commands to one disk over one open path, with the retries that every command needs. */
#pragma once

#include "model/drive.h"
#include "model/source.h"
#include "scsi/sense.h"

typedef struct {
    Source *source;
    const Path *path;
    Transport *transport; /* NULL until the first command */
    Profile *profile;
    Unit *unit; /* the path's; it takes the news that a drive attaches to any command */
    int64_t now;

    /* Of the last command: */
    uint8_t *data;
    ScsiReply reply;
    Sense sense;
    Outcome outcome;

    Error why;           /* of the last outcome other than OUTCOME_DONE */
    bool unit_attention; /* seen in this dialogue: the drive was reset, or swapped */
    Sense bad_news;      /* of its health, said in this dialogue whatever its log page says */
    Activity activity;   /* by the power check */
    bool timed_out;      /* no more commands are sent once one has */
    size_t data_capacity;
} Dialogue;

/* Runs a command, again if the drive asks for that. Never returns OUTCOME_REPEAT. */
Outcome dialogue_send(Dialogue *dialogue, ScsiCommand command);

/* Gives a reply that the drive called good another outcome, and says why. */
Outcome dialogue_fail(Dialogue *dialogue, Outcome outcome, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Notes how a question has fared. */
void dialogue_note(const Dialogue *dialogue, Question *question, Outcome outcome);

/* OUTCOME_DONE if the disk is spinning and ready. Does not wake it. */
Outcome dialogue_check_power(Dialogue *dialogue);

/* True for an outcome that says "this drive does not do that", truly or not. */
static inline bool outcome_is_refusal(Outcome outcome) {
    return outcome == OUTCOME_NO_OPCODE || outcome == OUTCOME_REJECTED ||
           outcome == OUTCOME_NO_LIST;
}

/* Closes the node, for the next command to open again. */
void dialogue_release(Dialogue *dialogue);
void dialogue_close(Dialogue *dialogue);
