/* Records whether the event that was last being sent to the journal got there.
 *
 * A process can be killed between sending an event and noting that it did, whatever the order. But
 * sendmmsg() writes the length of what it sent into its argument before it returns, so with that
 * argument in a mapped file, sending and noting are one system call. */
#pragma once

#include <sys/socket.h>

#include "store/store.h"

typedef struct SentMark SentMark;

/* Never NULL: where the file cannot be had, the mark is in memory alone. */
SentMark *sent_mark_open(const Store *store);
void sent_mark_close(SentMark *mark);

/* Returns the message to send the event with. */
struct mmsghdr *sent_mark_begin(SentMark *mark, const DiskRecord *record, const Event *event);
/* Call once what it proves is saved. */
void sent_mark_clear(SentMark *mark);

/* The last of a freshly loaded record's events that the mark shows to have gone out, or 0. Events
 * go out in order, so it vouches for those before it. */
uint64_t sent_mark_last_sent(const SentMark *mark, const DiskRecord *record);
