#include "study.h"

#include "util/random.h"

#include <math.h>

const double speeds[SPEEDS] = {1, 3, 10, 30};

static void run_healthy(Study *study, RivalAlerts *rivals, const Life *life) {
    CLEANUP(replay_free) Replay replay = replay_start(life);
    const History *history = &replay.history;
    bool head_started[HEALTHY_YEARS] = {0};
    bool cylinder_started[HEALTHY_YEARS] = {0};
    bool head = false;
    bool cylinder = false;
    while (replay_step(&replay)) {
        uint32_t year = (uint32_t)(replay.now / YEAR);
        if (replay.new_count)
            rival_note_growth(rivals, &replay, study->years + year + 1);
        bool was = head;
        head = find_bad_head(history, life->claimed, &cluster_defaults, was, replay.now).fires;
        head_started[year] |= head && !was;
        was = cylinder;
        cylinder =
            find_spreading_damage(history, life->claimed, &cluster_defaults, was, replay.now).fires;
        cylinder_started[year] |= cylinder && !was;
    }
    for (size_t year = 0; year < HEALTHY_YEARS; year++) {
        study->head_years += head_started[year];
        study->cylinder_years += cylinder_started[year];
        study->either_years += head_started[year] || cylinder_started[year];
    }
    study->years += HEALTHY_YEARS;
    study->entries += history->new_total;
}

static void time_rivals(const Study *study, Trial *trial, const Replay *replay, int64_t elapsed) {
    for (size_t rival = 0; rival < RIVALS; rival++) {
        if (trial->rival_at[BUDGET_SAME][rival] < elapsed &&
            trial->rival_at[BUDGET_TARGET][rival] < elapsed)
            continue;
        uint32_t count = rival_count(rival, &replay->history, replay->now);
        for (size_t budget = 0; budget < BUDGET_COUNT; budget++)
            if (count >= study->thresholds[budget][rival])
                trial->rival_at[budget][rival] = MIN(trial->rival_at[budget][rival], elapsed);
    }
}

static Trial run_failing(const Study *study, const Life *life, Fault fault, size_t speed) {
    int64_t length = life->end - life->onset;
    Trial trial = {fault, speed, life->heads, life->claim, length, length, length, {{0}}, false};
    for (size_t budget = 0; budget < BUDGET_COUNT; budget++)
        for (size_t rival = 0; rival < RIVALS; rival++)
            trial.rival_at[budget][rival] = length;

    CLEANUP(replay_free) Replay replay = replay_start(life);
    const History *history = &replay.history;
    while (replay_step(&replay)) {
        int64_t elapsed = replay.now - life->onset;
        if (elapsed < 0)
            continue;
        if (fault == FAULT_HEAD)
            time_rivals(study, &trial, &replay, elapsed);
        if (trial.head_at == length) {
            HeadFinding finding =
                find_bad_head(history, life->claimed, &cluster_defaults, false, replay.now);
            trial.head_at = finding.fires ? elapsed : length;
            trial.right_head = finding.fires && finding.head == life->bad_head;
        }
        if (trial.cylinder_at == length &&
            find_spreading_damage(history, life->claimed, &cluster_defaults, false, replay.now)
                .fires)
            trial.cylinder_at = elapsed;
    }
    return trial;
}

Study study_run(const World *world, uint64_t seed, uint32_t healthy_years, uint32_t failing) {
    Study study = {0};
    Random seeds = {seed};
    AUTO_FREE RivalAlerts *rivals = xcalloc(1, sizeof(RivalAlerts));
    while (study.years < healthy_years) {
        Life life = life_make(world, FAULT_NONE, 0, random_next(&seeds));
        run_healthy(&study, rivals, &life);
        free(life.births);
    }
    uint32_t target_years = (uint32_t)(study.years * FALSE_ALERT_TARGET / 100);
    for (size_t rival = 0; rival < RIVALS; rival++) {
        study.thresholds[BUDGET_SAME][rival] = rival_threshold(rivals, rival, study.either_years);
        study.thresholds[BUDGET_TARGET][rival] = rival_threshold(rivals, rival, target_years);
    }
    for (Fault fault = FAULT_HEAD; fault < FAULT_COUNT; fault++) {
        for (size_t i = 0; i < (size_t)failing * SPEEDS; i++) {
            Life life = life_make(world, fault, speeds[i % SPEEDS], random_next(&seeds));
            Trial trial = run_failing(&study, &life, fault, i % SPEEDS);
            ARRAY_PUSH(study.trials, study.trial_count, trial);
            free(life.births);
        }
    }
    return study;
}

static bool selected(const Trial *trial, Selection selection) {
    return trial->fault == selection.fault &&
           (selection.speed == ANY || selection.speed == (int)trial->speed) &&
           (selection.heads == ANY || selection.heads == (int)trial->heads) &&
           (selection.claim == ANY || selection.claim == (int)trial->claim);
}

static int compare_doubles(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

static double median(double *values, size_t count) {
    qsort(values, count, sizeof(double), compare_doubles);
    return count ? values[count / 2] : NAN;
}

static double percent(size_t part, size_t whole) {
    return whole ? 100.0 * (double)part / (double)whole : NAN;
}

static double day_fired(const Trial *trial, int64_t at) {
    return at < trial->length ? (double)at / DAY : INFINITY;
}

Summary study_summary(const Study *study, Selection selection) {
    AUTO_FREE double *head_days = xcalloc(study->trial_count, sizeof(double));
    AUTO_FREE double *cylinder_days = xcalloc(study->trial_count, sizeof(double));
    size_t disks = 0;
    size_t head = 0;
    size_t cylinder = 0;
    size_t right = 0;
    for (size_t i = 0; i < study->trial_count; i++) {
        const Trial *trial = &study->trials[i];
        if (!selected(trial, selection))
            continue;
        head_days[disks] = day_fired(trial, trial->head_at);
        cylinder_days[disks++] = day_fired(trial, trial->cylinder_at);
        head += trial->head_at < trial->length;
        cylinder += trial->cylinder_at < trial->length;
        right += trial->right_head;
    }
    return (Summary){percent(head, disks), percent(cylinder, disks), percent(right, head),
                     median(head_days, disks), median(cylinder_days, disks)};
}

Gain study_gain(const Study *study, Selection selection, Budget budget, size_t rivals) {
    AUTO_FREE double *gains = xcalloc(study->trial_count, sizeof(double));
    Gain least = {0};
    for (size_t rival = 0; rival < rivals; rival++) {
        size_t disks = 0;
        for (size_t i = 0; i < study->trial_count; i++) {
            const Trial *trial = &study->trials[i];
            if (selected(trial, selection))
                gains[disks++] = (double)(trial->rival_at[budget][rival] - trial->head_at) / DAY;
        }
        double days = median(gains, disks);
        if (rival == 0 || days < least.days)
            least = (Gain){days, rival};
    }
    return least;
}
