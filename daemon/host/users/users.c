/* For each disk, this walks up the stack of block devices, from the disk to its partitions and on
 * to the arrays and mappings that hold them. visit() looks at one device, and adds the users that
 * it finds there. */
#include "host/users/users.h"

#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <systemd/sd-device.h>

#include "host/users/md.h"
#include "util/file.h"
#include "util/text.h"

#define BTRFS_FOLDER "/sys/fs/btrfs/"
#define ZFS_FOLDER "/proc/spl/kstat/zfs/"

/* The walk from one disk up through its partitions and their holders. */
typedef struct {
    const MountTable *table;
    /* A path BTRFS_FOLDER/UUID/devices/NAME for each member of a mounted btrfs. */
    const glob_t *btrfs;
    Usage *usage;
    /* The devices with no md array between them and the disk. They lose data if the disk goes. */
    Words own;
    Words arrays; /* The md arrays that have one of the devices in `own` as a member. */
    Words shared; /* Those arrays' own devices, and all devices above them. */
} Walk;

/* Which layers lie between a device and the disk. */
typedef enum {
    BELOW_NOTHING, /* At most partitions, multipath and encryption, which add no redundancy. */
    BELOW_LVM,     /* LVM, whose redundancy is unknown. */
    BELOW_ARRAY,   /* An md array, which decides whether the disk is needed. */
} Below;

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static DiskUser pool_user(Below below, UserKind kind, const char *name, const char *group) {
    return user_new(kind, name, group, below == BELOW_ARRAY ? RELIANCE_INDIRECT : RELIANCE_UNKNOWN);
}

/* All Ceph OSDs on one machine are assumed to belong to one cluster. */
static void add_ceph(Walk *walk, const char *name) {
    usage_add(walk->usage, user_new(USER_CEPH, name, "ceph", RELIANCE_UNKNOWN));
}

static void add_mount(Walk *walk, const char *point, Reliance reliance) {
    usage_add(walk->usage, user_new(USER_MOUNT, point, NULL, reliance));
}

/* Adds the device's mounts and its use as swap. Returns true if there are any. */
static bool add_mounts(Walk *walk, const char *device, Below below) {
    const char osd_folder[] = "/var/lib/ceph/osd/";
    Attribute number = block_attribute(device, "dev");
    Reliance reliance = below == BELOW_NOTHING ? RELIANCE_NEEDED : RELIANCE_INDIRECT;
    bool found = words_have(&walk->table->swaps, device);
    if (found)
        add_mount(walk, SWAP_NAME, reliance);
    for (size_t i = 0; i < walk->table->count; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->number, number.text) != 0)
            continue;
        bool is_osd = starts_with(mount->point, osd_folder);
        if (is_osd)
            add_ceph(walk, mount->point + strlen(osd_folder));
        add_mount(walk, mount->point, is_osd ? RELIANCE_INDIRECT : reliance);
        found = true;
    }
    return found;
}

/* Also false for a pool that is not imported, since that has no state file. */
static bool zfs_is_degraded(const char *pool) {
    AUTO_FREE char *path = xasprintf(ZFS_FOLDER "%s/state", pool);
    AUTO_BUFFER Buffer state = {0};
    return !strchr(pool, '/') && file_read(AT_FDCWD, path, 4096, &state) == 0 && state.length > 0 &&
           !starts_with(state.data, "ONLINE");
}

/* `member` is the name to give to zpool commands. It is the member's GUID if that is known, because
 * zpool otherwise accepts only the path that the member was imported under, which may be any
 * link. */
