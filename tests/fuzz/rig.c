#include "rig.h"

#include <string.h>

#include "fuzz.h"
#include "publish/metrics.h"
#include "store/state_json.h"
#include "util/text.h"

#define DISKS_POLLED 3

void check_disk(Disk *disk, int64_t now) {
    AUTO_BUFFER Buffer metrics = {0};
    metrics_render(&metrics, &(Fleet){.disks = &disk, .count = 1}, now);

    AUTO_BUFFER Buffer saved = {0};
    AUTO_BUFFER Buffer saved_again = {0};
    Disk loaded = {0};
    Error error;
    state_encode(&saved, disk);
    if (state_decode(saved.data, saved.length, &loaded, &error) < 0)
        fuzz_fail(error.text);
    state_encode(&saved_again, &loaded);
    REQUIRE(strcmp(saved.data, saved_again.data) == 0);
    REQUIRE(loaded.history.new_total == disk->history.new_total);
    disk_clear(&loaded);
}

static void ignore_change(void *owner) {
    (void)owner;
}

void rig_start(Rig *rig, Source *source) {
    config_init(&rig->config);
    rig->monitor = (Monitor){
        .config = &rig->config,
        .clock = {.boot_id = "fuzz", .frozen = true, .boot_usec = 1800000000 * USEC_PER_SECOND},
        .store.directory = -1,
        .source = source,
        .interval = DAY * USEC_PER_SECOND,
        .fleet.lock = PTHREAD_MUTEX_INITIALIZER};
    source->changed = ignore_change;
    monitor_load(&rig->monitor);
}

void rig_poll(Rig *rig) {
    Monitor *monitor = &rig->monitor;
    clock_advance(&monitor->clock, monitor->interval);
    monitor_rescan(monitor);
    for (size_t i = 0; i < MIN(monitor->count, DISKS_POLLED); i++) {
        Watch *watch = monitor->watches[i];
        uint64_t counted = watch->disk.history.new_total;
        Poll poll;
        if (watch_begin(monitor, watch, &poll)) {
            poll_run(&poll);
            watch_finish(monitor, watch, &poll);
        }
        REQUIRE(watch->disk.history.new_total >= counted);
        check_disk(&watch->disk, clock_now(&monitor->clock));
    }
}

void rig_stop(Rig *rig) {
    monitor_unload(&rig->monitor);
    rig->monitor.source->free(rig->monitor.source);
    config_clear(&rig->config);
}
