#include "study.h"

#include "target.h"

#include "rules/head.h"
#include "util/random.h"

#include <math.h>

const double speeds[SPEEDS] = {1, 3, 10, 30};

/* Returns a mask with a bit for each rule whose severity is `least` or higher. */
static unsigned rules_firing(const LifeRun *run, Severity least) {
    unsigned firing = 0;
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        firing |= run->record.alerts[rule].severity >= least ? 1U << rule : 0;
    return firing;
}

static void run_healthy(Study *study, RivalAlerts *rivals, const Life *life) {
    CLEANUP(life_run_free) LifeRun run = life_run_start(life);
    unsigned firing = rules_firing(&run, SEVERITY_WARNING);
    unsigned started[HEALTHY_YEARS] = {firing};
    unsigned critical = rules_firing(&run, SEVERITY_CRITICAL);
    unsigned made_critical[HEALTHY_YEARS] = {critical};
    unsigned carried[HEALTHY_YEARS] = {0}; /* The rules that were firing as each year began. */
    study->head_installs += firing >> RULE_HEAD & 1;
    study->any_installs += firing != 0;
    uint32_t year = 0;
    while (life_run_step(&run)) {
        while (year < run.now / YEAR)
            carried[++year] = firing;
        if (run.new_count)
            rival_note_growth(rivals, &run, study->years + year + 1);
        started[year] |= rules_firing(&run, SEVERITY_WARNING) & ~firing;
        firing = rules_firing(&run, SEVERITY_WARNING);
        made_critical[year] |= critical ? 0 : rules_firing(&run, SEVERITY_CRITICAL);
        critical = rules_firing(&run, SEVERITY_CRITICAL);
    }
    while (year + 1 < HEALTHY_YEARS)
        carried[++year] = firing;
    for (year = 0; year < HEALTHY_YEARS; year++) {
        for (Rule rule = 0; rule < RULE_COUNT; rule++) {
            study->rule_years[rule] += started[year] >> rule & 1;
            study->critical_rule_years[rule] += made_critical[year] >> rule & 1;
        }
        study->critical_years += made_critical[year] != 0;
        study->false_alert_years += (started[year] & (1U << RULE_HEAD | 1U << RULE_CYLINDER)) != 0;
        study->any_years += started[year] != 0;
        study->in_force_years += started[year] || carried[year];
    }
    study->years += HEALTHY_YEARS;
    study->entries += run.record.history.new_total;
}

static void time_rivals(const Study *study, Trial *trial, const LifeRun *run, int64_t elapsed) {
    for (size_t rival = 0; rival < RIVALS; rival++) {
        if (trial->rival_at[BUDGET_SAME][rival] < elapsed &&
            trial->rival_at[BUDGET_TARGET][rival] < elapsed)
            continue;
        uint32_t count = rival_count(rival, &run->record.history, life_run_clock(run));
        for (size_t budget = 0; budget < BUDGET_COUNT; budget++)
            if (count >= study->thresholds[budget][rival])
                trial->rival_at[budget][rival] = MIN(trial->rival_at[budget][rival], elapsed);
    }
}

static HeadSet heads_named(const Alert *alerts) {
    HeadSet named = {0};
    for (const Alert *alert = alerts; alert < alerts + RULE_COUNT; alert++) {
        if (alert->severity && alert->head != UNKNOWN)
            head_set_add(&named, (unsigned)alert->head);
        for (size_t i = 0; i < alert->blame_count; i++)
            head_set_add(&named, alert->blames[i].head);
    }
    return named;
}

static void note_alerts(Trial *trial, const Alert *alerts, int bad_head, int64_t elapsed) {
    const Alert *head = &alerts[RULE_HEAD];
    for (size_t i = 0; i < head->blame_count; i++) {
        trial->blamed |= head->blames[i].head == bad_head;
        trial->misblamed |= head->blames[i].head != bad_head;
    }
    if (head->severity && trial->head_at == trial->length) {
        trial->head_at = elapsed;
        trial->right_head = head->head == bad_head;
    }
    if (alerts[RULE_CYLINDER].severity)
        trial->cylinder_at = MIN(trial->cylinder_at, elapsed);
}

static void note_naming(Trial *trial, const int64_t *named_for, unsigned bad_head) {
    int64_t other = 0;
    for (unsigned head = 0; head < trial->heads; head++)
        other = head == bad_head ? other : MAX(other, named_for[head]);
    trial->named = named_for[bad_head] > 0;
    trial->misnamed = other > 0;
    trial->named_longest = named_for[bad_head] > other;
}

