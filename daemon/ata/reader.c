#include "ata/reader.h"

#include <errno.h>
#include <string.h>

#include "ata/counts.h"
#include "ata/questions.h"
#include "ata/smart.h"

#define CONFIRMING_READS 3

typedef enum {
    POWER_UNTOLD,
    POWER_ASLEEP,
    POWER_PARKED,
    POWER_AWAKE,
} Power;

static Power power_of(AtaRegisters registers) {
    switch (registers.valid && !registers.failed ? registers.count : UNKNOWN) {
    case 0x00: /* Standby_z, Standby_y, and an obsolete mode with the spindle stopped */
    case 0x01:
    case 0x40:
        return POWER_ASLEEP;
    case 0x82: /* Idle_b and Idle_c */
    case 0x83:
        return POWER_PARKED;
    case 0x41:
    case 0x80:
    case 0x81:
    case 0xff:
        return POWER_AWAKE;
    default:
        return POWER_UNTOLD;
    }
}

/* Without registers, only the host's own use shows that the disk is awake. */
static Outcome await_use(Poll *poll, Session *session) {
    poll->reading.activity = ACTIVITY_MAY_BE_ASLEEP;
    poll->reading.awaits_use = true;
    poll->reading.left_alone = poll->rest.if_power_unknown == APPROACH_SKIP;
    return session_fail(session, OUTCOME_ASLEEP, "its controller does not tell its power state");
}

/* True if the last command was refused as one that is not supported. A drive that fails a command
 * gives registers, or other sense: B/00/00 on libata, and 5/21/04 on older kernels. */
static bool translator_refused(const AtaVisit *visit) {
    const uint8_t invalid_field = 0x24;
    Sense sense = visit->session.sense;
    return !visit->registers.failed && sense.key == KEY_ILLEGAL_REQUEST &&
           (sense.asc == ASC_INVALID_OPCODE || sense.asc == invalid_field);
}

/* True if the last command may have failed only because it asked for registers. A translator may
 * refuse that, and RAID firmware may fail it with a bare status or as a transport error. */
static bool may_lack_registers(const AtaVisit *visit, Outcome outcome) {
    const ScsiReply *reply = &visit->session.reply;
    return outcome == OUTCOME_REJECTED || outcome == OUTCOME_FAILED || reply->error == -EIO ||
           reply->status == STATUS_BUSY;
}

/* Whether a disk that has failed both forms of the check may well be sound. */
static bool is_failure_expected(const AtaVisit *visit) {
    const AtaDialect *dialect = visit->dialect;
    if (dialect->power_check != CHECK_UNPROVEN)
        return dialect->power_check == CHECK_USELESS;
    return translator_refused(visit) && dialect->sources[COUNT_REALLOCATED] == SOURCE_UNDECIDED;
}

/* If the check fails, its plain form tells a controller that returns no registers from a disk that
 * fails every command. That wakes the disk no more than the first. OUTCOME_DONE if either works. */
static Outcome send_power_check(AtaVisit *visit) {
    Outcome outcome = ata_send(visit, ata_command(ATA_CHECK_POWER_MODE));
    if (outcome == OUTCOME_DONE || !may_lack_registers(visit, outcome))
        return outcome;
    if ((outcome = ata_send(visit, ata_command(ATA_SIGN_OF_LIFE))) != OUTCOME_DONE)
        return outcome;
    visit->registers = (AtaRegisters){0};
    if (visit->drive->power_untold)
        return OUTCOME_DONE;
    /* The first failure may have been a passing one. */
    outcome = ata_send(visit, ata_command(ATA_CHECK_POWER_MODE));
    return may_lack_registers(visit, outcome) ? OUTCOME_DONE : outcome;
}

/* A disk that fails both forms of the check is unreadable, unless that is all that it fails. Only
 * the host's use makes it safe to find out. */
static Outcome do_without_check(Poll *poll, AtaVisit *visit, Outcome outcome) {
    poll->drive.power_untold = true;
    if (poll->rest.if_power_unknown == APPROACH_READ)
        return OUTCOME_DONE;
    if (is_failure_expected(visit))
        return await_use(poll, &visit->session);
    poll->reading.awaits_use = true;
    return outcome == OUTCOME_REJECTED
               ? session_fail(&visit->session, OUTCOME_FAILED, "it fails CHECK POWER MODE")
               : outcome;
}

