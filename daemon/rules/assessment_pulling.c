/* The part of an assessment that says whether the disk can be pulled, and what to do first. */
#include <string.h>

#include "model/controller_tool.h"
#include "rules/assessment.h"
#include "rules/commands.h"
#include "rules/redundancy.h"

static const char *const nouns[USER_KIND_COUNT] = {
    [USER_MD] = "",          [USER_ZFS] = "ZFS pool ",  [USER_LVM] = "LVM group ",
    [USER_BTRFS] = "btrfs ", [USER_CEPH] = "Ceph OSD ", [USER_MOUNT] = "",
    [USER_DEVICE] = "",
};

static void add_user(Buffer *text, const DiskUser *user) {
    buffer_add(text, nouns[user->kind]);
    /* The views show what stands between backquotes as a command to run. */
    for (const char *next = user->name; *next; next++)
        buffer_add(text, *next == '`' ? "\\x60" : (char[]){*next, '\0'});
    if (user->kind == USER_DEVICE && user->detail[0])
        buffer_printf(text, " (%s)", user->detail);
}

void assessment_add_users(Buffer *text, const Assessment *assessment) {
    const Usage *usage = &assessment->usage;
    for (size_t i = 0; i < usage->count; i++) {
        buffer_add(text, text_list_separator(i, usage->count));
        add_user(text, &usage->users[i]);
    }
}

static bool copy_is_running(const Dependence *dependence) {
    return dependence->caveat == CAVEAT_COPYING_FROM || dependence->caveat == CAVEAT_COPYING_TO;
}

/* True if the user rules out a pull for now. */
static bool forbids(const DiskUser *user, const Dependence *dependence) {
    return dependence->reliance == RELIANCE_NEEDED || copy_is_running(dependence) ||
           (user->kind != USER_MD && dependence->weakness_decides);
}

/* How all of a disk's users rely on it. */
typedef struct {
    Dependence of[USERS_MAX];
    Reliance worst;
    bool forbidden; /* by any of them */
} Burden;

static void weigh_burden(const Assessment *assessment, Burden *burden) {
    burden->worst = assessment->usage.incomplete ? RELIANCE_UNKNOWN : RELIANCE_INDIRECT;
    burden->forbidden = false;
    for (size_t i = 0; i < assessment->usage.count; i++) {
        Dependence *found = &burden->of[i];
        *found = dependence_of(assessment, &assessment->usage.users[i]);
        burden->worst = MAX(burden->worst, found->reliance);
        burden->forbidden |= forbids(&assessment->usage.users[i], found);
    }
}

/* The order of replacement */

/* Another member of one of the disk's arrays or pools that is in trouble too. */
typedef struct {
    Assessment other;
    const DiskUser *shared; /* as this disk has it; NULL if there is no such member */
    uint64_t precedence;
    bool goes_first;
    size_t count; /* of all such members */
} Partner;

/* The array or pool of `usage` that `other` puts at risk, or NULL. What a dead member has cost an
 * md array is already in the array's margin. */
static const DiskUser *shared_trouble(const Usage *usage, const Disk *other) {
    bool has_alert = other->live.state != STATE_MISSING && record_has_alert(&other->record);
    if (other->record.replaced_by || (!has_alert && !disk_is_out_of_action(other)))
        return NULL;
    for (size_t i = 0; i < usage->count; i++) {
        const DiskUser *user = &usage->users[i];
        bool matters = user->kind < USER_MOUNT && user->reliance != RELIANCE_INDIRECT &&
                       (has_alert || user->kind != USER_MD);
        if (matters && usage_find_group(&other->record.usage, user->group))
            return user;
    }
    return NULL;
}

/* True unless that array or pool speaks against pulling the disk. */
static bool is_free_to_leave(const Assessment *assessment, uint64_t group) {
    const DiskUser *user = usage_find_group(&assessment->usage, group);
    if (!user || assessment->gone)
        return true;
    Dependence found = dependence_of(assessment, user);
    return !forbids(user, &found) && (user->kind != USER_MD || found.reliance < RELIANCE_UNKNOWN);
}