static void add_zfs(Walk *walk, Below below, const char *pool, const char *uuid,
                    const char *member) {
    DiskUser user = pool_user(below, USER_ZFS, *pool ? pool : uuid, uuid);
    user.caveat = zfs_is_degraded(pool) ? CAVEAT_DEGRADED : CAVEAT_NONE;
    user_set_detail(&user, member);
    /* One disk may hold several members of a pool, and `zpool offline` must name them all. */
    for (size_t i = 0; i < walk->usage->count; i++) {
        DiskUser *known = &walk->usage->users[i];
        if (known->group != user.group)
            continue;
        AUTO_FREE char *all = xasprintf("%s %s", known->detail, user.detail);
        if (!strstr(known->detail, user.detail))
            TEXT_COPY(known->detail, all);
    }
    usage_add(walk->usage, user);
    for (size_t i = 0; i < walk->table->count && *pool; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->type, "zfs") == 0 && starts_with(mount->source, pool) &&
            strcspn(mount->source, "/@") == strlen(pool))
            add_mount(walk, mount->point, RELIANCE_INDIRECT);
    }
}

/* Returns the UUID of the mounted btrfs that has this device as a member, or "". */
static Attribute btrfs_of(const Walk *walk, const char *device) {
    Attribute uuid = {0};
    for (size_t i = 0; i < walk->btrfs->gl_pathc; i++)
        if (strcmp(basename(walk->btrfs->gl_pathv[i]), device) == 0)
            TEXT_COPY(uuid.text, walk->btrfs->gl_pathv[i] + strlen(BTRFS_FOLDER));
    uuid.text[strcspn(uuid.text, "/")] = '\0';
    return uuid;
}

/* True if the btrfs stores anything without a copy on a second disk. sysfs has a directory for each
 * profile in use. A conversion leaves an empty one behind, which does not count. */
static bool btrfs_lacks_copies(const char *uuid) {
    AUTO_FREE char *pattern = xasprintf(BTRFS_FOLDER "%s/allocation/*/{single,dup,raid0}", uuid);
    CLEANUP(globfree) glob_t profiles = {0};
    glob(pattern, GLOB_BRACE | GLOB_NOSORT, NULL, &profiles);
    for (size_t i = 0; i < profiles.gl_pathc; i++) {
        AUTO_FREE char *path = xasprintf("%s/used_bytes", profiles.gl_pathv[i]);
        AUTO_BUFFER Buffer used = {0};
        if (file_read(AT_FDCWD, path, 4096, &used) < 0 || buffer_text(&used)[0] != '0')
            return true;
    }
    return false;
}

/* A btrfs mount has a device number of its own, so it is matched by its source, which may be any
 * one member. A redundant profile does not prove that the disk can be pulled, because sysfs goes on
 * listing a member that has already been pulled. */
static void add_btrfs(Walk *walk, const char *device, Below below, const char *label,
                      const char *uuid, bool mounted) {
    DiskUser user = pool_user(below, USER_BTRFS, *label ? label : uuid, uuid);
    if (mounted && below == BELOW_NOTHING && btrfs_lacks_copies(uuid)) {
        user.reliance = RELIANCE_NEEDED;
        user.caveat = CAVEAT_NO_COPIES;
    }
    for (size_t i = 0; i < walk->table->count; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->type, "btrfs") != 0)
            continue;
        AUTO_FREE char *source = realpath(mount->source, NULL);
        if (strcmp(btrfs_of(walk, basename(source ? source : mount->source)).text, uuid) != 0)
            continue;
        add_mount(walk, mount->point, RELIANCE_INDIRECT);
        if (!user.detail[0])
            user_set_detail(&user, mount->point);
    }
    /* A mount point that had to be escaped would not work in a suggested command, so use the
     * member's device node instead. */
    AUTO_FREE char *node = xasprintf("/dev/%s", device);
    if (strchr(user.detail, '\\'))
        user_set_detail(&user, node);
    usage_add(walk->usage, user);
}

static const char *property(sd_device *device, const char *key) {
    const char *value = "";
    if (device)
        sd_device_get_property_value(device, key, &value);
    return value;
}

/* Returns the file system's label. It decodes ID_FS_LABEL_ENC, because the plain ID_FS_LABEL has
 * "_" in place of spaces and many other characters. */
