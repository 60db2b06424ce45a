/* The part of an assessment that says what to do. A disk gets one piece of advice, whatever the
 * number of its alerts. */
#include "model/controller_tool.h"
#include "rules/assessment.h"
#include "rules/commands.h"
#include "rules/events.h"
#include "rules/redundancy.h"

/* True if the user has other copies from which a scrub would rewrite this disk's bad blocks. */
static bool can_repair(const Assessment *assessment, const DiskUser *user) {
    if (!user_can_repair(user) || user->reliance <= RELIANCE_UNUSED)
        return false;
    Dependence dependence = dependence_of(assessment, user);
    if (user->kind != USER_MD)
        return dependence.reliance != RELIANCE_NEEDED;
    /* Two members with bad blocks can mend each other, unless those lie in the same place. */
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
        text_add_sentence(text,
                          "The array %s has dropped this disk as faulty, so no repair reaches it. "
                          "Put a new disk in its place, or add it again so that the rebuild "
                          "rewrites it.",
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
        text_add_sentence(text, "Copy the data first, since some of it has no other copy. Then "
                                "restore the damaged files, so that the drive replaces their "
                                "blocks.");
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
        text_add_sentence(text,
                          "Have the controller rewrite the unreadable blocks: start a consistency "
                          "check with %s.",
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
                      "Have a spare ready. If the count is steady, acknowledge the alert with "
                      "`defectctl ack %s`; defectd will tell you if it rises.",
                      record->id);
}

static void add_check(Buffer *text, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    if (assessment->watch_status == DISK_MISSING)
        text_add_sentence(text,
                          "Check its connection%s and the kernel log. If it is gone for good, run "
                          "`defectctl forget %s`.",
                          assessment->usage.count > 0 ? ", what was on it," : "", disk->record.id);
    else if (assessment->watch_status == DISK_UNSAVED)
        text_add_sentence(text, "Mend defectd's state directory before you restart it.");
    else if (disk->live.state == STATE_DENIED)
        text_add_sentence(text, ADVICE_IF_DENIED);
    else if (assessment->watch_status == DISK_UNREADABLE || assessment_has_lost_figures(assessment))
        text_add_sentence(text, ADVICE_IF_UNREADABLE);
    else if (assessment->watch_status == DISK_STALE)
        text_add_sentence(text,
                          "Check why it is not being read: run `defectctl poll %s` while the disk "
                          "is in use.",
                          disk->record.id);
}

char *assessment_advice(const Assessment *assessment) {
    Action action = assessment->action;
    if (!action)
        return assessment->hides ? xstrdup(assessment->hides) : NULL;
    Buffer text = {0};
    if (action == ACTION_REPLACE)
        text_add_sentence(&text, "Replace the disk now.");
    else if (action == ACTION_PLAN)
        text_add_sentence(&text, "Plan to replace the disk.");
    else
        add_check(&text, assessment);
    /* Nothing can be mended or watched on a disk that does not answer. */
    bool answers = assessment->watch_status != DISK_UNREADABLE;
    if (action == ACTION_REPAIR && answers)
        add_repair(&text, assessment);
    else if (action == ACTION_WATCH && answers)
        add_watch(&text, assessment);
    assessment_add_pull_advice(&text, assessment);
    return buffer_take(&text);
}
