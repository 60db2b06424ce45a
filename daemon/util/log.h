/* Writes log messages to the journal, to stderr or to both. Thread-safe. */
#pragma once

#include <sys/socket.h>
#include <syslog.h>

#include "util/base.h"

typedef enum {
    LOG_TARGET_AUTO,
    LOG_TARGET_JOURNAL,
    LOG_TARGET_STDERR,
} LogTarget;

/* Chooses where messages go. Until this is called, they go to stderr.
 *
 * With LOG_TARGET_AUTO, a systemd service writes only to the journal, and any other process writes
 * to both stderr and the journal. A simulation stays out of the journal unless it runs as a
 * service, and marks every message as simulated. */
void log_open(LogTarget target, bool simulated);

/* Logs one message. `priority` is a syslog level, such as LOG_WARNING. */
void log_line(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

typedef struct {
    int priority;
    const char *message;
    /* More journal fields, as KEY=value strings that end with a NULL. May be NULL. */
    char *const *fields;
    const char *when; /* A time to show before the message on stderr, or NULL. */
} LogEntry;

/* Logs a message with fields. `outgoing->msg_len` becomes nonzero as the entry is sent; see
 * store/sent_mark.h. Returns false, and logs nothing, if the journal is too busy to take the
 * entry. */
bool log_entry(const LogEntry *entry, struct mmsghdr *outgoing);
