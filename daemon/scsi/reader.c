#include "scsi/reader.h"

#include <fnmatch.h>
#include <string.h>

#include "scsi/inquiry.h"
#include "scsi/list_reader.h"
#include "scsi/report_reader.h"

#define CONFIRMING_READS 3

/* Why this device has no defect list, if that is known without asking. Some translators answer
 * with an empty list, which would pass for a perfect disk; some USB bridges hang. */
static const char *known_to_have_no_list(const Path *path) {
    static const char *const volume_models[] = {
        "PERC *", "MR9*", "MegaRAID*", "*LOGICAL VOLUME*", "*Virtual Disk*", "QEMU HARDDISK",
    };
    if (strcmp(path->identity.vendor, "ATA") == 0)
        return "it is a SATA disk";
    if (strcmp(path->identity.vendor, "NVMe") == 0)
        return "it is an NVMe disk";
    if (path->usb)
        return "it is behind a USB bridge";
    for (size_t i = 0; i < COUNT_OF(volume_models); i++)
        if (fnmatch(volume_models[i], path->identity.model, FNM_CASEFOLD) == 0)
            return "it is a RAID volume or a virtual disk";
    return NULL;
}

static uint64_t read_fingerprint(const ListRead *read) {
    return defect_set_fingerprint(&read->set) + (read->extent == LIST_WHOLE ? 0 : read->bytes);
}

/* A transfer that was cut short can end in the controller's old bytes, and in the same ones twice.
 * A drive's geometry may be nominal, so only what no platter could hold gives them away. */
static bool has_impossible_place(const DefectSet *set, Geometry geometry) {
    const uint32_t beyond_any_cylinder = 1U << 21;
    if (!format_is_physical(set->format) || geometry.heads == 0 || geometry.heads > MOST_REAL_HEADS)
        return false;
    for (size_t i = 0; i < set->count; i++) {
        uint32_t cylinder = address_cylinder(set->items[i].first);
        unsigned head = address_head(set->items[i].first);
        if (head >= 2 * MOST_REAL_HEADS && head != UINT8_MAX &&
            cylinder >= MAX(beyond_any_cylinder, geometry.cylinders))
            return true;
    }
    return false;
}

/* A list that differs from the last one is believed only when two reads in a row agree. That
 * costs nothing on most days, and keeps one bad transfer out of the history for good. */
static Outcome read_confirmed(Poll *poll, Dialogue *dialogue) {
    uint64_t previous = poll->fingerprint;
    uint32_t expected = poll->expected_bytes;
    for (unsigned reads = 0; reads <= CONFIRMING_READS; reads++) {
        Outcome outcome = list_read(dialogue, LIST_GROWN, expected, &poll->list);
        if (outcome != OUTCOME_DONE)
            return outcome;
        uint64_t fingerprint = read_fingerprint(&poll->list);
        if (fingerprint == previous)
            return OUTCOME_DONE;
        if (has_impossible_place(&poll->list.set, poll->profile.geometry))
            return dialogue_fail(
                dialogue, OUTCOME_FAILED,
                "the list holds a place that no disk has, as after a bad transfer");
        previous = fingerprint;
        expected = poll->list.extent == LIST_WHOLE ? poll->list.bytes : 0;
        defect_set_free(&poll->list.set);
        /* sg keeps one buffer for as long as it is open, so a short transfer would end in the same
         * old bytes twice. A new one holds zeros, which are not believed. */
        dialogue_release(dialogue);
    }
    return dialogue_fail(dialogue, OUTCOME_BUSY, "no two reads of the list agree");
}

/* A dialogue with one logical unit. What it says is believed only once it has said who it is: node
 * numbers are reused, and a swap can escape the kernel. */
typedef struct {
    Dialogue dialogue;
    Vitals before;
    unsigned fresh;
    bool identified;
    bool wrong_disk;
} Visit;

