/* Reads all that a SCSI drive reports beside its defect lists: log pages, mode pages and element
 * status. A failure here loses only the figure that was asked for, until it is asked for again. */
#pragma once

#include "model/kind.h"
#include "scsi/session.h"

/* Updates the unit's report. It asks the questions that belong to `depth`, those never asked
 * before, and those that are due for a retry. Returns the FIGURE_ bits of what the drive gave. */
unsigned read_drive_report(Session *session, Depth depth);

/* Tells a drive that simply has no grown list from one that is failing. Call it after
 * read_drive_report(), if the list was refused. Returns OUTCOME_FAILED if the log pages fail. */
Outcome check_log_pages_work(Session *session);

/* These two read the plain facts that need a command of their own, if they are due in this poll.
 * Call them last, so that a failure or timeout loses nothing but the fact. */
void read_fact_pages(Session *session, const Poll *poll);
void read_capacity(Session *session, const Poll *poll);

/* To place a block is to find its cylinder, head and sector with the Translate Address diagnostic
 * page. This places a limited number of the blocks in the unit's report: first the pending blocks,
 * and then the weak spots. A block that the drive refuses is tried again later. */
void place_blocks(Session *session);
