#include "model/drive_report.h"

#include "util/text.h"

const char *const operation_names[OPERATION_COUNT] = {"write", "read", "verify"};
const char *const test_names[TEST_KIND_COUNT] = {"none",  "default",   "conveyance",
                                                 "short", "selective", "long"};
const char *const counter_names[COUNTER_COUNT] = {"reallocated", "candidates", "unrecoverable"};

static void note_newest_failure(SelfTests *tests, const LoggedTest *log, size_t count) {
    for (size_t i = 0, finished = 0; i < count; finished += !log[i++].running) {
        if (!log[i].failed || tests->failures_logged++ > 0)
            continue;
        tests->newest_failure =
            (uint32_t)HASH_NUMBERS(HASH_SEED, log[i].kind, log[i].hour & UINT16_MAX, log[i].block);
        tests->entries_since = (uint32_t)finished;
    }
}

/* A failure that stays in the log can only move further from the start. If the newest failure is
 * nearer to the start than before, it is a new one. */
static bool has_new_failure(const SelfTests *found, const SelfTests *before) {
    if (found->failures_logged == 0)
        return false;
    if (before->failures_logged == UNKNOWN)
        return found->failed > before->failed ||
               (found->failed == before->failed &&
                (uint16_t)found->failed_hour != (uint16_t)before->failed_hour);
    return found->failures_logged > before->failures_logged ||
           found->newest_failure != before->newest_failure ||
           found->entries_since < before->entries_since;
}

uint32_t hour_unwrap(uint32_t logged, int64_t latest) {
    return latest < logged ? logged : (uint32_t)(latest - ((latest - logged) & UINT16_MAX));
}

void self_tests_update(SelfTests *tests, const LoggedTest *log, size_t count, int64_t hours_now) {
    int64_t latest = hours_now == UNKNOWN ? UNKNOWN : hours_now + CLOCK_SLACK_HOURS;
    SelfTests found = {.known = true,
                       .running = count > 0 && log[0].running,
                       .failed_block = UNKNOWN,
                       .long_passed_hour = UNKNOWN};
    note_newest_failure(&found, log, count);
    TestKind passed = TEST_NONE;
    for (const LoggedTest *test = log; count-- > 0; test++) {
        if (!test->passed && !test->failed)
            continue;
        /* A test keeps its date when the clock comes round to the same 16 bits. */
        const LastTest *before = &tests->last[test->kind];
        bool is_dated = !found.last[test->kind].result && before->result &&
                        before->hour != UNKNOWN && (uint16_t)before->hour == test->hour;
        uint32_t hour = is_dated ? (uint32_t)before->hour : hour_unwrap(test->hour, latest);
        latest = latest == UNKNOWN ? UNKNOWN : (int64_t)hour;
        bool stuck = test->hour == UINT16_MAX && hours_now > UINT16_MAX;
        if (!found.last[test->kind].result)
            found.last[test->kind] = (LastTest){test->passed ? TEST_PASSED : TEST_FAILED,
                                                stuck ? UNKNOWN : (int64_t)hour};
        if (test->passed && test->kind == TEST_LONG && passed < TEST_LONG)
            found.long_passed_hour = hour;
        if (test->passed)
            passed = MAX(passed, test->kind);
        found.failures += test->failed && test->kind > passed;
        if (test->failed && test->kind > MAX(passed, found.failed)) {
            found.failed = test->kind;
            found.failed_hour = hour;
            found.failed_block = test->block;
        }
    }
    for (TestKind kind = 0; kind < TEST_KIND_COUNT; kind++)
        if (!found.last[kind].result)
            found.last[kind] = tests->last[kind];
    bool failed_anew = has_new_failure(&found, tests);
    found.failures_seen = tests->failures_seen + failed_anew;
    if (tests->failed > passed)
        found.failures = MAX(found.failures, MAX(tests->failures, 1) + failed_anew);
    if (tests->failed > MAX(passed, found.failed)) {
        found.failed = tests->failed;
        found.failed_hour = tests->failed_hour;
        found.failed_block = tests->failed_block;
    }
    found.long_passed_hour = MAX(found.long_passed_hour, tests->long_passed_hour);
    *tests = found;
}

int64_t *farm_counter(FarmHead *head, HeadCounter counter) {
    return (int64_t *[]){&head->reallocated, &head->candidates, &head->unrecoverable}[counter];
}

int64_t farm_count(const FarmHead *head, HeadCounter counter) {
    return *farm_counter((FarmHead *)head, counter);
}

/* A total of 0 contradicts nothing, because a real drive has reported it together with 666 on one
 * head. The total of unrecoverable reads counts repeats, so the sum over the heads may be far less
 * than the total, but not 0. */
