#include "ata/questions.h"

#include <scsi/sg_unaligned.h>
#include <string.h>

#include "ata/error_log.h"
#include "ata/farm.h"
#include "ata/smart.h"
#include "scsi/element_status.h"

#define SELF_TEST_SECTORS_MAX 16U

static Outcome read_sector(AtaSession *ata, AtaLog log, unsigned sector) {
    return ata_send(ata, ata_read_log(log, sector, 1));
}

static void take_facts(AtaSession *ata) {
    const uint8_t *data = ata->attributes;
    DriveFamily family = ata->dialect->features.family;
    unsigned quirks = ata->dialect->quirks;
    Facts *facts = &ata->report->facts;
    bool odd = quirks & QUIRK_ODD_COUNTERS;
    int64_t hours = odd ? UNKNOWN : smart_count(data, family, ATTRIBUTE_POWER_ON_HOURS);
    facts->power_on_minutes = hours == UNKNOWN ? UNKNOWN : hours * 60;
    facts->link_errors = odd ? UNKNOWN : smart_count(data, family, ATTRIBUTE_LINK_ERRORS);

    int64_t celsius = smart_count(data, family, ATTRIBUTE_TEMPERATURE);
    if (celsius == UNKNOWN)
        celsius = smart_count(data, family, ATTRIBUTE_AIRFLOW_TEMPERATURE);
    facts->temperature =
        celsius == UNKNOWN || quirks & QUIRK_ODD_TEMPERATURE ? NO_TEMPERATURE : (int)celsius;
}

static Outcome ask_attributes(AtaSession *ata) {
    static const unsigned ids[ATA_COUNTS] = {ATTRIBUTE_REALLOCATED, ATTRIBUTE_PENDING,
                                             ATTRIBUTE_UNCORRECTABLE};
    AtaDialect *dialect = ata->dialect;
    Outcome outcome = ata_send(ata, ata_command(ATA_SMART_DATA));
    const uint8_t *data = ata->scsi.data;
    if (outcome != OUTCOME_DONE ||
        (outcome = ata_fail_unless_valid(ata, smart_is_sound(data), "SMART attributes")) !=
            OUTCOME_DONE)
        return outcome;
    memcpy(ata->attributes, data, ATA_SECTOR);
    ata->has_attributes = true;
    /* The oldest SSDs can be told from disks only by their lack of a spin-up time. */
    dialect->features.solid_state |=
        !dialect->features.spins && !smart_has(data, ATTRIBUTE_SPIN_UP_TIME);
    dialect->has_old_self_test_log = smart_logs_self_tests(data);
    dialect->has_old_error_log = smart_logs_errors(data);
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        ata->found[count][SOURCE_ATTRIBUTE] =
            smart_count(data, dialect->features.family, ids[count]);
    take_facts(ata);
    return OUTCOME_DONE;
}

static Outcome ask_thresholds(AtaSession *ata) {
    Outcome outcome = ata_send(ata, ata_command(ATA_SMART_THRESHOLDS));
    const uint8_t *data = ata->scsi.data;
    if (outcome != OUTCOME_DONE ||
        (outcome = ata_fail_unless_valid(ata, smart_is_sound(data), "SMART thresholds")) !=
            OUTCOME_DONE)
        return outcome;
    ata->dialect->thresholds = smart_thresholds(data);
    ata->dialect->has_thresholds = true;
    return OUTCOME_DONE;
}

static Outcome compare_thresholds(AtaSession *ata, bool *tripped) {
    if (!ata->has_attributes)
        return OUTCOME_FAILED;
    Outcome outcome = ata_ask(ata, ATA_ASK_THRESHOLDS);
    FailingAttributes failing = smart_failing(ata->attributes, &ata->dialect->thresholds);
    *tripped = attributes_count(&failing, ATTRIBUTES_OF_FAILURE) > 0;
    return outcome;
}

static Outcome ask_prediction(AtaSession *ata) {
    const AtaRegisters *registers = &ata->registers;
    bool good = false;
    bool tripped = false;
    Outcome outcome = OUTCOME_DONE;
    if (!ata->drive->power_untold && !ata->dialect->refuses_status) {
        outcome = ata_send(ata, ata_command(ATA_SMART_STATUS));
        bool told = outcome == OUTCOME_DONE && registers->valid;
        good = told && registers->lba_middle == 0x4f && registers->lba_high == 0xc2;
        tripped = told && registers->lba_middle == 0xf4 && registers->lba_high == 0x2c;
        ata->dialect->refuses_status = outcome_is_refusal(outcome);
    }
    if (!good && !tripped && (outcome == OUTCOME_DONE || outcome_is_refusal(outcome)))
        outcome = compare_thresholds(ata, &tripped);
    if (outcome == OUTCOME_DONE)
        ata->report->prediction = tripped ? PREDICTION_OF_SMART : 0;
    return outcome;
}

