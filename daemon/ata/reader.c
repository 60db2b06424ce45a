/* One poll of a SATA disk over one path. read_disk(), at the end, takes these steps:
 *
 * 1. check_power(): stop if the disk is or may be asleep, or if its heads are to stay parked.
 * 2. check_identity(), in a full poll: IDENTIFY DEVICE also tells what the drive supports.
 * 3. read_count(): read the count of reallocated sectors, and if it has changed, reread it until
 *    two reads agree. A change makes the poll a full one.
 * 4. read_reports(): read SMART's status and the logs, as far as the poll's depth goes.
 * 5. read_spinning_disk(): roll back a changed report unless the disk has confirmed its identity.
 * 6. classify_refusal(): tell a disk that is unsupported from one that is failing.
 *
 * Step 4 also runs before step 3 if the last poll timed out. No command follows a timeout. */
#include "ata/reader.h"

#include <errno.h>
#include <string.h>

#include "ata/counts.h"
#include "ata/questions.h"
#include "ata/smart.h"

/* The power check */

/* CHECK POWER MODE gives its answer in the ATA registers, which some controllers do not return. The
 * power state is then unknown, and the disk is read only just after the host has used it. REQUEST
 * SENSE is no substitute, because libata answers that itself. */
typedef enum {
    POWER_UNKNOWN,
    POWER_ASLEEP,
    POWER_PARKED,
    POWER_AWAKE,
} Power;

static Power power_of(AtaRegisters registers) {
    switch (registers.valid && !registers.failed ? registers.count : UNKNOWN) {
    case 0x00: /* Standby_z */
    case 0x01: /* Standby_y */
    case 0x40: /* An obsolete mode with the spindle stopped */
        return POWER_ASLEEP;
    case 0x82: /* Idle_b */
    case 0x83: /* Idle_c */
        return POWER_PARKED;
    case 0x41:
    case 0x80:
    case 0x81:
    case 0xff:
        return POWER_AWAKE;
    default:
        return POWER_UNKNOWN;
    }
}

/* Returns true if the last command may have failed only because it asked for registers. A
 * translator may refuse that, and RAID firmware may give a bare status or a transport error. */
static bool may_lack_registers(const AtaSession *ata, Outcome outcome) {
    const ScsiReply *reply = &ata->scsi.reply;
    return outcome == OUTCOME_REJECTED || outcome == OUTCOME_FAILED || reply->error == -EIO ||
           reply->status == STATUS_BUSY;
}

/* Sends CHECK POWER MODE. If that fails, it is sent again without asking for registers, which tells
 * a controller that returns none from a disk that fails every command. Neither form wakes the disk.
 * Returns OUTCOME_DONE if either works. */
static Outcome send_power_check(AtaSession *ata) {
    Outcome outcome = ata_send(ata, ata_command(ATA_CHECK_POWER_MODE));
    if (outcome == OUTCOME_DONE || !may_lack_registers(ata, outcome))
        return outcome;
    if ((outcome = ata_send(ata, ata_command(ATA_SIGN_OF_LIFE))) != OUTCOME_DONE)
        return outcome;
    ata->registers = (AtaRegisters){0};
    if (ata->drive->power_untold)
        return OUTCOME_DONE;
    /* Registers were not known to be missing, so the first failure may have been a passing one. */
    outcome = ata_send(ata, ata_command(ATA_CHECK_POWER_MODE));
    return may_lack_registers(ata, outcome) ? OUTCOME_DONE : outcome;
}

/* Ends the poll of a disk whose power state is unknown, until the host's I/O shows it awake. */
static Outcome wait_for_host_io(Poll *poll, AtaSession *ata) {
    poll->reading.activity = ACTIVITY_MAY_BE_ASLEEP;
    poll->reading.awaits_use = true;
    poll->reading.left_alone = poll->rest.if_power_unknown == APPROACH_SKIP;
    return session_fail(&ata->scsi, OUTCOME_ASLEEP,
                        "its controller does not report its power state");
}

/* Returns true if a disk that has failed both forms of the check may well be sound. Either it has
 * been read before without ever passing the check, or it is new and its translator has refused. */
static bool is_failure_expected(const AtaSession *ata) {
    const AtaDialect *dialect = ata->dialect;
    if (dialect->power_check != CHECK_UNPROVEN)
        return dialect->power_check == CHECK_USELESS;
    return ata_translator_refused(ata) && dialect->sources[COUNT_REALLOCATED] == SOURCE_UNDECIDED;
}

