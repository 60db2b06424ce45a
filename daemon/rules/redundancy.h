/* How far an array, pool or mount relies on a disk. For an md array this is the one place that
 * works out the margin: a member counts as a copy only if md says so and defectd has found it
 * sound. */
#pragma once

#include "rules/assessment.h"

/* Whether a member can be counted on to hold its copy, from best to worst. */
typedef enum {
    MEMBER_SOUND,
    /* Nothing proves these sound: */
    MEMBER_UNWATCHED,
    MEMBER_UNTOLD,    /* it does not tell whether it has unreadable blocks */
    MEMBER_UNREAD,    /* it has not been read lately */
    MEMBER_GIVING_UP, /* it predicts its failure, has no spares, or finds a head beyond its limit */
    MEMBER_HAD_ERROR, /* a recent error or a failed self-test points to unreadable blocks */
    /* These are no copy: */
    MEMBER_HAS_PENDING,
    MEMBER_ERASED,
    MEMBER_FAILS,
    MEMBER_GONE,
    MEMBER_CONDITION_COUNT,
} MemberCondition;

#define FIRST_BAD_CONDITION MEMBER_HAS_PENDING

typedef struct {
    MemberCondition condition;
    const char *name; /* of its device or id */
    const Disk *disk; /* NULL unless it is a watched one */
} Weakest;

typedef struct {
    Reliance reliance;
    Caveat caveat;
    bool can_be_copied; /* the array uses the disk, and its level allows mdadm --replace */
    /* The worst of the other members that are taken for copies, if it is not sound. */
    Weakest weakest;
    /* That member is the reason to wait: md alone would let the disk go, and a pool might. */
    bool weakness_decides;
} Dependence;

static inline bool copy_is_running(const Dependence *dependence) {
    return dependence->caveat == CAVEAT_COPYING_FROM || dependence->caveat == CAVEAT_COPYING_TO;
}

/* The user that is in that array or pool itself, or NULL. */
const DiskUser *usage_find_group(const Usage *usage, uint64_t group);

/* True if the disk is gone, or has failed poll after poll. */
bool disk_is_out_of_action(const Disk *disk);

Dependence dependence_of(const Assessment *assessment, const DiskUser *user);

/* Calls `visit` with the id of each disk in the md arrays that `usage` names, and in those below.
 */
void redundancy_visit_members(const Fleet *fleet, const Usage *usage,
                              void (*visit)(void *context, const char *id), void *context);

typedef struct {
    bool unpolled;
    bool in_doubt;
} MemberDoubts;

MemberDoubts member_doubts(const Assessment *assessment);

/* assessment_pulling.c */

bool dependence_forbids_pull(const DiskUser *user, const Dependence *dependence);

/* How all of a disk's users rely on it. */
typedef struct {
    Dependence of[USERS_MAX];
    Reliance worst;
    bool forbidden; /* by any of them */
} Dependences;

void gather_dependences(const Assessment *assessment, Dependences *users);

bool group_allows_pull(const Assessment *assessment, uint64_t group);

/* Another member of one of the disk's arrays or pools that is in trouble too. */
typedef struct {
    Assessment other;
    const DiskUser *shared; /* as this disk has it; NULL if there is no such member */
    uint64_t precedence;
    bool goes_first;
    size_t count; /* of all such members */
} Partner;

Partner find_partner(const Assessment *assessment);

#define PARTNERS_NAMED 3

size_t partner_list_alike(const Assessment *assessment, const Partner *partner,
                          const Disk *disks[PARTNERS_NAMED]);