/* The higher goes first. Replacing a disk that is dead, or that its array has dropped, costs no
 * redundancy. A disk that cannot be pulled has 0, or two would each wait for the other. */
static uint64_t precedence(const Assessment *assessment, uint64_t group) {
    if (!is_free_to_leave(assessment, group))
        return 0;
    bool costs_nothing = disk_is_out_of_action(assessment->disk) ||
                         usage_find_group(&assessment->usage, group)->reliance == RELIANCE_UNUSED;
    return (uint64_t)costs_nothing << 63 | (assessment->rank + 1);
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
        Assessment other = assess(fleet, disk, assessment->wall_clock);
        uint64_t theirs = precedence(&other, shared->group);
        partner.count++;
        if (!partner.shared || theirs > partner.precedence)
            partner = (Partner){other, shared, theirs, false, partner.count};
    }
    if (partner.precedence > 0) {
        uint64_t ours = precedence(assessment, partner.shared->group);
        partner.goes_first = partner.precedence > ours || (partner.precedence == ours &&
                                                           strcmp(partner.other.disk->record.id,
                                                                  assessment->disk->record.id) < 0);
    }
    return partner;
}

int assessment_safe_to_pull(const Assessment *assessment) {
    if (assessment->gone)
        return UNKNOWN;
    Burden burden;
    weigh_burden(assessment, &burden);
    if (burden.forbidden || (burden.worst > RELIANCE_UNUSED && find_partner(assessment).goes_first))
        return false;
    bool proved = burden.worst != RELIANCE_UNKNOWN && burden.worst != RELIANCE_INDIRECT &&
                  !assessment->disk->record.location.member;
    return proved ? true : UNKNOWN;
}

Reliance assessment_reliance(const Assessment *assessment, const DiskUser *user) {
    return dependence_of(assessment, user).reliance;
}

/* The words */

/* "sdb (slot 2)". */
static void add_disk(Buffer *text, const Disk *disk) {
    buffer_add(text, disk->record.location.device);
    if (!disk->record.location.slot[0])
        return;
    buffer_add(text, " (");
    disk_add_bay(text, disk);
    buffer_add_char(text, ')');
}

/* "sdb (slot 2) has unreadable blocks". */
static void add_weakness(Buffer *text, const Weakest *weakest) {
    static const char *const words[MEMBER_CONDITION_COUNT] = {
        [MEMBER_UNWATCHED] = "is a device that defectd does not read",
        [MEMBER_UNTOLD] = "does not tell whether all of its blocks are readable",
        [MEMBER_UNREAD] = "has not been read in full lately",
        [MEMBER_GIVING_UP] = "reports that it is failing",
        [MEMBER_HAD_ERROR] = "has had a read error or a failed self-test",
        [MEMBER_HAS_PENDING] = "has unreadable blocks",
        [MEMBER_ERASED] = "is being erased, or has been",
        [MEMBER_FAILS] = "cannot be read",
        [MEMBER_GONE] = "is gone",
    };
    if (weakest->disk)
        add_disk(text, weakest->disk);
    else
        buffer_add(text, weakest->name);
    buffer_printf(text, " %s.", words[weakest->condition]);
}

static bool add_md_caveat(Buffer *text, const Assessment *assessment, const DiskUser *user,
                          const Dependence *dependence) {
    const char *array = user->name;
    if (dependence->reliance == RELIANCE_NEEDED && dependence->caveat != CAVEAT_BROKEN &&
        !copy_is_running(dependence))
        return false;
    switch (dependence->caveat) {
    case CAVEAT_BROKEN:
        text_add_sentence(text,
                          "Do not pull it: %s is broken, and any of its members may hold the only "
                          "copy of some data.",
                          array);
        return true;
    case CAVEAT_COPYING_FROM:
    case CAVEAT_COPYING_TO:
        text_add_sentence(text, "Do not pull it yet: in %s, a copy %s this disk is running.", array,
                          dependence->caveat == CAVEAT_COPYING_TO ? "onto" : "of");
        return true;
    case CAVEAT_RESYNC:
        text_add_sentence(text,
                          "The redundancy of %s is unknown until its resync or reshape ends; "
                          "`cat /proc/mdstat` shows how far that is.",
                          array);
        return true;
    case CAVEAT_MISMATCH:
        text_add_sentence(text,
                          "The redundancy of %s is unknown, because a check found parity "
                          "that does not fit the data.",
                          array);
        /* A repair needs every member. */
        if (disk_is_out_of_action(assessment->disk))
            return true;
        text_add_sentence(text, "Before you pull the disk, run ");
        command_add_repair(text, user);
        buffer_add_char(text, '.');
        return true;
    case CAVEAT_JOURNAL:
        text_add_sentence(text, "It holds the write journal of %s, so pulling it may lose data.",
                          array);
        return true;
    case CAVEAT_LOOSE:
        text_add_sentence(text,
                          "It was a member of %s, which is degraded, and may hold newer data than "
                          "the array. Before you pull it, compare the events in ",
                          array);
        command_add_md_examine(text, user);
        buffer_add(text, " with the array's.");
        return true;
    default:
        return false;
    }
}

