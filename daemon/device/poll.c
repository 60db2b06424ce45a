#include "device/poll.h"

#include <fnmatch.h>
#include <string.h>

#include "device/list_reader.h"
#include "device/vitals_reader.h"
#include "scsi/inquiry.h"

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

/* A list that differs from the last one is believed only when two reads in a row agree. That
 * costs nothing on most days, and keeps one bad transfer out of the history for good. */
static Outcome read_confirmed(Poll *poll, Dialogue *dialogue) {
    uint64_t previous = poll->fingerprint;
    uint32_t expected = poll->expected_bytes;
    for (unsigned reads = 0; reads <= CONFIRMING_READS; reads++) {
        Outcome outcome = list_read(dialogue, &poll->profile, LIST_GROWN, expected, &poll->list);
        if (outcome != OUTCOME_DONE)
            return outcome;
        uint64_t fingerprint = read_fingerprint(&poll->list);
        if (fingerprint == previous)
            return OUTCOME_DONE;
        previous = fingerprint;
        expected = poll->list.extent == LIST_WHOLE ? poll->list.bytes : 0;
        defect_set_free(&poll->list.set);
        /* sg keeps one buffer for as long as it is open, so a short transfer would end in the same
         * old bytes twice. A new one holds zeros, which are not believed. */
        dialogue_release(dialogue);
    }
    return dialogue_fail(dialogue, OUTCOME_BUSY, "no two reads of the list agree");
}

/* Node numbers are reused, and a swap can escape the kernel, so the drive itself is asked. */
static Outcome check_identity(Poll *poll, Dialogue *dialogue, const Identity *expected) {
    bool by_serial = expected->serial[0];
    if (!by_serial && strncmp(expected->wwid, "naa.", 4) != 0)
        return OUTCOME_DONE;
    Outcome outcome =
        dialogue_send(dialogue, command_inquiry_vpd(by_serial ? VPD_SERIAL : VPD_IDENTIFIERS));
    if (outcome != OUTCOME_DONE)
        return outcome_is_refusal(outcome) ? OUTCOME_DONE : outcome;

    Identity found = *expected;
    if (by_serial)
        inquiry_decode_serial(dialogue->data, dialogue->reply.received, &found);
    else
        inquiry_decode_wwid(dialogue->data, dialogue->reply.received, &found);
    poll->wrong_disk =
        strcmp(found.serial, expected->serial) != 0 || strcasecmp(found.wwid, expected->wwid) != 0;
    if (!poll->wrong_disk)
        return OUTCOME_DONE;
    return dialogue_fail(dialogue, OUTCOME_PATH_FAILED,
                         "another disk (%s) answers in its place; rescan the SCSI bus",
                         by_serial ? found.serial : found.wwid);
}

static void read_factory_list(Poll *poll, Dialogue *dialogue) {
    ListRead read = {0};
    Outcome outcome = list_read(dialogue, &poll->profile, LIST_PRIMARY, 0, &read);
    if (outcome == OUTCOME_DONE && read.extent == LIST_WHOLE) {
        poll->factory = read.set;
        poll->profile.factory = FACTORY_STORED;
        poll->profile.factory_count = (uint32_t)read.set.count;
    } else if (outcome != OUTCOME_BUSY && outcome != OUTCOME_PATH_FAILED &&
               !poll->profile.twelve_forbidden) {
        poll->profile.factory = FACTORY_UNAVAILABLE;
    }
}

static unsigned pages_for(Depth depth, const Profile *profile) {
    if (depth == DEPTH_FULL)
        return ~0U;
    if (depth == DEPTH_HEALTH)
        return PAGE_BIT(PAGE_PENDING) | PAGE_BIT(PAGE_SCAN) | PAGE_BIT(PAGE_EXCEPTIONS);
    return PAGE_BIT(profile->pages & PAGE_BIT(PAGE_PENDING) ? PAGE_PENDING : PAGE_SCAN);
}

