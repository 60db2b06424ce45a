/* The part of an assessment that says what to do. A disk gets one piece of advice, whatever the
 * number of its alerts. */
#include <string.h>

#include "model/controller_tool.h"
#include "rules/assessment.h"
#include "rules/events.h"
#include "rules/redundancy.h"

/* Shell commands */

#define NEEDS_NO_QUOTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._/:+-"

/* Adds a space and one argument, quoted for a POSIX shell if need be. */
static void add_word(Buffer *text, const char *prefix, const char *name, const char *suffix) {
    AUTO_FREE char *word = xasprintf("%s%s%s", prefix, name, suffix);
    buffer_add(text, word[0] == '-' ? " -- " : " ");
    if (word[0] && !word[strspn(word, NEEDS_NO_QUOTES)]) {
        buffer_add(text, word);
        return;
    }
    buffer_add_char(text, '\'');
    for (const char *next = word; *next; next++)
        buffer_add(text, *next == '\'' ? "'\\''" : (char[]){*next, '\0'});
    buffer_add_char(text, '\'');
}

static const char *detail_or(const DiskUser *user, const char *placeholder) {
    return user->detail[0] ? user->detail : placeholder;
}

/* True for the users that have a command to rewrite unreadable blocks from their other copies. */
static bool user_can_repair(const DiskUser *user) {
    return user->kind == USER_MD || user->kind == USER_ZFS || user->kind == USER_BTRFS;
}

static void command_add_repair(Buffer *text, const DiskUser *user) {
    if (user->kind == USER_MD) {
        buffer_add(text, "`echo repair >");
        add_word(text, "/sys/block/", user->name, "/md/sync_action");
    } else if (user->kind == USER_ZFS) {
        buffer_add(text, "`zpool scrub");
        add_word(text, "", user->name, "");
    } else {
        buffer_add(text, "`btrfs scrub start");
        add_word(text, "", detail_or(user, "MOUNTPOINT"), "");
    }
    buffer_add_char(text, '`');
}

static void command_add_md_replace(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`mdadm");
    add_word(text, "/dev/", user->name, "");
    buffer_add(text, " --replace");
    add_word(text, "/dev/", detail_or(user, "MEMBER"), "");
    buffer_add_char(text, '`');
}

static void command_add_md_examine(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`mdadm --examine");
    add_word(text, "/dev/", detail_or(user, "MEMBER"), "");
    buffer_add_char(text, '`');
}

static void command_add_zpool_offline(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`zpool offline");
    add_word(text, "", user->name, "");
    AUTO_FREE char *members = xstrdup(detail_or(user, "DEVICE"));
    for (char *rest = members, *member = NULL; (member = strsep(&rest, " "));)
        add_word(text, "", member, "");
    buffer_add_char(text, '`');
}

/* Names */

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

/* Adds "sdb (slot 2)". */
static void add_disk(Buffer *text, const Disk *disk) {
    buffer_add(text, disk->record.location.device);
    if (!disk->record.location.slot[0])
        return;
    buffer_add(text, " (");
    disk_add_bay(text, disk);
    buffer_add_char(text, ')');
}

/* What pulling the disk would do */

/* Adds "sdb (slot 2) has unreadable blocks." */
static void add_weakness(Buffer *text, const Weakest *weakest) {
    static const char *const words[MEMBER_CONDITION_COUNT] = {
        [MEMBER_UNWATCHED] = "is a device that defectd does not read",
        [MEMBER_PENDING_UNKNOWN] = "does not report whether all of its blocks are readable",
        [MEMBER_NOT_READ_LATELY] = "has not been read in full lately",
        [MEMBER_REPORTS_FAILING] = "reports that it is failing",
        [MEMBER_HAD_ERROR] = "has had a read error or a failed self-test",
        [MEMBER_HAS_PENDING] = "has unreadable blocks",
        [MEMBER_ERASED] = "is being erased, or has been",
        [MEMBER_UNREADABLE] = "cannot be read",
        [MEMBER_GONE] = "is gone",
    };
    if (weakest->disk)
        add_disk(text, weakest->disk);
    else
        buffer_add(text, weakest->name);
    buffer_printf(text, " %s.", words[weakest->condition]);
}

