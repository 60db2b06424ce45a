#include "model/disk.h"

#include <string.h>

void disk_set_state(Disk *disk, DiskState state, const char *detail) {
    char *copy = detail ? xstrdup(detail) : NULL;
    free(disk->record.contact.detail);
    disk->record.contact.detail = copy;
    disk->record.contact.state = state;
    if (disk->live.state != STATE_MISSING)
        disk->live.state = state;
}

const char *disk_state_detail(const Disk *disk) {
    return disk->live.state == disk->record.contact.state ? disk->record.contact.detail : NULL;
}

void disk_add_bay(Buffer *text, const Disk *disk) {
    const Location *location = &disk->record.location;
    if (!location->slot[0])
        return;
    if (disk->live.slot_shared && location->enclosure[0])
        buffer_printf(text, "enclosure %s ", location->enclosure);
    buffer_printf(text, "slot %s", location->slot);
    if (location->bay_name[0])
        buffer_printf(text, " \"%s\"", location->bay_name);
}

static int compare_id(const void *id, const void *disk) {
    return strcmp(id, (*(Disk *const *)disk)->record.id);
}

Disk *fleet_find(const Fleet *fleet, const char *id) {
    Disk **found =
        fleet->count ? bsearch(id, fleet->disks, fleet->count, sizeof(Disk *), compare_id) : NULL;
    return found ? *found : NULL;
}
