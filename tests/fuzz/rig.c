#include "rig.h"

#include <string.h>

#include "fuzz.h"
#include "kinds/poll.h"
#include "monitor/discovery.h"
#include "monitor/polling.h"
#include "publish/metrics.h"
#include "store/state_json.h"
#include "util/text.h"

#define DISKS_POLLED 3

void check_disk(Disk *disk, const Delivery *delivered, int64_t now) {
    AUTO_BUFFER Buffer metrics = {0};
    metrics_render(&metrics, &(Fleet){.disks = &disk, .count = 1}, now);

    AUTO_BUFFER Buffer saved = {0};
    AUTO_BUFFER Buffer saved_again = {0};
    DiskRecord loaded = {0};
    Delivery delivery = {0};
    Error error;
    state_encode(&saved, &disk->record, delivered);
    if (state_decode(saved.data, saved.length, &loaded, &delivery, &error) < 0)
        fuzz_fail(error.text);
    state_encode(&saved_again, &loaded, &delivery);
    REQUIRE(strcmp(saved.data, saved_again.data) == 0);
    REQUIRE(loaded.history.new_total == disk->record.history.new_total);
    record_clear(&loaded);
    delivery_clear(&delivery);
}

void rig_start(Rig *rig, Source *source) {
    config_init(&rig->config);
    rig->config.interval = DAY * USEC_PER_SECOND;
    rig->monitor = (Monitor){.config = &rig->config,
                             .clock = {&machine_time, "fuzz", 1800000000 * USEC_PER_SECOND},
                             .store.directory = -1,
                             .source = source,
                             .fleet.lock = PTHREAD_MUTEX_INITIALIZER};
    simulated_time_attach(&rig->time, &rig->monitor.clock);
    rig->time.uptime_bias = 0; /* so that an input always runs alike */
    monitor_start(&rig->monitor);
}

void rig_poll(Rig *rig) {
    Monitor *monitor = &rig->monitor;
    simulated_time_pass(&rig->time, rig->config.interval);
    discover_disks(monitor);
    for (size_t i = 0; i < MIN(monitor->count, DISKS_POLLED); i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        uint64_t counted = monitored->disk.record.history.new_total;
        Poll poll;
        if (polling_begin(monitor, monitored, &poll)) {
            poll_run(&poll);
            polling_finish(monitor, monitored, &poll);
        }
        REQUIRE(monitored->disk.record.history.new_total >= counted);
        check_disk(&monitored->disk, &monitored->delivery, clock_now(&monitor->clock));
    }
}

void rig_stop(Rig *rig) {
    monitor_stop(&rig->monitor);
    rig->monitor.source->free(rig->monitor.source);
    config_clear(&rig->config);
}
