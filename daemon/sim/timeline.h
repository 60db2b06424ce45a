/* The inside of a Scenario: its disks, and the steps that are still to come. Private to sim/. */
#pragma once

#include <stdatomic.h>

#include "sim/scenario.h"
#include "sim/statement.h"

#define SIM_DISKS_MAX 10000U
#define SIM_ENTRIES_MAX 10000000 /* The limit for the lists of all disks together. */

/* A line of the scenario that acts on disks or on the host. Times are in seconds. */
typedef struct {
    int64_t due;
    int64_t period; /* 0 for a step that happens only once. */
    int64_t until;
    unsigned line; /* Steps that are due in the same second run in order of line. */
    size_t first_disk;
    size_t disk_count; /* 0 for a step that has an `action` instead of a `statement`. */
    SimStatement statement;
    HostAction action;
} SimStep;

struct Scenario {
    Source source;
    SimDisk **disks;
    size_t disk_count;
    SimStep **steps; /* A binary heap, with the next step that is due at its root. */
    size_t step_count;
    int64_t history;
    int64_t entries; /* The number of entries in the lists of all disks. */
    bool overflowed; /* SIM_ENTRIES_MAX has been reached, and the user has been told. */
    _Atomic int64_t now;

    pthread_mutex_t lock; /* Guards the members below. */
    pthread_cond_t wake;
    size_t open_transports;
    bool fast_forward;
    bool closing;
};

Scenario *sim_scenario_new(void);
void sim_scenario_free(Scenario *scenario);
/* Adds a copy of the step to the heap, and takes ownership of its statement. */
void sim_scenario_schedule(Scenario *scenario, const SimStep *step);
/* Applies a step to its disks now. */
void sim_scenario_play(Scenario *scenario, const SimStep *step);

extern const char sim_shelf_scenario[];