static void add_md_replace(Buffer *text, const char *lead, const DiskUser *user) {
    text_add_sentence(text, "%s add a spare to %s and copy this disk onto it with ", lead,
                      user->name);
    command_add_md_replace(text, user);
    buffer_add_char(text, '.');
}

/* Says what to do about the weakest member. Returns false if nothing can be done about it first. */
static bool add_remedy(Buffer *text, const Assessment *assessment, const DiskUser *user,
                       const Weakest *weakest) {
    bool can_go = weakest->condition == MEMBER_GONE && !disk_is_out_of_action(assessment->disk);
    bool should_go = weakest->condition > MEMBER_HAS_PENDING;
    if (weakest->disk && weakest->condition != MEMBER_GONE) {
        Assessment other = assess(assessment->fleet, weakest->disk, assessment->wall_clock);
        can_go = is_free_to_leave(&other, user->group);
        should_go |= other.action >= ACTION_PLAN;
    }
    if (should_go && can_go)
        text_add_sentence(text, "Replace that disk first.");
    bool repairable = weakest->condition >= MEMBER_HAD_ERROR && user_can_repair(user) &&
                      user->reliance > RELIANCE_UNUSED && !disk_is_out_of_action(assessment->disk);
    if (should_go || !repairable)
        return should_go && can_go;
    text_add_sentence(text, "Repair that disk first with ");
    command_add_repair(text, user);
    buffer_add_char(text, '.');
    if (weakest->condition == MEMBER_HAD_ERROR)
        text_add_sentence(text,
                          "A repair without errors settles the doubt, but defectd cannot see that: "
                          "it doubts a disk for %d days after an error, and until a self-test "
                          "passes.",
                          ERROR_WINDOW_DAYS);
    return true;
}

/* md would let the disk go, but defectd does not trust a member that md counts on. */
static void add_md_weakness(Buffer *text, const Assessment *assessment, const DiskUser *user,
                            const Dependence *dependence, bool offer_copy) {
    bool needed = dependence->reliance == RELIANCE_NEEDED;
    text_add_sentence(text,
                      needed ? "Do not pull it yet: %s may have no other copy, because "
                             : "Nothing proves that %s can do without it, because ",
                      user->name);
    add_weakness(text, &dependence->weakest);
    bool has_remedy = add_remedy(text, assessment, user, &dependence->weakest);
    if (needed && !has_remedy)
        text_add_sentence(text, "Copy the data now, and add a new disk without pulling either.");
    else if (offer_copy && dependence->weakest.condition <= MEMBER_HAS_PENDING)
        add_md_replace(text, has_remedy ? "Or" : "The safe way is to", user);
}

