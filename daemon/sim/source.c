/* A scenario's disks behind the Source and Transport interfaces. */
#include <errno.h>
#include <stdio.h>

#include "sim/timeline.h"

typedef struct {
    Transport transport;
    Scenario *scenario;
    Path path;
} SimTransport;

/* The path's disk, with its clock brought up to date. */
static SimDisk *disk_at(Scenario *scenario, const Path *path) {
    SimDisk *disk = scenario->disks[path->node.number / SIM_PATHS_MAX];
    sim_disk_set_time(disk, scenario->now);
    return disk;
}

/* False if the command is given up while the disk still hangs. */
static bool wait_for_release(Scenario *scenario, SimDisk *disk, const SimRequest *request) {
    sim_disk_log_hang(disk, request);
    pthread_mutex_lock(&scenario->lock);
    bool hangs = true;
    while (!scenario->fast_forward && !scenario->closing &&
           (hangs = sim_disk_hangs_on(disk, request)))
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
    if (!sim_disk_hangs_on(disk, &request) || wait_for_release(transport->scenario, disk, &request))
        sim_disk_execute_on(disk, &request, data, &reply);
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

static bool source_suspended(Source *self, const Path *path) {
    return sim_disk_suspended(disk_at((Scenario *)self, path));
}

static uint32_t source_suspend_after(Source *self, const Path *path) {
    return sim_disk_autosuspend(disk_at((Scenario *)self, path));
}

static uint64_t source_io_count(Source *self, const Path *path) {
    return sim_disk_activity(disk_at((Scenario *)self, path));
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
