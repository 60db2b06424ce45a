#include "model/usage.h"

#include <string.h>

#include "util/text.h"

const char *const user_kind_names[USER_KIND_COUNT] = {"md",   "zfs",   "lvm",   "btrfs",
                                                      "ceph", "mount", "device"};
const char *const reliance_names[RELIANCE_COUNT] = {"indirect",  "unused",  "redundant",
                                                    "last_copy", "unknown", "needed"};

DiskUser user_new(UserKind kind, const char *name, const char *group, Reliance reliance) {
    DiskUser user = {kind, reliance, .group = hash_text(HASH_SEED + kind, group ? group : name)};
    text_from_device(user.name, sizeof(user.name), (const uint8_t *)name, strlen(name));
    return user;
}

void user_set_detail(DiskUser *user, const char *detail) {
    text_from_device(user->detail, sizeof(user->detail), (const uint8_t *)detail, strlen(detail));
}

static int compare_users(const void *a, const void *b) {
    const DiskUser *left = a;
    const DiskUser *right = b;
    if (left->kind != right->kind)
        return left->kind < right->kind ? -1 : 1;
    return strverscmp(left->name, right->name);
}

static bool matters_less(const DiskUser *a, const DiskUser *b) {
    return a->reliance != b->reliance ? a->reliance < b->reliance
                                      : strlen(a->name) > strlen(b->name);
}

/* Returns the mount or device that would be dropped to make room for another of its kind, or NULL
 * while there is room. */
static DiskUser *least_of_too_many(const Usage *usage, UserKind kind) {
    DiskUser *least = NULL;
    size_t count = 0;
    for (size_t i = 0; i < usage->count && kind >= USER_MOUNT; i++) {
        DiskUser *user = &usage->users[i];
        count += user->kind == kind;
        if (user->kind == kind && (!least || !matters_less(least, user)))
            least = user;
    }
    return count >= MOUNTS_MAX ? least : NULL;
}

void usage_add(Usage *usage, DiskUser user) {
    for (size_t i = 0; i < usage->count; i++) {
        DiskUser *known = &usage->users[i];
        if (compare_users(known, &user) == 0) {
            *known = user.reliance > known->reliance ? user : *known;
            return;
        }
    }
    DiskUser *least = least_of_too_many(usage, user.kind);
    if (least)
        *least = matters_less(least, &user) ? user : *least;
    else if (usage->count < USERS_MAX)
        ARRAY_PUSH(usage->users, usage->count, user);
    else
        usage->incomplete = true;
    if (usage->users)
        qsort(usage->users, usage->count, sizeof(DiskUser), compare_users);
}

bool usage_is_md_copy(const Usage *usage) {
    for (size_t i = 0; i < usage->count; i++)
        if (usage->users[i].kind == USER_MD && usage->users[i].reliance > RELIANCE_UNUSED)
            return true;
    return false;
}

void usage_free(Usage *usage) {
    free(usage->users);
    *usage = (Usage){0};
}

MdArray *md_arrays_find(const MdArrays *arrays, const char *name) {
    for (size_t i = 0; i < arrays->count; i++)
        if (strcmp(arrays->items[i].name, name) == 0)
            return &arrays->items[i];
    return NULL;
}

MdArray *md_arrays_add(MdArrays *arrays, const char *name) {
    ARRAY_PUSH(arrays->items, arrays->count, (MdArray){.name = xstrdup(name)});
    return &arrays->items[arrays->count - 1];
}

void md_array_add_support(MdArray *array, unsigned slot, SupportKind kind, const char *name) {
    ARRAY_PUSH(array->supports, array->support_count, (Support){slot, kind, xstrdup(name)});
}

void md_arrays_free(MdArrays *arrays) {
    for (size_t i = 0; i < arrays->count; i++) {
        MdArray *array = &arrays->items[i];
        for (size_t j = 0; j < array->support_count; j++)
            free(array->supports[j].name);
        free(array->supports);
        free(array->name);
    }
    free(arrays->items);
    *arrays = (MdArrays){0};
}
