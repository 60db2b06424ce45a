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
    unsigned fresh = history_figures(&record->history) | FIGURE_PENDING |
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
static void grow(Replay *replay) {
    DefectSet *list = &replay->list;
    DriveReport *report = &replay->report;
    for (; birth_due(replay, replay->now); replay->born++) {
        const Birth *birth = &replay->life->births[replay->born];
        if (birth->pending) {
            ARRAY_PUSH(report->pending, report->pending_listed,
                       (PendingBlock){.block = replay->born,
                                      .address = birth->defect.first,
                                      .placement = PLACE_KNOWN,
                                      .listed = LISTED_AS_PENDING});
            continue;
        }
        list->items = xreallocarray(list->items, list->count + 1, sizeof(Defect));
        list->items[list->count++] = birth->defect;
        if (replay->life->only_farm)
            report->farm[address_head(birth->defect.first)].reallocated++;
    }
    report->pending_count = report->pending_claimed = (int64_t)report->pending_listed;
    defect_set_normalise(list);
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
