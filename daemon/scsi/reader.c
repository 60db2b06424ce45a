/* One poll of a SAS or SCSI disk over one path. read_disk(), at the end, takes these steps:
 *
 * 1. check_power(): stop if the disk is asleep or not ready, or if its heads are to stay parked.
 * 2. read_grown_list(): read the list, and if it has changed, reread it until two reads agree.
 * 3. read_reports(): read the log pages and the other sources of the DriveReport, as far as the
 *    poll's depth goes, and place the pending blocks.
 * 4. read_factory_list(), unless it is stored already.
 * 5. combine_units(): on a dual-actuator drive, fail the poll if either actuator has failed.
 * 6. read_facts(): read the temperature, link errors and capacity, if they are due.
 * 7. unit_end(): roll back a changed report unless the disk confirms its identity.
 *
 * Steps 2 and 3 swap places if the last poll timed out. No command is sent after a timeout. */
#include "scsi/reader.h"

#include <string.h>

#include "scsi/allowlist.h"
#include "scsi/inquiry.h"
#include "scsi/list_reader.h"
#include "scsi/report_reader.h"

/* The defect lists */

/* If the entries could not be read, the list's length stands in for them. */
static uint64_t fingerprint_of(const ListRead *read) {
    return defect_set_fingerprint(&read->set) + (read->extent == LIST_WHOLE ? 0 : read->bytes);
}

/* A transfer that was cut short can end in old bytes from the controller's buffer, and a reread can
 * bring the same ones. The geometry that a drive reports may be nominal, so only an address that no
 * disk could have gives such bytes away. */
static bool has_impossible_address(const DefectSet *set, Geometry geometry) {
    const uint32_t beyond_any_cylinder = 1U << 21;
    for (size_t i = 0; i < set->count && set->format == FORMAT_LONG_BLOCK; i++)
        if (set->items[i].first >> 48 && set->items[i].first != UINT64_MAX)
            return true;
    if (!format_is_physical(set->format) || geometry.heads == 0 || geometry.heads > MOST_REAL_HEADS)
        return false;
    for (size_t i = 0; i < set->count; i++) {
        uint32_t cylinder = address_cylinder(set->items[i].first);
        unsigned head = address_head(set->items[i].first);
        bool head_is_impossible = head >= 2 * MOST_REAL_HEADS && head != UINT8_MAX;
        if (head_is_impossible && cylinder >= MAX(beyond_any_cylinder, geometry.cylinders))
            return true;
    }
    return false;
}

/* Reads the grown list until it matches the read before, which at first is the last poll's. */
static Outcome read_until_confirmed(Poll *poll, Session *session) {
    ListRead *list = &poll->reading.list;
    uint64_t previous = poll->fingerprint;
    uint32_t expected_bytes = poll->expected_bytes;
    for (unsigned rereads = 0; rereads <= CONFIRMING_READS; rereads++) {
        Outcome outcome = list_read(session, LIST_GROWN, expected_bytes, list);
        if (outcome != OUTCOME_DONE)
            return outcome;
        uint64_t fingerprint = fingerprint_of(list);
        if (fingerprint == previous)
            return OUTCOME_DONE;
        if (has_impossible_address(&list->set, poll->drive.geometry))
            return session_fail(session, OUTCOME_FAILED,
                                "the list has an impossible address, probably from a bad transfer");
        previous = fingerprint;
        expected_bytes = list->extent == LIST_WHOLE ? list->bytes : 0;
        defect_set_free(&list->set);
        /* The sg driver keeps one buffer while the node is open, so two short transfers would end
         * in the same old bytes. Reopening gives a buffer of zeros, which list_read() rejects. */
        session_release(session);
    }
    return session_fail(session, OUTCOME_BUSY, "no two reads of the list agree");
}

