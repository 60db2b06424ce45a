/* The part of an assessment that says what pulling the disk would do. */
#include <string.h>

#include "model/controller_tool.h"
#include "rules/assessment.h"

static const struct {
    const char *noun;
    const char *command; /* that tells its redundancy; it holds no name, which could be any text */
} kinds[USER_KIND_COUNT] = {
    [USER_MD] = {"", "cat /proc/mdstat"},
    [USER_ZFS] = {"ZFS pool ", "zpool status"},
    [USER_LVM] = {"LVM group ", "lvs -a -o +segtype,devices"},
    [USER_BTRFS] = {"btrfs ", "btrfs filesystem usage MOUNTPOINT"},
    [USER_CEPH] = {"Ceph OSD ", "ceph osd ok-to-stop ID"},
    [USER_MOUNT] = {"", "lsblk"},
};

static const char *separator(size_t index, size_t count) {
    return index == 0 ? "" : index + 1 < count ? ", " : " and ";
}

void assessment_add_users(Buffer *text, const Assessment *assessment) {
    const Usage *usage = &assessment->usage;
    for (size_t i = 0; i < usage->count; i++)
        buffer_printf(text, "%s%s%s", separator(i, usage->count), kinds[usage->users[i].kind].noun,
                      usage->users[i].name);
}

/* The names of those of one kind and reliance, for the caller to free. Returns how many. */
static size_t name_users(Buffer *names, const Usage *usage, UserKind kind, Reliance reliance) {
    size_t count = 0;
    for (size_t i = 0; i < usage->count; i++)
        count += usage->users[i].kind == kind && usage->users[i].reliance == reliance;
    for (size_t i = 0, named = 0; i < usage->count; i++)
        if (usage->users[i].kind == kind && usage->users[i].reliance == reliance)
            buffer_printf(names, "%s%s%s", separator(named++, count), kinds[kind].noun,
                          usage->users[i].name);
    return count;
}

static void start_sentence(Buffer *text) {
    buffer_add(text, text->length > 0 ? " " : "");
}

static void add_reliance(Buffer *text, const Usage *usage, UserKind kind, Reliance reliance) {
    AUTO_BUFFER Buffer names = {0};
    size_t count = name_users(&names, usage, kind, reliance);
    if (count == 0)
        return;
    start_sentence(text);
    if (reliance == RELIANCE_NEEDED && kind == USER_MOUNT)
        buffer_printf(text, "It alone holds %s: %s before you pull it.", names.data,
                      !strstr(names.data, SWAP_NAME) ? "copy the data"
                      : count > 1                    ? "copy the data and run swapoff"
                                                     : "run swapoff");
    else if (reliance == RELIANCE_NEEDED)
        buffer_printf(text,
                      "There is no redundancy left in %s, which cannot do without this disk: copy "
                      "the data before you pull it.",
                      names.data);
    else if (reliance == RELIANCE_UNKNOWN)
        buffer_printf(text, "The redundancy of %s is unknown; before you pull it, run '%s'.",
                      names.data, kinds[kind].command);
    else if (reliance == RELIANCE_UNUSED)
        buffer_printf(text, "It is not in use in %s.", names.data);
    else
        buffer_printf(text, "It can be pulled from %s%s.", names.data,
                      reliance == RELIANCE_LAST_COPY ? ", which could then lose no other disk"
                                                     : "");
}

/* Another member of one of its arrays or pools that is in trouble too. */
typedef struct {
    Assessment other;
    const DiskUser *shared; /* as this disk has it */
    bool goes_first;
    size_t count; /* of all such members */
} Partner;

static const DiskUser *find_group(const Usage *usage, uint64_t group) {
    for (size_t i = 0; i < usage->count; i++)
        if (usage->users[i].group == group && usage->users[i].reliance != RELIANCE_INDIRECT)
            return &usage->users[i];
    return NULL;
}

/* The array or pool of `usage` that `other` puts at risk, or NULL. md tells for itself what a
 * member that is gone has cost it. */
static const DiskUser *shared_trouble(const Usage *usage, const Disk *other) {
    bool gone = other->live.state == STATE_MISSING;
    if (gone ? other->record.replaced_by != NULL : !record_has_alert(&other->record))
        return NULL;
    for (size_t i = 0; i < usage->count; i++) {
        const DiskUser *user = &usage->users[i];
        bool matters =
            gone ? user->reliance == RELIANCE_UNKNOWN : user->reliance != RELIANCE_INDIRECT;
        if (matters && user->kind != USER_MOUNT && find_group(&other->record.usage, user->group))
            return user;
    }
    return NULL;
}