/* A disk that fails both forms of the check may fail every command, or only this one. Trying
 * another command would tell, but that is safe only just after the host has used the disk. */
static Outcome after_failed_check(Poll *poll, AtaSession *ata, Outcome outcome) {
    poll->drive.power_untold = true;
    if (poll->rest.if_power_unknown == APPROACH_READ)
        return OUTCOME_DONE;
    if (is_failure_expected(ata))
        return wait_for_host_io(poll, ata);
    poll->reading.awaits_use = true;
    return outcome == OUTCOME_REJECTED
               ? session_fail(&ata->scsi, OUTCOME_FAILED, "it fails CHECK POWER MODE")
               : outcome;
}

/* Returns OUTCOME_DONE if the disk is spinning, and OUTCOME_ASLEEP if it is asleep or may be. Sets
 * `activity`, `awaits_use` and `left_alone` in the reading, by the poll's RestPolicy. The caller
 * must send nothing more if `left_alone` is set. */
static Outcome check_power(Poll *poll, AtaSession *ata) {
    const RestPolicy *rest = &poll->rest;
    if (poll->drive.power_untold && rest->if_power_unknown == APPROACH_SKIP)
        return wait_for_host_io(poll, ata);

    Outcome outcome = send_power_check(ata);
    poll->reading.activity = reply_activity(&ata->scsi.reply);
    if (outcome != OUTCOME_DONE) {
        bool may_be_unsupported =
            ata->scsi.path->member ? may_lack_registers(ata, outcome) : outcome == OUTCOME_REJECTED;
        return may_be_unsupported ? after_failed_check(poll, ata, outcome) : outcome;
    }

    ata->dialect->power_check = CHECK_WORKS;
    Power power = power_of(ata->registers);
    poll->drive.power_untold = power == POWER_UNKNOWN;
    switch (power) {
    case POWER_UNKNOWN:
        return rest->if_power_unknown == APPROACH_READ ? OUTCOME_DONE : wait_for_host_io(poll, ata);
    case POWER_ASLEEP:
        return session_fail(&ata->scsi, OUTCOME_ASLEEP, "in standby");
    case POWER_PARKED:
        poll->reading.activity = ACTIVITY_PARKED;
        poll->reading.left_alone = rest->if_parked == APPROACH_SKIP;
        return OUTCOME_DONE;
    default:
        return OUTCOME_DONE;
    }
}

/* The identity check */

/* A controller may rename a drive, so the model that IDENTIFY DEVICE once gave counts too. */
static void look_up_quirks(AtaSession *ata) {
    ata->dialect->quirks =
        model_quirks(model_of(&ata->scsi.path->identity).text) | model_quirks(ata->dialect->model);
}

/* For a model that must not get IDENTIFY DEVICE, the identity that the kernel gives is trusted, and
 * the drive is taken to have SMART and nothing else. INQUIRY is no substitute, because a translator
 * may answer it by sending IDENTIFY DEVICE. */
static void assume_identity(AtaSession *ata) {
    ata->identified = true;
    ata->dialect->features = (AtaFeatures){.spins = true, .has_smart = true, .smart_on = true};
    ata->dialect->refuses_status = false;
}

/* Checks that the path still leads to the same disk, and learns the disk's features. Once the check
 * has passed, further calls send nothing. */
static Outcome check_identity(Poll *poll, AtaSession *ata) {
    Session *scsi = &ata->scsi;
    if (ata->identified)
        return OUTCOME_DONE;
    if (ata->dialect->quirks & QUIRK_NO_IDENTIFY) {
        assume_identity(ata);
        return OUTCOME_DONE;
    }
    AtaIdentity found;
    Outcome outcome = ata_send(ata, ata_command(ATA_IDENTIFY_DEVICE));
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (!identify_decode(scsi->data, &found))
        return session_fail(scsi, OUTCOME_FAILED, "the disk returned invalid IDENTIFY data");
    if (identify_is_other(&scsi->path->identity, &found.identity)) {
        poll->reading.wrong_disk = true;
        return session_fail_as_swapped(scsi, found.identity.serial);
    }
    ata->identified = true;
    ata->dialect->features = found.features;
    ata->dialect->refuses_status = false;
    TEXT_COPY(ata->dialect->model, found.identity.model);
    look_up_quirks(ata);
    poll->drive.blocks = found.blocks;
    ata->report->facts.capacity_bytes = found.bytes;
    return OUTCOME_DONE;
}