static Outcome read_grown_list(Poll *poll, Session *session) {
    /* A drive that has refused the list is not asked at every poll. An empty reason makes the
     * monitor keep the one that it has. */
    if (poll->last_state == STATE_UNSUPPORTED &&
        !question_wanted(&poll->drive.questions[ASK_LIST], true, poll->now))
        return session_fail(session, OUTCOME_NO_LIST, "%s", "");

    Outcome outcome = read_until_confirmed(poll, session);
    if (outcome == OUTCOME_BUSY)
        poll->reading.activity = reply_activity(&session->reply);
    if (outcome == OUTCOME_DONE && fingerprint_of(&poll->reading.list) != poll->fingerprint)
        poll_deepen(poll, DEPTH_THOROUGH);
    return outcome;
}

static void read_factory_list(Poll *poll, Session *session) {
    Question *question = &poll->drive.questions[ASK_FACTORY_LIST];
    bool is_needed = poll->read_factory_list && !poll->drive.factory_stored;
    if (!is_needed || session->timed_out ||
        !question_wanted(question, poll->depth >= DEPTH_FULL, poll->now))
        return;
    ListRead read = {0};
    Outcome outcome = list_read(session, LIST_PRIMARY, 0, &read);
    if (outcome == OUTCOME_DONE && read.extent != LIST_WHOLE) {
        question_fail(question, false, poll->now);
        return;
    }
    session_note(session, question, outcome);
    if (outcome == OUTCOME_DONE) {
        poll->reading.factory = read.set;
        poll->drive.factory_stored = true;
        poll->drive.factory_count = (uint32_t)read.set.count;
    }
}

/* The report of one logical unit */

/* Node numbers are reused, and a disk can be swapped without the kernel noticing. So if a unit's
 * report changes during a session, the unit must confirm its serial or WWN. If it does not, the
 * report is rolled back. */
typedef struct {
    Session session;
    DriveReport before; /* The unit's report at the start, for the rollback. */
    unsigned fresh;     /* The FIGURE_ bits of what has been read. */
    bool identified;    /* The identity check has passed. */
    bool wrong_disk;    /* The identity check has found another disk. */
} UnitSession;

/* Returns the index of the logical unit that `path` leads to. It is 1 only for the second unit of a
 * dual-actuator drive. */
static size_t unit_number(const Poll *poll, const Path *path) {
    return poll->identity.wwid[0] && path->identity.wwid[0] &&
           strcmp(poll->identity.wwid, path->identity.wwid) != 0;
}

/* Sends no command. The session must be ended with unit_end(). */
static UnitSession unit_begin(Poll *poll, const Path *path) {
    Unit unit = drive_unit(&poll->drive, unit_number(poll, path));
    return (UnitSession){.session = {.source = poll->source,
                                     .path = path,
                                     .drive = &poll->drive,
                                     .unit = unit,
                                     .now = poll->now},
                         .before = report_copy(unit.report)};
}

static bool report_has_changed(const UnitSession *unit) {
    return report_digest(&unit->before) != report_digest(unit->session.unit.report);
}

static bool decode_name(const Session *session, bool by_serial, Identity *found) {
    return by_serial ? inquiry_decode_serial(session->data, session->reply.received, found)
                     : inquiry_decode_wwid(session->data, session->reply.received, found);
}

/* Checks the unit's serial, or else its WWN, against that of the path. Once the check has passed,
 * further calls send nothing. Another disk gives OUTCOME_PATH_FAILED. */
