#include "monitor/disks.h"

#include <string.h>

#include "util/text.h"

void disks_lock(Monitor *monitor) {
    pthread_mutex_lock(&monitor->fleet.lock);
}

void disks_unlock(Monitor *monitor) {
    pthread_mutex_unlock(&monitor->fleet.lock);
}

MonitoredDisk *disks_add(Monitor *monitor, const DiskRecord *record) {
    MonitoredDisk *monitored = xcalloc(1, sizeof(MonitoredDisk));
    monitored->key = ++monitor->last_key;
    monitored->disk.record = *record;
    monitored->schedule =
        (Schedule){.turn = NEVER, .due = clock_uptime(&monitor->clock), .started = NEVER};
    ARRAY_PUSH(monitor->disks, monitor->count, monitored);
    return monitored;
}

void disks_drop(Monitor *monitor, size_t index) {
    MonitoredDisk *monitored = monitor->disks[index];
    record_clear(&monitored->disk.record);
    delivery_clear(&monitored->delivery);
    free(monitored->presence.paths);
    free(monitored->presence.successor);
    free(monitored);
    monitor->disks[index] = NULL;
}

static int compare_ids(const void *a, const void *b) {
    return strcmp((*(MonitoredDisk *const *)a)->disk.record.id,
                  (*(MonitoredDisk *const *)b)->disk.record.id);
}

void disks_publish(Monitor *monitor) {
    Fleet *fleet = &monitor->fleet;
    size_t kept = 0;
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->disks[i])
            monitor->disks[kept++] = monitor->disks[i];
    monitor->count = kept;
    if (kept > 0)
        qsort(monitor->disks, kept, sizeof(MonitoredDisk *), compare_ids);

    fleet->disks = xreallocarray(fleet->disks, kept, sizeof(Disk *));
    fleet->count = 0;
    for (size_t i = 0; i < kept; i++) {
        monitor->disks[i]->position = fleet->count;
        if (is_watched(monitor->disks[i]))
            fleet->disks[fleet->count++] = &monitor->disks[i]->disk;
    }
    monitor->has_changes = true;
}

MonitoredDisk *disks_find(const Monitor *monitor, const char *id) {
    for (size_t i = 0; i < monitor->count; i++)
        if (is_watched(monitor->disks[i]) && strcmp(monitor->disks[i]->disk.record.id, id) == 0)
            return monitor->disks[i];
    return NULL;
}

Boot present_boot(const Monitor *monitor) {
    Boot boot = {.time = monitor->clock.boot_usec / USEC_PER_SECOND};
    TEXT_COPY(boot.id, monitor->clock.boot_id);
    return boot;
}

int64_t disk_now(const Monitor *monitor, const MonitoredDisk *monitored) {
    return record_now(&monitored->disk.record, clock_now(&monitor->clock));
}
