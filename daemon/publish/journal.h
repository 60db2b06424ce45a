/* Events as journal entries. docs/journal.md lists the fields. */
#pragma once

#include <sys/socket.h>

#include "model/disk.h"
#include "util/words.h"

/* The disk's name and what happened to it, for the caller to free. */
char *event_message(const Disk *disk, const Event *event);

/* Adds the event's DEFECTD_ fields, as KEY=value. */
void event_add_fields(Words *fields, const Disk *disk, const Event *event);

/* `dated` shows the event's time on stderr, for a past that is being played. The rest is as for
 * log_entry(). */
bool journal_event(const Disk *disk, const Event *event, bool dated, struct mmsghdr *receipt);

/* A storage event about a state file that gave no disk to attach it to. */
void journal_storage_problem(const char *id, const char *message);