/* Returns true if the array's caveat was the whole advice for this array. */
static bool add_md_caveat(Buffer *text, const Assessment *assessment, const DiskUser *user,
                          const Dependence *dependence) {
    const char *array = user->name;
    if (dependence->reliance == RELIANCE_NEEDED && dependence->caveat != CAVEAT_BROKEN &&
        !copy_is_running(dependence))
        return false;
    switch (dependence->caveat) {
    case CAVEAT_BROKEN:
        text_add_sentence(text,
                          "Do not pull this disk: %s is broken, and any of its members may hold "
                          "the only copy of some data.",
                          array);
        return true;
    case CAVEAT_COPYING_FROM:
    case CAVEAT_COPYING_TO:
        text_add_sentence(text, "Do not pull this disk yet: %s is still copying %s.", array,
                          dependence->caveat == CAVEAT_COPYING_TO ? "another member onto it"
                                                                  : "it to its replacement");
        return true;
    case CAVEAT_RESYNC:
        text_add_sentence(text,
                          "The redundancy of %s is unknown until its resync or reshape ends; "
                          "`cat /proc/mdstat` shows the progress.",
                          array);
        return true;
    case CAVEAT_MISMATCH:
        text_add_sentence(text,
                          "The redundancy of %s is unknown, because a check found parity that does "
                          "not match the data.",
                          array);
        /* A repair needs every member. */
        if (disk_is_gone_or_unreadable(assessment->disk))
            return true;
        text_add_sentence(text, "Before you pull this disk, run ");
        command_add_repair(text, user);
        buffer_add_char(text, '.');
        return true;
    case CAVEAT_JOURNAL:
        text_add_sentence(
            text, "This disk holds the write journal of %s, so pulling it may lose data.", array);
        return true;
    case CAVEAT_LOOSE:
        text_add_sentence(text,
                          "This disk was a member of %s, which is degraded, and may hold newer "
                          "data than the array. Before you pull it, compare the event count in ",
                          array);
        command_add_md_examine(text, user);
        buffer_add(text, " with the array's.");
        return true;
    default:
        return false;
    }
}

static void add_md_replace(Buffer *text, const char *lead, const DiskUser *user) {
    text_add_sentence(text, "%s add a spare to %s, and only then copy this disk onto it with ",
                      lead, user->name);
    command_add_md_replace(text, user);
    buffer_add_char(text, '.');
}

/* Advises replacing or repairing the weakest member first. Returns false, and adds nothing, if
 * neither is possible. */
static bool add_remedy(Buffer *text, const Assessment *assessment, const DiskUser *user,
                       const Weakest *weakest) {
    bool can_go =
        weakest->condition == MEMBER_GONE && !disk_is_gone_or_unreadable(assessment->disk);
    bool should_go = weakest->condition > MEMBER_HAS_PENDING;
    if (weakest->disk && weakest->condition != MEMBER_GONE) {
        Assessment other = assess(assessment->fleet, weakest->disk, assessment->wall_clock);
        can_go = group_allows_pull(&other, user->group);
        should_go |= other.action >= ACTION_PLAN;
    }
    if (should_go && can_go)
        text_add_sentence(text, "Replace that disk first.");
    bool repairable = weakest->condition >= MEMBER_HAD_ERROR && user_can_repair(user) &&
                      user->reliance > RELIANCE_UNUSED &&
                      !disk_is_gone_or_unreadable(assessment->disk);
    if (should_go || !repairable)
        return should_go && can_go;
    text_add_sentence(text, "Repair that disk first with ");
    command_add_repair(text, user);
    buffer_add_char(text, '.');
    if (weakest->condition == MEMBER_HAD_ERROR)
        text_add_sentence(
            text,
            "A repair that ends without errors shows that the other disk is readable, but defectd "
            "cannot see that result. It goes on distrusting a disk for %d days after an error, and "
            "after a failed self-test until one passes.",
            ERROR_WINDOW_DAYS);
    return true;
}

