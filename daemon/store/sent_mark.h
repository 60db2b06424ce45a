/* Records whether the event that was last being sent to the journal got there.
 *
 * A process can be killed between sending an event and noting that it did, whatever the order. But
 * sendmmsg() writes the length of what it sent into its argument before it returns, so with that
 * argument in a mapped file, sending and noting are one system call. */
#pragma once

#include <sys/socket.h>

#include "store/store.h"

typedef struct Receipt Receipt;

/* Never NULL: where the file cannot be had, the receipt is in memory alone. */
Receipt *receipt_open(const Store *store);
void receipt_close(Receipt *receipt);

/* Returns the message to send the event with. */
struct mmsghdr *receipt_begin(Receipt *receipt, const Disk *disk, const Event *event);
/* Call once what it proves is saved. */
void receipt_clear(Receipt *receipt);

/* Advances a freshly loaded disk's `announced` by what the receipt proves. True if it did. */
bool receipt_redeem(const Receipt *receipt, Disk *disk);
