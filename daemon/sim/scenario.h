/* A shelf of simulated disks and the script of their lives. See docs/reference/scenarios.md. */
#pragma once

#include "sim/disk.h"
#include "util/buffer.h"

typedef struct Scenario Scenario;

typedef struct {
    enum {
        HOST_STOP,       /* defectd is down from here ... */
        HOST_START,      /* ... to here, when it starts again from its state files */
        HOST_REBOOT,     /* as a start, on a new boot whose clock is `seconds` off */
        HOST_STEP_CLOCK, /* the wall clock jumps by `seconds` */
        HOST_RELOAD,
        HOST_ACK, /* as defectctl does, for the disks below */
        HOST_UNACK,
    } kind;
    int64_t seconds;
    size_t first_disk;
    size_t disk_count;
} HostAction;

/* As file_read_raw(). `name` is a built-in scenario ("shelf") or the path of a file. */
int scenario_read(const char *name, Buffer *raw, Error *error);
/* Errors give file and line. */
int scenario_parse(const char *file_name, const char *text, Scenario **scenario, Error *error);

/* The shelf as a source of disks. Its free() frees the scenario, and first releases any thread
 * that waits on a hung disk and waits for every transport to be closed. */
Source *scenario_source(Scenario *scenario);

/* Scenario time is in seconds from its beginning. This much of it has passed when defectd starts
 * to serve, and is played without waiting. */
int64_t scenario_history(const Scenario *scenario);

/* When the next scripted step is due, or INT64_MAX. */
int64_t scenario_next_step(const Scenario *scenario);

/* Plays the steps due up to `time`, and calls the source's changed() if paths came or went.
 * Stops early and returns true at a step that the caller must carry out; call again after it.
 * Cheap when nothing is due, whatever the number of disks. */
bool scenario_advance(Scenario *scenario, int64_t time, HostAction *action);

/* While set, a hung disk's command fails at once with -ETIMEDOUT in place of blocking. */
void scenario_set_fast_forward(Scenario *scenario, bool fast_forward);
