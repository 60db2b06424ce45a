#include "scsi/report_reader.h"

#include <scsi/sg_unaligned.h>
#include <string.h>

#include "scsi/defect_list.h"
#include "scsi/element_status.h"
#include "scsi/inquiry.h"
#include "scsi/log_page.h"
#include "scsi/mode_page.h"

#define ASC_BLOCK_OUT_OF_RANGE 0x21
#define TRANSLATIONS_PER_POLL 32
#define LOG_FIRST_GUESS 512U
#define LOG_LENGTH_MAX 0xfffcU
/* These intervals keep an unchanged disk under an average of four commands a poll. */
#define POLLS_PER_TEMPERATURE_PAGE 12
#define POLLS_PER_CAPACITY (UINT64_C(8) * POLLS_PER_FULL_READ)

/* The drive's health */

/* Fetches a log page into session->data and sets `length`. `guess` remembers how long the page
 * is, so that one command will do next time. */
static Outcome fetch_page(Session *session, PageCode code, uint16_t *guess, size_t *length) {
    for (unsigned attempt = 0; attempt < 3; attempt++) {
        uint16_t asked = (uint16_t)MAX(*guess, LOG_FIRST_GUESS);
        Outcome outcome = session_send(session, command_log_sense(code.page, code.subpage, asked));
        if (outcome != OUTCOME_DONE)
            return outcome;
        *length =
            MIN(log_page_length(session->data, session->reply.received, code), LOG_LENGTH_MAX);
        if (*length == 0)
            return OUTCOME_FAILED;
        /* Some controllers dislike odd lengths. */
        *guess = (uint16_t)((*length + 3) & ~(size_t)3);
        if (*length <= asked)
            return *length <= session->reply.received ? OUTCOME_DONE : OUTCOME_FAILED;
    }
    return OUTCOME_FAILED;
}

static Outcome read_page_list(Session *session, PageCode code) {
    uint16_t guess = 0;
    size_t length = 0;
    Outcome outcome = fetch_page(session, code, &guess, &length);
    if (outcome != OUTCOME_DONE)
        return outcome;
    session->unit.dialect->pages |= log_supported_pages(session->data, length);
    /* Other vendors give that page number another meaning. */
    if (strcmp(session->path->identity.vendor, "SEAGATE") != 0)
        session->unit.dialect->pages &= ~PAGE_BIT(PAGE_FARM);
    return outcome;
}

static Outcome fetch_known_page(Session *session, LogPage page, size_t *length) {
    return fetch_page(session, log_page_codes[page], &session->unit.dialect->page_lengths[page],
                      length);
}

static Outcome read_mode_page(Session *session, uint8_t page) {
    Drive *drive = session->drive;
    Outcome outcome = session_send(session, command_mode_sense(page));
    if (outcome != OUTCOME_DONE)
        return outcome;
    size_t length = session->reply.received;
    bool decoded = page == MODE_PAGE_GEOMETRY
                       ? mode_decode_geometry(session->data, length, &drive->geometry)
                       : mode_decode_standby_timer(session->data, length, &drive->standby_after);
    /* A drive that is too old for READ CAPACITY (16) is small enough for the block descriptor. */
    if (decoded && !session->unit.questions[ASK_CAPACITY].answered)
        session->unit.dialect->capacity_bytes = mode_decode_capacity(session->data, length);
    return decoded ? OUTCOME_DONE : OUTCOME_FAILED;
}

static Outcome read_elements(Session *session) {
    Outcome outcome = session_send(session, command_element_status(ELEMENT_STATUS_MAX));
    if (outcome != OUTCOME_DONE)
        return outcome;
    return element_status_decode(session->data, session->reply.received, sg_get_unaligned_be32,
                                 session->unit.report)
               ? OUTCOME_DONE
               : OUTCOME_FAILED;
}

static unsigned pages_for(Depth depth, const Unit *unit) {
    if (depth >= DEPTH_FULL)
        return ~0U;
    bool has_pending_page = unit->questions[PAGE_PENDING].answered;
    if (depth == DEPTH_ROUTINE)
        return PAGE_BIT(has_pending_page ? PAGE_PENDING : PAGE_SCAN);
    return PAGE_BIT(PAGE_PENDING) | PAGE_BIT(PAGE_SCAN) | PAGE_BIT(PAGE_EXCEPTIONS) |
           (has_pending_page ? 0 : PAGE_BIT(PAGE_FARM)) |
           (unit->report->self_tests.running ? PAGE_BIT(PAGE_SELF_TESTS) : 0);
}

