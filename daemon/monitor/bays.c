#include "monitor/bays.h"

#include <string.h>

#include "monitor/schedule.h"
#include "rules/alerts.h"
#include "rules/events.h"
#include "util/index.h"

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

/* A disk that was already there proves nothing by having the bay now: disks are moved, and
 * controllers number their slots anew. An excluded disk has no state file to say when it came. */
static bool succeeds(const MonitoredDisk *other, const DiskRecord *gone) {
    return is_watched(other) && other->disk.record.arrival > gone->last_arrival_seen;
}

/* Controllers that name no enclosure can give two disks one slot number. Neither is then replaced
 * by whatever comes to have that number. */
static void review_bay(Monitor *monitor, const Index *by_slot, MonitoredDisk *monitored) {
    Disk *disk = &monitored->disk;
    const Location *location = &disk->record.location;
    Presence *presence = &monitored->presence;
    const MonitoredDisk *successor = NULL;
    const MonitoredDisk *other = NULL;
    presence->bay_contested = disk->live.slot_shared = false;
    for (size_t at = 0; (other = index_next(by_slot, hash_text(HASH_SEED, location->slot), &at));) {
        bool same_bay = strcmp(other->disk.record.location.enclosure, location->enclosure) == 0;
        disk->live.slot_shared |= !same_bay;
        if (other == monitored || !same_bay || other->presence.path_count == 0)
            continue;
        presence->bay_contested = true;
        successor = succeeds(other, &disk->record) ? other : successor;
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

void bays_take_turn(const Monitor *monitor, MonitoredDisk *monitored, int64_t now) {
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
