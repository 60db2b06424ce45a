#include "rival.h"

static const unsigned windows[RIVAL_WINDOWS] = {1, 3, 7, 14, 30, 90, 180, 365, 365 * HEALTHY_YEARS};

static unsigned window_days(size_t rival) {
    return windows[(rival - 1) % RIVAL_WINDOWS];
}

static uint32_t days_with_growth(const History *history, int64_t now, int64_t window) {
    uint32_t days = 0;
    int64_t last_day = -1;
    for (size_t i = history->sighting_count; i-- > 1 && history->sightings[i].at > now - window;) {
        days += history->sightings[i].at / DAY != last_day;
        last_day = history->sightings[i].at / DAY;
    }
    return days;
}

uint32_t rival_count(size_t rival, const History *history, int64_t now) {
    if (rival == 0)
        return history->count;
    int64_t window = window_days(rival) * DAY;
    return rival < ENTRY_RIVALS ? (uint32_t)history_growth(history, now, window)
                                : days_with_growth(history, now, window);
}

void rival_note_growth(RivalAlerts *alerts, const LifeRun *run, uint32_t year) {
    History before = run->record.history;
    before.sighting_count--;
    before.count -= run->new_count;
    for (size_t rival = 0; rival < RIVALS; rival++) {
        uint32_t reached = rival_count(rival, &run->record.history, life_run_clock(run));
        for (uint32_t threshold = rival_count(rival, &before, life_run_clock(run)) + 1;
             threshold <= reached && threshold < THRESHOLD_LIMIT; threshold++) {
            alerts->years[rival][threshold] += alerts->last_year[rival][threshold] != year;
            alerts->last_year[rival][threshold] = year;
        }
    }
}

uint32_t rival_threshold(const RivalAlerts *alerts, size_t rival, uint32_t allowed) {
    uint32_t threshold = THRESHOLD_LIMIT;
    while (threshold > 1 && alerts->years[rival][threshold - 1] <= allowed)
        threshold--;
    return threshold;
}

char *rival_describe(size_t rival, uint32_t threshold) {
    if (rival == 0)
        return xasprintf("%u entries in all", threshold);
    return xasprintf("%u %s in %u days", threshold,
                     rival < ENTRY_RIVALS ? "entries" : "days with growth", window_days(rival));
}
