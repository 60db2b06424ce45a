/* Asks a drive about its health beside its list. A failure here loses only the figure that
 * was asked for, and only until it is asked for again. */
#pragma once

#include "model/kind.h"
#include "scsi/session.h"

/* Reads what the depth holds, what was never asked, and what is due to be asked again. Returns
 * the FIGURE_ bits of what came. */
unsigned read_drive_report(Session *session, Depth depth);

/* Asks where some of the pending blocks lie that have no place yet, and then the weak spots. */
void place_blocks(Session *session);

/* These two ask for the plain facts that need a command of their own, if the poll is one for them.
 * They come after all else, so that a failure or timeout loses nothing but the fact. */
void read_fact_pages(Session *session, const Poll *poll);
void read_capacity(Session *session, const Poll *poll);

/* For a drive that refuses the list, after read_drive_report(): OUTCOME_FAILED if its log pages
 * show that it is sick, and not simply without a list. */
Outcome check_pages_answer(Session *session);
