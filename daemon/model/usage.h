/* What is on a disk (its arrays, pools and mounts), and what each md array is made of. This is only
 * what the host reports. rules/redundancy.h adds what defectd knows of the other members. */
#pragma once

#include "util/base.h"

typedef enum {
    USER_MD,
    USER_ZFS,
    USER_LVM,
    USER_BTRFS,
    USER_CEPH,
    USER_MOUNT,
    USER_DEVICE, /* a partition or mapping whose content nothing accounts for */
    USER_KIND_COUNT,
} UserKind;

/* What pulling the disk would do to one of its users, from least to worst. */
typedef enum {
    RELIANCE_INDIRECT,  /* That depends on an array or pool between the two. */
    RELIANCE_UNUSED,    /* Nothing: the disk is a spare, has failed, or is being rebuilt. */
    RELIANCE_REDUNDANT, /* The user could still lose another disk. */
    RELIANCE_LAST_COPY, /* The user would go on, but could lose no other disk. */
    RELIANCE_UNKNOWN,
    RELIANCE_NEEDED, /* The user would lose data. */
    RELIANCE_COUNT,
} Reliance;

extern const char *const user_kind_names[USER_KIND_COUNT];
extern const char *const reliance_names[RELIANCE_COUNT];

/* A fact about an array or pool, or about a disk's part in it, that a count of members does not
 * show. */
typedef enum {
    CAVEAT_NONE,
    CAVEAT_BROKEN,       /* md has lost more members than the array can bear */
    CAVEAT_OPAQUE,       /* the array is stopped, or has a level or shape that is not known here */
    CAVEAT_RESYNC,       /* members that are "in sync" may differ until a resync or reshape ends */
    CAVEAT_MISMATCH,     /* a check found parity that does not fit the data */
    CAVEAT_JOURNAL,      /* the disk holds the array's write journal */
    CAVEAT_LOOSE,        /* the disk has the array's superblock, but is not attached to it */
    CAVEAT_COPYING_FROM, /* mdadm --replace is running, with the disk as its source */
    CAVEAT_COPYING_TO,   /* or as its target */
    CAVEAT_REBUILDING,   /* the array is being rebuilt onto the disk */
    CAVEAT_DROPPED,      /* md has marked the disk as faulty */
    CAVEAT_DEGRADED,     /* ZFS says that the pool is not ONLINE */
    CAVEAT_NO_COPIES,    /* the btrfs keeps some of its data on one disk only */
} Caveat;

#define USER_NAME_SIZE 256
#define SWAP_NAME "[SWAP]" /* of a mount, as in lsblk */

typedef struct {
    UserKind kind;
    /* For an md array this is the best case, which the array's other members can worsen. */
    Reliance reliance;
    uint64_t group; /* identifies the user on all its members, since two pools can share a name */
    char name[USER_NAME_SIZE]; /* printable ASCII, as is `detail` */

    /* The rest is not stored. */
    Caveat caveat;
    /* What a suggested command needs, or empty: the member's device for md, its GUIDs for ZFS, or a
     * path for btrfs. For USER_DEVICE it is the type of the content, if udev found one. */
    char detail[USER_NAME_SIZE];
} DiskUser;

/* A server with containers can have thousands of mounts on one disk. */
#define MOUNTS_MAX 8
#define USERS_MAX 64

/* The users are sorted by kind and name. No two have the same kind and name. */
typedef struct {
    DiskUser *users;
    size_t count;
    bool incomplete; /* a user was left out because there are USERS_MAX already */
} Usage;

/* The texts may hold any bytes. `group` is a UUID, or NULL if the name identifies the user. */
DiskUser user_new(UserKind kind, const char *name, const char *group, Reliance reliance);
void user_set_detail(DiskUser *user, const char *detail);

/* If a user of the same kind and name exists, the one with the worse reliance is kept. If there are
 * too many mounts or devices, those are kept that rely most on the disk, and among them those with
 * the shortest names. */
void usage_add(Usage *usage, DiskUser user);
/* True if any md array counts the disk as one of its copies. */
bool usage_is_md_copy(const Usage *usage);
void usage_free(Usage *usage);

typedef enum {
    SUPPORT_DISK,      /* `name` is its id */
    SUPPORT_ARRAY,     /* another md array */
    SUPPORT_UNWATCHED, /* a device that defectd does not read, such as an NVMe drive */
    SUPPORT_LOST,      /* a device that the kernel no longer has */
} SupportKind;

/* Something that one member of an array is stored on. A logical volume may have several. */
typedef struct {
    unsigned slot;
    SupportKind kind;
    char *name;
} Support;

#define ARRAY_SLOTS_MAX 256

/* What md's last pass over an array says of its parity. md forgets that when the array is stopped,
 * and when the next pass begins. */
typedef enum {
    PARITY_UNTOLD,
    PARITY_WRONG,
    PARITY_WRONG_SO_FAR, /* the check has not reached the end, and may go on with a new count */
    PARITY_CHECKED,      /* a check has reached the end, and found nothing since it last started */
    PARITY_REPAIRED,
} Parity;

typedef struct {
    char *name;
    uint64_t uuid; /* a hash of its UUID, or of its name if it has none; 0 in a simulation */
    Parity parity;
    unsigned slots;
    unsigned may_lose; /* how many members it can lose, whichever they are; not valid for RAID 10 */
    /* RAID 10 keeps `copies` of a chunk on neighbouring slots, starting at every `stride`th. */
    unsigned copies;
    unsigned stride;
    Caveat caveat;
    Support *supports; /* of the members that md counts as copies */
    size_t support_count;
} MdArray;

typedef struct {
    MdArray *items;
    size_t count;
} MdArrays;

/* Returns NULL if there is no array of that name. */
MdArray *md_arrays_find(const MdArrays *arrays, const char *name);
/* Adds an array that has only a name. The pointer is valid until the next array is added. */
MdArray *md_arrays_add(MdArrays *arrays, const char *name);
void md_array_add_support(MdArray *array, unsigned slot, SupportKind kind, const char *name);
void md_arrays_free(MdArrays *arrays);
