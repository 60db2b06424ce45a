/* Records whether the event that was last being sent to the journal got there.
 *
 * A process can be killed between sending an event and noting that it did, whatever the order. But
 * sendmmsg() writes the length of what it sent into its argument before it returns, so with that
 * argument in a mapped file, sending and noting are one system call. */
#pragma once

#include <sys/socket.h>

#include "store/store.h"

typedef struct SentMark SentMark;

/* Never returns NULL. If the file cannot be opened or mapped, the mark is kept in memory only. */
SentMark *sent_mark_open(const Store *store);
void sent_mark_close(SentMark *mark);

/* Returns the message to send the event with. */
struct mmsghdr *sent_mark_begin(SentMark *mark, const DiskRecord *record, const Event *event);
/* Call this once the state file records that the events were announced. */
void sent_mark_clear(SentMark *mark);

/* For a record that has just been loaded, returns the number of the last event that the mark shows
 * to have been sent, or 0. Events are sent in order, so all earlier ones were sent too. */
uint64_t sent_mark_last_sent(const SentMark *mark, const DiskRecord *record);