bool farm_drop_if_contradicted(FarmHead *heads, size_t count, HeadCounter counter, int64_t total) {
    int64_t sum = 0; /* At most 31 values of 56 bits cannot overflow this. */
    for (size_t i = 0; i < count; i++)
        sum += MAX(farm_count(&heads[i], counter), 0);
    bool enough = counter == COUNTER_UNRECOVERABLE ? sum > 0 : 2 * sum >= total;
    if (total == 0 || (sum <= total && enough))
        return false;
    for (size_t i = 0; i < count; i++)
        *farm_counter(&heads[i], counter) = UNKNOWN;
    return true;
}

DriveReport report_unknown(void) {
    return (DriveReport){.pending_claimed = UNKNOWN,
                         .pending_count = UNKNOWN,
                         .pending_format = FORMAT_PHYSICAL_SECTOR,
                         .prediction = UNKNOWN,
                         .self_tests = {.failed_block = UNKNOWN, .long_passed_hour = UNKNOWN},
                         .uncorrected = {UNKNOWN, UNKNOWN, UNKNOWN},
                         .minutes_since_format = UNKNOWN,
                         .weak.count = UNKNOWN,
                         .facts = {UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, NO_TEMPERATURE}};
}

DriveReport report_copy(const DriveReport *report) {
    DriveReport copy = *report;
    copy.pending = xmemdup(report->pending, report->pending_listed, sizeof(PendingBlock));
    copy.weak.blocks = xmemdup(report->weak.blocks, report->weak.listed, sizeof(PendingBlock));
    copy.farm = xmemdup(report->farm, report->farm_heads, sizeof(FarmHead));
    copy.elements = xmemdup(report->elements, report->element_count, sizeof(Element));
    return copy;
}

void report_free(DriveReport *report) {
    free(report->pending);
    free(report->weak.blocks);
    free(report->farm);
    free(report->elements);
    *report = report_unknown();
}

static int compare_blocks(const void *a, const void *b) {
    uint64_t left = ((const PendingBlock *)a)->block;
    uint64_t right = ((const PendingBlock *)b)->block;
    return (left > right) - (left < right);
}

/* FARM's candidates stand in for the count of a drive that has no page of pending defects. */
static void recount_pending(DriveReport *report, bool listed) {
    int64_t claimed = report->pending_claimed;
    for (size_t i = 0; i < report->farm_heads && report->pending_claimed == UNKNOWN; i++)
        if (report->farm[i].candidates != UNKNOWN)
            claimed = MIN(MAX(claimed, 0) + report->farm[i].candidates, UINT32_MAX);
    if (listed || claimed != UNKNOWN)
        report->pending_count = MAX(claimed, (int64_t)report->pending_listed);
}

void report_set_pending(DriveReport *report, uint8_t page, const uint64_t *blocks, size_t count) {
    size_t total = report->pending_listed + count;
    PendingBlock *all = xreallocarray(report->pending, total, sizeof(PendingBlock));
    for (size_t i = 0; i < report->pending_listed; i++)
        all[i].listed &= (uint8_t)~page;
    for (size_t i = 0; i < count; i++)
        all[report->pending_listed + i] = (PendingBlock){.block = blocks[i], .listed = page};
    qsort(all, total, sizeof(PendingBlock), compare_blocks);

    size_t kept = 0;
    for (size_t start = 0, end = 0; start < total; start = end) {
        PendingBlock merged = all[start];
        for (; end < total && all[end].block == merged.block; end++) {
            merged.listed |= all[end].listed;
            if (all[end].placement != PLACE_UNASKED) {
                merged.placement = all[end].placement;
                merged.address = all[end].address;
            }
        }
        if (merged.listed)
            all[kept++] = merged;
    }
    report->pending = all;
    report->pending_listed = kept;
    report->pages_seen |= page;
    recount_pending(report, true);
}

static PendingBlock *find_block(PendingBlock *blocks, size_t count, uint64_t block) {
    return count ? bsearch(&(PendingBlock){.block = block}, blocks, count, sizeof(PendingBlock),
                           compare_blocks)
                 : NULL;
}

void report_set_pending_hour(DriveReport *report, uint64_t block, uint32_t hour) {
    PendingBlock *found = find_block(report->pending, report->pending_listed, block);
    if (found && hour > 0 && (found->found_hour == 0 || hour < found->found_hour))
        found->found_hour = hour;
}

