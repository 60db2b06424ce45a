#include "host/users/users.h"

#include <glob.h>
#include <string.h>
#include <systemd/sd-device.h>

#include "host/users/md.h"
#include "host/users/mounts.h"
#include "util/text.h"

#define BTRFS_FOLDER "/sys/fs/btrfs/"

/* The way up from one disk, through partitions and holders. */
typedef struct {
    const MountTable *table;
    const glob_t *btrfs; /* BTRFS_FOLDER UUID/devices/NAME, for those that are mounted */
    Usage *usage;
    Words own;    /* devices that lose data when the disk goes, as no array lies between */
    Words arrays; /* that have one of those as a member */
    Words shared; /* the devices above those arrays */
} Walk;

/* Of the layers between a device and the disk. */
typedef enum {
    BELOW_NOTHING, /* but partitions, multipath and encryption */
    BELOW_LVM,     /* whose redundancy is unknown */
    BELOW_ARRAY,
} Below;

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static void add_pool(Walk *walk, Below below, UserKind kind, const char *name, const char *group) {
    usage_add(walk->usage, kind, name, group,
              below == BELOW_ARRAY ? RELIANCE_INDIRECT : RELIANCE_UNKNOWN);
}

/* All OSDs of a machine are taken to be of one cluster. */
static void add_ceph(Walk *walk, const char *name) {
    usage_add(walk->usage, USER_CEPH, name, "ceph", RELIANCE_UNKNOWN);
}

static void add_mounts(Walk *walk, const char *device, Below below) {
    const char osd_folder[] = "/var/lib/ceph/osd/";
    Attribute number = block_attribute(device, "dev");
    Reliance reliance = below == BELOW_NOTHING ? RELIANCE_NEEDED : RELIANCE_INDIRECT;
    if (words_have(&walk->table->swaps, device))
        usage_add(walk->usage, USER_MOUNT, SWAP_NAME, NULL, reliance);
    for (size_t i = 0; i < walk->table->count; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->number, number.text) != 0)
            continue;
        bool is_osd = starts_with(mount->point, osd_folder);
        if (is_osd)
            add_ceph(walk, mount->point + strlen(osd_folder));
        usage_add(walk->usage, USER_MOUNT, mount->point, NULL,
                  is_osd ? RELIANCE_INDIRECT : reliance);
    }
}

static void add_zfs(Walk *walk, Below below, const char *pool, const char *uuid) {
    add_pool(walk, below, USER_ZFS, *pool ? pool : uuid, uuid);
    for (size_t i = 0; i < walk->table->count && *pool; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->type, "zfs") == 0 && starts_with(mount->source, pool) &&
            strcspn(mount->source, "/@") == strlen(pool))
            usage_add(walk->usage, USER_MOUNT, mount->point, NULL, RELIANCE_INDIRECT);
    }
}

/* The UUID of the mounted btrfs that has this device, or "". */
static Attribute btrfs_of(const Walk *walk, const char *device) {
    Attribute uuid = {0};
    for (size_t i = 0; i < walk->btrfs->gl_pathc; i++)
        if (strcmp(basename(walk->btrfs->gl_pathv[i]), device) == 0)
            TEXT_COPY(uuid.text, walk->btrfs->gl_pathv[i] + strlen(BTRFS_FOLDER));
    uuid.text[strcspn(uuid.text, "/")] = '\0';
    return uuid;
}

/* A mount of btrfs has a device number of its own, and names any one member as its source. */
static void add_btrfs(Walk *walk, Below below, const char *label, const char *uuid) {
    add_pool(walk, below, USER_BTRFS, *label ? label : uuid, uuid);
    for (size_t i = 0; i < walk->table->count; i++) {
        const Mount *mount = &walk->table->mounts[i];
        if (strcmp(mount->type, "btrfs") != 0)
            continue;
        AUTO_FREE char *node = realpath(mount->source, NULL);
        if (strcmp(btrfs_of(walk, basename(node ? node : mount->source)).text, uuid) == 0)
            usage_add(walk->usage, USER_MOUNT, mount->point, NULL, RELIANCE_INDIRECT);
    }
}

static const char *property(sd_device *device, const char *key) {
    const char *value = "";
    if (device)
        sd_device_get_property_value(device, key, &value);
    return value;
}

/* The plain ID_FS_LABEL has "_" for a space and much else. */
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