static Outcome ask_directory(AtaSession *ata) {
    Outcome outcome = read_sector(ata, LOG_DIRECTORY, 0);
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(ata, directory_decode(ata->scsi.data, &ata->dialect->logs),
                                       "log directory");
}

static Outcome read_statistics(AtaSession *ata, unsigned page) {
    Outcome outcome = read_sector(ata, LOG_STATISTICS, page);
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(ata, statistics_is_page(ata->scsi.data, page),
                                       "Device Statistics");
}

static bool lists_page(const AtaSession *ata, unsigned page) {
    return page < ata->dialect->logs.statistics && statistics_lists_page(ata->scsi.data, page);
}

static Outcome ask_statistics_list(AtaSession *ata) {
    Outcome outcome = read_statistics(ata, STATISTICS_LIST);
    if (outcome == OUTCOME_DONE) {
        ata->dialect->has_media_statistics = lists_page(ata, STATISTICS_OF_MEDIA);
        ata->dialect->has_error_statistics = lists_page(ata, STATISTICS_OF_ERRORS);
    }
    return outcome;
}

static void take_statistic(AtaSession *ata, AtaCount count, Statistic which) {
    ata->found[count][SOURCE_STATISTICS] = statistic_value(ata->scsi.data, which);
}

static Outcome ask_media_statistics(AtaSession *ata) {
    Outcome outcome = read_statistics(ata, STATISTICS_OF_MEDIA);
    if (outcome == OUTCOME_DONE) {
        take_statistic(ata, COUNT_REALLOCATED, STATISTIC_REALLOCATED);
        take_statistic(ata, COUNT_PENDING, STATISTIC_CANDIDATES);
    }
    return outcome;
}

static Outcome ask_error_statistics(AtaSession *ata) {
    Outcome outcome = read_statistics(ata, STATISTICS_OF_ERRORS);
    if (outcome != OUTCOME_DONE)
        return outcome;
    take_statistic(ata, COUNT_UNCORRECTABLE, STATISTIC_UNCORRECTABLE);
    int64_t changes = statistic_value(ata->scsi.data, STATISTIC_ELEMENT_CHANGES);
    if (changes != UNKNOWN)
        ata->dialect->element_changes = (uint32_t)changes;
    return outcome;
}

/* The log can have 30,000 sectors, so only as many are read as its count of entries needs. */
static Outcome ask_pending_log(AtaSession *ata) {
    AUTO_FREE uint8_t *log = xcalloc(1, ATA_SECTOR);
    Outcome outcome = ata_fetch(ata, LOG_PENDING_DEFECTS, 0, 1, log);
    if (outcome != OUTCOME_DONE)
        return outcome;
    int64_t count = pending_log_count(log);
    unsigned sectors = MIN(pending_log_sectors(MAX(count, 0)),
                           MIN(ata->dialect->logs.pending_defects, ATA_SECTORS_MAX));
    log = xreallocarray(log, sectors, ATA_SECTOR);
    if ((outcome = ata_fetch(ata, LOG_PENDING_DEFECTS, 1, sectors - 1, log + ATA_SECTOR)) !=
        OUTCOME_DONE)
        return outcome;
    outcome = ata_fail_unless_valid(ata, pending_log_decode(log, sectors, ata->report),
                                    "Pending Defects log");
    if (outcome == OUTCOME_DONE)
        ata->found[COUNT_PENDING][SOURCE_PENDING_LOG] = count;
    return outcome;
}

static Outcome ask_error_log(AtaSession *ata) {
    return error_log_read(ata, ERROR_LOG_EXTENDED);
}

static Outcome ask_old_error_log(AtaSession *ata) {
    return error_log_read(ata, ERROR_LOG_SUMMARY);
}

