/* A disk's status and urgency, and their names. The definitions are in this header because
 * defectctl uses them and does not link the rules. */
#pragma once

#include "util/text.h"

/* The one word that every view shows for a disk, from best to worst. */
typedef enum {
    DISK_REPLACED,
    DISK_NO_LIST,
    DISK_FINE,
    DISK_BUSY,
    DISK_ACKED,
    DISK_UNREAD,
    DISK_UNSAVED,
    DISK_STALE,
    DISK_MISSING,
    DISK_UNREADABLE,
    DISK_WARNING,
    DISK_CRITICAL,
    DISK_STATUS_COUNT,
} DiskStatus;

/* How soon a disk needs attention. The values are the exit statuses of a monitoring plugin. */
typedef enum {
    URGENCY_NONE,
    URGENCY_WARNING,
    URGENCY_CRITICAL,
    URGENCY_UNKNOWN,
    URGENCY_COUNT,
} Urgency;

static const char *const status_names[DISK_STATUS_COUNT] = {
    "replaced", "no list", "fine",    "busy",       "acked",   "unread",
    "unsaved",  "stale",   "missing", "unreadable", "warning", "critical",
};
static const char *const urgency_names[URGENCY_COUNT] = {"none", "warning", "critical", "unknown"};

/* Adds a summary such as "6 disks: 1 critical, 2 warning, 3 fine". */
static inline void status_add_tally(Buffer *text, const size_t counts[DISK_STATUS_COUNT]) {
    size_t total = 0;
    for (size_t status = 0; status < DISK_STATUS_COUNT; status++)
        total += counts[status];
    buffer_printf(text, "%zu disk%s", total, text_plural(total));
    const char *separator = ":";
    for (size_t status = DISK_STATUS_COUNT; status-- > 0;) {
        if (counts[status] == 0)
            continue;
        buffer_printf(text, "%s %zu %s%s", separator, counts[status],
                      status == DISK_NO_LIST ? "with " : "", status_names[status]);
        separator = ",";
    }
}
