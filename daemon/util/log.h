/* Lines for the journal, or for stderr where that is what the user reads. Thread-safe. */
#pragma once

#include <sys/socket.h>
#include <syslog.h>

#include "util/base.h"

typedef enum {
    LOG_TARGET_AUTO,
    LOG_TARGET_JOURNAL,
    LOG_TARGET_STDERR,
} LogTarget;

/* By default a service writes to the journal alone, and anything else to stderr and the journal.
 * A simulation stays out of the journal unless it runs as a service, and marks every line. Until
 * this is called, lines go to stderr. */
void log_open(LogTarget target, bool simulated);

void log_line(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

typedef struct {
    int priority;
    const char *message;
    char *const *fields; /* further KEY=value strings, up to a NULL; or NULL */
    const char *when;    /* shown before the line on stderr, or NULL */
} LogEntry;

/* Sets outgoing->msg_len as the entry goes out. False if the journal is too busy to take it. */
bool log_entry(const LogEntry *entry, struct mmsghdr *outgoing);