/* Log 07h is preferred, because the older log has no room for the block numbers of a large disk. */
static Outcome ask_self_tests(AtaSession *ata) {
    DriveReport *report = ata->report;
    unsigned sectors = MIN(ata->dialect->logs.self_tests, SELF_TEST_SECTORS_MAX);
    uint8_t log[SELF_TEST_SECTORS_MAX * ATA_SECTOR];
    Outcome outcome = sectors ? ata_fetch(ata, LOG_SELF_TESTS, 0, sectors, log)
                              : ata_send(ata, ata_command(ATA_SMART_SELF_TESTS));
    if (outcome != OUTCOME_DONE)
        return outcome;
    return ata_fail_unless_valid(ata,
                                 sectors ? self_test_log_decode(log, sectors, report)
                                         : old_self_test_log_decode(ata->scsi.data, report),
                                 "self-test log");
}

static Outcome ask_timers(AtaSession *ata) {
    uint32_t *seconds = &ata->drive->standby_after;
    Outcome outcome = read_sector(ata, LOG_POWER_CONDITIONS, STANDBY_TIMERS_SECTOR);
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(ata, standby_timers_decode(ata->scsi.data, seconds),
                                       "Power Conditions log");
}

static Outcome ask_capabilities(AtaSession *ata) {
    Outcome outcome = read_sector(ata, LOG_IDENTIFY_DATA, CAPABILITIES_SECTOR);
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(
                     ata, capabilities_decode(ata->scsi.data, &ata->dialect->has_elements),
                     "capabilities");
}

static Outcome ask_elements(AtaSession *ata) {
    const Session *session = &ata->scsi;
    Outcome outcome = ata_send(ata, ata_command(ATA_ELEMENT_STATUS));
    return outcome != OUTCOME_DONE
               ? outcome
               : ata_fail_unless_valid(ata,
                                       element_status_decode(session->data, session->reply.received,
                                                             sg_get_unaligned_le32, ata->report),
                                       "element status");
}

static Outcome ask_farm(AtaSession *ata) {
    AUTO_FREE uint8_t *log = xcalloc(FARM_SECTORS, ATA_SECTOR);
    for (const FarmPart *part = farm_parts; part < farm_parts + FARM_PARTS; part++) {
        Outcome outcome = ata_fetch(ata, LOG_FARM, part->first_sector, part->sectors,
                                    log + part->first_sector * ATA_SECTOR);
        if (outcome != OUTCOME_DONE)
            return outcome;
        /* Older Seagate drives have another log of that size, which is no fault. */
        if (!farm_has_signature(log))
            return ata_fail_unless_valid(ata, ata->report->farm_heads == 0, "FARM log");
    }
    Outcome outcome = ata_fail_unless_valid(ata, farm_decode(log, ata->report), "FARM log");
    ata->drive->geometry.heads = (unsigned)ata->report->farm_heads;
    return outcome;
}

static const struct {
    Outcome (*ask)(AtaSession *ata);
    unsigned figure; /* The FIGURE_ bit that only this question gives, or 0. */
} rows[ATA_QUESTIONS] = {
    [ATA_ASK_ATTRIBUTES] = {ask_attributes, 0},
    [ATA_ASK_PREDICTION] = {ask_prediction, FIGURE_PREDICTION},
    [ATA_ASK_THRESHOLDS] = {ask_thresholds, 0},
    [ATA_ASK_DIRECTORY] = {ask_directory, 0},
    [ATA_ASK_STATISTICS_LIST] = {ask_statistics_list, 0},
    [ATA_ASK_MEDIA_STATISTICS] = {ask_media_statistics, 0},
    [ATA_ASK_ERROR_STATISTICS] = {ask_error_statistics, 0},
    [ATA_ASK_PENDING_LOG] = {ask_pending_log, 0},
    [ATA_ASK_ERROR_LOG] = {ask_error_log, 0},
    [ATA_ASK_OLD_ERROR_LOG] = {ask_old_error_log, 0},
    [ATA_ASK_SELF_TESTS] = {ask_self_tests, FIGURE_SELF_TEST},
    [ATA_ASK_TIMERS] = {ask_timers, 0},
    [ATA_ASK_CAPABILITIES] = {ask_capabilities, 0},
    [ATA_ASK_ELEMENTS] = {ask_elements, FIGURE_ELEMENTS},
    [ATA_ASK_FARM] = {ask_farm, FIGURE_FARM},
};

/* Log 01h is read if log 03h is absent or has never worked, but not if log 03h fails for a
 * while. */