/* Adds the blocks that are not listed yet. */
static void add_weak(WeakSpots *weak, const PendingBlock *blocks, size_t count) {
    weak->blocks = xreallocarray(weak->blocks, weak->listed + count, sizeof(PendingBlock));
    for (size_t i = 0; i < count; i++)
        weak->blocks[weak->listed + i] = blocks[i];
    qsort(weak->blocks, weak->listed + count, sizeof(PendingBlock), compare_blocks);
    size_t kept = 0;
    for (size_t i = 0; i < weak->listed + count; i++)
        if (kept == 0 || weak->blocks[kept - 1].block != weak->blocks[i].block)
            weak->blocks[kept++] = weak->blocks[i];
        else if (weak->blocks[i].placement == PLACE_KNOWN)
            weak->blocks[kept - 1] = weak->blocks[i];
    weak->listed = kept;
    weak->count = (int64_t)kept;
}

void report_set_weak(DriveReport *report, const uint64_t *blocks, size_t count) {
    AUTO_FREE PendingBlock *fresh = xcalloc(count, sizeof(PendingBlock));
    for (size_t i = 0; i < count; i++) {
        const PendingBlock *known = find_block(report->weak.blocks, report->weak.listed, blocks[i]);
        fresh[i] = known ? *known : (PendingBlock){.block = blocks[i]};
    }
    report->weak.listed = 0;
    add_weak(&report->weak, fresh, count);
}

void report_date_pending(DriveReport *report, const DriveReport *before, int64_t now) {
    int64_t hours_now = facts_power_on_hours(&report->facts);
    for (size_t i = 0; i < report->pending_listed; i++) {
        PendingBlock *block = &report->pending[i];
        const PendingBlock *known =
            find_block(before->pending, before->pending_listed, block->block);
        block->first_seen = known && known->first_seen ? known->first_seen : now;
        block->baseline = known ? known->baseline : !(block->listed & before->pages_seen);
        block->dated = known && known->dated;
        if (!known && block->baseline && block->found_hour > 0 && block->found_hour < hours_now) {
            block->first_seen = now - (hours_now - block->found_hour) * HOUR;
            block->dated = true;
        }
        block->found_hour = 0;
    }
}

void report_set_farm(DriveReport *report, FarmHead *heads, size_t count) {
    free(report->farm);
    report->farm = heads;
    report->farm_heads = count;
    recount_pending(report, false);
}

size_t report_removed_elements(const DriveReport *report) {
    size_t removed = 0;
    for (size_t i = 0; i < report->element_count; i++)
        removed += report->elements[i].health == HEALTH_REMOVED;
    return removed;
}

void report_set_elements(DriveReport *report, Element *elements, size_t count) {
    size_t removed = report->element_count ? report_removed_elements(report) : SIZE_MAX;
    for (size_t i = 0; i < MIN(count, report->element_count); i++)
        if (elements[i].health == HEALTH_NOT_REPORTED && elements[i].id == report->elements[i].id &&
            element_is_failing(&report->elements[i]))
            elements[i] = report->elements[i];
    free(report->elements);
    report->elements = elements;
    report->element_count = count;
    for (size_t i = 0; i < report->pending_listed && report_removed_elements(report) > removed; i++)
        report->pending[i].placement = PLACE_UNASKED;
    for (size_t i = 0; i < report->weak.listed && report_removed_elements(report) > removed; i++)
        report->weak.blocks[i].placement = PLACE_UNASKED;
}

static void merge_pending(DriveReport *report, const DriveReport *other) {
    size_t own = report->pending_listed;
    report->pending =
        xreallocarray(report->pending, own + other->pending_listed, sizeof(PendingBlock));
    for (size_t i = 0; i < other->pending_listed; i++)
        if (!bsearch(&other->pending[i], report->pending, own, sizeof(PendingBlock),
                     compare_blocks))
            report->pending[report->pending_listed++] = other->pending[i];
    if (report->pending_listed > own) {
        qsort(report->pending, report->pending_listed, sizeof(PendingBlock), compare_blocks);
        report->pending_format = other->pending_format;
    }

    int64_t shared = (int64_t)(own + other->pending_listed - report->pending_listed);
    bool alike = report->pending_count == other->pending_count && report->pending_listed == own;
    if (other->pending_count != UNKNOWN && !alike)
        report->pending_count = MAX(report->pending_count, 0) + other->pending_count - shared;
}

/* The units of one drive share its clock, its temperature and its links, but not its capacity. */
static void merge_facts(Facts *facts, const Facts *other) {
    if (other->capacity_bytes != UNKNOWN) {
        int64_t own = MAX(facts->capacity_bytes, 0);
        facts->capacity_bytes = own + MIN(other->capacity_bytes, INT64_MAX - own);
    }
    facts->power_on_minutes = MAX(facts->power_on_minutes, other->power_on_minutes);
    facts->farm_power_on_hours = MAX(facts->farm_power_on_hours, other->farm_power_on_hours);
    facts->link_errors = MAX(facts->link_errors, other->link_errors);
    if (facts->temperature == NO_TEMPERATURE)
        facts->temperature = other->temperature;
}

