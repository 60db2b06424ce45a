#include "replay.h"

#define POLL_INTERVAL INT64_C(900)
/* After this long without growth no rule fires, and the midnights can be skipped. */
#define DORMANCY (100 * DAY)

static void read_list(Replay *replay, int64_t at) {
    ListRead read = {.set = replay->list, .descriptors = (uint32_t)replay->list.count};
    Change change = history_update(&replay->history, &read, at, false);
    replay->new_count = change.new_count;
    defect_set_free(&change.fresh);
}

static bool birth_due(const Replay *replay, int64_t at) {
    return replay->born < replay->life->birth_count && replay->life->births[replay->born].at <= at;
}

static void grow_list(Replay *replay) {
    DefectSet *list = &replay->list;
    for (; birth_due(replay, replay->now); replay->born++) {
        list->items = xreallocarray(list->items, list->count + 1, sizeof(Defect));
        list->items[list->count++] = replay->life->births[replay->born].defect;
    }
    defect_set_normalise(list);
}

Replay replay_start(const Life *life) {
    Replay replay = {.life = life, .list.format = life->format};
    grow_list(&replay);
    read_list(&replay, 0);
    return replay;
}

bool replay_step(Replay *replay) {
    const Life *life = replay->life;
    int64_t next = (replay->now / DAY + 1) * DAY;
    const History *history = &replay->history;
    bool dormant = replay->now > history->sightings[history->sighting_count - 1].at + DORMANCY;
    if (birth_due(replay, dormant ? life->end : next))
        next = (life->births[replay->born].at + POLL_INTERVAL - 1) / POLL_INTERVAL * POLL_INTERVAL;
    else if (dormant)
        return false;
    int64_t previous = MAX(next - POLL_INTERVAL, replay->now);
    if (next >= life->down_from && next < life->down_to)
        next = life->down_to;
    if (next >= life->end)
        return false;

    replay->now = next;
    replay->new_count = 0;
    if (birth_due(replay, next)) {
        read_list(replay, previous); /* the last poll without them bounds their span */
        grow_list(replay);
        read_list(replay, next);
    }
    return true;
}

void replay_free(Replay *replay) {
    history_free(&replay->history);
    defect_set_free(&replay->list);
}
