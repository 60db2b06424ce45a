/* A scenario is a set of simulated disks and a script of what happens to them.
 * docs/reference/scenarios.md describes the language. scenario.c parses it, and timeline.c runs the
 * result. */
#pragma once

#include "sim/disk.h"
#include "util/buffer.h"

typedef struct Scenario Scenario;

/* A step that acts on the daemon or its machine, which a scenario cannot carry out by itself. */
typedef struct {
    enum {
        HOST_STOP,       /* defectd stops. */
        HOST_START,      /* defectd starts again from its state files. */
        HOST_REBOOT,     /* Like HOST_START, but on a new boot whose clock is off by `seconds`. */
        HOST_STEP_CLOCK, /* The wall clock jumps by `seconds`. */
        HOST_RELOAD,
        HOST_ACK, /* Like defectctl ack, for `disk_count` disks from `first_disk` on. */
        HOST_UNACK,
    } kind;
    int64_t seconds;
    size_t first_disk;
    size_t disk_count;
} HostAction;

/* Reads the text of a scenario, as file_read_raw() does. `name` is the path of a file, or "shelf"
 * for the built-in scenario. */
int scenario_read(const char *name, Buffer *raw, Error *error);
/* Creates a scenario from its text. On failure, `error` gives the file, line and cause. */
int scenario_parse(const char *file_name, const char *text, Scenario **scenario, Error *error);

/* Returns the scenario as a Source. That source's free() releases any thread that waits on a hung
 * disk, waits until every transport is closed, and then frees the scenario. */
Source *scenario_source(Scenario *scenario);

/* Returns the length of the history: the part of the scenario that is played at once, before
 * defectd starts to serve. All times here are in seconds from the scenario's beginning. */
int64_t scenario_history(const Scenario *scenario);

/* Returns the time at which the next step is due, or INT64_MAX if none is left. */
int64_t scenario_next_step(const Scenario *scenario);

/* Plays the steps that are due up to `time`, and calls the source's changed() if any path has
 * changed. It is cheap when nothing is due, whatever the number of disks.
 *
 * At a step that the caller must carry out, it stops early, fills in `action` and returns true.
 * Call it again afterwards. */
bool scenario_advance(Scenario *scenario, int64_t time, HostAction *action);

/* While this is on, a command to a hung disk fails at once with -ETIMEDOUT instead of blocking. */
void scenario_set_fast_forward(Scenario *scenario, bool fast_forward);