/* OUTCOME_DONE if the disk is spinning. REQUEST SENSE would be answered by libata itself. */
static Outcome check_power(Poll *poll, AtaVisit *visit) {
    Session *session = &visit->session;
    if (poll->drive.power_untold && poll->rest.if_power_unknown == APPROACH_SKIP)
        return await_use(poll, session);
    Outcome outcome = send_power_check(visit);
    poll->reading.activity = reply_activity(&session->reply);
    if (outcome == OUTCOME_REJECTED ||
        (outcome != OUTCOME_DONE && session->path->member && may_lack_registers(visit, outcome)))
        return do_without_check(poll, visit, outcome);
    if (outcome != OUTCOME_DONE)
        return outcome;

    visit->dialect->power_check = CHECK_WORKS;
    Power power = power_of(visit->registers);
    poll->drive.power_untold = power == POWER_UNTOLD;
    if (power == POWER_UNTOLD && poll->rest.if_power_unknown != APPROACH_READ)
        return await_use(poll, session);
    if (power == POWER_PARKED) {
        poll->reading.activity = ACTIVITY_PARKED;
        poll->reading.left_alone = poll->rest.if_parked == APPROACH_SKIP;
    }
    return power == POWER_ASLEEP ? session_fail(session, OUTCOME_ASLEEP, "in standby")
                                 : OUTCOME_DONE;
}

/* A controller may rename a drive, so the name that the drive once gave counts too. */
static void look_up_quirks(AtaVisit *visit) {
    visit->dialect->quirks = model_quirks(model_of(&visit->session.path->identity).text) |
                             model_quirks(visit->dialect->model);
}

/* INQUIRY cannot stand in, since a translator may answer it by sending IDENTIFY DEVICE. So the
 * kernel is believed about who the drive is, and the drive is asked only for SMART. */
static Outcome assume_identity(AtaVisit *visit) {
    visit->identified = true;
    visit->dialect->features = (AtaFeatures){.spins = true, .has_smart = true, .smart_on = true};
    visit->dialect->refuses_status = false;
    return OUTCOME_DONE;
}

static Outcome identify(Poll *poll, AtaVisit *visit) {
    Session *session = &visit->session;
    if (visit->identified)
        return OUTCOME_DONE;
    if (visit->dialect->quirks & QUIRK_NO_IDENTIFY)
        return assume_identity(visit);
    AtaIdentity found;
    Outcome outcome = ata_send(visit, ata_command(ATA_IDENTIFY_DEVICE));
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (!identify_decode(session->data, &found))
        return session_fail(session, OUTCOME_FAILED, "its IDENTIFY data came damaged");
    if (identify_is_other(&session->path->identity, &found.identity)) {
        poll->reading.wrong_disk = true;
        return session_fail_as_swapped(session, found.identity.serial);
    }
    visit->identified = true;
    visit->dialect->features = found.features;
    visit->dialect->refuses_status = false;
    TEXT_COPY(visit->dialect->model, found.identity.model);
    look_up_quirks(visit);
    poll->drive.blocks = found.blocks;
    visit->report->facts.capacity_bytes = found.bytes;
    return OUTCOME_DONE;
}

/* Differs when a look at everything else is called for. */
static uint64_t digest_of(const AtaVisit *visit) {
    return HASH_NUMBERS(report_digest(visit->report), visit->dialect->element_changes,
                        visit->dialect->test_status);
}

/* Brings the report up to date with all that was found. */
static void settle(AtaVisit *visit) {
    const unsigned of_counts = FIGURE_PENDING | FIGURE_ERRORS;
    const uint8_t test_running = 0x0f;
    DriveReport *report = visit->report;
    take_counts(visit);
    report->outdated = (report->outdated & of_counts) | outdated_figures(visit);
    /* A second clock that is no longer read would soon seem to differ from the first. */
    if (report->outdated & FIGURE_FARM)
        report->facts.farm_power_on_hours = UNKNOWN;
    ata_derive_warning(visit->drive);
    if (visit->has_attributes && visit->dialect->has_thresholds)
        report->smart.failing = smart_failing(visit->attributes, &visit->dialect->thresholds);
    if (visit->has_attributes) {
        visit->dialect->test_status = smart_test_status(visit->attributes);
        if (visit->dialect->test_status == test_running &&
            visit->dialect->quirks & QUIRK_TEST_NEVER_ENDS &&
            !smart_test_has_work_left(visit->attributes))
            visit->dialect->test_status = 0;
        report->self_tests.running = visit->dialect->test_status == test_running;
    }
}

static Outcome lacks_count(AtaVisit *visit) {
    const AtaFeatures *features = &visit->dialect->features;
    return session_fail(&visit->session, OUTCOME_NO_LIST, "%s",
                        features->solid_state ? SATA_SSD
                        : features->smart_on  ? "it gives no count of reallocated sectors"
                        : features->has_smart ? "SMART is turned off; smartctl -s on turns it on"
                                              : "it has no SMART");
}

