/* Runs a scenario. This file plays the steps in order, and offers the disks through the Source and
 * Transport interfaces. A repeating step is a single entry in the heap, which is rescheduled each
 * time it runs. */
#include "sim/timeline.h"

#include <errno.h>
#include <stdio.h>

Scenario *sim_scenario_new(void) {
    Scenario *scenario = xcalloc(1, sizeof *scenario);
    pthread_mutex_init(&scenario->lock, NULL);
    pthread_cond_init(&scenario->wake, NULL);
    return scenario;
}

static void step_free(SimStep *step) {
    sim_statement_free(&step->statement);
    free(step);
}

void sim_scenario_free(Scenario *scenario) {
    for (size_t i = 0; i < scenario->disk_count; i++)
        sim_disk_free(scenario->disks[i]);
    for (size_t i = 0; i < scenario->step_count; i++)
        step_free(scenario->steps[i]);
    free(scenario->disks);
    free(scenario->steps);
    pthread_cond_destroy(&scenario->wake);
    pthread_mutex_destroy(&scenario->lock);
    free(scenario);
}

static bool precedes(const SimStep *a, const SimStep *b) {
    return a->due != b->due ? a->due < b->due : a->line < b->line;
}

void sim_scenario_schedule(Scenario *scenario, const SimStep *step) {
    SimStep *copy = xmemdup(step, 1, sizeof *step);
    size_t at = scenario->step_count++;
    scenario->steps = array_grow(scenario->steps, at, sizeof(SimStep *));
    for (; at > 0 && precedes(copy, scenario->steps[(at - 1) / 2]); at = (at - 1) / 2)
        scenario->steps[at] = scenario->steps[(at - 1) / 2];
    scenario->steps[at] = copy;
}

/* Reschedules the step at the root of the heap, or removes it if it does not repeat again. */
static void retire_first(Scenario *scenario) {
    SimStep **steps = scenario->steps;
    SimStep *step = steps[0];
    step->due += step->period;
    if (step->period == 0 || step->due > step->until) {
        step_free(step);
        if (--scenario->step_count == 0)
            return;
        step = steps[scenario->step_count];
    }
    size_t at = 0;
    for (size_t child = 1; child < scenario->step_count; at = child, child = 2 * at + 1) {
        if (child + 1 < scenario->step_count && precedes(steps[child + 1], steps[child]))
            child++;
        if (!precedes(steps[child], step))
            break;
        steps[at] = steps[child];
    }
    steps[at] = step;
}

void sim_scenario_play(Scenario *scenario, const SimStep *step) {
    if (scenario->entries + (int64_t)(step->statement.entries * step->disk_count) >
        SIM_ENTRIES_MAX) {
        if (!scenario->overflowed)
            fprintf(stderr,
                    "scenario line %u: the lists of the disks would hold over %d entries, so no "
                    "more are added\n",
                    step->line, SIM_ENTRIES_MAX);
        scenario->overflowed = true;
        return;
    }
    for (size_t i = 0; i < step->disk_count; i++) {
        SimDisk *disk = scenario->disks[step->first_disk + i];
        sim_disk_set_time(disk, step->due);
        scenario->entries += sim_statement_apply(&step->statement, disk);
    }
}

bool scenario_advance(Scenario *scenario, int64_t time, HostAction *action) {
    bool played = false;
    bool paths_changed = false;
    bool for_host = false;
    while (!for_host && scenario->step_count > 0 && scenario->steps[0]->due <= time) {
        const SimStep *step = scenario->steps[0];
        for_host = step->disk_count == 0;
        if (for_host) {
            *action = step->action;
            time = step->due;
        } else {
            sim_scenario_play(scenario, step);
            played = true;
            paths_changed |= step->statement.changes_paths;
        }
        retire_first(scenario);
    }
    if (time > scenario->now)
        scenario->now = time;
    if (played) {
        /* A hung disk may have been released. */
        pthread_mutex_lock(&scenario->lock);
        pthread_cond_broadcast(&scenario->wake);
        pthread_mutex_unlock(&scenario->lock);
    }
    if (paths_changed && scenario->source.changed)
        scenario->source.changed(scenario->source.owner);
    return for_host;
}

int64_t scenario_history(const Scenario *scenario) {
    return scenario->history;
}

int64_t scenario_next_step(const Scenario *scenario) {
    return scenario->step_count ? scenario->steps[0]->due : INT64_MAX;
}

typedef struct {
    Transport transport;
    Scenario *scenario;
    Path path;
} SimTransport;

/* Returns the path's disk, after bringing its clock up to date. */
static SimDisk *disk_at(Scenario *scenario, const Path *path) {
    SimDisk *disk = scenario->disks[path->node.number / SIM_PATHS_MAX];
    sim_disk_set_time(disk, scenario->now);
    return disk;
}

/* Waits while the disk hangs on the command. Returns false if the wait is cut short, because the
 * scenario is being fast-forwarded or freed. */
static bool wait_for_release(Scenario *scenario, SimDisk *disk, const SimRequest *request) {
    sim_disk_log_hang(disk, request);
    pthread_mutex_lock(&scenario->lock);
    bool hangs = true;
    while (!scenario->fast_forward && !scenario->closing && (hangs = sim_disk_hangs(disk, request)))
        pthread_cond_wait(&scenario->wake, &scenario->lock);
    pthread_mutex_unlock(&scenario->lock);
    return !hangs;
}

