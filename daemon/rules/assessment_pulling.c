/* Decides whether a disk can be pulled, and which member of an array or pool to replace first.
 * assessment_advice.c puts the result into words. */
#include <string.h>

#include "rules/assessment.h"
#include "rules/redundancy.h"

bool dependence_forbids_pull(const DiskUser *user, const Dependence *dependence) {
    return dependence->reliance == RELIANCE_NEEDED || copy_is_running(dependence) ||
           (user->kind != USER_MD && dependence->weakness_decides);
}

void gather_dependences(const Assessment *assessment, Dependences *users) {
    users->worst = assessment->usage.incomplete ? RELIANCE_UNKNOWN : RELIANCE_INDIRECT;
    users->forbidden = false;
    for (size_t i = 0; i < assessment->usage.count; i++) {
        Dependence *found = &users->of[i];
        *found = dependence_of(assessment, &assessment->usage.users[i]);
        users->worst = MAX(users->worst, found->reliance);
        users->forbidden |= dependence_forbids_pull(&assessment->usage.users[i], found);
    }
}

/* The order of replacement */

/* Returns the array or pool of `usage` that `other` puts at risk, or NULL. A missing or unreadable
 * disk counts only for pools, because an md array's margin already allows for it. */
static const DiskUser *group_at_risk(const Usage *usage, const Disk *other) {
    bool has_alert = other->live.state != STATE_MISSING && record_has_alert(&other->record);
    if (other->record.replaced_by || (!has_alert && !disk_is_gone_or_unreadable(other)))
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

bool group_allows_pull(const Assessment *assessment, uint64_t group) {
    const DiskUser *user = usage_find_group(&assessment->usage, group);
    if (!user || assessment->gone)
        return true;
    Dependence found = dependence_of(assessment, user);
    return !dependence_forbids_pull(user, &found) &&
           (user->kind != USER_MD || found.reliance < RELIANCE_UNKNOWN);
}

/* The disk with the higher precedence is replaced first. A disk that is dead, or that its array has
 * dropped, comes before all others, because replacing it costs no redundancy. A disk that cannot be
 * pulled gets 0, so that two disks never wait for each other. */
static uint64_t precedence(const Assessment *assessment, uint64_t group) {
    if (!group_allows_pull(assessment, group))
        return 0;
    bool costs_nothing = disk_is_gone_or_unreadable(assessment->disk) ||
                         usage_find_group(&assessment->usage, group)->reliance == RELIANCE_UNUSED;
    return (uint64_t)costs_nothing << 63 | (assessment->rank + 1);
}

Partner find_partner(const Assessment *assessment) {
    const Usage *usage = &assessment->usage;
    const Fleet *fleet = assessment->fleet;
    Partner partner = {0};
    for (size_t i = 0; i < fleet->count && usage->count > 0; i++) {
        const Disk *disk = fleet->disks[i];
        const DiskUser *shared = disk == assessment->disk ? NULL : group_at_risk(usage, disk);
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

size_t partners_to_name(const Assessment *assessment, const Partner *partner,
                        const Disk *disks[PARTNERS_NAMED]) {
    const Fleet *fleet = assessment->fleet;
    const Disk *first = partner->other.disk;
    size_t count = 0;
    disks[count++] = first;
    for (size_t i = 0; i < fleet->count && count < PARTNERS_NAMED; i++) {
        const Disk *disk = fleet->disks[i];
        if (disk != assessment->disk && disk != first && disk->live.state != STATE_MISSING &&
            group_at_risk(&assessment->usage, disk) == partner->shared &&
            record_has_alert(&disk->record) == record_has_alert(&first->record))
            disks[count++] = disk;
    }
    return count;
}

int assessment_safe_to_pull(const Assessment *assessment) {
    if (assessment->gone)
        return UNKNOWN;
    Dependences users;
    gather_dependences(assessment, &users);
    if (users.forbidden || (users.worst > RELIANCE_UNUSED && find_partner(assessment).goes_first))
        return false;
    bool proved = users.worst != RELIANCE_UNKNOWN && users.worst != RELIANCE_INDIRECT &&
                  !assessment->disk->record.location.member;
    return proved ? true : UNKNOWN;
}

Reliance assessment_reliance(const Assessment *assessment, const DiskUser *user) {
    return dependence_of(assessment, user).reliance;
}
