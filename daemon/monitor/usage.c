#include "monitor/usage.h"

#include <string.h>

/* However short the interval, the routine search for users is no more frequent than this. */
#define SHORTEST_ROUND (5 * USEC_PER_SECOND)

static Mismatch *find_mismatch(DiskRecord *record, uint64_t uuid) {
    for (size_t i = 0; i < MISMATCHED_MAX; i++)
        if (record->mismatched[i].uuid == uuid)
            return &record->mismatched[i];
    return NULL;
}

static bool is_member(const DiskRecord *record, const MdArray *array) {
    for (size_t i = 0; i < record->usage.count; i++)
        if (record->usage.users[i].kind == USER_MD &&
            strcmp(record->usage.users[i].name, array->name) == 0)
            return true;
    return false;
}

/* md forgets a parity mismatch, so the records of the array's members keep it until it is repaired.
 * Debian checks an array in nightly slices, and md starts each with a count of 0. */
static void remember_parity(DiskRecord *record, MdArray *array) {
    Mismatch *known = find_mismatch(record, array->uuid);
    if (array->parity == PARITY_WRONG || array->parity == PARITY_WRONG_SO_FAR) {
        if (!known && is_member(record, array))
            known = find_mismatch(record, 0); /* an unused entry */
        if (known)
            *known = (Mismatch){array->uuid, array->parity == PARITY_WRONG_SO_FAR};
    } else if (known && (array->parity == PARITY_REPAIRED ||
                         (array->parity == PARITY_CHECKED && !known->unfinished))) {
        *known = (Mismatch){0};
    } else if (known && !array->caveat) {
        array->caveat = CAVEAT_MISMATCH;
    }
}

/* A disk that is gone, or going, keeps the users that it last had. Takes ownership of `arrays`. */
static void apply_answers(Monitor *monitor, UsersQuestion *questions, MdArrays arrays) {
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Usage *usage = &monitor->disks[i]->disk.record.usage;
        if (questions[i].path_count == 0 || questions[i].being_removed)
            continue;
        usage_free(usage);
        *usage = questions[i].usage;
        monitor->disks[i]->disk.record.erased_in_array &= usage_is_md_copy(usage);
    }
    for (size_t i = 0; i < arrays.count; i++)
        for (size_t j = 0; j < monitor->count && arrays.items[i].uuid; j++)
            remember_parity(&monitor->disks[j]->disk.record, &arrays.items[i]);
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
    apply_answers(monitor, questions, arrays);
}
