/* Adds the events that report changes in a disk's defect list and state, and names a disk in
 * messages. The events of alerts come from alerts.h, and verdicts from verdict.h. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

#define ADVICE_IF_UNREADABLE "Check the disk, its cable and the kernel log."
#define ADVICE_IF_DENIED                                                                       \
    "Run defectd from its systemd unit or as root, or give its container the privileges that " \
    "compose.yaml grants."

/* The parts of a disk's name. Each is an empty string if unknown. */
typedef struct {
    const char *id, *device, *vendor, *model, *serial, *enclosure, *slot, *bay_name;
} NameParts;

/* Adds "sdc (SEAGATE ST4000NM0023, serial Z1Z0AAAA, slot 7)". The function is inline because
 * defectctl uses it and does not link the rules. */
static inline void name_parts_add(Buffer *buffer, const NameParts *parts) {
    buffer_printf(buffer, "%s (%s %s", *parts->device ? parts->device : parts->id, parts->vendor,
                  parts->model);
    if (*parts->serial)
        buffer_printf(buffer, ", serial %s", parts->serial);
    else
        buffer_printf(buffer, ", id %s", parts->id);
    if (*parts->enclosure)
        buffer_printf(buffer, ", enclosure %s", parts->enclosure);
    if (*parts->slot)
        buffer_printf(buffer, ", slot %s", parts->slot);
    if (*parts->bay_name)
        buffer_printf(buffer, " \"%s\"", parts->bay_name);
    buffer_add_char(buffer, ')');
}

/* Adds the disk's name, as name_parts_add() does. */
void disk_add_name(Buffer *buffer, const Disk *disk);

/* Returns the event's text and advice, for the caller to free. Once the disk is gone, earlier
 * advice is left out, because it could make someone pull the disk that is now in that bay. */
char *event_text(const Disk *disk, const Event *event);

/* Adds the baseline, reset and growth events of a read. `factory` may be NULL. */
void events_add_change(Disk *disk, const Change *change, const DefectSet *factory, int64_t now);

/* Adds an event if the disk has become missing, unreadable or unsupported, or has recovered. */
void events_add_state(Disk *disk, int64_t now);

/* Ends the alerts of a disk that will not come back, and adds a last event. Takes ownership of
 * `why`, which is that event's text. */
void events_add_departure(Disk *disk, char *why, int64_t now);

/* Adds a subject line: "CRITICAL nas1 slot 2: head 2 failing, replace now". `status` is a
 * DiskStatus. */
void disk_add_subject(Buffer *buffer, const Disk *disk, const char *host, unsigned status,
                      const char *headline);