/* The questions are asked in two passes. A timeout ends the poll, so the questions that timed out
 * last time, which are "costly", wait for the second pass. */
typedef struct {
    Session *session;
    Depth depth;
    bool costly;
    unsigned pages_read;
    Warning warning_before;
    bool elements_read;
} Pass;

static bool should_ask(const Pass *pass, const Question *question, bool routinely) {
    return !pass->session->timed_out && question->costly == pass->costly &&
           question_wanted(question, routinely || !question->answered, pass->session->now);
}

/* If the drive warns that an element has changed, the status is read at once, even if it was
 * refused recently. A question that timed out still has to wait. */
static void ask_elements(Pass *pass) {
    Session *session = pass->session;
    Question *question = &session->unit.questions[ASK_ELEMENTS];
    bool warned =
        (session->health_sense.asc == ASC_WARNING &&
         session->health_sense.ascq == ASCQ_ELEMENT_CHANGED) ||
        (session->unit.report->warning == WARNING_HEAD && pass->warning_before != WARNING_HEAD);
    bool at_once = warned && !pass->costly && !question->costly && !session->timed_out;
    if (!at_once && !should_ask(pass, question, pass->depth >= DEPTH_FULL))
        return;
    Outcome outcome = read_elements(session);
    session_note(session, question, outcome);
    pass->elements_read |= outcome == OUTCOME_DONE;
}

/* A drive whose Informational Exceptions page has no temperature keeps that of page 0Dh. */
static bool decode_page(Session *session, LogPage page, const Buffer *pages) {
    DriveReport *report = session->unit.report;
    const uint8_t *bytes = (const uint8_t *)pages[page].data;
    if (page == PAGE_SELF_TESTS) {
        const Buffer *scan = &pages[PAGE_SCAN];
        int64_t minutes = log_scan_minutes((const uint8_t *)scan->data, scan->length);
        return log_self_tests_decode(bytes, pages[page].length, minutes, report);
    }
    int temperature = report->facts.temperature;
    if (!log_page_decode(page, bytes, pages[page].length, report))
        return false;
    if (page == PAGE_EXCEPTIONS && report->facts.temperature == NO_TEMPERATURE) {
        session->lacks_temperature = true;
        if (session->unit.questions[PAGE_TEMPERATURE].answered)
            report->facts.temperature = temperature;
    }
    return true;
}

/* All pages are fetched before any is decoded, because two depend on each other. The scan page
 * holds the clock that dates the self-tests, and a self-test that has passed clears older scan
 * results. */
static void ask_pages(Pass *pass) {
    Session *session = pass->session;
    Question *questions = session->unit.questions;
    unsigned listed = session->unit.dialect->pages;
    unsigned wanted = pages_for(pass->depth, &session->unit);
    /* Self-tests that were read while the scan results were refused have no date yet, so they are
     * read again with the scan results. */
    if (questions[PAGE_SCAN].failures > 0 && !questions[PAGE_SCAN].answered &&
        should_ask(pass, &questions[PAGE_SCAN], true))
        wanted |= PAGE_BIT(PAGE_SELF_TESTS);
    Buffer pages[HEALTH_PAGE_COUNT] = {0};
    for (LogPage page = 0; page < HEALTH_PAGE_COUNT; page++) {
        if (!(listed & PAGE_BIT(page)) ||
            !should_ask(pass, &questions[page], wanted & PAGE_BIT(page)))
            continue;
        size_t length = 0;
        Outcome outcome = fetch_known_page(session, page, &length);
        if (outcome == OUTCOME_DONE)
            buffer_append(&pages[page], session->data, length);
        else
            session_note(session, &questions[page], outcome);
    }
    for (LogPage page = 0; page < HEALTH_PAGE_COUNT; page++) {
        if (pages[page].length == 0)
            continue;
        bool decoded = decode_page(session, page, pages);
        session_note(session, &questions[page], decoded ? OUTCOME_DONE : OUTCOME_FAILED);
        pass->pages_read |= decoded ? PAGE_BIT(page) : 0;
    }
    for (LogPage page = 0; page < HEALTH_PAGE_COUNT; page++)
        buffer_free(&pages[page]);

    /* If its page keeps failing, a power-on time would seem to stand still, so it becomes
     * unknown. */
    Facts *facts = &session->unit.report->facts;
    if (questions[PAGE_SCAN].failures > 1)
        facts->power_on_minutes = UNKNOWN;
    if (questions[PAGE_FARM].failures > 1)
        facts->farm_power_on_hours = UNKNOWN;
}

