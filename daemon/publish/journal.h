/* Events as journal entries. docs/reference/journal.md lists the fields. */
#pragma once

#include <sys/socket.h>

#include "model/disk.h"
#include "util/words.h"

/* The disk's name and what happened to it, for the caller to free. */
char *event_message(const Disk *disk, const Event *event);

/* Adds the event's DEFECTD_ fields, as KEY=value. */
void event_add_fields(Words *fields, const Disk *disk, const Event *event);

/* Shows each event's time on stderr, for a clock that is not the reader's. */
void journal_show_dates(bool show);

/* As log_entry(). */
bool journal_event(const Disk *disk, const Event *event, struct mmsghdr *outgoing);

/* A storage event about a state file that gave no disk to attach it to. */
void journal_storage_problem(const char *id, const char *message);
