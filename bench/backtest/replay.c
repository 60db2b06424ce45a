#include "replay.h"

#include "rules/alerts.h"

#define POLL_INTERVAL INT64_C(900)
/* After this long without news no rule starts, and the midnights can be skipped. */
#define DORMANCY (31 * DAY)

/* Returns the FIGURE_ bits of what was read. */
static unsigned read_disk(Replay *replay) {
    DiskRecord *record = &replay->record;
    ListRead read = {.set = replay->list, .descriptors = (uint32_t)replay->list.count};
    Change change = record_take_list(record, &read, replay_clock(replay));
    replay->new_count = change.new_count;
    defect_set_free(&change.fresh);
    unsigned fresh = history_figures(&record->history) | FIGURE_PENDING | FIGURE_ERRORS |
                     (replay->life->only_farm ? FIGURE_FARM : 0);
    record_take_report(record, report_copy(&replay->report), fresh, replay_clock(replay));
    return fresh;
}

static void poll_disk(Replay *replay) {
    Limits limits = limits_default();
    alerts_update(&replay->record, &limits, read_disk(replay), replay_clock(replay));
}

static bool birth_due(const Replay *replay, int64_t at) {
    return replay->born < replay->life->birth_count && replay->life->births[replay->born].at <= at;
}

/* In a block list, the physical address serves as the block's number. */
static void add_entry(Replay *replay, const Birth *birth) {
    DefectSet *list = &replay->list;
    list->items = xreallocarray(list->items, list->count + 1, sizeof(Defect));
    list->items[list->count++] = birth->defect;
    if (replay->life->only_farm)
        replay->report.farm[address_head(birth->defect.first)].reallocated++;
}

/* Sectors are numbered in the order of their births, which keeps the blocks sorted. */
static void add_pending(DriveReport *report, const Birth *birth, uint64_t sector) {
    for (uint32_t i = 0; i < birth->count; i++)
        ARRAY_PUSH(report->pending, report->pending_listed,
                   (PendingBlock){.block = sector * MOST_BLOCKS_PER_SECTOR + i,
                                  .address = birth->defect.first,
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

static void grow(Replay *replay) {
    DriveReport *report = &replay->report;
    for (; birth_due(replay, replay->now); replay->born++) {
        const Birth *birth = &replay->life->births[replay->born];
        switch (birth->kind) {
        case BIRTH_ENTRY:
            add_entry(replay, birth);
            break;
        case BIRTH_PENDING:
            add_pending(report, birth, replay->born);
            break;
        case BIRTH_READ_ERRORS:
            report->uncorrected[OPERATION_READ] += birth->count;
            break;
        case BIRTH_MENDED:
            remove_pending(report, birth->defect.first);
            break;
        }
    }
    report->pending_count = report->pending_claimed = (int64_t)report->pending_listed;
    defect_set_normalise(&replay->list);
    replay->grown_at = replay->now;
}

Replay replay_start(const Life *life) {
    Replay replay = {.life = life,
                     .record = {.drive.geometry = life->claimed,
                                .report = report_unknown(),
                                .errors = error_history_empty()},
                     .list.format = life->only_farm ? FORMAT_LONG_BLOCK : life->format,
                     .report = report_unknown()};
    replay.report.pending_format = life->format;
    replay.report.uncorrected[OPERATION_READ] = 0;
    while (life->only_farm && replay.report.farm_heads < life->heads)
        ARRAY_PUSH(replay.report.farm, replay.report.farm_heads, (FarmHead){0, UNKNOWN, UNKNOWN});
    grow(&replay);
    poll_disk(&replay);
    return replay;
}

/* Time alone ends neither `total` nor `pending`. */
static bool is_dormant(const Replay *replay) {
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        if (replay->record.alerts[rule].severity && rule != RULE_TOTAL && rule != RULE_PENDING)
            return false;
    return replay->now > replay->grown_at + DORMANCY;
}

bool replay_step(Replay *replay) {
    const Life *life = replay->life;
    int64_t next = (replay->now / DAY + 1) * DAY;
    bool dormant = is_dormant(replay);
    if (birth_due(replay, dormant ? life->end : next))
        next = (life->births[replay->born].at + POLL_INTERVAL - 1) / POLL_INTERVAL * POLL_INTERVAL;
    else if (dormant)
        return false;
    int64_t previous = MAX(next - POLL_INTERVAL, replay->now);
    if (next >= life->down_from && next < life->down_to)
        next = life->down_to;
    if (next >= life->end)
        return false;

    if (birth_due(replay, next)) {
        replay->now = previous;
        read_disk(replay); /* the last poll without them bounds their span */
        replay->now = next;
        grow(replay);
    }
    replay->now = next;
    poll_disk(replay);
    return true;
}

void replay_free(Replay *replay) {
    record_clear(&replay->record);
    defect_set_free(&replay->list);
    report_free(&replay->report);
}
