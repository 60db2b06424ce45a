#include "monitor/bays.h"

#include <string.h>

#include "monitor/schedule.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "util/index.h"

/* Gives the disks that this scan has found for the first time the next DiskRecord.arrival. */
static void number_newcomers(Monitor *monitor) {
    uint64_t newest = 0;
    for (size_t i = 0; i < monitor->count; i++) {
        const DiskRecord *record = &monitor->disks[i]->disk.record;
        newest = MAX(newest, MAX(record->arrival, record->last_arrival_seen));
    }
    uint64_t this_scan = newest + 1;
    for (size_t i = 0; i < monitor->count; i++) {
        DiskRecord *record = &monitor->disks[i]->disk.record;
        if (record->arrival != 0)
            continue;
        record->arrival = this_scan;
        record->last_arrival_seen = this_scan;
        newest = this_scan;
    }
    monitor->discovery.newest_arrival = newest;
}

/* Only a disk that arrived after the missing one last answered can be its replacement. An older
 * disk in that bay proves nothing, since disks get moved and controllers renumber their slots. An
 * excluded disk never counts, because it has no state file to say when it arrived. */
static bool can_replace(const MonitoredDisk *other, const DiskRecord *gone) {
    return is_watched(other) && other->disk.record.arrival > gone->last_arrival_seen;
}

/* Finds out whether another disk has this disk's slot number or bay, and whether that disk replaces
 * it. A controller that names no enclosure can give two disks one slot number. The bay is then
 * ambiguous, and neither disk counts as replaced when a new one gets that number. */
static void review_bay(Monitor *monitor, const Index *by_slot, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    const Location *location = &disk->record.location;
    Presence *presence = &monitored->presence;
    const MonitoredDisk *successor = NULL;
    const MonitoredDisk *other = NULL;
    presence->bay_contested = false;
    disk->live.slot_shared = false;
    for (size_t at = 0; (other = index_next(by_slot, hash_text(HASH_SEED, location->slot), &at));) {
        bool same_bay = strcmp(other->disk.record.location.enclosure, location->enclosure) == 0;
        disk->live.slot_shared |= !same_bay;
        if (other == monitored || !same_bay || other->presence.path_count == 0)
            continue;
        presence->bay_contested = true;
        if (can_replace(other, &disk->record))
            successor = other;
    }
    free(presence->successor);
    presence->successor = NULL;
    if (!successor || disk->live.state != STATE_MISSING || disk->record.bay_ambiguous ||
        disk->record.replaced_by)
        return;
    presence->successor =
        xstrdup(identity_label(&successor->disk.record.identity, successor->disk.record.id));
    schedule_in(monitor, monitored, 0);
}

void bays_review(Monitor *monitor) {
    number_newcomers(monitor);
    CLEANUP(index_free) Index by_slot = index_new(monitor->count);
    for (size_t i = 0; i < monitor->count; i++) {
        const DiskRecord *record = &monitor->disks[i]->disk.record;
        if (record->location.slot[0] && !record->replaced_by)
            index_add(&by_slot, hash_text(HASH_SEED, record->location.slot), monitor->disks[i]);
    }
    for (size_t i = 0; i < monitor->count; i++)
        review_bay(monitor, &by_slot, monitor->disks[i]);
}

void bays_after_poll(const Monitor *monitor, MonitoredDisk *monitored, int64_t now) {
    Disk *disk = &monitored->disk;
    DiskRecord *record = &disk->record;
    const char *successor = monitored->presence.successor;
    if (disk->live.state != STATE_MISSING && record->contact.failures == 0) {
        record->bay_ambiguous = monitored->presence.bay_contested;
        record->last_arrival_seen = monitor->discovery.newest_arrival;
    }
    if (!successor || record->replaced_by)
        return;
    record->replaced_by = xstrdup(successor);
    alerts_shelve(record, now);
    events_add_departure(
        disk,
        xasprintf("%s was replaced by %s, which is now in its bay; its history is kept",
                  identity_label(&record->identity, record->id), successor),
        now);
}
