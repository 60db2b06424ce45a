#include "model/fleet.h"

#include <string.h>

#include "util/text.h"

static int compare_id(const void *id, const void *disk) {
    return strcmp(id, (*(Disk *const *)disk)->id);
}

Disk *fleet_find(const Fleet *fleet, const char *id) {
    Disk **found =
        fleet->count ? bsearch(id, fleet->disks, fleet->count, sizeof(Disk *), compare_id) : NULL;
    return found ? *found : NULL;
}

bool disk_is_stale(const Disk *disk, int64_t now) {
    return (disk->state == STATE_OK || disk->state == STATE_BUSY) &&
           history_started(&disk->history) &&
           now - disk->history.read_at > 3 * disk->poll_period + 5 * MINUTE;
}

Rule disk_leading_rule(const Disk *disk) {
    Rule leading = RULE_COUNT;
    unsigned highest = 0;
    for (unsigned rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &disk->alerts[rule];
        unsigned rank = alert->severity * (alert->acknowledged ? 1 : SEVERITY_COUNT);
        if (rank > highest) {
            highest = rank;
            leading = (Rule)rule;
        }
    }
    return leading;
}

static int urgency(const Disk *disk) {
    if (disk->state == STATE_UNSUPPORTED)
        return 0;
    if (disk_health(disk))
        return 3 + (int)disk_health(disk);
    if (state_is_unreadable(disk->state) || disk->state == STATE_MISSING)
        return 3;
    return disk_leading_rule(disk) != RULE_COUNT ? 2 : 1;
}

static int compare_worst_first(const void *a, const void *b, void *now) {
    const Disk *left = *(Disk *const *)a;
    const Disk *right = *(Disk *const *)b;
    if (urgency(left) != urgency(right))
        return urgency(right) - urgency(left);
    double left_growth = history_growth(&left->history, *(int64_t *)now, 30 * DAY);
    double right_growth = history_growth(&right->history, *(int64_t *)now, 30 * DAY);
    if (left_growth != right_growth)
        return left_growth < right_growth ? 1 : -1;
    if (left->history.count != right->history.count)
        return left->history.count < right->history.count ? 1 : -1;
    int by_device = strverscmp(left->location.device, right->location.device);
    return by_device ? by_device : strcmp(left->id, right->id);
}

Disk **fleet_worst_first(const Fleet *fleet, int64_t now) {
    Disk **disks = xmemdup(fleet->disks, fleet->count, sizeof(Disk *));
    qsort_r(disks, fleet->count, sizeof(Disk *), compare_worst_first, &now);
    return disks;
}
