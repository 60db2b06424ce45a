#include "host/users/md.h"

#include <string.h>

#include "util/text.h"

#define SLOTS_MAX 256

static uint64_t number_of(Attribute attribute, uint64_t limit, uint64_t otherwise) {
    uint64_t number = 0;
    return text_parse_uint(attribute.text, limit, &number) == 0 ? number : otherwise;
}

/* The slots that would still hold all of their data. Returns whether the array reads from any of
 * the members that are pulled, or UNKNOWN if one of them is its journal. */
static int find_sound_slots(const char *array, const Words *pulled, bool sound[SLOTS_MAX]) {
    const char prefix[] = "dev-";
    AUTO_WORDS Words members = {0};
    block_list(&members, array, "md", prefix);
    bool in_use = false;
    for (size_t i = 0; i < members.count; i++) {
        const char *member = members.items[i];
        Attribute state = block_attribute(array, "md/%s/state", member);
        bool in_sync = strstr(state.text, "in_sync") && !strstr(state.text, "faulty");
        uint64_t slot =
            number_of(block_attribute(array, "md/%s/slot", member), SLOTS_MAX - 1, SLOTS_MAX);
        if (words_have(pulled, member + strlen(prefix))) {
            if (strstr(state.text, "journal") && !strstr(state.text, "faulty"))
                return UNKNOWN;
            in_use |= in_sync;
        } else if (in_sync && slot < SLOTS_MAX) {
            sound[slot] |= !block_attribute(array, "md/%s/bad_blocks", member).text[0];
        }
    }
    return in_use;
}

static int count_sound(const bool *sound, unsigned disks, unsigned first, unsigned count) {
    int found = 0;
    for (unsigned i = 0; i < count; i++)
        found += sound[(first + i) % disks];
    return found;
}

/* The copies of a chunk lie on neighbouring slots, and each run of them needs one that is sound. */
static int raid10_margin(const bool *sound, unsigned disks, uint64_t layout) {
    unsigned near = layout & 0xff;
    unsigned copies = near * (layout >> 8 & 0xff);
    int fewest = (int)copies;
    unsigned first = 0;
    do
        fewest = MIN(fewest, count_sound(sound, disks, first, copies));
    while ((first = (first + near) % disks) != 0);
    return fewest - 1;
}

/* How many more members it could be sure to lose; below 0 if it has lost too many. False for a
 * level that is not known here. */
static bool find_margin(const char *array, const bool *sound, unsigned disks, int *margin) {
    static const char *const levels[] = {"linear", "raid0", "raid4", "raid5", "raid6", "raid1"};
    const int may_lose[] = {0, 0, 1, 1, 2, (int)disks - 1};
    Attribute level = block_attribute(array, "md/level");
    int known = text_lookup(level.text, levels, COUNT_OF(levels));
    if (known >= 0) {
        *margin = may_lose[known] - ((int)disks - count_sound(sound, disks, 0, disks));
        return true;
    }
    uint64_t layout = number_of(block_attribute(array, "md/layout"), UINT32_MAX, 0);
    *margin = raid10_margin(sound, disks, layout);
    return strcmp(level.text, "raid10") == 0 && layout != 0;
}

/* Until the first resync has ended, members that are "in_sync" may differ. */
static bool is_settled(const char *array) {
    Attribute resync = block_attribute(array, "md/resync_start");
    Attribute reshape = block_attribute(array, "md/reshape_position");
    bool resyncing = strcmp(block_attribute(array, "md/sync_action").text, "resync") == 0 ||
                     (resync.text[0] && strcmp(resync.text, "none") != 0);
    return !resyncing && (!reshape.text[0] || strcmp(reshape.text, "none") == 0);
}

Reliance md_reliance(const char *array, const Words *pulled) {
    bool sound[SLOTS_MAX] = {0};
    int margin = 0;
    unsigned disks = (unsigned)number_of(block_attribute(array, "md/raid_disks"), SLOTS_MAX, 0);
    int in_use = find_sound_slots(array, pulled, sound);
    if (disks == 0 || in_use == UNKNOWN || !find_margin(array, sound, disks, &margin) ||
        strcmp(block_attribute(array, "md/array_state").text, "inactive") == 0)
        return RELIANCE_UNKNOWN;
    /* A member that a broken array has dropped may hold the only copy of something. */
    if (margin < 0)
        return RELIANCE_NEEDED;
    if (!in_use)
        return RELIANCE_UNUSED;
    if (!is_settled(array))
        return RELIANCE_UNKNOWN;
    return margin == 0 ? RELIANCE_LAST_COPY : RELIANCE_REDUNDANT;
}

/* An array within one says "external:/md127/0" or "external:-md127/0". */
bool md_is_container(const char *array) {
    Attribute metadata = block_attribute(array, "md/metadata_version");
    return strncmp(metadata.text, "external:", strlen("external:")) == 0 &&
           !strchr(metadata.text, '/');
}

Attribute md_with_uuid(const char *uuid) {
    AUTO_WORDS Words arrays = {0};
    block_list(&arrays, "", "", "md");
    Attribute found = {0};
    for (size_t i = 0; i < arrays.count && *uuid; i++)
        if (strcmp(block_attribute(arrays.items[i], "md/uuid").text, uuid) == 0)
            TEXT_COPY(found.text, arrays.items[i]);
    return found;
}
