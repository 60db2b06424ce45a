/* Writes events to the journal. docs/reference/journal.md lists the fields. */
#pragma once

#include <sys/socket.h>

#include "model/disk.h"
#include "util/words.h"

/* Returns the disk's name and what happened to it. The caller frees the text. */
char *event_message(const Disk *disk, const Event *event);

/* Adds the event's DEFECTD_ fields, as KEY=value. */
void event_add_fields(Words *fields, const Disk *disk, const Event *event);

/* Puts each event's time into its line on stderr. A scenario's history needs that, because it is
 * played on a simulated clock. */
void journal_show_dates(bool show);

/* Logs the event. `outgoing` and the result are those of log_entry(). */
bool journal_event(const Disk *disk, const Event *event, struct mmsghdr *outgoing);

/* Logs a storage event for a state file from which no disk could be loaded. */
void journal_storage_problem(const char *id, const char *message);