static Attribute label_of(sd_device *device) {
    Attribute label = {0};
    const char *in = property(device, "ID_FS_LABEL_ENC");
    in = *in ? in : property(device, "ID_FS_LABEL");
    for (size_t length = 0; *in && length + 1 < sizeof(label.text); length++) {
        bool escaped = starts_with(in, "\\x") && strspn(in + 2, "0123456789abcdefABCDEF") >= 2;
        label.text[length] = (char)(escaped ? strtol((char[]){in[2], in[3], '\0'}, NULL, 16) : *in);
        in += escaped ? 4 : 1;
    }
    return label;
}

/* Adds a device that has an md superblock, but is not held by any array. Either it was removed from
 * its array, or the array is not running. */
static void add_detached_member(Walk *walk, const char *device, Below below, const char *label,
                                const char *uuid) {
    Attribute array = md_with_uuid(uuid);
    DiskUser user = pool_user(below, USER_MD, *label ? label : uuid, uuid);
    if (array.text[0] && below != BELOW_ARRAY) {
        user = user_new(USER_MD, array.text, NULL, RELIANCE_UNUSED);
        user.caveat = CAVEAT_LOOSE;
        user_set_detail(&user, device);
    } else if (user.reliance == RELIANCE_UNKNOWN) {
        /* The label may equal the name of a different, running array, which must not be taken for
         * this one. */
        user.caveat = CAVEAT_OPAQUE;
    }
    usage_add(walk->usage, user);
}

/* True for the types of partition that never hold anyone's data. */
static bool holds_no_data(sd_device *device) {
    static const char *const types[] = {
        "21686148-6449-6e6f-744e-656564454649", /* GRUB's BIOS boot code. */
        "6a945a3b-1dd2-11b2-99a6-080020736631", /* Reserved by ZFS. */
        "e3c9e316-0b5c-4db8-817d-f92df00215ae", /* Reserved by Windows. */
        /* MBR's extended partitions, which only contain the logical ones. */
        "0x5",
        "0xf",
        "0x85",
    };
    return text_lookup(property(device, "ID_PART_ENTRY_TYPE"), types, COUNT_OF(types)) >= 0;
}

/* What is directly on top of a device. */
typedef struct {
    bool held;    /* An array or a mapping holds it. */
    bool mounted; /* It is mounted, or in use as swap. */
    bool partitioned;
} Occupancy;

/* Adds the user that the device's content implies. udev probed that content when the device
 * appeared, or was last closed after writing. Content that no array, pool or mount accounts for is
 * added as a USER_DEVICE. It may be mounted in another namespace, be the journal of another file
 * system, or belong to a virtual machine. */
static void add_content(Walk *walk, const char *device, Below below, Occupancy occupancy) {
    CLEANUP(sd_device_unrefp) sd_device *known = NULL;
    sd_device_new_from_subsystem_sysname(&known, "block", device);
    const char *type = property(known, "ID_FS_TYPE");
    const char *uuid = property(known, "ID_FS_UUID");
    Attribute label = label_of(known);
    Attribute btrfs = btrfs_of(walk, device);
    if (btrfs.text[0]) {
        add_btrfs(walk, device, below, label.text, btrfs.text, true);
    } else if (strcmp(type, "zfs_member") == 0) {
        const char *guid = property(known, "ID_FS_UUID_SUB");
        add_zfs(walk, below, label.text, uuid, *guid ? guid : device);
    } else if (occupancy.held || occupancy.mounted) {
        return;
    } else if (strcmp(type, "btrfs") == 0) {
        add_btrfs(walk, device, below, label.text, uuid, false);
    } else if (strcmp(type, "ceph_bluestore") == 0 && below != BELOW_LVM) {
        add_ceph(walk, device);
    } else if (strcmp(type, "linux_raid_member") == 0) {
        add_detached_member(walk, device, below, label.text, uuid);
    } else if (strcmp(type, "LVM2_member") == 0) {
        /* The group has no active volume to take its name from, so use the UUID. */
        usage_add(walk->usage, pool_user(below, USER_LVM, uuid, uuid));
    } else if (below == BELOW_NOTHING &&
               (*type ? strcmp(type, "swap") != 0
                      : !occupancy.partitioned && !holds_no_data(known))) {
        DiskUser user = user_new(USER_DEVICE, device, NULL, RELIANCE_UNKNOWN);
        user_set_detail(&user, type);
        usage_add(walk->usage, user);
    }
}

