#include "model/usage.h"

#include <string.h>

#include "util/text.h"

const char *const user_kind_names[USER_KIND_COUNT] = {"md", "zfs", "lvm", "btrfs", "ceph", "mount"};
const char *const reliance_names[RELIANCE_COUNT] = {"indirect",  "unused",  "redundant",
                                                    "last_copy", "unknown", "needed"};

static int compare_users(const void *a, const void *b) {
    const DiskUser *left = a;
    const DiskUser *right = b;
    if (left->kind != right->kind)
        return left->kind < right->kind ? -1 : 1;
    return strverscmp(left->name, right->name);
}

/* The mount to give up for another, or NULL while there is room. */
static DiskUser *longest_of_too_many_mounts(const Usage *usage) {
    DiskUser *longest = NULL;
    size_t mounts = 0;
    for (size_t i = 0; i < usage->count; i++) {
        DiskUser *user = &usage->users[i];
        mounts += user->kind == USER_MOUNT;
        if (user->kind == USER_MOUNT && (!longest || strlen(user->name) >= strlen(longest->name)))
            longest = user;
    }
    return mounts >= MOUNTS_MAX ? longest : NULL;
}

void usage_add(Usage *usage, UserKind kind, const char *name, const char *group,
               Reliance reliance) {
    DiskUser user = {kind, reliance, .group = hash_text(HASH_SEED + kind, group ? group : name)};
    text_from_device(user.name, sizeof(user.name), (const uint8_t *)name, strlen(name));
    for (size_t i = 0; i < usage->count; i++) {
        if (compare_users(&usage->users[i], &user) == 0) {
            usage->users[i].reliance = MAX(usage->users[i].reliance, reliance);
            return;
        }
    }
    DiskUser *longest = kind == USER_MOUNT ? longest_of_too_many_mounts(usage) : NULL;
    if (longest && (strlen(user.name) < strlen(longest->name) || reliance > longest->reliance))
        *longest = user;
    else if (!longest && usage->count < USERS_MAX)
        ARRAY_PUSH(usage->users, usage->count, user);
    qsort(usage->users, usage->count, sizeof(DiskUser), compare_users);
}

void usage_free(Usage *usage) {
    free(usage->users);
    *usage = (Usage){0};
}

uint64_t usage_digest(const Usage *usage) {
    uint64_t hash = HASH_SEED;
    for (size_t i = 0; i < usage->count; i++) {
        const DiskUser *user = &usage->users[i];
        hash = HASH_NUMBERS(hash_text(hash, user->name), user->reliance, (int64_t)user->group);
    }
    return hash;
}

Reliance usage_worst(const Usage *usage) {
    Reliance worst = RELIANCE_INDIRECT;
    for (size_t i = 0; i < usage->count; i++)
        worst = MAX(worst, usage->users[i].reliance);
    return worst;
}
