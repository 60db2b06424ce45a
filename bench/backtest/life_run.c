#include "life_run.h"

#include "rules/alerts.h"

#define POLL_INTERVAL INT64_C(900)
/* No alert can start this long after the last incident, so the midnight polls can be skipped. */
#define DORMANCY (31 * DAY)

/* Feeds the drive's answers to the record. Returns the FIGURE_ bits of the figures that were read.
 */
static unsigned read_disk(LifeRun *run) {
    DiskRecord *record = &run->record;
    ListRead read = {.set = run->list, .descriptors = (uint32_t)run->list.count};
    Change change = record_take_list(record, &read, life_run_clock(run));
    run->new_count = change.new_count;
    defect_set_free(&change.added);
    unsigned fresh = history_figures(&record->history) | FIGURE_PENDING | FIGURE_ERRORS |
                     (run->life->only_farm ? FIGURE_FARM : 0);
    record_take_report(record, report_copy(&run->report), fresh, life_run_clock(run));
    return fresh;
}

static void poll_disk(LifeRun *run) {
    Limits limits = limits_default();
    alerts_update(&run->record, &limits, read_disk(run), life_run_clock(run));
}

static bool incident_due(const LifeRun *run, int64_t at) {
    return run->applied < run->life->incident_count && run->life->incidents[run->applied].at <= at;
}

/* If the list is in a block format, the physical address stands in for the block number. */
static void add_entry(LifeRun *run, const Incident *incident) {
    DefectSet *list = &run->list;
    list->items = xreallocarray(list->items, list->count + 1, sizeof(Defect));
    list->items[list->count++] = incident->defect;
    if (run->life->only_farm)
        run->report.farm[address_head(incident->defect.first)].reallocated++;
}

/* `sector` is the index of the incident, so the list of pending blocks stays sorted. */
static void add_pending(DriveReport *report, const Incident *incident, uint64_t sector) {
    for (uint32_t i = 0; i < incident->count; i++)
        ARRAY_PUSH(report->pending, report->pending_listed,
                   (PendingBlock){.block = sector * MOST_BLOCKS_PER_SECTOR + i,
                                  .address = incident->defect.first,
                                  .placement = PLACE_KNOWN,
                                  .listed = LISTED_AS_PENDING});
}

static void remove_pending(DriveReport *report, uint64_t address) {
    size_t kept = 0;
    for (size_t i = 0; i < report->pending_listed; i++)
        if (report->pending[i].address != address)
            report->pending[kept++] = report->pending[i];
    report->pending_listed = kept;
}

/* Brings the drive's list and report up to the present time. */
static void apply_incidents(LifeRun *run) {
    DriveReport *report = &run->report;
    for (; incident_due(run, run->now); run->applied++) {
        const Incident *incident = &run->life->incidents[run->applied];
        switch (incident->kind) {
        case INCIDENT_ENTRY:
            add_entry(run, incident);
            break;
        case INCIDENT_PENDING:
            add_pending(report, incident, run->applied);
            break;
        case INCIDENT_READ_ERRORS:
            report->uncorrected[OPERATION_READ] += incident->count;
            break;
        case INCIDENT_REWRITTEN:
            remove_pending(report, incident->defect.first);
            break;
        }
    }
    report->pending_count = report->pending_claimed = (int64_t)report->pending_listed;
    defect_set_normalise(&run->list);
    run->changed_at = run->now;
}

LifeRun life_run_start(const Life *life) {
    LifeRun run = {.life = life,
                   .record = {.drive.geometry = life->claimed,
                              .report = report_unknown(),
                              .errors = error_history_empty()},
                   .list.format = life->only_farm ? FORMAT_LONG_BLOCK : life->format,
                   .report = report_unknown()};
    run.report.pending_format = life->format;
    run.report.uncorrected[OPERATION_READ] = 0;
    while (life->only_farm && run.report.farm_heads < life->heads)
        ARRAY_PUSH(run.report.farm, run.report.farm_heads, (FarmHead){0, UNKNOWN, UNKNOWN});
    apply_incidents(&run);
    poll_disk(&run);
    return run;
}

/* Returns whether no alert can start or end before the next incident. `total` and `pending` are
 * ignored, because they never end by the passing of time alone. */
static bool is_dormant(const LifeRun *run) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (run->record.alerts[rule].severity && rule != RULE_TOTAL && rule != RULE_PENDING)
            return false;
    return run->now > run->changed_at + DORMANCY;
}

bool life_run_step(LifeRun *run) {
    const Life *life = run->life;
    int64_t next = (run->now / DAY + 1) * DAY;
    bool dormant = is_dormant(run);
    if (incident_due(run, dormant ? life->end : next))
        next =
            (life->incidents[run->applied].at + POLL_INTERVAL - 1) / POLL_INTERVAL * POLL_INTERVAL;
    else if (dormant)
        return false;
    int64_t previous = MAX(next - POLL_INTERVAL, run->now);
    if (next >= life->down_from && next < life->down_to)
        next = life->down_to;
    if (next >= life->end)
        return false;

    if (incident_due(run, next)) {
        /* The record dates a defect by the last poll that lacked it, so that poll is made too. */
        run->now = previous;
        read_disk(run);
        run->now = next;
        apply_incidents(run);
    }
    run->now = next;
    poll_disk(run);
    return true;
}

void life_run_free(LifeRun *run) {
    record_clear(&run->record);
    defect_set_free(&run->list);
    report_free(&run->report);
}