/* The count and the report */

static void update_self_test_status(AtaSession *ata) {
    const uint8_t running = 0x0f;
    AtaDialect *dialect = ata->dialect;
    uint8_t status = smart_test_status(ata->attributes);
    bool only_seems_to_run = status == running && dialect->quirks & QUIRK_TEST_NEVER_ENDS &&
                             !smart_test_has_work_left(ata->attributes);
    dialect->test_status = only_seems_to_run ? 0 : status;
    ata->report->self_tests.running = dialect->test_status == running;
}

/* Brings the report up to date with all that the session has read. Sends no command. */
static void update_report(AtaSession *ata) {
    const unsigned figures_of_counts = FIGURE_PENDING | FIGURE_ERRORS;
    DriveReport *report = ata->report;
    counts_update_report(ata);
    report->outdated = (report->outdated & figures_of_counts) | ata_outdated_figures(ata);
    /* If FARM can no longer be read, its old hours would soon seem to contradict attribute 9. */
    if (report->outdated & FIGURE_FARM)
        report->facts.farm_power_on_hours = UNKNOWN;
    ata_derive_warning(ata->drive);
    if (!ata->has_attributes)
        return;
    if (ata->dialect->has_thresholds)
        report->smart.failing = smart_failing(ata->attributes, &ata->dialect->thresholds);
    update_self_test_status(ata);
}

/* Returns a hash of everything whose change calls for a full poll. */
static uint64_t change_digest(const AtaSession *ata) {
    return HASH_NUMBERS(report_digest(ata->report), ata->dialect->element_changes,
                        ata->dialect->test_status);
}

/* The fingerprint is the count plus 1, because 0 means "unknown". */
static uint64_t fingerprint_of(const ListRead *read) {
    return read->descriptors + UINT64_C(1);
}

static Outcome fail_without_count(AtaSession *ata) {
    const AtaFeatures *features = &ata->dialect->features;
    return session_fail(&ata->scsi, OUTCOME_NO_LIST, "%s",
                        features->solid_state ? SATA_SSD
                        : features->smart_on  ? "it gives no count of reallocated sectors"
                        : features->has_smart
                            ? "SMART is turned off; turn it on with smartctl -s on"
                            : "it has no SMART");
}

static bool counts_by_statistics(const AtaSession *ata) {
    return ata->dialect->sources[COUNT_REALLOCATED] == SOURCE_STATISTICS;
}

static bool has_count_source(const AtaSession *ata) {
    return ata->dialect->sources[COUNT_REALLOCATED] != SOURCE_UNDECIDED;
}

/* Reads the count of reallocated sectors until it matches the read before, which at first is the
 * last poll's. Until a source has been chosen, attribute 5 is read. */
static Outcome read_count(Poll *poll, AtaSession *ata) {
    const AtaFeatures *features = &ata->dialect->features;
    bool by_statistics = counts_by_statistics(ata);
    CountSource source = by_statistics ? SOURCE_STATISTICS : SOURCE_ATTRIBUTE;
    if (features->solid_state || (!by_statistics && !features->smart_on))
        return fail_without_count(ata);

    /* A drive that has SMART on but fails SMART READ DATA is sick, whatever its statistics say. */
    if (by_statistics && features->smart_on && !ata->has_attributes) {
        Outcome outcome = ata_ask(ata, ATA_ASK_ATTRIBUTES);
        if (outcome != OUTCOME_DONE)
            return outcome;
    }

    ListRead *list = &poll->reading.list;
    uint64_t previous = poll->fingerprint;
    for (unsigned rereads = 0; rereads <= CONFIRMING_READS; rereads++) {
        Outcome outcome = ata_ask(ata, counts_question(COUNT_REALLOCATED, source));
        if (outcome != OUTCOME_DONE)
            return outcome;
        int64_t count = ata->found[COUNT_REALLOCATED][source];
        if (count < 0 || features->solid_state) /* The attributes can reveal an old SSD. */
            return fail_without_count(ata);
        *list = list_of_count(by_statistics ? FORMAT_DEVICE_STATISTICS : FORMAT_SMART_ATTRIBUTE,
                              (uint32_t)count);
        list->began_at_zero = ata->dialect->began_at_zero;
        if (fingerprint_of(list) == previous)
            return OUTCOME_DONE;
        previous = fingerprint_of(list);
    }
    return session_fail(&ata->scsi, OUTCOME_BUSY, "no two reads of the count agree");
}