/* Advises on a disk that md would release, although defectd distrusts a member that md counts as a
 * copy. */
static void add_md_weakness(Buffer *text, const Assessment *assessment, const DiskUser *user,
                            const Dependence *dependence, bool offer_copy) {
    bool needed = dependence->reliance == RELIANCE_NEEDED;
    text_add_sentence(
        text,
        needed ? "Do not pull this disk yet: %s may have no other copy of the data, because "
               : "Nothing proves that %s can do without this disk, because ",
        user->name);
    add_weakness(text, &dependence->weakest);
    bool has_remedy = add_remedy(text, assessment, user, &dependence->weakest);
    if (needed && !has_remedy)
        text_add_sentence(
            text, "Copy the data now, and add a new disk without pulling either of the two.");
    else if (offer_copy && dependence->weakest.condition <= MEMBER_HAS_PENDING)
        add_md_replace(text, has_remedy ? "Or" : "The safe way is to", user);
}

static void add_md(Buffer *text, const Assessment *assessment, const DiskUser *user,
                   const Dependence *dependence) {
    const char *array = user->name;
    bool offer_copy = dependence->can_be_copied && !disk_is_gone_or_unreadable(assessment->disk);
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
            text,
            "The redundancy of %s is unknown; before you pull this disk, run `cat /proc/mdstat`.",
            array);
    } else if (dependence->reliance == RELIANCE_UNUSED) {
        text_add_sentence(text,
                          dependence->caveat == CAVEAT_REBUILDING
                              ? "This disk can be pulled, but that stops the rebuild of %s onto it."
                              : "This disk is not in use in %s.",
                          array);
    } else if (dependence->reliance == RELIANCE_LAST_COPY) {
        text_add_sentence(text,
                          "This disk can be pulled from %s, but the array could then not survive "
                          "the loss of another disk.",
                          array);
        if (offer_copy && assessment->action != ACTION_WATCH && assessment->action != ACTION_REPAIR)
            add_md_replace(text, "With a free bay, it is safer to", user);
    } else {
        text_add_sentence(text, "This disk can be pulled from %s.", array);
    }
}