/* Takes the next name off a device-mapper name of the form "GROUP-VOLUME". A hyphen within either
 * name is doubled there. */
static Attribute next_lvm_name(const char **rest) {
    Attribute name = {0};
    const char *in = *rest;
    for (size_t length = 0; *in && (in[0] != '-' || in[1] == '-'); in += *in == '-' ? 2 : 1)
        name.text[length++] = *in;
    *rest = in + (*in == '-');
    return name;
}

/* Adds the volume group of a logical volume. Returns false if the device is not one. */
static bool add_lvm(Walk *walk, const char *device, Below below) {
    const size_t group_id_end = strlen("LVM-") + 32;
    Attribute uuid = block_attribute(device, "dm/uuid");
    if (!starts_with(uuid.text, "LVM-"))
        return false;
    uuid.text[group_id_end] = '\0';
    Attribute mapped = block_attribute(device, "dm/name");
    const char *rest = mapped.text;
    Attribute group = next_lvm_name(&rest);
    Attribute volume = next_lvm_name(&rest);
    bool is_osd = starts_with(volume.text, "osd-") && starts_with(group.text, "ceph-");
    if (is_osd)
        add_ceph(walk, volume.text);
    /* Ceph gives each disk a volume group of its own, and provides the redundancy itself. */
    usage_add(walk->usage,
              pool_user(is_osd ? BELOW_ARRAY : below, USER_LVM, group.text, uuid.text));
    return true;
}

/* True for a mapping that may leave out part of the device below it, as dm-linear can. */
static bool is_partial_mapping(const char *device) {
    Attribute uuid = block_attribute(device, "dm/uuid");
    return block_attribute(device, "dm/name").text[0] && !starts_with(uuid.text, "CRYPT-") &&
           !starts_with(uuid.text, "mpath-") && !starts_with(uuid.text, "part");
}

/* Adds each partition of a multipath disk that has no mapping of its own, since nothing accounts
 * for its content. If no partition has a mapping, the multipath device's own content is examined
 * instead. */
static void add_unmapped_partitions(Walk *walk, const char *disk, const char *holder) {
    if (!starts_with(block_attribute(holder, "dm/uuid").text, "mpath-"))
        return;
    AUTO_WORDS Words mappings = {0};
    block_list(&mappings, holder, "holders", "");
    AUTO_WORDS Words numbers = {0};
    for (size_t i = 0; i < mappings.count; i++) {
        Attribute uuid = block_attribute(mappings.items[i], "dm/uuid");
        uuid.text[strcspn(uuid.text, "-")] = '\0';
        if (starts_with(uuid.text, "part"))
            words_add(&numbers, xstrdup(uuid.text + strlen("part")));
    }
    AUTO_WORDS Words partitions = {0};
    block_list(&partitions, disk, "", disk);
    for (size_t i = 0; i < partitions.count && numbers.count > 0; i++)
        if (!words_have(&numbers, partitions.items[i] + strlen(disk)))
            usage_add(walk->usage,
                      user_new(USER_DEVICE, partitions.items[i], NULL, RELIANCE_UNKNOWN));
}

typedef struct {
    char *device;
    Below below;
} Step;

