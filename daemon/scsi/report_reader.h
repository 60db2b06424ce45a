/* Asks a drive about its health beside its list. A failure here loses only the figure that
 * was asked for, and only until it is asked for again. */
#pragma once

#include "model/kind.h"
#include "scsi/session.h"

/* Reads what the depth holds, what was never asked, and what is due to be asked again. Returns
 * the FIGURE_ bits of what came. */
unsigned read_drive_report(Session *session, Depth depth);

/* Asks where some of the pending blocks lie that have no place yet. */
void place_pending_blocks(Session *session);

/* For a drive that refuses the list, after read_drive_report(): OUTCOME_FAILED if its log pages
 * show that it is sick, and not simply without a list. */
Outcome check_pages_answer(Session *session);
