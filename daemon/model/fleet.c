#include "model/fleet.h"

#include <string.h>

static int compare_id(const void *id, const void *disk) {
    return strcmp(id, (*(Disk *const *)disk)->id);
}

Disk *fleet_find(const Fleet *fleet, const char *id) {
    Disk **found =
        fleet->count ? bsearch(id, fleet->disks, fleet->count, sizeof(Disk *), compare_id) : NULL;
    return found ? *found : NULL;
}
