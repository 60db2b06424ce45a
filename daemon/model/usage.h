/* What is on a disk: its arrays, pools and mounts, and how far each depends on it. */
#pragma once

#include "util/base.h"

typedef enum {
    USER_MD,
    USER_ZFS,
    USER_LVM,
    USER_BTRFS,
    USER_CEPH,
    USER_MOUNT,
    USER_KIND_COUNT,
} UserKind;

/* What pulling the disk would do to a user, from least to worst. */
typedef enum {
    RELIANCE_INDIRECT,  /* that is up to an array or pool between the two */
    RELIANCE_UNUSED,    /* nothing: it is a spare, has failed, or is still being rebuilt */
    RELIANCE_REDUNDANT, /* it could still lose another disk */
    RELIANCE_LAST_COPY, /* it would go on, but could lose no other */
    RELIANCE_UNKNOWN,
    RELIANCE_NEEDED, /* it would lose data */
    RELIANCE_COUNT,
} Reliance;

extern const char *const user_kind_names[USER_KIND_COUNT];
extern const char *const reliance_names[RELIANCE_COUNT];

#define USER_NAME_SIZE 256
#define SWAP_NAME "[SWAP]" /* of a mount, as in lsblk */

typedef struct {
    UserKind kind;
    Reliance reliance;
    uint64_t group; /* the same on every member; names are not, as two pools can share one */
    char name[USER_NAME_SIZE]; /* printable ASCII */
} DiskUser;

/* A server with containers can have thousands of mounts on one disk. */
#define MOUNTS_MAX 8
#define USERS_MAX 64

/* Sorted by kind and name, with no two alike in both. */
typedef struct {
    DiskUser *users;
    size_t count;
} Usage;

/* `name` may hold any bytes. `group` is a UUID, or NULL if the name will do. Of two users that are
 * alike, the worse reliance stands; of too many mounts, the shortest. */
void usage_add(Usage *usage, UserKind kind, const char *name, const char *group, Reliance reliance);
void usage_free(Usage *usage);
uint64_t usage_digest(const Usage *usage);
/* RELIANCE_INDIRECT if it has no users. */
Reliance usage_worst(const Usage *usage);