static ScsiReply transport_execute(Transport *self, const ScsiCommand *command, uint8_t *data) {
    SimTransport *transport = (SimTransport *)self;
    SimDisk *disk = disk_at(transport->scenario, &transport->path);
    SimRequest request = {
        .path = transport->path.node.number % SIM_PATHS_MAX,
        .cdb = command->cdb,
        .cdb_length = command->cdb_length,
        .out = command->out,
        .out_length = command->out_length,
        .in_length = command->in_length,
    };
    ScsiReply reply = {.error = -ETIMEDOUT};
    if (!sim_disk_hangs(disk, &request) || wait_for_release(transport->scenario, disk, &request))
        sim_disk_execute(disk, &request, data, &reply);
    return reply;
}

static void transport_close(Transport *self) {
    Scenario *scenario = ((SimTransport *)self)->scenario;
    free(self);
    pthread_mutex_lock(&scenario->lock);
    if (--scenario->open_transports == 0)
        pthread_cond_broadcast(&scenario->wake);
    pthread_mutex_unlock(&scenario->lock);
}

static Transport *source_open(Source *self, const Path *path) {
    Scenario *scenario = (Scenario *)self;
    pthread_mutex_lock(&scenario->lock);
    scenario->open_transports++;
    pthread_mutex_unlock(&scenario->lock);
    sim_disk_open(disk_at(scenario, path));

    SimTransport *transport = xcalloc(1, sizeof *transport);
    *transport = (SimTransport){{transport_execute, transport_close}, scenario, *path};
    return &transport->transport;
}

static int source_scan(Source *self, Path **paths, size_t *count) {
    const Scenario *scenario = (Scenario *)self;
    *paths = NULL;
    *count = 0;
    for (unsigned disk = 0; disk < scenario->disk_count; disk++) {
        for (unsigned index = 0; index < SIM_PATHS_MAX; index++) {
            Path path;
            if (!sim_disk_describe(scenario->disks[disk], index, &path))
                continue;
            unsigned lun = (unsigned)path.identity.lun;
            path.node = (Node){.kind = NODE_SIMULATED, .number = disk * SIM_PATHS_MAX + index};
            snprintf(path.address, sizeof path.address, "%u:0:%u:%u", index - lun, disk, lun);
            ARRAY_PUSH(*paths, *count, path);
        }
    }
    return 0;
}

/* Adds a disk to the md arrays that it is a member of. A scenario gives only each member's
 * reliance, so the array is inferred. It gets a slot for each member in use, and can lose as many
 * members as the most redundant reliance implies. */
static void join_arrays(MdArrays *arrays, const Usage *usage, const char *id) {
    for (size_t i = 0; i < usage->count; i++) {
        const DiskUser *user = &usage->users[i];
        if (user->kind != USER_MD)
            continue;
        MdArray *array = md_arrays_find(arrays, user->name);
        array = array ? array : md_arrays_add(arrays, user->name);
        if (user->reliance <= RELIANCE_UNUSED || array->slots == ARRAY_SLOTS_MAX)
            continue;
        unsigned may_lose = user->reliance == RELIANCE_REDUNDANT ? 2U
                            : user->reliance == RELIANCE_NEEDED  ? 0U
                                                                 : 1U;
        array->may_lose = MAX(array->may_lose, may_lose);
        md_array_add_support(array, array->slots++, SUPPORT_DISK, id);
    }
}

static void source_find_users(Source *self, UsersQuestion *questions, size_t count,
                              MdArrays *arrays) {
    for (UsersQuestion *question = questions; question < questions + count; question++) {
        Usage *usage = &question->usage;
        if (question->path_count > 0)
            *usage = sim_disk_usage(disk_at((Scenario *)self, question->paths));
        for (size_t i = 0; i < usage->count; i++)
            if (usage->users[i].kind <= USER_ZFS)
                user_set_detail(&usage->users[i], question->paths[0].device);
        join_arrays(arrays, question->last_known ? question->last_known : usage, question->id);
    }
}

static bool source_suspended(Source *self, const Path *path) {
    return sim_disk_suspended(disk_at((Scenario *)self, path));
}

static uint32_t source_suspend_after(Source *self, const Path *path) {
    return sim_disk_autosuspend(disk_at((Scenario *)self, path));
}

static uint64_t source_io_count(Source *self, const Path *path) {
    return sim_disk_io_count(disk_at((Scenario *)self, path));
}

static void source_free(Source *self) {
    Scenario *scenario = (Scenario *)self;
    pthread_mutex_lock(&scenario->lock);
    scenario->closing = true;
    pthread_cond_broadcast(&scenario->wake);
    while (scenario->open_transports > 0)
        pthread_cond_wait(&scenario->wake, &scenario->lock);
    pthread_mutex_unlock(&scenario->lock);
    sim_scenario_free(scenario);
}

Source *scenario_source(Scenario *scenario) {
    Source *source = &scenario->source;
    source->scan = source_scan;
    source->find_users = source_find_users;
    source->suspended = source_suspended;
    source->suspend_after = source_suspend_after;
    source->io_count = source_io_count;
    source->open = source_open;
    source->free = source_free;
    return source;
}

void scenario_set_fast_forward(Scenario *scenario, bool fast_forward) {
    pthread_mutex_lock(&scenario->lock);
    scenario->fast_forward = fast_forward;
    pthread_cond_broadcast(&scenario->wake);
    pthread_mutex_unlock(&scenario->lock);
}