static AtaQuestion error_log_to_read(const AtaSession *ata) {
    const Question *questions = ata->drive->questions;
    const Question *extended = &questions[ATA_ASK_ERROR_LOG];
    if (extended->answered && questions[ATA_ASK_DIRECTORY].failures > 0)
        return ATA_ASK_ERROR_LOG;
    unsigned sectors = ata->dialect->logs.errors;
    return sectors > 0 && sectors <= ERROR_LOG_SECTORS_MAX &&
                   (extended->answered || extended->failures == 0)
               ? ATA_ASK_ERROR_LOG
               : ATA_ASK_OLD_ERROR_LOG;
}

static bool is_offered(const AtaSession *ata, AtaQuestion question) {
    const AtaDialect *dialect = ata->dialect;
    const AtaFeatures *features = &dialect->features;
    const LogSizes *logs = &dialect->logs;
    bool logs_errors = features->smart_on && !(dialect->quirks & QUIRK_NO_ERROR_LOG);
    switch (question) {
    case ATA_ASK_DIRECTORY:
        return features->has_logs && !(dialect->quirks & QUIRK_NO_LOG_DIRECTORY);
    case ATA_ASK_STATISTICS_LIST:
        return logs->statistics > 0;
    case ATA_ASK_MEDIA_STATISTICS:
        return dialect->has_media_statistics;
    case ATA_ASK_ERROR_STATISTICS:
        return dialect->has_error_statistics;
    case ATA_ASK_PENDING_LOG:
        return logs->pending_defects > 0;
    case ATA_ASK_ERROR_LOG:
        return logs_errors && logs->errors > 0 && logs->errors <= ERROR_LOG_SECTORS_MAX;
    case ATA_ASK_OLD_ERROR_LOG:
        return logs_errors && dialect->has_old_error_log && error_log_to_read(ata) == question;
    case ATA_ASK_SELF_TESTS:
        return features->smart_on && !(dialect->quirks & QUIRK_NO_SELF_TEST_LOG) &&
               (logs->self_tests > 0 || dialect->has_old_self_test_log);
    case ATA_ASK_TIMERS:
        return features->has_timers && logs->power_conditions > STANDBY_TIMERS_SECTOR;
    case ATA_ASK_CAPABILITIES:
        return logs->identify_data > CAPABILITIES_SECTOR;
    case ATA_ASK_ELEMENTS:
        return dialect->has_elements;
    case ATA_ASK_FARM:
        return logs->farm == FARM_SECTORS;
    default:
        return features->smart_on;
    }
}

/* Returns the least depth at which the question is asked. */
static Depth depth_of(const AtaSession *ata, AtaQuestion question) {
    const AtaDialect *dialect = ata->dialect;
    const CountSource *sources = dialect->sources;
    switch (question) {
    case ATA_ASK_ATTRIBUTES:
        return DEPTH_ROUTINE;
    case ATA_ASK_PREDICTION:
    case ATA_ASK_ERROR_STATISTICS:
        return DEPTH_HEALTH;
    case ATA_ASK_ERROR_LOG:
    case ATA_ASK_OLD_ERROR_LOG:
        /* A drive whose statistics are read at every poll has few commands to spare. */
        return sources[COUNT_REALLOCATED] == SOURCE_STATISTICS &&
                       sources[COUNT_UNCORRECTABLE] != SOURCE_UNDECIDED
                   ? DEPTH_FULL
                   : DEPTH_HEALTH;
    case ATA_ASK_MEDIA_STATISTICS:
        return sources[COUNT_PENDING] == SOURCE_STATISTICS ? DEPTH_HEALTH : DEPTH_FULL;
    case ATA_ASK_PENDING_LOG:
        return sources[COUNT_PENDING] == SOURCE_PENDING_LOG ? DEPTH_HEALTH : DEPTH_FULL;
    default:
        return DEPTH_FULL;
    }
}

Outcome ata_ask(AtaSession *ata, AtaQuestion question) {
    if (ata->scsi.timed_out)
        return OUTCOME_TIMED_OUT;
    Outcome outcome = rows[question].ask(ata);
    session_note(&ata->scsi, &ata->drive->questions[question], outcome);
    ata->asked |= 1U << question;
    ata->fresh |= outcome == OUTCOME_DONE ? rows[question].figure : 0;
    return outcome;
}

/* Asks the due questions from `first` up to but not including `end`. It takes those that timed out
 * last time if `costly` is set, and otherwise the rest. Returns true if any was answered. */