static size_t unit_of(const Poll *poll, const Path *path) {
    return poll->identity.wwid[0] && path->identity.wwid[0] &&
           strcmp(poll->identity.wwid, path->identity.wwid) != 0;
}

static Visit visit_begin(Poll *poll, const Path *path) {
    Unit *unit = &poll->profile.units[unit_of(poll, path)];
    return (Visit){.dialogue = {.source = poll->source,
                                .path = path,
                                .profile = &poll->profile,
                                .unit = unit,
                                .now = poll->now},
                   .before = vitals_copy(&unit->vitals)};
}

static bool has_news(const Visit *visit) {
    return vitals_differ(&visit->before, &visit->dialogue.unit->vitals);
}

static Outcome check_identity(Visit *visit) {
    Dialogue *dialogue = &visit->dialogue;
    const Identity *expected = &dialogue->path->identity;
    bool by_serial = expected->serial[0];
    visit->identified |= !by_serial && strncmp(expected->wwid, "naa.", 4) != 0;
    if (visit->identified)
        return OUTCOME_DONE;

    Outcome outcome =
        dialogue_send(dialogue, command_inquiry_vpd(by_serial ? VPD_SERIAL : VPD_IDENTIFIERS));
    if (outcome != OUTCOME_DONE && !outcome_is_refusal(outcome))
        return outcome;
    Identity found = *expected;
    Question *question = &dialogue->profile->questions[ASK_IDENTITY];
    if (outcome != OUTCOME_DONE || !(by_serial ? inquiry_decode_serial : inquiry_decode_wwid)(
                                       dialogue->data, dialogue->reply.received, &found)) {
        visit->identified = !question->answered; /* some never say */
        return visit->identified
                   ? OUTCOME_DONE
                   : dialogue_fail(dialogue, OUTCOME_FAILED, "the disk no longer says who it is");
    }
    visit->wrong_disk =
        strcmp(found.serial, expected->serial) != 0 || strcasecmp(found.wwid, expected->wwid) != 0;
    if (visit->wrong_disk)
        return dialogue_fail(dialogue, OUTCOME_PATH_FAILED,
                             "another disk (%s) answers in its place; rescan the SCSI bus",
                             by_serial ? found.serial : found.wwid);
    question_answer(question);
    visit->identified = true;
    return OUTCOME_DONE;
}

/* Counters that two units showed alike are the drive's, until the other unit says otherwise. Else
 * one that cannot be read would have its old count added. */
static void share_counters(Profile *profile, const Visit *visit) {
    const int64_t *counted = visit->dialogue.unit->vitals.uncorrected;
    for (Unit *unit = profile->units; unit < profile->units + UNITS_MAX; unit++)
        for (size_t i = 0; i < OPERATION_COUNT; i++) {
            int64_t *other = &unit->vitals.uncorrected[i];
            if (*other != UNKNOWN && *other == visit->before.uncorrected[i])
                *other = MAX(*other, counted[i]);
        }
}

static void visit_end(Poll *poll, Visit *visit) {
    Vitals *vitals = &visit->dialogue.unit->vitals;
    if (!visit->wrong_disk && (!has_news(visit) || check_identity(visit) == OUTCOME_DONE)) {
        poll->fresh |= visit->fresh;
        share_counters(&poll->profile, visit);
        vitals_free(&visit->before);
    } else {
        vitals_free(vitals);
        *vitals = visit->before;
    }
    poll->wrong_disk |= visit->wrong_disk;
    poll->depth_read &= !visit->dialogue.timed_out;
    dialogue_close(&visit->dialogue);
}