static void add_pool(Buffer *text, const Assessment *assessment, const DiskUser *user,
                     const Dependence *dependence) {
    AUTO_BUFFER Buffer name = {0};
    add_user(&name, user);
    if (dependence->weakness_decides) {
        text_add_sentence(
            text, "Do not pull this disk yet: %s may have no other copy of the data, because ",
            name.data);
        add_weakness(text, &dependence->weakest);
        if (!add_remedy(text, assessment, user, &dependence->weakest))
            text_add_sentence(
                text, "Copy the data now, and add a new disk without pulling either of the two.");
        else if (user->kind == USER_ZFS && !disk_is_gone_or_unreadable(assessment->disk))
            text_add_sentence(text, "With a free bay, `zpool replace` is safe too.");
    } else if (user->reliance == RELIANCE_NEEDED) {
        text_add_sentence(text,
                          user->caveat == CAVEAT_NO_COPIES
                              ? "Do not pull this disk: %s keeps some data without a second copy, "
                                "and needs this disk. Copy the data first, or use `btrfs replace`."
                              : "There is no redundancy left in %s, which cannot do without this "
                                "disk: copy the data before you pull it.",
                          name.data);
    } else if (user->reliance != RELIANCE_UNKNOWN) {
        text_add_sentence(text, "This disk can be pulled from %s.", name.data);
    } else if (user->kind == USER_ZFS) {
        text_add_sentence(text,
                          user->caveat == CAVEAT_DEGRADED
                              ? "%s is degraded: see `zpool status`. To take this disk out, run "
                              : "The redundancy of %s is unknown: see `zpool status`. To take this "
                                "disk out, run ",
                          name.data);
        command_add_zpool_offline(text, user);
        buffer_add(text, ", and pull the disk only if that succeeds.");
    } else {
        text_add_sentence(text,
                          "The redundancy of %s is unknown; before you pull this disk, run `%s`.",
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
    bool has_swap = false;
    for (size_t i = 0, named = 0; i < usage->count; i++) {
        if (usage->users[i].kind != kind || usage->users[i].reliance != reliance)
            continue;
        buffer_add(&names, text_list_separator(named++, count));
        add_user(&names, &usage->users[i]);
        has_swap |= kind == USER_MOUNT && strcmp(usage->users[i].name, SWAP_NAME) == 0;
    }
    if (count == 0)
        return;
    const char *list = buffer_text(&names);
    if (reliance == RELIANCE_NEEDED)
        text_add_sentence(text, "This disk alone holds %s: %s before you pull it.", list,
                          !has_swap   ? "copy the data"
                          : count > 1 ? "copy the data and run swapoff"
                                      : "run swapoff");
    else if (reliance == RELIANCE_UNKNOWN)
        text_add_sentence(text,
                          "This disk may hold the only copy of what is on %s: find out before you "
                          "pull it, starting with `lsblk -f`.",
                          list);
    else
        text_add_sentence(text, "This disk can be pulled from %s.", list);
}

/* Adds "In md0, sdb (slot 1) and sdd (slot 3) also have alerts.", and counts the partners that it
 * does not name. */
static void add_partner_names(Buffer *text, const Assessment *assessment, const Partner *partner) {
    const Disk *named[PARTNERS_NAMED];
    size_t count = partners_to_name(assessment, partner, named);
    text_add_sentence(text, "In %s%s, ", nouns[partner->shared->kind], partner->shared->name);
    for (size_t i = 0; i < count; i++) {
        buffer_add(text, text_list_separator(i, count));
        add_disk(text, named[i]);
    }
    if (record_has_alert(&partner->other.disk->record))
        buffer_printf(text, " %s%s.", assessment->leading != RULE_COUNT ? "also " : "",
                      count > 1 ? "have alerts" : "has an alert");
    else
        buffer_add(text, " cannot be read.");
    size_t more = partner->count - count;
    if (more > 0)
        text_add_sentence(text, "%zu more disk%s in this disk's arrays or pools need%s attention.",
                          more, text_plural(more), more == 1 ? "s" : "");
}

/* True if the other member has to be replaced and this disk does not, but the other cannot be
 * pulled yet. md could spare this disk, but would then depend on the worse of the two. */
static bool should_stay_in(const Assessment *assessment, const Partner *partner) {
    return partner->shared && !partner->other.gone && partner->precedence == 0 &&
           assessment->action < ACTION_PLAN && partner->other.action >= ACTION_PLAN;
}

/* Says which other members need attention too, and which disk to replace first. */
static void add_partner(Buffer *text, const Assessment *assessment, const Partner *partner) {
    const DiskRecord *other = &partner->other.disk->record;
    if (partner->other.gone) {
        text_add_sentence(text,
                          "In %s%s, the disk %s is gone. Before you pull this disk, bring that one "
                          "back or rebuild its data onto a new one.",
                          nouns[partner->shared->kind], partner->shared->name,
                          identity_label(&other->identity, other->id));
        return;
    }
    add_partner_names(text, assessment, partner);
    if (partner->precedence == 0) {
        if (partner->count > 1)
            text_add_sentence(text, "For now, none of those can be pulled.");
        else
            text_add_sentence(text, "For now, that disk cannot be pulled.");
        if (should_stay_in(assessment, partner))
            text_add_sentence(text, "Keep this disk in, because %s is in worse condition.",
                              other->location.device);
        return;
    }
    const Assessment *first = partner->goes_first ? &partner->other : assessment;
    bool must_be_replaced = first->action >= ACTION_PLAN || disk_is_gone_or_unreadable(first->disk);
    text_add_sentence(text, "%s %s first, and let the rebuild end before you pull %s.",
                      must_be_replaced ? "Replace" : "If more than one disk has to go, replace",
                      partner->goes_first ? other->location.device : "this disk",
                      partner->goes_first ? "this disk" : "another");
}

void assessment_add_pull_advice(Buffer *text, const Assessment *assessment) {
    const Location *location = &assessment->disk->record.location;
    const Usage *usage = &assessment->usage;
    if (assessment->gone)
        return;
    const char *tool = controller_tool(location->driver);
    if (location->member && tool)
        text_add_sentence(text,
                          "The redundancy of the controller's array is unknown; before you pull "
                          "this disk, ask %s.",
                          tool);
    if (usage->incomplete)
        text_add_sentence(text, "This disk is in more arrays and pools than defectd can follow.");

    Dependences users;
    gather_dependences(assessment, &users);
    Partner partner = users.worst > RELIANCE_UNUSED ? find_partner(assessment) : (Partner){0};
    /* The advice must not say that the disk can be pulled from one array while another user or
     * member stands in the way. */
    bool must_wait = partner.goes_first || should_stay_in(assessment, &partner) ||
                     users.forbidden || users.worst == RELIANCE_UNKNOWN;
    bool order_is_given = false;
    for (Reliance reliance = RELIANCE_NEEDED; reliance > RELIANCE_INDIRECT; reliance--) {
        bool is_obstacle = reliance >= RELIANCE_UNKNOWN;
        for (size_t i = 0; i < usage->count; i++) {
            const DiskUser *user = &usage->users[i];
            const Dependence *dependence = &users.of[i];
            if (dependence->reliance != reliance || user->kind >= USER_MOUNT ||
                (must_wait && !is_obstacle && !copy_is_running(dependence)))
                continue;
            /* If another member goes first, do not offer a command that takes this disk out. The
             * pool may not have noticed that member's faults, and would obey. */
            if (user->kind != USER_MD && partner.goes_first &&
                !dependence_forbids_pull(user, dependence))
                continue;
            order_is_given |= dependence->weakness_decides || copy_is_running(dependence);
            if (user->kind == USER_MD)
                add_md(text, assessment, user, dependence);
            else
                add_pool(text, assessment, user, dependence);
        }
        for (UserKind kind = USER_MOUNT; kind < USER_KIND_COUNT && (is_obstacle || !must_wait);
             kind++)
            add_plain_users(text, usage, kind, reliance);
    }
    if (partner.shared && !order_is_given &&
        (partner.goes_first ||
         (!users.forbidden && group_allows_pull(assessment, partner.shared->group))))
        add_partner(text, assessment, &partner);
}

/* What to do about the disk */

/* True if the user has other copies from which a scrub would rewrite this disk's bad blocks. */
static bool can_repair(const Assessment *assessment, const DiskUser *user) {
    if (!user_can_repair(user) || user->reliance <= RELIANCE_UNUSED)
        return false;
    Dependence dependence = dependence_of(assessment, user);
    if (user->kind != USER_MD)
        return dependence.reliance != RELIANCE_NEEDED;
    /* Two members with bad blocks can repair each other, unless the same block is bad on both. */
    bool has_copies = dependence.weakness_decides
                          ? dependence.weakest.condition <= MEMBER_HAS_PENDING
                          : dependence.reliance != RELIANCE_NEEDED;
    return dependence.can_be_copied && has_copies;
}

static void add_repair(Buffer *text, const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    const Usage *usage = &assessment->usage;
    for (size_t i = 0; i < usage->count; i++) {
        if (usage->users[i].caveat != CAVEAT_DROPPED)
            continue;
        text_add_sentence(
            text,
            "The array %s has dropped this disk as faulty, so no repair reaches it. Put a new disk "
            "in its place, or add this one to the array again so that the rebuild rewrites it.",
            usage->users[i].name);
        return;
    }
    size_t repairable = 0;
    bool lacks_copies = false;
    for (size_t i = 0; i < usage->count; i++) {
        bool can = can_repair(assessment, &usage->users[i]);
        repairable += can;
        lacks_copies |=
            !can && assessment_reliance(assessment, &usage->users[i]) == RELIANCE_NEEDED;
    }
    if (lacks_copies)
        text_add_sentence(text,
                          "Copy the data first, since some of it has no other copy. Then restore "
                          "the damaged files, so that the drive replaces their blocks.");
    if (repairable > 0)
        text_add_sentence(text, "Rewrite the unreadable blocks from the other copies with ");
    for (size_t i = 0, named = 0; i < usage->count; i++) {
        if (!can_repair(assessment, &usage->users[i]))
            continue;
        buffer_add(text, text_list_separator(named++, repairable));
        command_add_repair(text, &usage->users[i]);
        buffer_add(text, named == repairable ? "." : "");
    }
    const char *tool = record->location.member ? controller_tool(record->location.driver) : NULL;
    if (tool)
        text_add_sentence(
            text,
            "Have the controller rewrite the unreadable blocks: start a consistency check with %s.",
            tool);
    else if (!lacks_copies && repairable == 0)
        text_add_sentence(text, "Make sure that the data has another copy. Then rewrite the "
                                "unreadable blocks from it, so that the drive replaces them.");
    if (record->alerts[RULE_SELF_TEST].severity)
        text_add_sentence(text, "Then run the self-test again.");
}

static void add_watch(Buffer *text, const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    if (record->alerts[RULE_DRIVE].severity) {
        text_add_sentence(text, "Run a long self-test, and have a spare ready.");
        return;
    }
    text_add_sentence(text,
                      "Have a spare ready. If the defect count is steady, acknowledge the alert "
                      "with `defectctl ack %s`; defectd will tell you if it rises.",
                      record->id);
}

static void add_check(Buffer *text, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    if (assessment->watch_status == DISK_MISSING)
        text_add_sentence(
            text,
            "Check the disk's connection%s and the kernel log. If the disk is gone for good, run "
            "`defectctl forget %s`.",
            assessment->usage.count > 0 ? ", the arrays and file systems that used it," : "",
            disk->record.id);
    else if (assessment->watch_status == DISK_UNSAVED)
        text_add_sentence(text, "Fix defectd's state directory before you restart defectd, or the "
                                "unsaved history is lost.");
    else if (disk->live.state == STATE_DENIED)
        text_add_sentence(text, ADVICE_IF_DENIED);
    else if (assessment->watch_status == DISK_UNREADABLE || assessment_has_lost_figures(assessment))
        text_add_sentence(text, ADVICE_IF_UNREADABLE);
    else if (assessment->watch_status == DISK_STALE)
        text_add_sentence(
            text,
            "Check why the disk is not being read: run `defectctl poll %s` while it is in use.",
            disk->record.id);
}

char *assessment_advice(const Assessment *assessment) {
    Action action = assessment->action;
    if (!action)
        return assessment->why_hidden ? xstrdup(assessment->why_hidden) : NULL;
    Buffer text = {0};
    if (action == ACTION_REPLACE)
        text_add_sentence(&text, "Replace the disk now.");
    else if (action == ACTION_PLAN)
        text_add_sentence(&text, "Plan to replace the disk.");
    else
        add_check(&text, assessment);
    /* A disk that does not answer can be neither repaired nor watched. */
    bool answers = assessment->watch_status != DISK_UNREADABLE;
    if (action == ACTION_REPAIR && answers)
        add_repair(&text, assessment);
    else if (action == ACTION_WATCH && answers)
        add_watch(&text, assessment);
    assessment_add_pull_advice(&text, assessment);
    return buffer_take(&text);
}