/* Replacing a disk that is gone, or that its array has dropped, costs no redundancy. */
static uint64_t precedence(const Assessment *assessment, uint64_t group) {
    bool free_to_go =
        assessment->gone || find_group(&assessment->usage, group)->reliance == RELIANCE_UNUSED;
    return (uint64_t)free_to_go << 63 | assessment->rank;
}

static bool goes_before(const Assessment *a, const Assessment *b, uint64_t group) {
    if (precedence(a, group) != precedence(b, group))
        return precedence(a, group) > precedence(b, group);
    return strcmp(a->disk->record.id, b->disk->record.id) < 0;
}

/* The one to replace soonest. */
static Partner find_partner(const Assessment *assessment) {
    const Usage *usage = &assessment->usage;
    const Fleet *fleet = assessment->fleet;
    Partner partner = {0};
    for (size_t i = 0; i < fleet->count && usage->count > 0; i++) {
        const Disk *disk = fleet->disks[i];
        const DiskUser *shared = disk == assessment->disk ? NULL : shared_trouble(usage, disk);
        if (!shared)
            continue;
        Assessment other = assess(fleet, disk, assessment->now);
        partner.count++;
        if (!partner.shared ||
            precedence(&other, shared->group) > precedence(&partner.other, partner.shared->group))
            partner = (Partner){other, shared, goes_before(&other, assessment, shared->group),
                                partner.count};
    }
    return partner;
}

static void add_partner(Buffer *text, const Assessment *assessment, const Partner *partner) {
    const DiskRecord *other = &partner->other.disk->record;
    start_sentence(text);
    buffer_printf(text, "In %s%s, ", kinds[partner->shared->kind].noun, partner->shared->name);
    if (partner->other.gone) {
        buffer_printf(text, "the disk %s is gone: make up for that one first.",
                      identity_label(&other->identity, other->id));
        return;
    }
    buffer_add(text, other->location.device);
    if (other->location.slot[0])
        buffer_printf(text, " (slot %s)", other->location.slot);
    if (partner->count > 1)
        buffer_printf(text, " and %zu more", partner->count - 1);
    buffer_printf(text, " %s%s", partner->count > 1 ? "are in trouble" : "has an alert",
                  assessment->leading == RULE_COUNT ? "" : " too");
    if (partner->goes_first)
        buffer_printf(text,
                      ": replace %s first, and let the rebuild end before you pull this disk.",
                      other->location.device);
    else
        buffer_add(text,
                   ": replace this disk first, and let the rebuild end before you pull another.");
    if (partner->shared->reliance == RELIANCE_LAST_COPY)
        buffer_add(text, " A rebuild reads all of the other, so have a backup.");
}

int assessment_safe_to_pull(const Assessment *assessment) {
    Reliance worst = usage_worst(&assessment->usage);
    if (assessment->gone)
        return UNKNOWN;
    if (worst == RELIANCE_NEEDED ||
        (worst > RELIANCE_UNUSED && find_partner(assessment).goes_first))
        return false;
    return worst == RELIANCE_UNKNOWN || worst == RELIANCE_INDIRECT ? UNKNOWN : true;
}

void assessment_add_pull_advice(Buffer *text, const Assessment *assessment) {
    const Location *location = &assessment->disk->record.location;
    Reliance worst = usage_worst(&assessment->usage);
    if (assessment->gone)
        return;
    const char *tool = controller_tool(location->driver);
    if (location->member && tool) {
        start_sentence(text);
        buffer_printf(
            text,
            "The redundancy of its controller's array is unknown; before you pull it, ask %s.",
            tool);
    }

    /* That one array could spare it must not be the last word while there is a reason to wait. */
    Partner partner = worst > RELIANCE_UNUSED ? find_partner(assessment) : (Partner){0};
    bool must_wait = partner.goes_first || worst >= RELIANCE_UNKNOWN;
    for (Reliance reliance = RELIANCE_NEEDED;
         reliance >= (must_wait ? RELIANCE_UNKNOWN : RELIANCE_UNUSED); reliance--)
        for (UserKind kind = 0; kind < USER_KIND_COUNT; kind++)
            add_reliance(text, &assessment->usage, kind, reliance);
    if (partner.shared)
        add_partner(text, assessment, &partner);
}