static void add_md(Buffer *text, const Assessment *assessment, const DiskUser *user,
                   const Dependence *dependence) {
    const char *array = user->name;
    bool offer_copy = dependence->can_be_copied && !disk_is_out_of_action(assessment->disk);
    if (add_md_caveat(text, assessment, user, dependence))
        return;
    if (dependence->weakness_decides) {
        add_md_weakness(text, assessment, user, dependence, offer_copy);
    } else if (dependence->reliance == RELIANCE_NEEDED) {
        text_add_sentence(text,
                          "There is no redundancy left in %s, which cannot do without this disk: "
                          "copy the data before you pull it.",
                          array);
    } else if (dependence->reliance == RELIANCE_UNKNOWN) {
        text_add_sentence(
            text, "The redundancy of %s is unknown; before you pull it, run `cat /proc/mdstat`.",
            array);
    } else if (dependence->reliance == RELIANCE_UNUSED) {
        text_add_sentence(text,
                          dependence->caveat == CAVEAT_REBUILDING
                              ? "It can be pulled, but that ends the rebuild of %s onto it."
                              : "It is not in use in %s.",
                          array);
    } else if (dependence->reliance == RELIANCE_LAST_COPY) {
        text_add_sentence(text, "It can be pulled from %s, which could then lose no other disk.",
                          array);
        if (offer_copy && assessment->action != ACTION_WATCH && assessment->action != ACTION_REPAIR)
            add_md_replace(text, "With a free bay, it is safer to", user);
    } else {
        text_add_sentence(text, "It can be pulled from %s.", array);
    }
}

static void add_pool(Buffer *text, const Assessment *assessment, const DiskUser *user,
                     const Dependence *dependence) {
    AUTO_BUFFER Buffer name = {0};
    add_user(&name, user);
    if (dependence->weakness_decides) {
        text_add_sentence(text, "Do not pull it yet: %s may have no other copy, because ",
                          name.data);
        add_weakness(text, &dependence->weakest);
        if (!add_remedy(text, assessment, user, &dependence->weakest))
            text_add_sentence(text,
                              "Copy the data now, and add a new disk without pulling either.");
        else if (user->kind == USER_ZFS && !disk_is_out_of_action(assessment->disk))
            text_add_sentence(text, "With a free bay, `zpool replace` is safe too.");
    } else if (user->reliance == RELIANCE_NEEDED) {
        text_add_sentence(text,
                          user->caveat == CAVEAT_NO_COPIES
                              ? "Do not pull it: %s keeps some data without a second copy, and "
                                "needs this disk. Copy the data first, or use `btrfs replace`."
                              : "There is no redundancy left in %s, which cannot do without this "
                                "disk: copy the data before you pull it.",
                          name.data);
    } else if (user->reliance != RELIANCE_UNKNOWN) {
        text_add_sentence(text, "It can be pulled from %s.", name.data);
    } else if (user->kind == USER_ZFS) {
        text_add_sentence(text,
                          user->caveat == CAVEAT_DEGRADED
                              ? "%s is degraded: see `zpool status`. To take this disk out, run "
                              : "The redundancy of %s is unknown: see `zpool status`. To take "
                                "this disk out, run ",
                          name.data);
        command_add_zpool_offline(text, user);
        buffer_add(text, ", and pull the disk only if that succeeds.");
    } else {
        text_add_sentence(text, "The redundancy of %s is unknown; before you pull it, run `%s`.",
                          name.data,
                          user->kind == USER_LVM     ? "lvs -a -o +segtype,devices"
                          : user->kind == USER_BTRFS ? "btrfs filesystem usage MOUNTPOINT"
                                                     : "ceph osd ok-to-stop ID");
    }
}

/* There can be many mounts and devices, so those of one kind and reliance share a sentence. */
static void add_plain_users(Buffer *text, const Usage *usage, UserKind kind, Reliance reliance) {
    size_t count = 0;
    for (size_t i = 0; i < usage->count; i++)
        count += usage->users[i].kind == kind && usage->users[i].reliance == reliance;
    AUTO_BUFFER Buffer names = {0};
    for (size_t i = 0, named = 0; i < usage->count; i++) {
        if (usage->users[i].kind != kind || usage->users[i].reliance != reliance)
            continue;
        buffer_add(&names, text_list_separator(named++, count));
        add_user(&names, &usage->users[i]);
    }
    if (count == 0)
        return;
    const char *list = buffer_text(&names);
    if (reliance == RELIANCE_NEEDED)
        text_add_sentence(text, "It alone holds %s: %s before you pull it.", list,
                          !strstr(list, SWAP_NAME) ? "copy the data"
                          : count > 1              ? "copy the data and run swapoff"
                                                   : "run swapoff");
    else if (reliance == RELIANCE_UNKNOWN)
        text_add_sentence(text,
                          "It may hold the only copy of what is on %s: find out before you pull "
                          "it, starting with `lsblk -f`.",
                          list);
    else
        text_add_sentence(text, "It can be pulled from %s.", list);
}

