#include "rules/redundancy.h"

#include <string.h>

/* Arrays within arrays are followed to this depth. Deeper ones count as unwatched devices. */
#define NESTING_MAX 4

static bool reports_failing(const DriveReport *report) {
    for (size_t i = 0; i < report->element_count; i++)
        if (element_is_failing(&report->elements[i]))
            return true;
    return report->prediction > 0 || report->out_of_spares;
}

static MemberCondition member_condition(const Assessment *member) {
    const DiskRecord *record = &member->disk->record;
    if (member->gone)
        return MEMBER_GONE;
    /* A single failed poll changes no status, but the member no longer counts as a copy. */
    if (record->contact.failures > 0)
        return MEMBER_UNREADABLE;
    if (activity_erases(member->activity) || record->erased_in_array)
        return MEMBER_ERASED;
    if (record->report.pending_count > 0)
        return MEMBER_HAS_PENDING;
    if (record->alerts[RULE_ERRORS].severity || record->report.self_tests.failed ||
        record->report.warning == WARNING_MEDIUM || record->report.warning == WARNING_SELF_TEST ||
        error_history_recent(&record->errors, false, member->now) > 0)
        return MEMBER_HAD_ERROR;
    if (reports_failing(&record->report))
        return MEMBER_REPORTS_FAILING;
    if (!assessment_has_answered_lately(member) || member->watch_status == DISK_UNREAD)
        return member->watch_status == DISK_NO_LIST ? MEMBER_UNWATCHED : MEMBER_NOT_READ_LATELY;
    return member->pending == UNKNOWN ? MEMBER_PENDING_UNKNOWN : MEMBER_SOUND;
}

/* Which members count as copies. */
typedef enum {
    TRUST_MD,      /* Every member that md counts. */
    TRUST_NOT_BAD, /* Only those of them that are not known to be bad. */
    TRUST_SOUND,   /* Only those of them that defectd has found sound. */
    TRUST_COUNT,
} Trust;

/* An array without the disk that is to be pulled. */
typedef struct {
    int margin[TRUST_COUNT]; /* How many more members it can lose. Below 0, it has failed. */
    bool whole;              /* Every slot is filled, and no other member is dead. */
    Weakest weakest;
} Remainder;

static int count_copies(const bool *is_copy, unsigned slots, unsigned first, unsigned count) {
    int found = 0;
    for (unsigned i = 0; i < count; i++)
        found += is_copy[(first + i) % slots];
    return found;
}

static int margin_of(const MdArray *array, const bool *is_copy) {
    unsigned slots = array->slots;
    if (array->copies == 0 || slots == 0)
        return (int)array->may_lose - ((int)slots - count_copies(is_copy, slots, 0, slots));
    /* In RAID 10, each run of slots that share a chunk needs one copy. */
    int fewest = (int)array->copies;
    unsigned first = 0;
    do
        fewest = MIN(fewest, count_copies(is_copy, slots, first, array->copies));
    while ((first = (first + array->stride) % slots) != 0);
    return fewest - 1;
}

/* Whether one device under a member holds its copy, at each level of trust. */
typedef struct {
    bool holds[TRUST_COUNT];
    Weakest weakest;
} Backing;

static Backing backing_in(const Support *support, MemberCondition condition) {
    return (Backing){{true, condition < FIRST_BAD_CONDITION, condition == MEMBER_SOUND},
                     {condition, support->name, NULL}};
}

static Remainder remainder_of(const Assessment *pulled, const MdArray *array, unsigned depth);

