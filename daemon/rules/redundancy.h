/* How far an array, pool or mount relies on a disk. The margin of an md array, which is how many
 * more members it could lose, is worked out here alone. A member counts as a copy only if md says
 * so and defectd has found it sound. */
#pragma once

#include "rules/assessment.h"

/* Whether a member can be counted on to hold its copy, from best to worst. */
typedef enum {
    MEMBER_SOUND,
    /* These members are not known to be bad, but nothing proves them sound. */
    MEMBER_UNWATCHED,
    MEMBER_PENDING_UNKNOWN, /* It does not report whether it has unreadable blocks. */
    MEMBER_NOT_READ_LATELY,
    MEMBER_REPORTS_FAILING, /* It predicts failure, has no spares, or reports a bad head. */
    MEMBER_HAD_ERROR,       /* A recent error or a failed self-test points to bad blocks. */
    /* These members do not count as copies. */
    MEMBER_HAS_PENDING,
    MEMBER_ERASED,
    MEMBER_UNREADABLE,
    MEMBER_GONE,
    MEMBER_CONDITION_COUNT,
} MemberCondition;

#define FIRST_BAD_CONDITION MEMBER_HAS_PENDING

/* The member of an array or pool that is in the worst condition. */
typedef struct {
    MemberCondition condition;
    const char *name; /* Its device name or id. */
    const Disk *disk; /* NULL unless defectd watches it. */
} Weakest;

/* How one user relies on a disk, once the condition of the other members is allowed for. */
typedef struct {
    Reliance reliance;
    Caveat caveat;
    bool can_be_copied; /* The array uses the disk, and its level allows mdadm --replace. */
    /* The worst of the other members that are relied on as copies, unless all are sound. */
    Weakest weakest;
    /* That member is the reason to wait. md itself would release the disk, and a pool might. */
    bool weakness_decides;
} Dependence;

static inline bool copy_is_running(const Dependence *dependence) {
    return dependence->caveat == CAVEAT_COPYING_FROM || dependence->caveat == CAVEAT_COPYING_TO;
}

/* Returns the user for that array or pool if the disk is a direct member of it, or else NULL. */
const DiskUser *usage_find_group(const Usage *usage, uint64_t group);

/* A disk is unreadable here once FAILURES_TO_REPORT polls have failed. */
bool disk_is_gone_or_unreadable(const Disk *disk);

Dependence dependence_of(const Assessment *assessment, const DiskUser *user);

/* Calls `visit` with the id of each disk in the md arrays that `usage` names, and in any arrays
 * that those are built from. */
void redundancy_visit_members(const Fleet *fleet, const Usage *usage,
                              void (*visit)(void *context, const char *id), void *context);

/* Reasons to wait before announcing whether a disk can be pulled. */
typedef struct {
    bool unpolled; /* The disk or a member of its arrays or pools has not been polled yet. */
    bool in_doubt; /* A member has a fault that often passes, such as one failed poll. */
} MemberDoubts;

/* The members are looked at only if the disk has an action. */
MemberDoubts member_doubts(const Assessment *assessment);

/* assessment_pulling.c */

/* True if the user rules out pulling the disk for now. */
bool dependence_forbids_pull(const DiskUser *user, const Dependence *dependence);

/* How all of a disk's users rely on it. */
typedef struct {
    Dependence of[USERS_MAX];
    Reliance worst;
    bool forbidden; /* At least one user rules out pulling the disk. */
} Dependences;

void gather_dependences(const Assessment *assessment, Dependences *users);

/* True unless that array or pool stands in the way of pulling the disk. */
bool group_allows_pull(const Assessment *assessment, uint64_t group);

/* Another member of one of the disk's arrays or pools that needs attention. */
typedef struct {
    Assessment other;
    const DiskUser *shared; /* The array or pool of both. NULL if there is no partner. */
    uint64_t precedence;    /* Higher is replaced sooner. 0 if the partner cannot be pulled. */
    bool goes_first;        /* The partner should be replaced before this disk. */
    size_t count;           /* How many partners the disk has in all. */
} Partner;

/* Returns the partner that should be replaced soonest. */
Partner find_partner(const Assessment *assessment);

#define PARTNERS_NAMED 3

/* Fills `disks` with the partner, and with others in the same array or pool that one sentence can
 * describe: either all have alerts, or none has. Returns how many there are. */
size_t partners_to_name(const Assessment *assessment, const Partner *partner,
                        const Disk *disks[PARTNERS_NAMED]);