/* Asks the questions that the poll's depth holds. Fails only if the identity check fails. */
static Outcome read_reports(Poll *poll, AtaSession *ata) {
    bool is_first_read = !has_count_source(ata);
    uint64_t digest_before = change_digest(ata);
    ata_ask_due(ata, poll->depth);
    counts_choose_sources(ata);
    update_report(ata);
    poll->reading.depth_read = !ata->scsi.timed_out;

    /* After a change, everything is read again. The other logs may explain the change, and if a bad
     * transfer caused it, the second read undoes it. */
    bool has_changed = change_digest(ata) != digest_before || counts_have_better_source(ata);
    if (has_changed && !is_first_read) {
        if (ata->scsi.timed_out)
            return OUTCOME_DONE;
        Outcome identity = check_identity(poll, ata);
        if (identity != OUTCOME_DONE)
            return identity;
        ata->asked = 0;
        ata_ask_due(ata, DEPTH_FULL);
    }
    counts_compare_sources(ata);
    update_report(ata);
    return OUTCOME_DONE;
}

/* A drive that has given no count is unsupported only if its Device Statistics hold none either. If
 * they could not be read, that is still open, and the poll has failed. */
static Outcome confirm_no_count(AtaSession *ata) {
    bool statistics_lack_count = ata->found[COUNT_REALLOCATED][SOURCE_STATISTICS] == UNKNOWN ||
                                 ata_drive_lacks(ata, ATA_ASK_MEDIA_STATISTICS);
    if (statistics_lack_count || has_count_source(ata) || ata->dialect->features.solid_state)
        return OUTCOME_NO_LIST;
    Error why = ata->scsi.why;
    return session_fail(&ata->scsi, OUTCOME_FAILED, "its Device Statistics cannot be read, and %s",
                        why.text);
}

/* The poll */

static bool needs_full_poll(const Poll *poll, const AtaSession *ata) {
    bool may_be_another_disk = ata->scsi.unit_attention || state_is_unreadable(poll->last_state);
    return may_be_another_disk || poll->last_state == STATE_UNSUPPORTED || !has_count_source(ata);
}

/* Steps 2 to 4. Returns the outcome of the count, unless an identity check fails. */
static Outcome read_count_and_reports(Poll *poll, AtaSession *ata) {
    const AtaDialect *dialect = ata->dialect;
    if (needs_full_poll(poll, ata))
        poll_deepen(poll, DEPTH_FULL);
    Outcome identity = poll->depth >= DEPTH_FULL ? check_identity(poll, ata) : OUTCOME_DONE;
    if (identity != OUTCOME_DONE)
        return identity;

    /* If the count hangs again, nothing can be read after it. The other answers matter most on just
     * such a drive, so they go first. Marking the count's question as asked leaves it out. */
    if (poll->last_state == STATE_STUCK && !dialect->features.solid_state) {
        ata->asked = 1U << counts_question(COUNT_REALLOCATED, dialect->sources[COUNT_REALLOCATED]);
        read_reports(poll, ata);
    }

    uint64_t digest_before = change_digest(ata);
    Outcome outcome = read_count(poll, ata);
    Error why_count_failed = ata->scsi.why;
    if (dialect->features.solid_state)
        return outcome;
    update_report(ata);
    bool count_has_changed =
        outcome == OUTCOME_DONE && fingerprint_of(&poll->reading.list) != poll->fingerprint;
    if (count_has_changed || change_digest(ata) != digest_before) {
        poll_deepen(poll, DEPTH_FULL);
        identity = check_identity(poll, ata);
    }

    bool was_by_statistics = counts_by_statistics(ata);
    if (identity == OUTCOME_DONE && outcome != OUTCOME_ASLEEP)
        identity = read_reports(poll, ata);
    if (identity != OUTCOME_DONE)
        return identity;
    ata->scsi.why = why_count_failed;
    bool source_has_changed = counts_by_statistics(ata) != was_by_statistics;
    if (source_has_changed)
        return read_count(poll, ata);
    return outcome == OUTCOME_NO_LIST ? confirm_no_count(ata) : outcome;
}