static void ask_pass(Pass *pass) {
    Session *session = pass->session;
    Question *of_unit = session->unit.questions;
    Question *of_drive = session->drive->questions;
    if (should_ask(pass, &of_unit[ASK_PAGE_LIST], false))
        session_note(session, &of_unit[ASK_PAGE_LIST], read_page_list(session, (PageCode){0}));
    if (should_ask(pass, &of_unit[ASK_SUBPAGE_LIST], false))
        session_note(session, &of_unit[ASK_SUBPAGE_LIST],
                     read_page_list(session, (PageCode){0x00, 0xff}));

    ask_pages(pass);
    if (should_ask(pass, &of_drive[ASK_GEOMETRY], false))
        session_note(session, &of_drive[ASK_GEOMETRY], read_mode_page(session, MODE_PAGE_GEOMETRY));
    /* The standby timer does not run during a self-test. Skipping it saves a command for reading
     * the test's progress. */
    bool testing = session->unit.report->self_tests.running;
    if (should_ask(pass, &of_drive[ASK_STANDBY_TIMER], pass->depth >= DEPTH_FULL && !testing))
        session_note(session, &of_drive[ASK_STANDBY_TIMER],
                     read_mode_page(session, MODE_PAGE_POWER));
    ask_elements(pass);
}

unsigned read_drive_report(Session *session, Depth depth) {
    Question *extras = &session->drive->questions[ASK_EXTRAS];
    if (session->timed_out || !question_wanted(extras, true, session->now))
        return 0;
    Pass pass = {session, depth, .warning_before = session->unit.report->warning};
    ask_pass(&pass);
    pass.costly = true;
    ask_pass(&pass);
    /* If nothing was read before a timeout, all these questions wait together. Otherwise a drive
     * that hangs on every page would be reset once for each page. */
    if (pass.pages_read || (pass.elements_read && !session->timed_out))
        session_note(session, extras, OUTCOME_DONE);
    else if (session->timed_out)
        session_note(session, extras, OUTCOME_TIMED_OUT);
    /* Some drives report trouble in sense data but not in their log page, so the sense is applied
     * again. */
    report_note_sense(session->unit.report, session->health_sense.asc, session->health_sense.ascq);

    const unsigned of_pending = PAGE_BIT(PAGE_PENDING) | PAGE_BIT(PAGE_SCAN) | PAGE_BIT(PAGE_FARM);
    unsigned figures = pass.pages_read & of_pending ? FIGURE_PENDING : 0;
    for (LogPage page = 0; page < PAGE_COUNT; page++)
        figures |= pass.pages_read & PAGE_BIT(page) ? page_figure(page) : 0;
    return figures | (pass.elements_read ? FIGURE_ELEMENTS : 0);
}

Outcome check_log_pages_work(Session *session) {
    Question *questions = session->unit.questions;
    bool any_works = false;
    bool any_stopped = false;
    for (LogPage page = 0; page < HEALTH_PAGE_COUNT; page++) {
        any_works |= questions[page].answered && questions[page].failures == 0;
        any_stopped |= questions[page].answered && questions[page].failures > 0;
    }
    /* After a timeout the pages are not read for an hour, so it takes a second one to show a
     * fault. */
    if (session->drive->questions[ASK_EXTRAS].failures >= FAILURES_TO_REPORT)
        return session_fail(session, OUTCOME_FAILED,
                            "the disk refuses the list, and its log pages time out");
    if (any_works)
        return OUTCOME_DONE;
    if (*session->fault.text) {
        /* The next poll must ask again, to learn whether the fault is still there. */
        if (!questions[ASK_PAGE_LIST].costly)
            question_hasten(&questions[ASK_PAGE_LIST]);
        for (LogPage page = 0; page < HEALTH_PAGE_COUNT; page++)
            if (!questions[page].costly)
                question_hasten(&questions[page]);
        return session_fail(session, OUTCOME_FAILED,
                            "the disk refuses the list, and its log pages fail: %s",
                            session->fault.text);
    }
    return any_stopped
               ? session_fail(session, OUTCOME_FAILED,
                              "the disk refuses the list, and no longer gives its log pages")
               : OUTCOME_DONE;
}

/* Plain facts */