void report_merge(DriveReport *report, const DriveReport *other) {
    merge_facts(&report->facts, &other->facts);
    if (smart_report_is_read(&other->smart)) /* A SATA drive has one unit. */
        report->smart = other->smart;
    if (other->weak.count != UNKNOWN)
        add_weak(&report->weak, other->weak.blocks, other->weak.listed);
    if (other->weak.listed > 0 && report->pending_listed == 0)
        report->pending_format = other->pending_format;
    merge_pending(report, other);
    report->prediction = MAX(report->prediction, other->prediction);
    report->warning = MAX(report->warning, other->warning);
    report->warning_count = MAX(report->warning_count, other->warning_count);
    report->outdated |= other->outdated;
    report->out_of_spares |= other->out_of_spares;

    bool running = report->self_tests.running || other->self_tests.running;
    uint32_t failures_seen = report->self_tests.failures_seen + other->self_tests.failures_seen;
    if (!report->self_tests.known || other->self_tests.failed > report->self_tests.failed)
        report->self_tests = other->self_tests;
    report->self_tests.running = running;
    report->self_tests.failures_seen = failures_seen;

    for (size_t i = 0; i < OPERATION_COUNT; i++) {
        int64_t own = MAX(report->uncorrected[i], 0);
        if (other->uncorrected[i] != UNKNOWN && other->uncorrected[i] != report->uncorrected[i])
            report->uncorrected[i] = own + MIN(other->uncorrected[i], INT64_MAX - own);
    }
    if (report->minutes_since_format == UNKNOWN)
        report->minutes_since_format = other->minutes_since_format;
    if (report->element_count == 0)
        report_set_elements(report, xmemdup(other->elements, other->element_count, sizeof(Element)),
                            other->element_count);
    if (report->farm_heads == 0 && other->farm_heads > 0) {
        free(report->farm);
        report->farm = xmemdup(other->farm, other->farm_heads, sizeof(FarmHead));
        report->farm_heads = other->farm_heads;
    }
}

/* The lists are compared too, because the count stays the same if one block is rewritten and
 * another found between two reads. A list that is cut short is not compared, since it shows further
 * old blocks as the first ones heal. */
static bool has_new_pending(const DriveReport *report, const DriveReport *before) {
    if (before->pending_count == UNKNOWN)
        return false;
    if (report->pending_count > before->pending_count)
        return true;
    for (size_t i = 0;
         i < report->pending_listed && before->pending_count == (int64_t)before->pending_listed;
         i++)
        if (!bsearch(&report->pending[i], before->pending, before->pending_listed,
                     sizeof(PendingBlock), compare_blocks))
            return true;
    return false;
}

static bool has_worse_head(const DriveReport *report, const DriveReport *before) {
    for (size_t head = 0; head < MIN(report->farm_heads, before->farm_heads); head++) {
        for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++) {
            int64_t old = farm_count(&before->farm[head], counter);
            if (old != UNKNOWN && farm_count(&report->farm[head], counter) > old)
                return true;
        }
    }
    for (size_t i = 0; i < report->element_count; i++)
        if (element_is_failing(&report->elements[i]) &&
            (i >= before->element_count || report->elements[i].health > before->elements[i].health))
            return true;
    return false;
}

unsigned report_news(const DriveReport *report, const DriveReport *before) {
    static const unsigned subjects[WARNING_COUNT] = {
        [WARNING_SELF_TEST] = NEWS_SELF_TEST,
        [WARNING_MEDIUM] = NEWS_PENDING,
        [WARNING_HEAD] = NEWS_HEADS,
    };
    unsigned news = 0;
    if (report->warning &&
        (report->warning != before->warning || report->warning_count > before->warning_count))
        news |= NEWS_PREDICTION | subjects[report->warning];
    if ((report->prediction > 0 && report->prediction != before->prediction) ||
        report->out_of_spares > before->out_of_spares ||
        smart_report_has_news(&report->smart, &before->smart))
        news |= NEWS_PREDICTION;
    /* A failure at the first read of the log is not known to be new. */
    if (before->self_tests.known &&
        report->self_tests.failures_seen > before->self_tests.failures_seen)
        news |= NEWS_SELF_TEST;
    return news | (has_new_pending(report, before) ? NEWS_PENDING : 0) |
           (has_worse_head(report, before) ? NEWS_HEADS : 0);
}