static Outcome unit_check_identity(UnitSession *unit) {
    Session *session = &unit->session;
    const Identity *expected = &session->path->identity;
    bool by_serial = expected->serial[0];
    bool can_be_checked = by_serial || strncmp(expected->wwid, "naa.", 4) == 0;
    unit->identified |= !can_be_checked;
    if (unit->identified)
        return OUTCOME_DONE;

    Outcome outcome =
        session_send(session, command_inquiry_vpd(by_serial ? VPD_SERIAL : VPD_IDENTIFIERS));
    if (outcome != OUTCOME_DONE && !outcome_is_refusal(outcome))
        return outcome;
    Identity found = *expected;
    Question *question = &session->drive->questions[ASK_IDENTITY];
    if (outcome != OUTCOME_DONE || !decode_name(session, by_serial, &found)) {
        /* Some drives never give that page, so its lack is a fault only if it once came. */
        if (question->answered)
            return session_fail(session, OUTCOME_FAILED,
                                "the disk no longer gives its serial or WWN");
        unit->identified = true;
        return OUTCOME_DONE;
    }

    unit->wrong_disk =
        strcmp(found.serial, expected->serial) != 0 || strcasecmp(found.wwid, expected->wwid) != 0;
    if (unit->wrong_disk)
        return session_fail_as_swapped(session, by_serial ? found.serial : found.wwid);
    question_answer(question);
    unit->identified = true;
    return OUTCOME_DONE;
}

/* Reads the unit's report at the poll's depth, and places its pending blocks. If the report has
 * changed, the poll becomes a thorough one. Fails only if the identity check fails. */
