#include "host/users/md.h"

#include <string.h>

#include "util/text.h"

#define MEMBER_PREFIX "dev-"
#define NO_SLOT ARRAY_SLOTS_MAX
/* The kernel allows no cycle of devices, so this limit matters only if sysfs changes while it is
 * being read. */
#define DEVICES_BELOW_MAX 1024

static uint64_t number_or(Attribute attribute, uint64_t limit, uint64_t otherwise) {
    uint64_t number = 0;
    return text_parse_uint(attribute.text, limit, &number) == 0 ? number : otherwise;
}

static bool attribute_is(const char *array, const char *attribute, const char *value) {
    return strcmp(block_attribute(array, "md/%s", attribute).text, value) == 0;
}

bool md_is_array(const char *device) {
    return !attribute_is(device, "array_state", "");
}

/* A container's metadata is "external:imsm" or the like. That of an array inside a container is
 * "external:/md127/0" or "external:-md127/0". */
bool md_is_container(const char *array) {
    Attribute metadata = block_attribute(array, "md/metadata_version");
    return strncmp(metadata.text, "external:", strlen("external:")) == 0 &&
           !strchr(metadata.text, '/');
}

typedef struct {
    const char *device;
    unsigned slot;
    bool faulty;
    bool in_sync;
    bool journal;
    bool replacement; /* It is the target of mdadm --replace. */
} Member;

/* `entry` is the name of the member's directory in md/. The result points into it. */
static Member read_member(const char *array, const char *entry) {
    AUTO_WORDS Words state = {0};
    words_split(&state, block_attribute(array, "md/%s/state", entry).text, ",");
    Member member = {.device = entry + strlen(MEMBER_PREFIX), .slot = NO_SLOT};
    member.faulty = words_have(&state, "faulty");
    if (member.faulty)
        return member;
    member.slot =
        (unsigned)number_or(block_attribute(array, "md/%s/slot", entry), NO_SLOT - 1, NO_SLOT);
    member.in_sync = words_have(&state, "in_sync");
    member.journal = words_have(&state, "journal");
    member.replacement = words_have(&state, "replacement");
    return member;
}

typedef struct {
    const UsersQuestion *disks;
    size_t count;
} Watched;

/* Returns the id of the watched disk that has this block device, or NULL. */
static const char *disk_with_device(Watched watched, const char *device) {
    for (const UsersQuestion *disk = watched.disks; disk < watched.disks + watched.count; disk++)
        for (size_t i = 0; i < disk->path_count; i++)
            if (strcmp(disk->paths[i].device, device) == 0)
                return disk->id;
    return NULL;
}

/* Follows a member down through mappings and partitions, and records each device that it ends up
 * on. md and the device mapper both keep an unplugged device until something writes to it. Only the
 * name of such a device is left in sysfs, and it is recorded as SUPPORT_LOST. */
static void add_supports(MdArray *array, const Member *member, Watched watched) {
    AUTO_WORDS Words devices = {0};
    words_add(&devices, xstrdup(member->device));
    for (size_t i = 0; i < devices.count; i++) {
        const char *device = devices.items[i];
        const char *id = disk_with_device(watched, device);
        size_t known = devices.count;
        bool exists = block_attribute(device, "dev").text[0] && known < DEVICES_BELOW_MAX;
        if (exists && !id && !md_is_array(device))
            block_list_below(&devices, device);
        if (devices.count > known)
            continue;
        SupportKind kind = !exists || block_attribute(device, "dm/name").text[0] ? SUPPORT_LOST
                           : id                                                  ? SUPPORT_DISK
                           : md_is_array(device)                                 ? SUPPORT_ARRAY
                                                 : SUPPORT_UNWATCHED;
        md_array_add_support(array, member->slot, kind, kind == SUPPORT_DISK ? id : device);
    }
}

/* Works out from the RAID level how many members the array can lose. Returns false for an unknown
 * level. */
static bool read_level(MdArray *array, bool *has_parity) {
    static const char *const levels[] = {"linear", "raid0", "raid1", "raid4", "raid5", "raid6"};
    const unsigned may_lose[] = {0, 0, array->slots - 1, 1, 1, 2};
    Attribute level = block_attribute(array->name, "md/level");
    int known = text_lookup(level.text, levels, COUNT_OF(levels));
    *has_parity = known >= text_lookup("raid4", levels, COUNT_OF(levels));
    if (known >= 0) {
        array->may_lose = may_lose[known];
        return true;
    }
    uint64_t layout = number_or(block_attribute(array->name, "md/layout"), UINT32_MAX, 0);
    array->stride = layout & 0xff;
    array->copies = array->stride * (layout >> 8 & 0xff);
    return strcmp(level.text, "raid10") == 0 && array->copies > 0;
}

static bool has_position(const char *array, const char *attribute) {
    return !attribute_is(array, attribute, "") && !attribute_is(array, attribute, "none");
}

/* Works out what md's last pass over the array says about its parity. After a repair or a resync,
 * mismatch_cnt counts mismatches that have been fixed. A resync still proves nothing, because it
 * may cover only what was being written at a crash. An interrupted pass leaves its position in
 * sync_min. */
