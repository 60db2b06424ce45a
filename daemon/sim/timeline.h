/* What a scenario is made of. Private to sim/. */
#pragma once

#include <stdatomic.h>

#include "sim/scenario.h"
#include "sim/statement.h"

#define SIM_DISKS_MAX 10000U
#define SIM_ENTRIES_MAX 10000000 /* in the lists of all disks together */

typedef struct {
    int64_t due;
    int64_t period; /* 0 for a step that is taken once */
    int64_t until;
    unsigned line; /* orders the steps of one second */
    size_t first_disk;
    size_t disk_count; /* 0 for a step of the host */
    SimStatement statement;
    HostAction action;
} SimStep;

struct Scenario {
    Source source;
    SimDisk **disks;
    size_t disk_count;
    SimStep **steps; /* a heap, the next one due first */
    size_t step_count;
    int64_t history;
    int64_t entries;
    bool overflowed;
    _Atomic int64_t now;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake;
    size_t open_transports;
    bool fast_forward;
    bool closing;
};

Scenario *sim_scenario_new(void);
void sim_scenario_free(Scenario *scenario);
/* Takes over the step's statement. */
void sim_scenario_schedule(Scenario *scenario, const SimStep *step);
/* Applies a step to its disks now. */
void sim_scenario_play(Scenario *scenario, const SimStep *step);

extern const char sim_shelf_scenario[];