/* Records what a poll that has identified the drive shows about its power management. */
static void learn_power_management(AtaSession *ata, Outcome outcome) {
    Drive *drive = ata->drive;
    AtaDialect *dialect = ata->dialect;
    bool was_read = outcome == OUTCOME_DONE || outcome == OUTCOME_NO_LIST;
    if (was_read && dialect->power_check == CHECK_UNPROVEN)
        dialect->power_check = CHECK_USELESS;

    /* Without Extended Power Conditions, a standby timer can be set but not read back. */
    drive->timer_unknown =
        !dialect->features.has_timers || !drive->questions[ATA_ASK_TIMERS].answered;
    if (drive->timer_unknown)
        drive->standby_after = 0;
}

/* Steps 2 to 5. A disk can be swapped without the kernel noticing, so a changed report is kept only
 * if the identity check has passed. */
static Outcome read_spinning_disk(Poll *poll, AtaSession *ata) {
    DriveReport before = report_copy(ata->report);
    Outcome outcome = read_count_and_reports(poll, ata);
    bool is_trusted = ata->identified || report_digest(&before) == report_digest(ata->report);
    if (is_trusted) {
        poll->reading.fresh |= ata->fresh;
        report_free(&before);
    } else {
        report_free(ata->report);
        *ata->report = before;
    }
    if (outcome == OUTCOME_DONE)
        poll->fingerprint = fingerprint_of(&poll->reading.list);
    if (ata->identified)
        learn_power_management(ata, outcome);
    return outcome;
}

/* A refused command makes a disk unsupported only if the controller refuses it and has never passed
 * an ATA command. Any other refusal is a failure, since dying drives abort commands that they
 * support. */
static Outcome classify_refusal(AtaSession *ata, Outcome outcome) {
    if (outcome != OUTCOME_NO_OPCODE && outcome != OUTCOME_REJECTED)
        return outcome;
    bool has_ever_answered = ata->dialect->power_check != CHECK_UNPROVEN ||
                             ata->drive->blocks > 0 || ata->has_attributes;
    if (!has_ever_answered && ata_translator_refused(ata))
        return session_fail(&ata->scsi, outcome, "its controller passes no ATA commands");
    return OUTCOME_FAILED;
}

static void read_disk(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    Drive *drive = &poll->drive;
    AtaDialect *dialect = drive->dialect;
    Question *count_question = &drive->questions[ASK_LIST];
    /* An unsupported disk that counts no pending sectors either is not asked at every poll. */
    bool gives_no_counts = poll->last_state == STATE_UNSUPPORTED &&
                           dialect->sources[COUNT_PENDING] == SOURCE_UNDECIDED;
    if (gives_no_counts && !question_wanted(count_question, true, poll->now)) {
        *reading = (Reading){.state = STATE_UNSUPPORTED};
        return;
    }

    /* Sense codes come from the translator and not the drive, so they go into a report of their
     * own, which is thrown away. */
    DriveReport discarded = {0};
    AtaSession ata = {
        .scsi = {.source = poll->source, .path = path, .unit.report = &discarded, .now = poll->now},
        .drive = drive,
        .dialect = dialect,
        .report = &drive->reports[0],
        .logged_errors = NOT_READ};
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        for (CountSource source = 0; source < SOURCE_COUNT; source++)
            ata.found[count][source] = NOT_READ;
    look_up_quirks(&ata);

    reading->awaits_use = false; /* An attempt over another path may have set it. */
    Outcome outcome = check_power(poll, &ata);
    if (outcome == OUTCOME_DONE && !reading->left_alone) {
        reading->stirred = true;
        outcome = read_spinning_disk(poll, &ata);
    }
    outcome = classify_refusal(&ata, outcome);
    if (outcome == OUTCOME_DONE || outcome_is_refusal(outcome))
        session_note(&ata.scsi, count_question, outcome);
    reading->state = outcome_state(outcome);
    reading->path_failed = outcome == OUTCOME_PATH_FAILED;
    reading->why = ata.scsi.why;
    session_close(&ata.scsi);
}

const DiskKind ata_kind = {.name = "ata",
                           .defects = "count of reallocated sectors",
                           .setting = "sata",
                           .read = read_disk,
                           .allows = ata_command_allowed,
                           .dialect_size = sizeof(AtaDialect),
                           .encode = ata_dialect_encode,
                           .decode = ata_dialect_decode};
