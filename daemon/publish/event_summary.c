#include "publish/event_summary.h"

#include <string.h>

char *event_summary(const Disk *disk, const Event *event) {
    if (event->kind != EVENT_VERDICT || !event->action || !event->headline)
        return xstrdup(event->text);
    /* A verdict's first sentence gives the status, and why the verdict was announced. */
    int status_length = (int)strcspn(event->text, ".");
    /* If the disk is gone, a headline such as "replace now" would send someone to a bay that may
     * hold another disk by now. */
    if (disk->live.state == STATE_MISSING && event->action > ACTION_CHECK)
        return xasprintf("%.*s", status_length, event->text);
    return xasprintf("%.*s: %s", status_length, event->text, event->headline);
}