/* Statistics that could not be read may hold the count. */
static Outcome confirm_lack(AtaVisit *visit) {
    if (visit->dialect->sources[COUNT_REALLOCATED] != SOURCE_UNDECIDED ||
        visit->dialect->features.solid_state ||
        visit->found[COUNT_REALLOCATED][SOURCE_STATISTICS] == UNKNOWN ||
        is_lacking(visit, ATA_ASK_MEDIA_STATISTICS))
        return OUTCOME_NO_LIST;
    Error why = visit->session.why;
    return session_fail(&visit->session, OUTCOME_FAILED,
                        "its Device Statistics cannot be read, and %s", why.text);
}

/* A count that differs from the last one is believed only when two reads in a row agree. Until a
 * source is chosen, the attribute stands in. */
static Outcome read_count(Poll *poll, AtaVisit *visit) {
    const AtaFeatures *features = &visit->dialect->features;
    bool of_statistics = visit->dialect->sources[COUNT_REALLOCATED] == SOURCE_STATISTICS;
    CountSource source = of_statistics ? SOURCE_STATISTICS : SOURCE_ATTRIBUTE;
    if (features->solid_state || (!of_statistics && !features->smart_on))
        return lacks_count(visit);

    /* A drive that has SMART on and fails it is sick, whatever its statistics say. */
    if (of_statistics && features->smart_on && !visit->has_attributes) {
        Outcome outcome = ask_question(visit, ATA_ASK_ATTRIBUTES);
        if (outcome != OUTCOME_DONE)
            return outcome;
    }

    int64_t previous = (int64_t)poll->fingerprint - 1;
    for (unsigned reads = 0; reads <= CONFIRMING_READS; reads++) {
        Outcome outcome = ask_question(visit, question_of(COUNT_REALLOCATED, source));
        if (outcome != OUTCOME_DONE)
            return outcome;
        int64_t count = visit->found[COUNT_REALLOCATED][source];
        if (count < 0 || features->solid_state)
            return lacks_count(visit);
        poll->reading.list = list_of_count(
            of_statistics ? FORMAT_DEVICE_STATISTICS : FORMAT_SMART_ATTRIBUTE, (uint32_t)count);
        poll->reading.list.began_at_zero = visit->dialect->began_at_zero;
        if (count == previous)
            return OUTCOME_DONE;
        previous = count;
    }
    return session_fail(&visit->session, OUTCOME_BUSY, "no two reads of the count agree");
}

static uint64_t fingerprint_of(const ListRead *read) {
    return read->descriptors + UINT64_C(1);
}

/* Fails only if the disk cannot be identified. One change may explain another, and a second read
 * undoes one bad transfer. */
static Outcome read_reports(Poll *poll, AtaVisit *visit) {
    bool first_look = visit->dialect->sources[COUNT_REALLOCATED] == SOURCE_UNDECIDED;
    uint64_t before = digest_of(visit);
    ask_questions(visit, poll->depth);
    choose_sources(visit);
    settle(visit);
    poll->reading.depth_read = !visit->session.timed_out;
    bool has_news = digest_of(visit) != before || has_better_source(visit);
    if (has_news && !first_look) {
        Outcome outcome = visit->session.timed_out ? OUTCOME_DONE : identify(poll, visit);
        if (outcome != OUTCOME_DONE || visit->session.timed_out)
            return outcome;
        visit->asked = 0;
        ask_questions(visit, DEPTH_FULL);
    }
    compare_sources(visit);
    settle(visit);
    return OUTCOME_DONE;
}

static Outcome read_figures(Poll *poll, AtaVisit *visit) {
    Session *session = &visit->session;
    const CountSource *source = &visit->dialect->sources[COUNT_REALLOCATED];
    if (session->unit_attention || poll->last_state == STATE_UNSUPPORTED ||
        state_is_unreadable(poll->last_state) || *source == SOURCE_UNDECIDED)
        poll->depth = DEPTH_FULL;
    Outcome outcome = poll->depth == DEPTH_FULL ? identify(poll, visit) : OUTCOME_DONE;
    /* A drive too sick to give its count is the one whose other words matter most. */
    bool reports_first = poll->last_state == STATE_STUCK;
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (reports_first && !visit->dialect->features.solid_state) {
        visit->asked = 1U << question_of(COUNT_REALLOCATED, *source);
        read_reports(poll, visit);
    }

    uint64_t before = digest_of(visit);
    outcome = read_count(poll, visit);
    Error why = session->why;
    if (visit->dialect->features.solid_state)
        return outcome;
    settle(visit);
    Outcome identity = OUTCOME_DONE;
    if (digest_of(visit) != before ||
        (outcome == OUTCOME_DONE && fingerprint_of(&poll->reading.list) != poll->fingerprint)) {
        poll->depth = DEPTH_FULL;
        identity = identify(poll, visit);
    }
    CountSource source_read = *source;
    if (identity != OUTCOME_DONE ||
        (outcome != OUTCOME_ASLEEP && (identity = read_reports(poll, visit)) != OUTCOME_DONE))
        return identity;
    session->why = why;
    if ((source_read == SOURCE_STATISTICS) != (*source == SOURCE_STATISTICS))
        return read_count(poll, visit);
    return outcome == OUTCOME_NO_LIST ? confirm_lack(visit) : outcome;
}