static void read_vitals(Poll *poll, Dialogue *dialogue, const Identity *identity) {
    Profile *profile = &poll->profile;
    if (poll->depth == DEPTH_FULL) {
        if (!profile->surveyed)
            vitals_survey(dialogue, profile, identity->vendor);
        vitals_read_standby_timer(dialogue, profile);
    }
    vitals_read_pages(dialogue, profile, pages_for(poll->depth, profile));
    if (poll->translate)
        vitals_place_pending(dialogue, profile);
    if (poll->depth == DEPTH_FULL && poll->read_factory_list &&
        profile->factory == FACTORY_UNREAD && !dialogue->timed_out)
        read_factory_list(poll, dialogue);
}

static Outcome converse(Poll *poll, Dialogue *dialogue, const Identity *identity) {
    Outcome outcome = dialogue_check_power(dialogue);
    if (outcome != OUTCOME_DONE)
        return outcome;

    outcome = read_confirmed(poll, dialogue);
    if (outcome == OUTCOME_FAILED && poll->depth != DEPTH_ROUTINE) {
        /* A drive too sick to give its list is the one whose own verdict matters most. */
        Error why = dialogue->why;
        if (!poll->profile.surveyed)
            vitals_survey(dialogue, &poll->profile, identity->vendor);
        vitals_read_pages(dialogue, &poll->profile, pages_for(DEPTH_HEALTH, &poll->profile));
        dialogue->why = why;
    }
    if (outcome != OUTCOME_DONE)
        return outcome;

    uint64_t fingerprint = read_fingerprint(&poll->list);
    if (fingerprint != poll->fingerprint || dialogue->unit_attention)
        poll->depth = DEPTH_FULL;
    if (poll->depth == DEPTH_FULL &&
        (outcome = check_identity(poll, dialogue, identity)) != OUTCOME_DONE)
        return outcome;
    poll->fingerprint = fingerprint;
    read_vitals(poll, dialogue, identity);
    return OUTCOME_DONE;
}

static void try_path(Poll *poll, const Path *path) {
    Profile profile = poll->profile;
    Vitals vitals = vitals_copy(&poll->vitals);
    Dialogue dialogue = {.source = poll->source, .path = path, .vitals = &poll->vitals};
    poll->wrong_disk = false;
    defect_set_free(&poll->list.set);
    poll->outcome = converse(poll, &dialogue, &path->identity);
    poll->why = dialogue.why;
    poll->timed_out = dialogue.timed_out;
    dialogue_close(&dialogue);

    if (poll->wrong_disk) {
        vitals_free(&poll->vitals);
        poll->vitals = vitals;
        poll->profile = profile;
    } else {
        vitals_free(&vitals);
    }
}

/* Whether anyone else has used the disk since the last poll that asked. */
static bool was_used(Poll *poll) {
    uint64_t before = poll->activity;
    poll->activity = 0;
    for (size_t i = 0; i < poll->path_count; i++)
        poll->activity += poll->source->activity(poll->source, &poll->paths[i]);
    return poll->activity != before;
}

void poll_run(Poll *poll) {
    const char *no_list = known_to_have_no_list(&poll->paths[0]);
    if (no_list) {
        poll->outcome = OUTCOME_NO_LIST;
        error_set(&poll->why, 0, "%s", no_list);
        return;
    }
    bool used = poll->profile.standby_after > 0 && was_used(poll);
    poll->left_alone = poll->only_if_used && !used;
    if (poll->left_alone)
        return;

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
    if (poll->outcome == OUTCOME_DONE && poll->profile.standby_after > 0 && !poll->activity)
        was_used(poll); /* the timer was only just learned */
}

void poll_clear(Poll *poll) {
    free(poll->paths);
    vitals_free(&poll->vitals);
    defect_set_free(&poll->list.set);
    defect_set_free(&poll->factory);
}
