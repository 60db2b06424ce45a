/* Puts what happened to a disk into events, in words that are enough to act on. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

#define ADVICE_IF_UNREADABLE "Check the disk, its cable and the kernel log."
#define ADVICE_IF_DENIED                                                                       \
    "Run defectd from its systemd unit or as root, or give its container the privileges that " \
    "compose.yaml grants."

/* Each is empty if unknown. */
typedef struct {
    const char *id, *device, *vendor, *model, *serial, *enclosure, *slot, *bay_name;
} NameParts;

/* "sdc (SEAGATE ST4000NM0023, serial Z1Z0AAAA, slot 7)". Inline, since defectctl links no rules. */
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

/* The same, for a disk. */
void disk_add_name(Buffer *buffer, const Disk *disk);

/* The event's text, for the caller to free. An old alert loses its advice once the disk is gone,
 * since that would send someone to the bay of another. */
char *event_text(const Disk *disk, const Event *event);

/* Adds the baseline, reset and growth events of a read. `factory` may be NULL. */
void events_add_change(Disk *disk, const Change *change, const DefectSet *factory, int64_t now);

/* Adds an event if the disk's state is news: trouble that starts, or that has ended. */
void events_add_state(Disk *disk, int64_t now);

/* Ends all that is open for a disk that will not come back. Takes `why`, the last event's text. */
void events_add_departure(Disk *disk, char *why, int64_t now);

/* "CRITICAL nas1 slot 2: head 2 failing, replace now". `status` is a DiskStatus. */
void disk_add_subject(Buffer *buffer, const Disk *disk, const char *host, unsigned status,
                      const char *headline);