/* News is believed only once the disk has said who it is. */
static Outcome read_disk(Poll *poll, AtaVisit *visit) {
    Drive *drive = &poll->drive;
    Outcome outcome = check_power(poll, visit);
    if (outcome != OUTCOME_DONE || poll->reading.left_alone)
        return outcome;
    poll->reading.stirred = true;
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        for (CountSource source = 0; source < SOURCE_COUNT; source++)
            visit->found[count][source] = NOT_READ;

    DriveReport before = report_copy(visit->report);
    outcome = read_figures(poll, visit);
    if (visit->identified || report_digest(&before) == report_digest(visit->report)) {
        poll->reading.fresh |= visit->fresh;
        report_free(&before);
    } else {
        report_free(visit->report);
        *visit->report = before;
    }
    if (outcome == OUTCOME_DONE)
        poll->fingerprint = fingerprint_of(&poll->reading.list);
    if (visit->identified && visit->dialect->power_check == CHECK_UNPROVEN &&
        (outcome == OUTCOME_DONE || outcome == OUTCOME_NO_LIST))
        visit->dialect->power_check = CHECK_USELESS;

    /* Without Extended Power Conditions, a standby timer can be set but not read back. */
    if (visit->identified) {
        drive->timer_unknown =
            !visit->dialect->features.has_timers || !drive->questions[ATA_ASK_TIMERS].answered;
        drive->standby_after = drive->timer_unknown ? 0 : drive->standby_after;
    }
    return outcome;
}

/* A disk is unsupported only if it has said that it has no count, or if its controller refuses
 * ATA commands and has never passed one to it. Any other refusal is a failure, since dying
 * drives abort what they offer. */
static Outcome weigh_refusal(AtaVisit *visit, Outcome outcome) {
    if (outcome != OUTCOME_NO_OPCODE && outcome != OUTCOME_REJECTED)
        return outcome;
    if (visit->dialect->power_check == CHECK_UNPROVEN && visit->drive->blocks == 0 &&
        !visit->has_attributes && translator_refused(visit))
        return session_fail(&visit->session, outcome, "its controller passes no ATA commands");
    return OUTCOME_FAILED;
}

static void read_over(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    Drive *drive = &poll->drive;
    AtaDialect *dialect = drive->dialect;
    Question *question = &drive->questions[ASK_LIST];
    bool gives_nothing = dialect->sources[COUNT_PENDING] == SOURCE_UNDECIDED;
    if (poll->last_state == STATE_UNSUPPORTED && gives_nothing &&
        !question_wanted(question, true, poll->now)) {
        *reading = (Reading){.state = STATE_UNSUPPORTED};
        return;
    }

    /* What a translator adds to its sense is not the drive's word. */
    AtaVisit visit = {.session = {.source = poll->source,
                                  .path = path,
                                  .unit.report = &(DriveReport){0},
                                  .now = poll->now},
                      .drive = drive,
                      .dialect = dialect,
                      .report = &drive->reports[0],
                      .logged_errors = NOT_READ};
    look_up_quirks(&visit);
    reading->awaits_use = false; /* Another path may have been tried before. */
    Outcome outcome = weigh_refusal(&visit, read_disk(poll, &visit));
    if (outcome == OUTCOME_DONE || outcome_is_refusal(outcome))
        session_note(&visit.session, question, outcome);
    reading->state = outcome_state(outcome);
    reading->path_failed = outcome == OUTCOME_PATH_FAILED;
    reading->why = visit.session.why;
    session_close(&visit.session);
}

const DiskKind ata_kind = {.name = "ata",
                           .defects = "count of reallocated sectors",
                           .setting = "sata",
                           .read = read_over,
                           .allows = ata_command_allowed,
                           .dialect_size = sizeof(AtaDialect),
                           .encode = ata_dialect_encode,
                           .decode = ata_dialect_decode};