/* A member that nothing holds has been removed from its array, or the array is not running. */
static void add_loose_member(Walk *walk, Below below, const char *label, const char *uuid) {
    Attribute array = md_with_uuid(uuid);
    if (array.text[0] && below != BELOW_ARRAY)
        words_add(&walk->arrays, xstrdup(array.text));
    else
        add_pool(walk, below, USER_MD, *label ? label : uuid, uuid);
}

/* What udev found on it when it appeared or was last written as a whole. */
static void add_content(Walk *walk, const char *device, Below below, bool held) {
    CLEANUP(sd_device_unrefp) sd_device *known = NULL;
    sd_device_new_from_subsystem_sysname(&known, "block", device);
    const char *type = property(known, "ID_FS_TYPE");
    const char *uuid = property(known, "ID_FS_UUID");
    Attribute label = label_of(known);
    Attribute btrfs = btrfs_of(walk, device);
    if (btrfs.text[0] || (strcmp(type, "btrfs") == 0 && !held))
        add_btrfs(walk, below, label.text, btrfs.text[0] ? btrfs.text : uuid);
    else if (strcmp(type, "zfs_member") == 0)
        add_zfs(walk, below, label.text, uuid);
    else if (strcmp(type, "ceph_bluestore") == 0 && below != BELOW_LVM && !held)
        add_ceph(walk, device);
    else if (strcmp(type, "linux_raid_member") == 0 && !held)
        add_loose_member(walk, below, label.text, uuid);
    else if (strcmp(type, "LVM2_member") == 0 && !held)
        add_pool(walk, below, USER_LVM, uuid, uuid); /* no active volume tells its group's name */
}

/* Takes one name from the mapper's "GROUP-VOLUME", in which a name's own hyphens are doubled. */
static Attribute next_lvm_name(const char **rest) {
    Attribute name = {0};
    const char *in = *rest;
    for (size_t length = 0; *in && (in[0] != '-' || in[1] == '-'); in += *in == '-' ? 2 : 1)
        name.text[length++] = *in;
    *rest = in + (*in == '-');
    return name;
}

/* False if it is no logical volume. */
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
    /* Ceph gives each disk a group of its own, and keeps the copies itself. */
    add_pool(walk, is_osd ? BELOW_ARRAY : below, USER_LVM, group.text, uuid.text);
    return true;
}

static bool is_array(const char *device) {
    return block_attribute(device, "md/array_state").text[0];
}

typedef struct {
    char *device;
    Below below;
} Step;

static void visit(Walk *walk, Step step, Step **steps, size_t *count) {
    const char *device = step.device;
    Below below = step.below;
    if (is_array(device)) {
        if (md_is_container(device))
            return;
        if (below == BELOW_ARRAY)
            usage_add(walk->usage, USER_MD, device, NULL, RELIANCE_INDIRECT);
        else
            words_add(&walk->arrays, xstrdup(device));
        below = BELOW_ARRAY;
    } else if (add_lvm(walk, device, below)) {
        below = MAX(below, BELOW_LVM);
    }
    Words *seen = below == BELOW_ARRAY ? &walk->shared : &walk->own;
    if (words_have(seen, device))
        return;
    words_add(seen, xstrdup(device));

    AUTO_WORDS Words above = {0};
    block_list(&above, device, "holders", "");
    add_content(walk, device, below, above.count > 0);
    add_mounts(walk, device, below);
    block_list(&above, device, "", device); /* its partitions */
    for (size_t i = 0; i < above.count; i++)
        ARRAY_PUSH(*steps, *count, (Step){xstrdup(above.items[i]), below});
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
    /* Only now, since an array may have several members on this disk. */
    for (size_t i = 0; i < walk.arrays.count; i++) {
        const char *array = walk.arrays.items[i];
        usage_add(walk.usage, USER_MD, array, NULL, md_reliance(array, &walk.own));
    }
    words_free(&walk.own);
    words_free(&walk.arrays);
    words_free(&walk.shared);
}

void users_find(UsersQuestion *questions, size_t count) {
    CLEANUP(mounts_free) MountTable table = mounts_read();
    CLEANUP(globfree) glob_t btrfs = {0};
    glob(BTRFS_FOLDER "*/devices/*", GLOB_NOSORT, NULL, &btrfs);
    for (size_t i = 0; i < count; i++)
        find_for_disk(&table, &btrfs, &questions[i]);
}