/* Fails only if the unit cannot be identified. */
static Outcome read_unit(Poll *poll, Visit *visit) {
    Dialogue *dialogue = &visit->dialogue;
    bool first_look = !dialogue->unit->questions[ASK_PAGE_LIST].answered;
    Outcome outcome = poll->depth == DEPTH_FULL ? check_identity(visit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    visit->fresh |= vitals_read(dialogue, poll->depth);

    /* One change may explain another, and a second read undoes one bad transfer. */
    if (has_news(visit) && !dialogue->timed_out) {
        if ((outcome = check_identity(visit)) != OUTCOME_DONE)
            return outcome;
        if (!first_look)
            visit->fresh |= vitals_read(dialogue, DEPTH_FULL);
        poll->depth = DEPTH_FULL;
        poll->every_unit = true;
    }
    if (poll->translate)
        vitals_place_pending(dialogue);
    return OUTCOME_DONE;
}

/* The actuators share a spindle, so the power check of one holds for the other. False if the
 * drive has no other. */
static bool read_other_unit(Poll *poll, Visit *main) {
    bool found = false;
    for (const Path *path = poll->paths; path < poll->paths + poll->path_count; path++) {
        if (main->dialogue.timed_out || unit_of(poll, path) == unit_of(poll, main->dialogue.path) ||
            poll->source->suspended(poll->source, path))
            continue;
        found = true;
        Visit visit = visit_begin(poll, path);
        read_unit(poll, &visit);
        bool reached = visit.dialogue.outcome != OUTCOME_PATH_FAILED;
        main->dialogue.timed_out = visit.dialogue.timed_out;
        visit_end(poll, &visit);
        if (reached)
            break;
    }
    return found;
}

/* The log pages. Two logical units take turns, so that they cost no more than one. */
static Outcome read_reports(Poll *poll, Visit *visit) {
    if (visit->dialogue.unit_attention || state_is_unreadable(poll->last_state))
        poll->depth = DEPTH_FULL;
    Outcome outcome = poll->depth == DEPTH_FULL ? check_identity(visit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    poll->depth_read = true;
    bool other_was_read = poll->other_unit && !poll->every_unit && read_other_unit(poll, visit);
    if (!other_was_read || poll->every_unit)
        outcome = read_unit(poll, visit);
    if (outcome == OUTCOME_DONE && !other_was_read && poll->every_unit)
        read_other_unit(poll, visit);
    return outcome;
}

static void read_factory_list(Poll *poll, Dialogue *dialogue) {
    Question *question = &poll->profile.questions[ASK_FACTORY_LIST];
    if (!poll->read_factory_list || poll->profile.factory_stored || dialogue->timed_out ||
        !question_wanted(question, poll->depth == DEPTH_FULL, poll->now))
        return;
    ListRead read = {0};
    Outcome outcome = list_read(dialogue, LIST_PRIMARY, 0, &read);
    if (outcome == OUTCOME_DONE && read.extent != LIST_WHOLE) {
        question_fail(question, false, poll->now);
        return;
    }
    dialogue_note(dialogue, question, outcome);
    if (outcome == OUTCOME_DONE) {
        poll->factory = read.set;
        poll->profile.factory_stored = true;
        poll->profile.factory_count = (uint32_t)read.set.count;
    }
}

static Outcome read_grown_list(Poll *poll, Dialogue *dialogue) {
    if (poll->last_state == STATE_UNSUPPORTED &&
        !question_wanted(&poll->profile.questions[ASK_LIST], true, poll->now))
        return dialogue_fail(dialogue, OUTCOME_NO_LIST, "%s", "");
    Outcome outcome = read_confirmed(poll, dialogue);
    if (outcome == OUTCOME_BUSY)
        poll->activity = reply_activity(&dialogue->reply);
    if (outcome == OUTCOME_DONE && read_fingerprint(&poll->list) != poll->fingerprint) {
        poll->depth = DEPTH_FULL;
        poll->every_unit = true;
    }
    return outcome;
}

static Outcome converse(Poll *poll, Visit *visit) {
    Dialogue *dialogue = &visit->dialogue;
    Outcome outcome = dialogue_check_power(dialogue);
    poll->activity = dialogue->activity;
    poll->left_alone = poll->activity == ACTIVITY_PARKED && poll->spare_if_parked;
    if (outcome != OUTCOME_DONE || poll->left_alone)
        return outcome;
    poll->stirred = true;
    if (poll->last_activity == ACTIVITY_SELF_TEST && poll->activity != ACTIVITY_SELF_TEST)
        poll->depth = DEPTH_FULL; /* for its result */

    /* A drive too sick to give its list is the one whose own word matters most, and nothing is
     * sent after a timeout. */
    bool reports_first = poll->last_state == STATE_STUCK;
    if (reports_first && (outcome = read_reports(poll, visit)) != OUTCOME_DONE)
        return outcome;
    outcome = read_grown_list(poll, dialogue);
    Error why = dialogue->why;
    if (!reports_first && outcome != OUTCOME_ASLEEP && !dialogue->timed_out &&
        !activity_erases(poll->activity)) {
        Outcome identity = read_reports(poll, visit);
        if (identity != OUTCOME_DONE && (outcome == OUTCOME_DONE || visit->wrong_disk))
            return identity;
    }
    if (outcome == OUTCOME_DONE) {
        poll->fingerprint = read_fingerprint(&poll->list);
        read_factory_list(poll, dialogue);
    }
    dialogue->why = why;
    return outcome;
}

static void try_path(Poll *poll, const Path *path) {
    Profile before = profile_copy(&poll->profile);
    Visit visit = visit_begin(poll, path);
    defect_set_free(&poll->list.set);
    poll->opened = true;
    poll->outcome = converse(poll, &visit);
    poll->why = visit.dialogue.why;
    visit_end(poll, &visit);

    profile_free(visit.wrong_disk ? &poll->profile : &before);
    if (visit.wrong_disk) {
        poll->profile = before;
        poll->activity = ACTIVITY_NONE;
        poll->fresh = 0;
    }
}

static void learn_suspend_timer(Poll *poll) {
    Source *source = poll->source;
    poll->profile.suspend_after = 0;
    for (size_t i = 0; i < poll->path_count && source->suspend_after; i++) {
        uint32_t seconds = source->suspend_after(source, &poll->paths[i]);
        poll->profile.suspend_after = MAX(poll->profile.suspend_after, seconds);
    }
}

/* Whether anyone else has used the disk since the last poll that asked. */
static bool was_used(Poll *poll) {
    uint64_t before = poll->io_count;
    poll->io_count = 0;
    bool has_timer = poll->profile.standby_after > 0 || poll->profile.suspend_after > 0;
    for (size_t i = 0; i < poll->path_count && has_timer; i++)
        poll->io_count += poll->source->io_count(poll->source, &poll->paths[i]);
    return poll->io_count != before;
}

void poll_run(Poll *poll) {
    const char *no_list = known_to_have_no_list(&poll->paths[0]);
    if (no_list) {
        poll->outcome = OUTCOME_NO_LIST;
        error_set(&poll->why, 0, "%s", no_list);
        return;
    }
    poll->left_alone = !was_used(poll) && poll->only_if_used;
    if (poll->left_alone)
        return;
    if (poll->depth == DEPTH_FULL || poll->last_state == STATE_STANDBY)
        learn_suspend_timer(poll);

    /* The kernel suspends paths, not disks: one that is awake shows that the disk may be. */
    poll->outcome = OUTCOME_ASLEEP;
    error_set(&poll->why, 0, "suspended by the kernel");
    for (size_t i = 0; i < poll->path_count; i++) {
        if (poll->source->suspended(poll->source, &poll->paths[i]))
            continue;
        poll->path_used = i;
        try_path(poll, &poll->paths[i]);
        if (poll->outcome != OUTCOME_PATH_FAILED && poll->outcome != OUTCOME_DENIED)
            break;
    }
    if (!poll->io_count)
        was_used(poll); /* a timer may only just have been learned */
}

void poll_clear(Poll *poll) {
    free(poll->paths);
    profile_free(&poll->profile);
    defect_set_free(&poll->list.set);
    defect_set_free(&poll->factory);
}