static bool ask_pass(AtaSession *ata, Depth depth, AtaQuestion first, AtaQuestion end,
                     bool costly) {
    bool answered = false;
    for (AtaQuestion next = first; next < end; next++) {
        const Question *question = &ata->drive->questions[next];
        bool routinely = depth >= depth_of(ata, next) || !question->answered;
        if (!(ata->asked >> next & 1) && is_offered(ata, next) && question->costly == costly &&
            question_wanted(question, routinely, ata->scsi.now))
            answered |= ata_ask(ata, next) == OUTCOME_DONE;
    }
    return answered;
}

/* A timeout ends the poll, so the questions that timed out last time go last. A log that timed out
 * is retried only in a full poll, after all the other logs have been read. */
void ata_ask_due(AtaSession *ata, Depth depth) {
    Session *session = &ata->scsi;
    Question *logs = &ata->drive->questions[ATA_ASK_LOGS];
    ask_pass(ata, depth, ATA_ASK_ATTRIBUTES, ATA_ASK_DIRECTORY, false);
    if (!session->timed_out && question_wanted(logs, true, session->now)) {
        depth = logs->failures > 0 ? DEPTH_FULL : depth;
        bool answered = ask_pass(ata, depth, ATA_ASK_DIRECTORY, ATA_ASK_LOGS, false);
        if (depth >= DEPTH_FULL && ask_pass(ata, depth, ATA_ASK_DIRECTORY, ATA_ASK_LOGS, true)) {
            answered = true;
            /* That answer may offer more logs. */
            ask_pass(ata, depth, ATA_ASK_DIRECTORY, ATA_ASK_LOGS, false);
        }
        /* If no log was read before a timeout, all logs wait together. Otherwise a drive that hangs
         * on every log would be reset once for each log. */
        if (answered || session->timed_out)
            session_note(session, logs, answered ? OUTCOME_DONE : OUTCOME_TIMED_OUT);
    }
    ask_pass(ata, depth, ATA_ASK_ATTRIBUTES, ATA_ASK_DIRECTORY, true);
}

/* Returns the question whose answer says whether a log or a page of statistics is offered. */
static AtaQuestion offered_by(AtaQuestion question) {
    bool is_page = question == ATA_ASK_MEDIA_STATISTICS || question == ATA_ASK_ERROR_STATISTICS;
    return is_page ? ATA_ASK_STATISTICS_LIST : ATA_ASK_DIRECTORY;
}

/* Returns the question itself if it is offered, or else the unanswered question that would say
 * whether it is. Returns NULL if the drive has said that it does not offer it. */
static const Question *open_question(const AtaSession *ata, AtaQuestion question) {
    const Question *questions = ata->drive->questions;
    while (!is_offered(ata, question)) {
        if (question == ATA_ASK_ATTRIBUTES || question == ATA_ASK_DIRECTORY)
            return NULL;
        question = offered_by(question);
        if (questions[question].answered && questions[question].failures == 0)
            return NULL;
    }
    return &questions[question];
}

bool ata_drive_lacks(const AtaSession *ata, AtaQuestion question) {
    return !open_question(ata, question);
}

bool ata_may_be_answered(const AtaSession *ata, AtaQuestion question) {
    const Question *open = open_question(ata, question);
    return open && !question_hopeless(open);
}

bool ata_error_log_is_unavailable(const AtaSession *ata) {
    const Question *questions = ata->drive->questions;
    AtaQuestion log = error_log_to_read(ata);
    bool directory_is_known =
        ata->asked >> ATA_ASK_DIRECTORY & 1 || !ata->dialect->features.has_logs;
    return (directory_is_known && !is_offered(ata, log)) || questions[log].failures > 0 ||
           questions[ATA_ASK_LOGS].failures > 0;
}

unsigned ata_outdated_figures(const AtaSession *ata) {
    const Question *questions = ata->drive->questions;
    unsigned figures = 0;
    for (AtaQuestion next = ATA_ASK_ATTRIBUTES; next < ATA_ASK_LOGS; next++) {
        const Question *question = &questions[next];
        bool cut_off = (next > ATA_ASK_DIRECTORY && questions[ATA_ASK_LOGS].failures > 0) ||
                       !is_offered(ata, next);
        if (question->failures > 0 ? !question_hopeless(question) : question->answered && cut_off)
            figures |= rows[next].figure;
    }
    return figures;
}
