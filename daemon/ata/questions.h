/* Decides what an ATA drive is asked, and how often. The drive is asked only for what its IDENTIFY
 * data and its log directory offer. A failure loses only that answer, until it is asked for
 * again. */
#pragma once

#include "ata/session.h"

/* Asks one question. Counts go into `ata->found`, and other answers into the report or the
 * dialect. */
Outcome ata_ask(AtaSession *ata, AtaQuestion question);

/* Asks the questions that belong to `depth`, those never asked before, and those that are due for a
 * retry. It leaves out the ones in `ata->asked`. */
void ata_ask_due(AtaSession *ata, Depth depth);

/* Returns true if the drive itself has said that it does not support the question. */
bool ata_drive_lacks(const AtaSession *ata, AtaQuestion question);

/* Returns false if the drive lacks the question, or has never answered it and has failed it for
 * hours. */
bool ata_may_be_answered(const AtaSession *ata, AtaQuestion question);

/* Returns true if the drive offers neither error log, or if the one that it offers is failing. */
bool ata_error_log_is_unavailable(const AtaSession *ata);

/* Returns the FIGURE_ bits of what the drive has stopped giving. counts.c does that for the
 * counts. */
unsigned ata_outdated_figures(const AtaSession *ata);