static Outcome unit_read_report(Poll *poll, UnitSession *unit) {
    Session *session = &unit->session;
    bool is_first_read = !session->unit.questions[ASK_PAGE_LIST].answered;
    Outcome outcome = poll->depth >= DEPTH_FULL ? unit_check_identity(unit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    unit->fresh |= read_drive_report(session, poll->depth);

    /* After a change, everything is read again. The other pages may explain the change, and if a
     * bad transfer caused it, the second read undoes it. */
    if (report_has_changed(unit) && !session->timed_out) {
        if ((outcome = unit_check_identity(unit)) != OUTCOME_DONE)
            return outcome;
        if (!is_first_read)
            unit->fresh |= read_drive_report(session, DEPTH_FULL);
        poll_deepen(poll, DEPTH_THOROUGH);
    }
    if (poll->translate)
        place_blocks(session);
    return OUTCOME_DONE;
}

/* An error counter on which both units of a drive agreed is one counter of the whole drive, so its
 * new value is copied to the other unit. Otherwise the two would differ until the other unit is
 * read, and report_merge() would add them up. */
static void copy_shared_counters(Drive *drive, const UnitSession *unit) {
    const int64_t *counted = unit->session.unit.report->uncorrected;
    for (size_t number = 0; number < UNITS_MAX; number++)
        for (size_t i = 0; i < OPERATION_COUNT; i++) {
            int64_t *other = &drive->reports[number].uncorrected[i];
            if (*other != UNKNOWN && *other == unit->before.uncorrected[i])
                *other = MAX(*other, counted[i]);
        }
}

/* Keeps the unit's report or rolls it back, and closes the session. */
static void unit_end(Poll *poll, UnitSession *unit) {
    DriveReport *report = unit->session.unit.report;
    bool is_trusted = !unit->wrong_disk &&
                      (!report_has_changed(unit) || unit_check_identity(unit) == OUTCOME_DONE);
    if (is_trusted) {
        poll->reading.fresh |= unit->fresh;
        copy_shared_counters(&poll->drive, unit);
        report_free(&unit->before);
    } else {
        report_free(report);
        *report = unit->before;
    }
    poll->reading.wrong_disk |= unit->wrong_disk;
    poll->reading.depth_read &= !unit->session.timed_out;
    session_close(&unit->session);
}

/* Dual-actuator drives */

/* Such a drive has two logical units. They share a spindle and a grown list, but each has its own
 * log pages, and either can fail alone. The "main" unit is the one behind the path that is being
 * polled, and gives the list. The "other" unit is read over one of the remaining paths.
 *
 * An ordinary drive has only a main unit. For it, read_units() comes down to unit_read_report(),
 * and the rest of this section does nothing. */
typedef struct {
    /* The other unit may be tested with list_probe(), which could hang. */
    bool may_probe;
    /* How the other unit has failed in this poll, and why. It is OUTCOME_DONE if it has not. */
    Outcome outcome;
    Error why;
} OtherUnit;

static bool leads_to_other(const Poll *poll, const UnitSession *main, const Path *path) {
    return unit_number(poll, path) != unit_number(poll, main->session.path);
}

static bool can_read_other(const Poll *poll, const UnitSession *main, const Path *path) {
    return leads_to_other(poll, main, path) && !poll->source->suspended(poll->source, path);
}

static UnitResponse response_of_other(const Poll *poll, const UnitSession *main) {
    return drive_unit(&poll->drive, !unit_number(poll, main->session.path)).dialect->response;
}

static bool other_is_silent(const Poll *poll, const UnitSession *main) {
    return response_of_other(poll, main) == UNIT_SILENT;
}

/* Reads the other unit's report and updates its UnitResponse. Returns the failure that makes the
 * unit silent, or OUTCOME_DONE.
 *
 * A sound drive may fail a log page too, so that only raises a doubt. The unit is tested as a disk
 * of its own would be, by the power check and the list, in a full poll and whenever it is not known
 * to be sound. Other polls need no power check, because the units share their spindle. */
static Outcome read_and_test(Poll *poll, UnitSession *unit, bool may_probe) {
    Session *session = &unit->session;
    UnitResponse *response = &session->unit.dialect->response;
    bool test_is_due = *response != UNIT_SOUND || poll->depth >= DEPTH_FULL;
    Outcome outcome = test_is_due ? session_check_power(session) : OUTCOME_DONE;
    if (outcome == OUTCOME_DONE)
        outcome = unit_read_report(poll, unit);
    /* After a timeout the probe fails without being sent. That keeps a silent unit silent, but it
     * must not condemn any other. */
    bool probes = test_is_due && may_probe && (!session->timed_out || *response == UNIT_SILENT);
    if (outcome == OUTCOME_DONE && probes)
        outcome = list_probe(session);

    bool is_busy_with_activity =
        session->outcome == OUTCOME_BUSY && (session->activity || reply_activity(&session->reply));
    if (outcome_is_fault(outcome) && !is_busy_with_activity) {
        *response = UNIT_SILENT;
        return outcome;
    }
    if (probes)
        *response = UNIT_SOUND;
    else if (outcome_is_fault(session->outcome) && !is_busy_with_activity)
        *response = MAX(*response, UNIT_DOUBTED);
    return OUTCOME_DONE;
}

/* Reads the other unit over the first path that reaches it. Returns false if no path was tried. */
static bool read_other(Poll *poll, UnitSession *main, OtherUnit *other) {
    Dialect *dialect = poll->drive.dialect;
    size_t first = dialect->detour;
    bool tried = false;
    for (size_t i = 0; i < poll->path_count && !main->session.timed_out; i++) {
        size_t index = (first + i) % poll->path_count;
        const Path *path = &poll->paths[index];
        if (!can_read_other(poll, main, path))
            continue;
        tried = true;
        UnitSession unit = unit_begin(poll, path);
        other->outcome = read_and_test(poll, &unit, other->may_probe);
        error_set(&other->why, 0, "one of its two actuators (%s) fails: %s", path->device,
                  unit.session.why.text);
        bool reached = unit.session.outcome != OUTCOME_PATH_FAILED;
        /* A timeout ends the whole poll. The next poll starts with the path after this one. */
        main->session.timed_out = unit.session.timed_out;
        if (unit.session.timed_out)
            dialect->detour = (unsigned)index + 1;
        unit_end(poll, &unit);
        if (reached)
            break;
    }
    return tried;
}

/* The units alternate separately among the full polls, the health polls and the routine polls, so
 * that each unit gets polls of every depth. */
static bool is_turn_of_other(uint64_t round) {
    if (round % POLLS_PER_FULL_READ == 0)
        return round / POLLS_PER_FULL_READ % 2;
    if (round % POLLS_PER_HEALTH_READ == 0)
        return round / POLLS_PER_HEALTH_READ % 2;
    return round % 2;
}

/* Runs unit_read_report() for the main unit, the other, or both. The two normally take turns, so
 * that they cost no more commands than one. Fails only if the main unit's identity check fails. */
static Outcome read_units(Poll *poll, UnitSession *main, OtherUnit *other) {
    /* Whatever has caused a full poll out of turn concerns the whole drive. */
    bool is_extra_full_poll = poll->depth >= DEPTH_FULL && poll->round % POLLS_PER_FULL_READ != 0;
    bool needs_both = is_extra_full_poll || response_of_other(poll, main) != UNIT_SOUND;
    bool starts_with_other =
        is_turn_of_other(poll->round) && !needs_both && poll->depth < DEPTH_THOROUGH;

    /* A change in the first unit makes the poll thorough, and then the second is read too. */
    if (starts_with_other && read_other(poll, main, other))
        return poll->depth == DEPTH_THOROUGH ? unit_read_report(poll, main) : OUTCOME_DONE;
    Outcome outcome = unit_read_report(poll, main);
    if (outcome == OUTCOME_DONE && (needs_both || poll->depth == DEPTH_THOROUGH))
        read_other(poll, main, other);
    return outcome;
}

/* Takes the main unit's `outcome` and returns that of the whole drive, with the reason in the main
 * session. Each unit holds half of the data, so the drive is readable only while both are. */
static Outcome combine_units(Poll *poll, UnitSession *main, const OtherUnit *other,
                             Outcome outcome) {
    Dialect *dialect = poll->drive.dialect;
    bool other_is_present = false;
    for (size_t i = 0; i < poll->path_count; i++)
        other_is_present |= leads_to_other(poll, main, &poll->paths[i]);
    dialect->has_two_units |= other_is_present;
    if (!dialect->has_two_units || poll->reading.left_alone)
        return outcome;

    UnitResponse *response = &main->session.unit.dialect->response;
    if (outcome_is_fault(outcome)) {
        *response = MAX(*response, UNIT_DOUBTED);
        return outcome;
    }
    if (outcome != OUTCOME_ASLEEP)
        *response = UNIT_SOUND;
    if (!other_is_present)
        return session_fail(&main->session, OUTCOME_FAILED,
                            "the logical unit of one of its two actuators is gone");
    if (other->outcome != OUTCOME_DONE)
        return session_fail(&main->session, other->outcome, "%s", other->why.text);
    if (outcome != OUTCOME_ASLEEP && other_is_silent(poll, main))
        return session_fail(&main->session, OUTCOME_FAILED,
                            "one of its two actuators failed earlier, and has not answered since");
    return outcome;
}

static void read_other_capacity(Poll *poll, UnitSession *main) {
    if (poll->depth < DEPTH_FULL)
        return;
    for (size_t i = 0; i < poll->path_count && !main->session.timed_out; i++) {
        if (!can_read_other(poll, main, &poll->paths[i]))
            continue;
        UnitSession unit = unit_begin(poll, &poll->paths[i]);
        read_capacity(&unit.session, poll);
        bool reached = unit.session.outcome != OUTCOME_PATH_FAILED;
        main->session.timed_out = unit.session.timed_out;
        unit_end(poll, &unit);
        if (reached)
            break;
    }
}

/* The poll */

/* Sets `left_alone` in the reading if the poll is to spare the disk's parked heads. */
static Outcome check_power(Poll *poll, Session *session) {
    Outcome outcome = session_check_power(session);
    poll->reading.activity = session->activity;
    poll->reading.left_alone =
        session->activity == ACTIVITY_PARKED && poll->rest.if_parked == APPROACH_SKIP;
    return outcome;
}

/* Step 3. It fails only if the identity check fails. */
static Outcome read_reports(Poll *poll, UnitSession *unit, OtherUnit *other) {
    bool may_be_another_disk =
        unit->session.unit_attention || state_is_unreadable(poll->last_state);
    if (may_be_another_disk)
        poll_deepen(poll, DEPTH_FULL);
    Outcome outcome = poll->depth >= DEPTH_FULL ? unit_check_identity(unit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    poll->reading.depth_read = true;
    return read_units(poll, unit, other);
}

/* Steps 2 to 4. Returns the outcome of the grown list, unless a later step overrules it. */
static Outcome read_lists_and_reports(Poll *poll, UnitSession *unit, OtherUnit *other) {
    Session *session = &unit->session;
    bool self_test_has_ended =
        poll->last_activity == ACTIVITY_SELF_TEST && poll->reading.activity != ACTIVITY_SELF_TEST;
    if (self_test_has_ended)
        poll_deepen(poll, DEPTH_FULL);

    /* If the list hangs again, nothing can be read after it. The log pages matter most on just
     * such a drive, so they go first, and the other unit is not asked for the list before them. */
    bool reports_first = poll->last_state == STATE_STUCK && !other_is_silent(poll, unit);
    other->may_probe = !reports_first;
    if (reports_first) {
        Outcome identity = read_reports(poll, unit, other);
        if (identity != OUTCOME_DONE)
            return identity;
    }

    Outcome outcome = read_grown_list(poll, session);
    Error why_list_failed = session->why;
    bool can_go_on = outcome != OUTCOME_ASLEEP && !session->timed_out &&
                     !activity_erases(poll->reading.activity);
    if (!reports_first && can_go_on) {
        Outcome identity = read_reports(poll, unit, other);
        /* If both have failed, the list's fault is reported, unless it came from another disk. */
        if (identity != OUTCOME_DONE && (!outcome_is_fault(outcome) || unit->wrong_disk))
            return identity;
    }
    if (outcome_is_refusal(outcome) && check_log_pages_work(session) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    if (outcome == OUTCOME_DONE) {
        poll->fingerprint = fingerprint_of(&poll->reading.list);
        read_factory_list(poll, session);
    }
    session->why = why_list_failed;
    return outcome;
}

/* The two units of a dual-actuator drive share all facts except their capacity. */
static void read_facts(Poll *poll, UnitSession *unit) {
    read_fact_pages(&unit->session, poll);
    read_capacity(&unit->session, poll);
    read_other_capacity(poll, unit);
}

static void read_disk(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    UnitSession unit = unit_begin(poll, path);
    OtherUnit other = {.outcome = OUTCOME_DONE};
    Outcome outcome = check_power(poll, &unit.session);
    if (outcome == OUTCOME_DONE && !reading->left_alone) {
        reading->stirred = true;
        outcome = read_lists_and_reports(poll, &unit, &other);
    }

    reading->state = outcome_state(combine_units(poll, &unit, &other, outcome));
    reading->half_failed = outcome == OUTCOME_DONE && reading->state != STATE_OK;
    reading->path_failed = outcome == OUTCOME_PATH_FAILED;
    reading->why = unit.session.why;

    bool disk_works = reading->state == STATE_OK || reading->state == STATE_UNSUPPORTED;
    bool log_pages_hang = poll->drive.questions[ASK_EXTRAS].failures > 0;
    if (disk_works && reading->depth_read && !log_pages_hang)
        read_facts(poll, &unit);
    unit_end(poll, &unit);

    dialect_report_capacity(&poll->drive);
    dialect_mark_outdated(&poll->drive);
    const Dialect *dialect = poll->drive.dialect;
    if (outcome == OUTCOME_DONE && dialect->twelve_forbidden)
        reading->notice = "without CAP_SYS_RAWIO only READ DEFECT DATA (10) can be sent, so the "
                          "list is read up to 8191 entries and pending blocks are not placed";
}

const DiskKind scsi_kind = {.name = "scsi",
                            .defects = "grown defect list",
                            .read = read_disk,
                            .allows = command_allowed,
                            .dialect_size = sizeof(Dialect),
                            .encode = dialect_encode,
                            .decode = dialect_decode,
                            .keep_failure = dialect_keep_units};