static Parity read_parity(const char *array) {
    bool ended = attribute_is(array, "sync_action", "idle") && attribute_is(array, "sync_min", "0");
    if (ended && attribute_is(array, "last_sync_action", "repair"))
        return PARITY_REPAIRED;
    if (ended && attribute_is(array, "last_sync_action", "resync"))
        return PARITY_UNTOLD;
    if (number_or(block_attribute(array, "md/mismatch_cnt"), UINT64_MAX, 0) > 0)
        return ended ? PARITY_WRONG : PARITY_WRONG_SO_FAR;
    return ended && attribute_is(array, "last_sync_action", "check") ? PARITY_CHECKED
                                                                     : PARITY_UNTOLD;
}

/* Reads the array's size, level and parity, and returns any reason not to trust its redundancy. */
static Caveat read_shape(MdArray *array) {
    const char *name = array->name;
    bool has_parity = false;
    array->slots = (unsigned)number_or(block_attribute(name, "md/raid_disks"), ARRAY_SLOTS_MAX, 0);
    if (attribute_is(name, "array_state", "broken"))
        return CAVEAT_BROKEN;
    if (array->slots == 0 || !read_level(array, &has_parity) ||
        attribute_is(name, "array_state", "inactive") || attribute_is(name, "array_state", "clear"))
        return CAVEAT_OPAQUE;
    if (attribute_is(name, "sync_action", "resync") || has_position(name, "resync_start") ||
        has_position(name, "reshape_position"))
        return CAVEAT_RESYNC;
    /* Mismatches on a mirror are ignored, because swap and some file systems cause harmless
     * ones. */
    array->parity = has_parity ? read_parity(name) : PARITY_REPAIRED;
    return array->parity == PARITY_WRONG || array->parity == PARITY_WRONG_SO_FAR ? CAVEAT_MISMATCH
                                                                                 : CAVEAT_NONE;
}

static void read_array(MdArray *array, Watched watched) {
    Attribute uuid = block_attribute(array->name, "md/uuid");
    array->uuid = hash_text(HASH_SEED, uuid.text[0] ? uuid.text : array->name);
    array->caveat = read_shape(array);
    AUTO_WORDS Words entries = {0};
    block_list(&entries, array->name, "md", MEMBER_PREFIX);
    for (size_t i = 0; i < entries.count; i++) {
        Member member = read_member(array->name, entries.items[i]);
        if (member.in_sync && member.slot < array->slots &&
            !block_attribute(array->name, "md/%s/bad_blocks", entries.items[i]).text[0])
            add_supports(array, &member, watched);
    }
}

void md_read_arrays(MdArrays *arrays, const UsersQuestion *disks, size_t disk_count) {
    AUTO_WORDS Words names = {0};
    block_list(&names, "", "", "md");
    for (size_t i = 0; i < names.count; i++)
        if (md_is_array(names.items[i]))
            read_array(md_arrays_add(arrays, names.items[i]), (Watched){disks, disk_count});
}

static Caveat role_of(const Member *member, const Member *all, size_t count) {
    if (member->journal)
        return CAVEAT_JOURNAL;
    if (member->slot == NO_SLOT)
        return member->faulty ? CAVEAT_DROPPED : CAVEAT_NONE;
    if (!member->in_sync)
        return member->replacement ? CAVEAT_COPYING_TO : CAVEAT_REBUILDING;
    for (size_t i = 0; i < count; i++)
        if (all[i].replacement && all[i].slot == member->slot)
            return CAVEAT_COPYING_FROM;
    return CAVEAT_NONE;
}

DiskUser md_user(const char *array, const Words *own) {
    DiskUser user = user_new(USER_MD, array, NULL, RELIANCE_UNUSED);
    AUTO_WORDS Words entries = {0};
    block_list(&entries, array, "md", MEMBER_PREFIX);
    AUTO_FREE Member *members = xcalloc(entries.count, sizeof(Member));
    for (size_t i = 0; i < entries.count; i++)
        members[i] = read_member(array, entries.items[i]);
    for (const Member *member = members; member < members + entries.count; member++) {
        if (!words_have(own, member->device))
            continue;
        Caveat role = role_of(member, members, entries.count);
        /* If the disk holds several members, keep the most serious caveat, which is the lowest in
         * the enum. */
        user.caveat = !user.caveat ? role : !role ? user.caveat : MIN(user.caveat, role);
        if (member->in_sync || !user.detail[0])
            user_set_detail(&user, member->device);
        if (member->in_sync)
            user.reliance = RELIANCE_REDUNDANT;
    }
    return user;
}

Attribute md_with_uuid(const char *uuid) {
    AUTO_WORDS Words arrays = {0};
    block_list(&arrays, "", "", "md");
    Attribute found = {0};
    for (size_t i = 0; i < arrays.count && *uuid; i++)
        if (attribute_is(arrays.items[i], "uuid", uuid))
            TEXT_COPY(found.text, arrays.items[i]);
    return found;
}