/* Unlike other questions, a fact that has failed is asked for again only at its usual turn. */
static bool should_ask_fact(const Session *session, const Question *question, bool due) {
    return due && !session->timed_out && question_wanted(question, true, session->now);
}

/* Returns false if the page was asked for and could not be read. */
static bool ask_fact_page(Session *session, LogPage page, bool due) {
    Unit *unit = &session->unit;
    if (!(unit->dialect->pages & PAGE_BIT(page)) ||
        !should_ask_fact(session, &unit->questions[page], due))
        return true;
    size_t length = 0;
    Outcome outcome = fetch_known_page(session, page, &length);
    if (outcome == OUTCOME_DONE && !log_page_decode(page, session->data, length, unit->report))
        outcome = OUTCOME_FAILED;
    session_note(session, &unit->questions[page], outcome);
    return outcome == OUTCOME_DONE;
}

void read_fact_pages(Session *session, const Poll *poll) {
    Unit *unit = &session->unit;
    Facts *facts = &unit->report->facts;
    bool full = poll->depth >= DEPTH_FULL;
    bool needs_temperature =
        unit->dialect->pages & PAGE_BIT(PAGE_EXCEPTIONS)
            ? session->lacks_temperature && (full || poll->round % POLLS_PER_TEMPERATURE_PAGE == 0)
            : poll->depth >= DEPTH_HEALTH;
    if (!ask_fact_page(session, PAGE_TEMPERATURE, needs_temperature))
        facts->temperature = NO_TEMPERATURE;
    /* The link errors skip their turn if a running self-test or the capacity needs the spare
     * command. */
    bool can_wait = facts->link_errors != UNKNOWN && poll->depth < DEPTH_THOROUGH &&
                    (unit->report->self_tests.running || poll->round % POLLS_PER_CAPACITY == 0);
    if (!ask_fact_page(session, PAGE_PORTS, full && !can_wait))
        facts->link_errors = UNKNOWN;
}

void read_capacity(Session *session, const Poll *poll) {
    Question *question = &session->unit.questions[ASK_CAPACITY];
    bool in_turn =
        poll->round % POLLS_PER_CAPACITY == 0 && !session->unit.report->self_tests.running;
    bool due = in_turn || poll->depth == DEPTH_THOROUGH || !question->answered;
    if (!should_ask_fact(session, question, due && poll->depth >= DEPTH_FULL))
        return;
    Outcome outcome = session_send(session, command_read_capacity());
    int64_t bytes =
        outcome == OUTCOME_DONE ? capacity_decode(session->data, session->reply.received) : 0;
    if (bytes > 0)
        session->unit.dialect->capacity_bytes = bytes;
    session_note(session, question,
                 outcome == OUTCOME_DONE && bytes == 0 ? OUTCOME_FAILED : outcome);
}

/* Placing blocks */

/* The blocks that can be placed: first the pending ones, and then the weak spots. */
static size_t block_count(const DriveReport *report) {
    return report->pending_listed + report->weak.listed;
}

static PendingBlock *block_at(const DriveReport *report, size_t index) {
    return index < report->pending_listed ? &report->pending[index]
                                          : &report->weak.blocks[index - report->pending_listed];
}

/* The two commands are sent back to back, because another program's request between them would
 * replace the answer. */
static Outcome translate(Session *session, Translation method, ListFormat wanted,
                         PendingBlock *pending) {
    ListFormat supplied = method == TRANSLATE_LONG_BLOCK ? FORMAT_LONG_BLOCK : FORMAT_SHORT_BLOCK;
    if (supplied == FORMAT_SHORT_BLOCK && pending->block > UINT32_MAX)
        return OUTCOME_REJECTED;
    Outcome outcome = session_send(
        session, command_send_translation(pending->block, (uint8_t)supplied, (uint8_t)wanted));
    if (outcome == OUTCOME_DONE)
        outcome = session_send(session, command_receive_translation());
    /* This refusal concerns the block, and does not mean that the drive rejects the format. */
    if (outcome == OUTCOME_REJECTED && session->sense.asc == ASC_BLOCK_OUT_OF_RANGE)
        return OUTCOME_FAILED;
    if (outcome != OUTCOME_DONE)
        return outcome;
    Placement placement = translate_decode(session->data, session->reply.received, supplied, wanted,
                                           &pending->address);
    if (placement == PLACE_UNASKED)
        return OUTCOME_FAILED;
    pending->placement = placement;
    session->placed_on_spare = translation_is_spare(session->data);
    return OUTCOME_DONE;
}