/* Adds the users of one device, and appends the devices directly above it to `*steps`. */
static void visit(Walk *walk, Step step, Step **steps, size_t *count) {
    const char *device = step.device;
    Below below = step.below;
    if (md_is_array(device)) {
        if (md_is_container(device))
            return;
        if (below == BELOW_ARRAY)
            usage_add(walk->usage, user_new(USER_MD, device, NULL, RELIANCE_INDIRECT));
        else
            words_add(&walk->arrays, xstrdup(device));
        below = BELOW_ARRAY;
    } else if (add_lvm(walk, device, below)) {
        below = MAX(below, BELOW_LVM);
    } else if (below == BELOW_NOTHING && is_partial_mapping(device)) {
        usage_add(walk->usage, user_new(USER_DEVICE, device, NULL, RELIANCE_UNKNOWN));
    }
    Words *seen = below == BELOW_ARRAY ? &walk->shared : &walk->own;
    if (words_have(seen, device))
        return;
    words_add(seen, xstrdup(device));

    AUTO_WORDS Words above = {0};
    block_list(&above, device, "holders", "");
    Occupancy occupancy = {.held = above.count > 0, .mounted = add_mounts(walk, device, below)};
    /* If the device has a holder, skip its partitions: they only show the holder's content a second
     * time. */
    if (!occupancy.held)
        block_list(&above, device, "", device);
    else if (below == BELOW_NOTHING)
        add_unmapped_partitions(walk, device, above.items[0]);
    occupancy.partitioned = !occupancy.held && above.count > 0;
    add_content(walk, device, below, occupancy);
    for (size_t i = 0; i < above.count; i++)
        ARRAY_PUSH(*steps, *count, (Step){xstrdup(above.items[i]), below});
}

/* True if the disk has sd devices, and the kernel is removing or has removed them all. The kernel
 * sets a device's state before it takes its partitions and holders away. */
static bool is_being_removed(const UsersQuestion *question) {
    bool has_sd = false;
    for (size_t i = 0; i < question->path_count; i++) {
        if (!starts_with(question->paths[i].device, "sd"))
            continue;
        Attribute state = block_attribute(question->paths[i].device, "device/state");
        if (state.text[0] && strcmp(state.text, "cancel") != 0 &&
            strcmp(state.text, "deleted") != 0)
            return false;
        has_sd = true;
    }
    return has_sd;
}

static void find_for_disk(const MountTable *table, const glob_t *btrfs, UsersQuestion *question) {
    Walk walk = {table, btrfs, .usage = &question->usage};
    AUTO_FREE Step *steps = NULL;
    size_t count = 0;
    for (size_t i = 0; i < question->path_count; i++)
        if (starts_with(question->paths[i].device, "sd"))
            ARRAY_PUSH(steps, count, (Step){xstrdup(question->paths[i].device), BELOW_NOTHING});
    for (size_t i = 0; i < count; i++) {
        visit(&walk, steps[i], &steps, &count);
        free(steps[i].device);
    }
    /* Arrays are added after the walk, because one may have several members on this disk. */
    for (size_t i = 0; i < walk.arrays.count; i++)
        usage_add(walk.usage, md_user(walk.arrays.items[i], &walk.own));
    /* A disk with no partitions and no recognised content is reported as having no users. */
    const DiskUser *only = walk.usage->count == 1 ? &walk.usage->users[0] : NULL;
    if (only && only->kind == USER_DEVICE && !only->detail[0] && walk.own.count == 1)
        usage_free(walk.usage);
    /* This is asked after the walk, because the removal may have begun during it. */
    question->being_removed = is_being_removed(question);
    if (question->being_removed)
        usage_free(walk.usage);
    words_free(&walk.own);
    words_free(&walk.arrays);
    words_free(&walk.shared);
}

void users_find(UsersQuestion *questions, size_t count, MdArrays *arrays) {
    md_read_arrays(arrays, questions, count);
    CLEANUP(mounts_free) MountTable table = mounts_read();
    CLEANUP(globfree) glob_t btrfs = {0};
    glob(BTRFS_FOLDER "*/devices/*", GLOB_NOSORT, NULL, &btrfs);
    for (size_t i = 0; i < count; i++)
        find_for_disk(&table, &btrfs, &questions[i]);
}
