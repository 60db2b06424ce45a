#include "monitor/usage.h"

#include <string.h>

#define SHORTEST_ROUND (5 * USEC_PER_SECOND)

static uint64_t *find_mismatch(DiskRecord *record, uint64_t uuid) {
    for (size_t i = 0; i < MISMATCHED_MAX; i++)
        if (record->mismatched[i] == uuid)
            return &record->mismatched[i];
    return NULL;
}

/* md forgets that it found wrong parity, so the array's members remember it until it is mended. */
static void remember_parity(Monitor *monitor, MdArray *array) {
    for (size_t i = 0; i < monitor->count; i++) {
        DiskRecord *record = &monitor->disks[i]->disk.record;
        uint64_t *known = find_mismatch(record, array->uuid);
        if (known && array->parity == PARITY_RIGHT)
            *known = 0;
        else if (known && !array->caveat)
            array->caveat = CAVEAT_MISMATCH;
        for (size_t j = 0; j < record->usage.count && !known && array->parity == PARITY_WRONG;
             j++) {
            const DiskUser *user = &record->usage.users[j];
            bool is_member = user->kind == USER_MD && strcmp(user->name, array->name) == 0;
            if (is_member && (known = find_mismatch(record, 0)))
                *known = array->uuid;
        }
    }
}

/* A disk that is gone keeps the users that it last had. Takes `arrays`. */
static void take_answers(Monitor *monitor, UsersQuestion *questions, MdArrays arrays) {
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Usage *usage = &monitor->disks[i]->disk.record.usage;
        if (questions[i].path_count == 0)
            continue;
        usage_free(usage);
        *usage = questions[i].usage;
    }
    for (size_t i = 0; i < arrays.count; i++)
        if (arrays.items[i].uuid)
            remember_parity(monitor, &arrays.items[i]);
    md_arrays_free(&monitor->fleet.arrays);
    monitor->fleet.arrays = arrays;
    monitor->wants_review = true;
    disks_unlock(monitor);
}

void usage_catch_up(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (!monitor->wants_users && now < monitor->next_users)
        return;
    monitor->wants_users = false;
    monitor->next_users = now + MAX(monitor->config->interval, SHORTEST_ROUND);
    AUTO_FREE UsersQuestion *questions = xcalloc(monitor->count, sizeof(UsersQuestion));
    for (size_t i = 0; i < monitor->count; i++) {
        const Presence *presence = &monitor->disks[i]->presence;
        const DiskRecord *record = &monitor->disks[i]->disk.record;
        bool missing = presence->path_count == 0 && !record->replaced_by;
        if (is_watched(monitor->disks[i]))
            questions[i] = (UsersQuestion){.id = record->id,
                                           .paths = presence->paths,
                                           .path_count = presence->path_count,
                                           .last_known = missing ? &record->usage : NULL};
    }
    MdArrays arrays = {0};
    if (monitor->source->find_users)
        monitor->source->find_users(monitor->source, questions, monitor->count, &arrays);
    take_answers(monitor, questions, arrays);
}