static void change_placements(DriveReport *report, Placement from, Placement to) {
    for (size_t i = 0; i < block_count(report); i++)
        if (block_at(report, i)->placement == from)
            block_at(report, i)->placement = to;
}

/* Tries each pair of block format and address format on one block, and remembers the best pair that
 * the drive accepts. */
static Outcome learn_translation(Session *session, PendingBlock *pending) {
    static const ListFormat wanted[] = {FORMAT_PHYSICAL_SECTOR, FORMAT_BYTES_FROM_INDEX};
    static const Translation methods[] = {TRANSLATE_LONG_BLOCK, TRANSLATE_SHORT_BLOCK};
    const size_t ways = COUNT_OF(wanted) * COUNT_OF(methods);
    size_t best = ways;
    Outcome outcome = OUTCOME_REJECTED;
    /* Once a pair works, the better ones are tried again, in case their refusal was a passing
     * fault. */
    for (size_t way = 0; way < best && (outcome == OUTCOME_REJECTED || outcome == OUTCOME_DONE);) {
        outcome = translate(session, methods[way % 2], wanted[way / 2], pending);
        best = outcome == OUTCOME_DONE ? way : best;
        way = outcome == OUTCOME_DONE ? 0 : way + 1;
    }
    if (best == ways)
        return outcome;

    DriveReport *report = session->unit.report;
    Placement placement = pending->placement;
    if (report->pending_format != wanted[best / 2])
        change_placements(report, PLACE_KNOWN, PLACE_UNASKED);
    pending->placement = placement;
    report->pending_format = wanted[best / 2];
    session->unit.dialect->translation = methods[best % 2];
    return OUTCOME_DONE;
}

/* Places blocks that have not been asked about. Returns the last failure, or OUTCOME_DONE. */
static Outcome place_unasked(Session *session) {
    Unit *unit = &session->unit;
    Outcome result = OUTCOME_DONE;
    unsigned budget = TRANSLATIONS_PER_POLL;
    for (size_t i = 0; i < block_count(unit->report) && budget > 0; i++) {
        PendingBlock *pending = block_at(unit->report, i);
        if (pending->placement != PLACE_UNASKED)
            continue;
        budget--;
        bool learning = unit->dialect->translation == TRANSLATE_UNTRIED;
        Outcome outcome = learning ? learn_translation(session, pending)
                                   : translate(session, unit->dialect->translation,
                                               unit->report->pending_format, pending);
        /* A weak block may have been reassigned since its entry was made, or be the other
         * actuator's. It then has no place here, and is not worth asking about again. */
        bool is_elsewhere = outcome == OUTCOME_DONE ? session->placed_on_spare
                                                    : session->sense.asc == ASC_BLOCK_OUT_OF_RANGE;
        if (is_elsewhere && i >= unit->report->pending_listed)
            pending->placement = PLACE_NONE;
        if (outcome == OUTCOME_DONE || pending->placement == PLACE_NONE)
            continue;
        result = outcome;
        pending->placement = PLACE_REFUSED;
        bool of_this_block =
            outcome == OUTCOME_FAILED || (outcome == OUTCOME_REJECTED && !learning);
        if (!of_this_block)
            break;
    }
    return result;
}

static bool has_placement(const DriveReport *report, Placement placement) {
    for (size_t i = 0; i < block_count(report); i++)
        if (block_at(report, i)->placement == placement)
            return true;
    return false;
}

void place_blocks(Session *session) {
    Unit *unit = &session->unit;
    Dialect *dialect = session->drive->dialect;
    Question *question = &unit->questions[ASK_TRANSLATION];
    if (session->timed_out || dialect->translation_forbidden ||
        !question_wanted(question, true, session->now))
        return;
    if (question->failures == 0 || question_wanted(question, false, session->now)) {
        if (has_placement(unit->report, PLACE_REFUSED))
            unit->dialect->translation = TRANSLATE_UNTRIED;
        change_placements(unit->report, PLACE_REFUSED, PLACE_UNASKED);
    }
    if (!has_placement(unit->report, PLACE_UNASKED))
        return;

    Outcome outcome = place_unasked(session);
    dialect->translation_forbidden = outcome == OUTCOME_FORBIDDEN;
    if (outcome != OUTCOME_DONE || !has_placement(unit->report, PLACE_REFUSED))
        session_note(session, question, outcome);
    /* A pair of formats that works is not given up because one block has failed. */
    question->answered = unit->dialect->translation != TRANSLATE_UNTRIED;
}