/* NOLINTNEXTLINE(misc-no-recursion): NESTING_MAX bounds it */
static Backing backing_of(const Assessment *pulled, const Support *support, unsigned depth) {
    const Fleet *fleet = pulled->fleet;
    if (support->kind == SUPPORT_LOST)
        return backing_in(support, MEMBER_GONE);
    const Disk *disk = support->kind == SUPPORT_DISK ? fleet_find(fleet, support->name) : NULL;
    if (disk == pulled->disk)
        return (Backing){0};
    if (disk) {
        Assessment member = assess(fleet, disk, pulled->wall_clock);
        Backing backing = backing_in(support, member_condition(&member));
        backing.weakest.disk = disk;
        return backing;
    }
    const MdArray *below =
        support->kind == SUPPORT_ARRAY ? md_arrays_find(&fleet->arrays, support->name) : NULL;
    if (below && below->caveat == CAVEAT_BROKEN)
        return backing_in(support, MEMBER_UNREADABLE);
    if (!below || depth == NESTING_MAX)
        return backing_in(support, MEMBER_UNWATCHED);
    Remainder rest = remainder_of(pulled, below, depth + 1);
    Backing backing = {.weakest = rest.weakest};
    for (Trust trust = 0; trust < TRUST_COUNT; trust++)
        backing.holds[trust] = rest.margin[trust] >= 0;
    return below->caveat && backing.holds[TRUST_SOUND] ? backing_in(support, MEMBER_PENDING_UNKNOWN)
                                                       : backing;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static Remainder remainder_of(const Assessment *pulled, const MdArray *array, unsigned depth) {
    Remainder rest = {0};
    bool filled[ARRAY_SLOTS_MAX] = {0};
    bool is_copy[TRUST_COUNT][ARRAY_SLOTS_MAX] = {0};
    for (size_t i = 0; i < array->support_count; i++) {
        unsigned slot = array->supports[i].slot;
        Backing backing = backing_of(pulled, &array->supports[i], depth);
        for (Trust trust = 0; trust < TRUST_COUNT; trust++)
            is_copy[trust][slot] = backing.holds[trust] && (is_copy[trust][slot] || !filled[slot]);
        filled[slot] = true;
        if (backing.weakest.condition > rest.weakest.condition)
            rest.weakest = backing.weakest;
    }
    for (Trust trust = 0; trust < TRUST_COUNT; trust++)
        rest.margin[trust] = margin_of(array, is_copy[trust]);
    rest.whole = count_copies(filled, array->slots, 0, array->slots) == (int)array->slots &&
                 rest.weakest.condition < MEMBER_UNREADABLE;
    return rest;
}

static Dependence md_dependence(const Assessment *assessment, const DiskUser *user,
                                const MdArray *array) {
    if (array->caveat == CAVEAT_BROKEN)
        return (Dependence){.reliance = RELIANCE_NEEDED, .caveat = CAVEAT_BROKEN};
    if (array->caveat == CAVEAT_OPAQUE)
        return (Dependence){.reliance = MAX(user->reliance, RELIANCE_UNKNOWN)};

    Remainder rest = remainder_of(assessment, array, 0);
    bool in_use = user->reliance > RELIANCE_UNUSED;
    Dependence found = {.reliance = user->reliance,
                        .caveat = user->caveat,
                        .can_be_copied = in_use && (array->may_lose > 0 || array->copies > 1),
                        .weakest = rest.weakest};
    /* The array may have been started from its stale members, without this disk. */
    if (user->caveat == CAVEAT_LOOSE && !rest.whole) {
        found.reliance = rest.margin[TRUST_MD] < 0 ? RELIANCE_NEEDED : RELIANCE_UNKNOWN;
        return found;
    }
    if (user->caveat == CAVEAT_LOOSE)
        found.caveat = CAVEAT_NONE;
    /* This check also applies to a disk that md has dropped, which may hold the only copy of some
     * data. */
    if (rest.margin[TRUST_SOUND] < 0) {
        Reliance by_margin = rest.margin[TRUST_NOT_BAD] < 0 ? RELIANCE_NEEDED : RELIANCE_UNKNOWN;
        found.weakness_decides = rest.margin[TRUST_MD] >= 0 && by_margin >= user->reliance;
        found.reliance = MAX(found.reliance, by_margin);
    } else if (array->caveat || user->caveat == CAVEAT_JOURNAL) {
        found.reliance = MAX(found.reliance, RELIANCE_UNKNOWN);
        found.caveat = array->caveat ? array->caveat : user->caveat;
    } else if (in_use && rest.margin[TRUST_SOUND] == 0) {
        found.reliance = MAX(found.reliance, RELIANCE_LAST_COPY);
    }
    return found;
}

const DiskUser *usage_find_group(const Usage *usage, uint64_t group) {
    for (size_t i = 0; i < usage->count; i++)
        if (usage->users[i].group == group && usage->users[i].reliance != RELIANCE_INDIRECT)
            return &usage->users[i];
    return NULL;
}

static bool user_is_local_pool(const DiskUser *user) {
    return user->kind > USER_MD && user->kind < USER_CEPH;
}

bool disk_is_gone_or_unreadable(const Disk *disk) {
    return disk->live.state == STATE_MISSING || disk->record.contact.failures >= FAILURES_TO_REPORT;
}

/* Returns the next disk of the pool, or NULL after the last. `cursor` starts at 0. */
static const Disk *pool_next_member(const Fleet *fleet, const DiskUser *pool, size_t *cursor) {
    while (*cursor < fleet->count) {
        const Disk *disk = fleet->disks[(*cursor)++];
        if (usage_find_group(&disk->record.usage, pool->group))
            return disk;
    }
    return NULL;
}

/* A pool does not know of a bad block until it reads it, so it could release the disk with the last
 * good copy. defectd therefore checks the other members itself. */
static Dependence pool_dependence(const Assessment *assessment, const DiskUser *user) {
    Dependence found = {.reliance = user->reliance, .caveat = user->caveat};
    const Fleet *fleet = assessment->fleet;
    const Disk *disk = NULL;
    for (size_t cursor = 0; (disk = pool_next_member(fleet, user, &cursor));) {
        if (disk == assessment->disk || disk->live.state == STATE_MISSING)
            continue;
        Assessment member = assess(fleet, disk, assessment->wall_clock);
        MemberCondition condition = member_condition(&member);
        if (condition >= MEMBER_HAD_ERROR && condition > found.weakest.condition)
            found.weakest = (Weakest){condition, disk->record.id, disk};
    }
    found.weakness_decides = found.weakest.disk;
    return found;
}

Dependence dependence_of(const Assessment *assessment, const DiskUser *user) {
    /* Pulling a dead disk costs a pool nothing, so the other members do not matter then. */
    if (user_is_local_pool(user) && user->reliance == RELIANCE_UNKNOWN &&
        !disk_is_gone_or_unreadable(assessment->disk))
        return pool_dependence(assessment, user);
    if (user->kind != USER_MD || user->reliance == RELIANCE_INDIRECT)
        return (Dependence){.reliance = user->reliance, .caveat = user->caveat};
    const MdArray *array = md_arrays_find(&assessment->fleet->arrays, user->name);
    return array && user->caveat != CAVEAT_OPAQUE
               ? md_dependence(assessment, user, array)
               : (Dependence){.reliance = MAX(user->reliance, RELIANCE_UNKNOWN)};
}

void redundancy_visit_members(const Fleet *fleet, const Usage *usage,
                              void (*visit)(void *context, const char *id), void *context) {
    AUTO_WORDS Words names = {0};
    for (size_t i = 0; i < usage->count; i++)
        if (usage->users[i].kind == USER_MD && usage->users[i].reliance != RELIANCE_INDIRECT)
            words_add(&names, xstrdup(usage->users[i].name));
    for (size_t i = 0; i < names.count; i++) {
        const MdArray *array = md_arrays_find(&fleet->arrays, names.items[i]);
        for (size_t j = 0; array && j < array->support_count; j++) {
            const Support *support = &array->supports[j];
            if (support->kind == SUPPORT_DISK)
                visit(context, support->name);
            else if (support->kind == SUPPORT_ARRAY && !words_have(&names, support->name))
                words_add(&names, xstrdup(support->name));
        }
    }
}

typedef struct {
    const Assessment *assessment;
    MemberDoubts doubts;
} DoubtSearch;

static void note_doubts(void *context, const char *id) {
    DoubtSearch *search = context;
    const Fleet *fleet = search->assessment->fleet;
    const Disk *disk = fleet_find(fleet, id);
    if (!disk)
        return;
    Assessment member = assess(fleet, disk, search->assessment->wall_clock);
    search->doubts.unpolled |= disk->live.state == STATE_UNKNOWN;
    search->doubts.in_doubt |= disk->record.contact.failures == 1 || disk->live.slow_to_answer ||
                               disk->record.report.outdated ||
                               member_condition(&member) == MEMBER_NOT_READ_LATELY;
}

MemberDoubts member_doubts(const Assessment *assessment) {
    const Fleet *fleet = assessment->fleet;
    const Usage *usage = &assessment->usage;
    DoubtSearch search = {assessment, {.unpolled = assessment->disk->live.state == STATE_UNKNOWN}};
    if (!assessment->action)
        return search.doubts;
    redundancy_visit_members(fleet, usage, note_doubts, &search);
    for (size_t i = 0; i < usage->count; i++) {
        if (!user_is_local_pool(&usage->users[i]))
            continue;
        const Disk *disk = NULL;
        for (size_t cursor = 0; (disk = pool_next_member(fleet, &usage->users[i], &cursor));)
            note_doubts(&search, disk->record.id);
    }
    return search.doubts;
}
