#include "scsi/reader.h"

#include <string.h>

#include "scsi/allowlist.h"
#include "scsi/inquiry.h"
#include "scsi/list_reader.h"
#include "scsi/report_reader.h"

#define CONFIRMING_READS 3

static uint64_t read_fingerprint(const ListRead *read) {
    return defect_set_fingerprint(&read->set) + (read->extent == LIST_WHOLE ? 0 : read->bytes);
}

/* A transfer that was cut short can end in the controller's old bytes, and in the same ones twice.
 * A drive's geometry may be nominal, so only what no platter could hold gives them away. */
static bool has_impossible_place(const DefectSet *set, Geometry geometry) {
    const uint32_t beyond_any_cylinder = 1U << 21;
    for (size_t i = 0; i < set->count && set->format == FORMAT_LONG_BLOCK; i++)
        if (set->items[i].first >> 48 && set->items[i].first != UINT64_MAX)
            return true;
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
static Outcome read_confirmed(Poll *poll, Session *session) {
    uint64_t previous = poll->fingerprint;
    uint32_t expected = poll->expected_bytes;
    for (unsigned reads = 0; reads <= CONFIRMING_READS; reads++) {
        Outcome outcome = list_read(session, LIST_GROWN, expected, &poll->reading.list);
        if (outcome != OUTCOME_DONE)
            return outcome;
        uint64_t fingerprint = read_fingerprint(&poll->reading.list);
        if (fingerprint == previous)
            return OUTCOME_DONE;
        if (has_impossible_place(&poll->reading.list.set, poll->drive.geometry))
            return session_fail(session, OUTCOME_FAILED,
                                "the list holds a place that no disk has, as after a bad transfer");
        previous = fingerprint;
        expected = poll->reading.list.extent == LIST_WHOLE ? poll->reading.list.bytes : 0;
        defect_set_free(&poll->reading.list.set);
        /* sg keeps one buffer for as long as it is open, so a short transfer would end in the same
         * old bytes twice. A new one holds zeros, which are not believed. */
        session_release(session);
    }
    return session_fail(session, OUTCOME_BUSY, "no two reads of the list agree");
}

/* A session with one logical unit. What it says is believed only once it has said who it is: node
 * numbers are reused, and a swap can escape the kernel. */
typedef struct {
    Session session;
    DriveReport before;
    unsigned fresh;
    bool identified;
    bool wrong_disk;
    bool reports_first; /* the log pages are read before the list */
    /* On a dual-actuator drive, how the other unit has failed in this poll, if it has. */
    Outcome other_outcome;
    Error other_why;
} Visit;

static size_t unit_of(const Poll *poll, const Path *path) {
    return poll->identity.wwid[0] && path->identity.wwid[0] &&
           strcmp(poll->identity.wwid, path->identity.wwid) != 0;
}

static Visit visit_begin(Poll *poll, const Path *path) {
    Unit unit = drive_unit(&poll->drive, unit_of(poll, path));
    return (Visit){.session = {.source = poll->source,
                               .path = path,
                               .drive = &poll->drive,
                               .unit = unit,
                               .now = poll->now},
                   .before = report_copy(unit.report)};
}

static bool has_news(const Visit *visit) {
    return report_digest(&visit->before) != report_digest(visit->session.unit.report);
}

static Outcome check_identity(Visit *visit) {
    Session *session = &visit->session;
    const Identity *expected = &session->path->identity;
    bool by_serial = expected->serial[0];
    visit->identified |= !by_serial && strncmp(expected->wwid, "naa.", 4) != 0;
    if (visit->identified)
        return OUTCOME_DONE;

    Outcome outcome =
        session_send(session, command_inquiry_vpd(by_serial ? VPD_SERIAL : VPD_IDENTIFIERS));
    if (outcome != OUTCOME_DONE && !outcome_is_refusal(outcome))
        return outcome;
    Identity found = *expected;
    Question *question = &session->drive->questions[ASK_IDENTITY];
    if (outcome != OUTCOME_DONE || !(by_serial ? inquiry_decode_serial : inquiry_decode_wwid)(
                                       session->data, session->reply.received, &found)) {
        visit->identified = !question->answered; /* some never say */
        return visit->identified
                   ? OUTCOME_DONE
                   : session_fail(session, OUTCOME_FAILED, "the disk no longer says who it is");
    }
    visit->wrong_disk =
        strcmp(found.serial, expected->serial) != 0 || strcasecmp(found.wwid, expected->wwid) != 0;
    if (visit->wrong_disk)
        return session_fail_as_swapped(session, by_serial ? found.serial : found.wwid);
    question_answer(question);
    visit->identified = true;
    return OUTCOME_DONE;
}

/* Counters that two units showed alike are the drive's, until the other unit says otherwise. Else
 * one that cannot be read would have its old count added. */
static void share_counters(Drive *drive, const Visit *visit) {
    const int64_t *counted = visit->session.unit.report->uncorrected;
    for (size_t unit = 0; unit < UNITS_MAX; unit++)
        for (size_t i = 0; i < OPERATION_COUNT; i++) {
            int64_t *other = &drive->reports[unit].uncorrected[i];
            if (*other != UNKNOWN && *other == visit->before.uncorrected[i])
                *other = MAX(*other, counted[i]);
        }
}

static void visit_end(Poll *poll, Visit *visit) {
    DriveReport *report = visit->session.unit.report;
    if (!visit->wrong_disk && (!has_news(visit) || check_identity(visit) == OUTCOME_DONE)) {
        poll->reading.fresh |= visit->fresh;
        share_counters(&poll->drive, visit);
        report_free(&visit->before);
    } else {
        report_free(report);
        *report = visit->before;
    }
    poll->reading.wrong_disk |= visit->wrong_disk;
    poll->reading.depth_read &= !visit->session.timed_out;
    session_close(&visit->session);
}

/* Fails only if the unit cannot be identified. */
static Outcome read_unit(Poll *poll, Visit *visit) {
    Session *session = &visit->session;
    bool first_look = !session->unit.questions[ASK_PAGE_LIST].answered;
    Outcome outcome = poll->depth == DEPTH_FULL ? check_identity(visit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    visit->fresh |= read_drive_report(session, poll->depth);

    /* One change may explain another, and a second read undoes one bad transfer. */
    if (has_news(visit) && !session->timed_out) {
        if ((outcome = check_identity(visit)) != OUTCOME_DONE)
            return outcome;
        if (!first_look)
            visit->fresh |= read_drive_report(session, DEPTH_FULL);
        poll->depth = DEPTH_FULL;
        poll->thorough = true;
    }
    if (poll->translate)
        place_blocks(session);
    return OUTCOME_DONE;
}

static UnitDialect *other_unit(const Poll *poll, const Visit *main) {
    return drive_unit(&poll->drive, !unit_of(poll, main->session.path)).dialect;
}

static bool is_fault(Outcome outcome) {
    return outcome != OUTCOME_DONE && outcome != OUTCOME_ASLEEP && !outcome_is_refusal(outcome);
}

/* Returns the fault of the unit as a whole, or OUTCOME_DONE. A sound drive may fail a log page too,
 * so the unit is judged as a disk of its own would be: by the power check and the list. */
static Outcome visit_other_unit(Poll *poll, Visit *visit, bool may_ask_list) {
    Session *session = &visit->session;
    UnitHealth *health = &session->unit.dialect->health;
    bool checking = *health != UNIT_SOUND || poll->depth == DEPTH_FULL;
    Outcome outcome = checking ? session_check_power(session) : OUTCOME_DONE;
    if (outcome == OUTCOME_DONE)
        outcome = read_unit(poll, visit);
    bool probing = checking && may_ask_list && (!session->timed_out || *health == UNIT_SILENT);
    if (outcome == OUTCOME_DONE && probing)
        outcome = list_probe(session);

    bool is_occupied =
        session->outcome == OUTCOME_BUSY && (session->activity || reply_activity(&session->reply));
    if (is_fault(outcome) && !is_occupied) {
        *health = UNIT_SILENT;
        return outcome;
    }
    if (probing)
        *health = UNIT_SOUND;
    else if (is_fault(session->outcome) && !is_occupied)
        *health = MAX(*health, UNIT_DOUBTED);
    return OUTCOME_DONE;
}

/* The actuators share a spindle, so the power check of one holds for the other. False if the
 * drive has no other. */
static bool read_other_unit(Poll *poll, Visit *main) {
    Dialect *dialect = poll->drive.dialect;
    size_t first = dialect->detour;
    bool found = false;
    for (size_t i = 0; i < poll->path_count && !main->session.timed_out; i++) {
        size_t index = (first + i) % poll->path_count;
        const Path *path = &poll->paths[index];
        if (unit_of(poll, path) == unit_of(poll, main->session.path) ||
            poll->source->suspended(poll->source, path))
            continue;
        found = true;
        Visit visit = visit_begin(poll, path);
        main->other_outcome = visit_other_unit(poll, &visit, !main->reports_first);
        error_set(&main->other_why, 0, "one of its two actuators (%s) fails: %s", path->device,
                  visit.session.why.text);
        bool reached = visit.session.outcome != OUTCOME_PATH_FAILED;
        main->session.timed_out = visit.session.timed_out;
        if (visit.session.timed_out)
            dialect->detour = (unsigned)index + 1;
        visit_end(poll, &visit);
        if (reached)
            break;
    }
    return found;
}

/* Alternates among the polls of each depth. */
static bool is_other_units_turn(uint64_t round) {
    if (round % POLLS_PER_FULL_READ == 0)
        return round / POLLS_PER_FULL_READ % 2;
    return (round % POLLS_PER_HEALTH_READ ? round : round / POLLS_PER_HEALTH_READ) % 2;
}

/* The log pages. Two logical units take turns, so that they cost no more than one. */
static Outcome read_reports(Poll *poll, Visit *visit) {
    if (visit->session.unit_attention || state_is_unreadable(poll->last_state))
        poll->depth = DEPTH_FULL;
    Outcome outcome = poll->depth == DEPTH_FULL ? check_identity(visit) : OUTCOME_DONE;
    if (outcome != OUTCOME_DONE)
        return outcome;
    poll->reading.depth_read = true;
    /* A full read out of turn has a reason that concerns the whole drive. */
    bool reads_both = other_unit(poll, visit)->health != UNIT_SOUND ||
                      (poll->depth == DEPTH_FULL && poll->round % POLLS_PER_FULL_READ != 0);
    bool other_was_read = is_other_units_turn(poll->round) && !poll->thorough && !reads_both &&
                          read_other_unit(poll, visit);
    if (!other_was_read || poll->thorough)
        outcome = read_unit(poll, visit);
    if (outcome == OUTCOME_DONE && !other_was_read && (poll->thorough || reads_both))
        read_other_unit(poll, visit);
    return outcome;
}

static void read_factory_list(Poll *poll, Session *session) {
    Question *question = &poll->drive.questions[ASK_FACTORY_LIST];
    if (!poll->read_factory_list || poll->drive.factory_stored || session->timed_out ||
        !question_wanted(question, poll->depth == DEPTH_FULL, poll->now))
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

static Outcome read_grown_list(Poll *poll, Session *session) {
    if (poll->last_state == STATE_UNSUPPORTED &&
        !question_wanted(&poll->drive.questions[ASK_LIST], true, poll->now))
        return session_fail(session, OUTCOME_NO_LIST, "%s", "");
    Outcome outcome = read_confirmed(poll, session);
    if (outcome == OUTCOME_BUSY)
        poll->reading.activity = reply_activity(&session->reply);
    if (outcome == OUTCOME_DONE && read_fingerprint(&poll->reading.list) != poll->fingerprint) {
        poll->depth = DEPTH_FULL;
        poll->thorough = true;
    }
    return outcome;
}

static Outcome read_disk(Poll *poll, Visit *visit) {
    Session *session = &visit->session;
    Outcome outcome = session_check_power(session);
    poll->reading.activity = session->activity;
    poll->reading.left_alone =
        poll->reading.activity == ACTIVITY_PARKED && poll->rest.if_parked == APPROACH_SKIP;
    if (outcome != OUTCOME_DONE || poll->reading.left_alone)
        return outcome;
    poll->reading.stirred = true;
    if (poll->last_activity == ACTIVITY_SELF_TEST && poll->reading.activity != ACTIVITY_SELF_TEST)
        poll->depth = DEPTH_FULL; /* for its result */

    /* A drive too sick to give its list is the one whose own word matters most, and nothing is
     * sent after a timeout. */
    visit->reports_first =
        poll->last_state == STATE_STUCK && other_unit(poll, visit)->health != UNIT_SILENT;
    if (visit->reports_first && (outcome = read_reports(poll, visit)) != OUTCOME_DONE)
        return outcome;
    outcome = read_grown_list(poll, session);
    Error why = session->why;
    if (!visit->reports_first && outcome != OUTCOME_ASLEEP && !session->timed_out &&
        !activity_erases(poll->reading.activity)) {
        Outcome identity = read_reports(poll, visit);
        if (identity != OUTCOME_DONE && (!is_fault(outcome) || visit->wrong_disk))
            return identity;
    }
    if (outcome_is_refusal(outcome) && check_pages_answer(session) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    if (outcome == OUTCOME_DONE) {
        poll->fingerprint = read_fingerprint(&poll->reading.list);
        read_factory_list(poll, session);
    }
    session->why = why;
    return outcome;
}

/* Half of a dual-actuator drive's data lies behind each unit, so the drive is readable only while
 * both are. Returns `outcome`, which is the visited unit's, or else the other's fault. */
static Outcome weigh_both_units(Poll *poll, Visit *visit, Outcome outcome) {
    Dialect *dialect = poll->drive.dialect;
    bool other_is_present = false;
    for (size_t i = 0; i < poll->path_count; i++)
        other_is_present |= unit_of(poll, &poll->paths[i]) != unit_of(poll, visit->session.path);
    dialect->has_two_units |= other_is_present;
    if (!dialect->has_two_units || poll->reading.left_alone)
        return outcome;

    UnitHealth *health = &visit->session.unit.dialect->health;
    if (is_fault(outcome)) {
        *health = MAX(*health, UNIT_DOUBTED);
        return outcome;
    }
    if (outcome != OUTCOME_ASLEEP)
        *health = UNIT_SOUND;
    if (!other_is_present)
        return session_fail(&visit->session, OUTCOME_FAILED,
                            "the logical unit of one of its two actuators is gone");
    if (visit->other_outcome != OUTCOME_DONE)
        return session_fail(&visit->session, visit->other_outcome, "%s", visit->other_why.text);
    if (outcome != OUTCOME_ASLEEP && other_unit(poll, visit)->health == UNIT_SILENT)
        return session_fail(&visit->session, OUTCOME_FAILED,
                            "one of its two actuators has not answered since it failed");
    return outcome;
}

/* The units of a drive share all facts but their capacity. */
static void read_facts(Poll *poll, Session *session) {
    read_fact_pages(session, poll);
    read_capacity(session, poll);
    for (size_t i = 0; i < poll->path_count && poll->depth == DEPTH_FULL; i++) {
        const Path *path = &poll->paths[i];
        if (session->timed_out || unit_of(poll, path) == unit_of(poll, session->path) ||
            poll->source->suspended(poll->source, path))
            continue;
        Visit other = visit_begin(poll, path);
        read_capacity(&other.session, poll);
        bool reached = other.session.outcome != OUTCOME_PATH_FAILED;
        session->timed_out = other.session.timed_out;
        visit_end(poll, &other);
        if (reached)
            break;
    }
}

static void read_over(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    Visit visit = visit_begin(poll, path);
    Outcome outcome = read_disk(poll, &visit);
    reading->state = outcome_state(weigh_both_units(poll, &visit, outcome));
    reading->half_failed = outcome == OUTCOME_DONE && reading->state != STATE_OK;
    reading->path_failed = outcome == OUTCOME_PATH_FAILED;
    reading->why = visit.session.why;
    bool answers = reading->state == STATE_OK || reading->state == STATE_UNSUPPORTED;
    if (answers && reading->depth_read && poll->drive.questions[ASK_EXTRAS].failures == 0)
        read_facts(poll, &visit.session);
    visit_end(poll, &visit);
    dialect_report_capacity(&poll->drive);
    dialect_mark_outdated(&poll->drive);
    if (outcome == OUTCOME_DONE && ((Dialect *)poll->drive.dialect)->twelve_forbidden)
        reading->notice = "without CAP_SYS_RAWIO only READ DEFECT DATA (10) can be sent, so the "
                          "list is read up to 8191 entries and pending blocks are not placed";
}

const DiskKind scsi_kind = {.name = "scsi",
                            .defects = "grown defect list",
                            .read = read_over,
                            .allows = command_allowed,
                            .dialect_size = sizeof(Dialect),
                            .encode = dialect_encode,
                            .decode = dialect_decode,
                            .keep_failure = dialect_keep_units};