static void add_partner(Buffer *text, const Assessment *assessment, const Partner *partner) {
    const Disk *other = partner->other.disk;
    const DiskUser *shared = partner->shared;
    text_add_sentence(text, "In %s%s, ", nouns[shared->kind], shared->name);
    if (partner->other.gone) {
        buffer_printf(text, "the disk %s is gone: make up for that one first.",
                      identity_label(&other->record.identity, other->record.id));
        return;
    }
    add_disk(text, other);
    if (partner->count > 1)
        buffer_printf(text, " and %zu more disk%s have trouble", partner->count - 1,
                      text_plural(partner->count - 1));
    else
        buffer_add(text, record_has_alert(&other->record) ? " has an alert" : " cannot be read");
    if (assessment->leading != RULE_COUNT && record_has_alert(&other->record))
        buffer_add(text, " too");
    const Assessment *first = partner->goes_first ? &partner->other : assessment;
    const char *condition = first->action >= ACTION_PLAN || disk_is_out_of_action(first->disk)
                                ? ""
                                : " if both have to go";
    if (partner->goes_first)
        buffer_printf(text,
                      ": replace %s first%s, and let the rebuild end before you pull this disk.",
                      other->record.location.device, condition);
    else if (partner->precedence == 0)
        buffer_add(
            text,
            assessment->action < ACTION_PLAN && partner->other.action >= ACTION_PLAN
                ? ", and cannot be pulled for now. Keep this disk in, since that one is the worse."
                : ", and cannot be pulled for now.");
    else
        buffer_printf(
            text, ": replace this disk first%s, and let the rebuild end before you pull another.",
            condition);
}

void assessment_add_pull_advice(Buffer *text, const Assessment *assessment) {
    const Location *location = &assessment->disk->record.location;
    const Usage *usage = &assessment->usage;
    if (assessment->gone)
        return;
    const char *tool = controller_tool(location->driver);
    if (location->member && tool)
        text_add_sentence(
            text,
            "The redundancy of its controller's array is unknown; before you pull it, ask %s.",
            tool);
    if (usage->incomplete)
        text_add_sentence(text, "It is in more arrays and pools than defectd can follow.");

    Burden burden;
    weigh_burden(assessment, &burden);
    Partner partner = burden.worst > RELIANCE_UNUSED ? find_partner(assessment) : (Partner){0};
    /* "It can be pulled" from one array must not be said while anything else speaks against it. */
    bool must_wait = partner.goes_first || burden.forbidden || burden.worst == RELIANCE_UNKNOWN;
    bool order_is_told = false;
    for (Reliance reliance = RELIANCE_NEEDED; reliance > RELIANCE_INDIRECT; reliance--) {
        bool is_obstacle = reliance >= RELIANCE_UNKNOWN;
        for (size_t i = 0; i < usage->count; i++) {
            const DiskUser *user = &usage->users[i];
            const Dependence *dependence = &burden.of[i];
            if (dependence->reliance != reliance || user->kind >= USER_MOUNT ||
                (must_wait && !is_obstacle && !copy_is_running(dependence)))
                continue;
            /* A pool may not have noticed the other member's trouble, and would let this disk go.
             */
            if (user->kind != USER_MD && partner.goes_first && !forbids(user, dependence))
                continue;
            order_is_told |= dependence->weakness_decides || copy_is_running(dependence);
            if (user->kind == USER_MD)
                add_md(text, assessment, user, dependence);
            else
                add_pool(text, assessment, user, dependence);
        }
        for (UserKind kind = USER_MOUNT; kind < USER_KIND_COUNT && (is_obstacle || !must_wait);
             kind++)
            add_plain_users(text, usage, kind, reliance);
    }
    if (partner.shared && !order_is_told &&
        (partner.goes_first ||
         (!burden.forbidden && is_free_to_leave(assessment, partner.shared->group))))
        add_partner(text, assessment, &partner);
}