static Trial run_failing(const Study *study, const Life *life, Fault fault, size_t speed) {
    int64_t length = life->end - life->onset;
    Trial trial = {.fault = fault,
                   .speed = speed,
                   .heads = life->heads,
                   .claim = life->claim,
                   .length = length,
                   .head_at = length,
                   .cylinder_at = length};
    for (size_t budget = 0; budget < BUDGET_COUNT; budget++)
        for (size_t rival = 0; rival < RIVALS; rival++)
            trial.rival_at[budget][rival] = length;

    CLEANUP(life_run_free) LifeRun run = life_run_start(life);
    /* For how many seconds, since the onset, some alert has named each head. */
    int64_t named_for[HEAD_LIMIT] = {0};
    for (bool more = true; more;) {
        int64_t elapsed = run.now - life->onset;
        if (elapsed >= 0 && fault == FAULT_HEAD)
            time_rivals(study, &trial, &run, elapsed);
        if (elapsed >= 0)
            note_alerts(&trial, run.record.alerts, (int)life->bad_head, elapsed);
        HeadSet named = heads_named(run.record.alerts);
        more = life_run_step(&run);
        int64_t until = more ? run.now - life->onset : length;
        /* An alert that started before the onset counts only from the first poll after it. */
        for (unsigned head = 0; head < life->heads && elapsed >= 0; head++)
            named_for[head] += head_set_has(&named, head) ? until - elapsed : 0;
    }
    note_naming(&trial, named_for, life->bad_head);
    return trial;
}

Study study_run(const Assumptions *assumptions, uint64_t seed, uint32_t healthy_years,
                uint32_t failing, Fault faults) {
    Study study = {0};
    Random seeds = {seed};
    AUTO_FREE RivalAlerts *rivals = xcalloc(1, sizeof(RivalAlerts));
    while (study.years < healthy_years) {
        Life life = life_make(assumptions, FAULT_NONE, 0, random_next(&seeds));
        run_healthy(&study, rivals, &life);
        free(life.incidents);
    }
    uint32_t target_years = (uint32_t)(study.years * FALSE_ALERT_TARGET / 100);
    for (size_t rival = 0; rival < RIVALS; rival++) {
        study.thresholds[BUDGET_SAME][rival] =
            rival_threshold(rivals, rival, study.false_alert_years);
        study.thresholds[BUDGET_TARGET][rival] = rival_threshold(rivals, rival, target_years);
    }
    for (Fault fault = FAULT_HEAD; fault < faults; fault++) {
        for (size_t i = 0; i < (size_t)failing * SPEEDS; i++) {
            Life life = life_make(assumptions, fault, speeds[i % SPEEDS], random_next(&seeds));
            Trial trial = run_failing(&study, &life, fault, i % SPEEDS);
            ARRAY_PUSH(study.trials, study.trial_count, trial);
            free(life.incidents);
        }
    }
    return study;
}

static bool becomes_critical(const Life *life) {
    CLEANUP(life_run_free) LifeRun run = life_run_start(life);
    while (!rules_firing(&run, SEVERITY_CRITICAL))
        if (!life_run_step(&run))
            return false;
    return true;
}

double study_lone_bad_sectors(const Assumptions *assumptions, uint64_t seed, uint32_t disks) {
    Random seeds = {seed};
    size_t critical = 0;
    for (uint32_t i = 0; i < disks; i++) {
        Life life = life_with_one_bad_sector(assumptions, random_next(&seeds));
        critical += becomes_critical(&life);
        free(life.incidents);
    }
    return percent(critical, disks);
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

Naming study_naming(const Study *study, Selection selection) {
    size_t disks = 0;
    size_t named = 0;
    size_t misnamed = 0;
    size_t blamed = 0;
    size_t misblamed = 0;
    size_t named_longest = 0;
    for (size_t i = 0; i < study->trial_count; i++) {
        const Trial *trial = &study->trials[i];
        if (!selected(trial, selection) || trial->heads < FEWEST_HEADS)
            continue;
        disks++;
        named += trial->named;
        misnamed += trial->misnamed;
        blamed += trial->blamed;
        misblamed += trial->misblamed;
        named_longest += trial->named_longest;
    }
    return (Naming){percent(named, disks), percent(misnamed, disks), percent(blamed, disks),
                    percent(misblamed, disks), percent(named_longest, disks)};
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
