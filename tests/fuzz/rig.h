/* A monitor without a state directory, threads or timers. */
#pragma once

#include "monitor/monitor.h"
#include "sim/simulated_clock.h"

typedef struct {
    Config config;
    SimulatedTime time;
    Monitor monitor;
} Rig;

/* The rig takes ownership of `source`. */
void rig_start(Rig *rig, Source *source);
/* Lets a day pass, polls the first few disks, and checks what has become of each. */
void rig_poll(Rig *rig);
void rig_stop(Rig *rig);

/* Aborts unless the disk can be published, and saved so that it loads again unchanged. */
void check_disk(Disk *disk, const Delivery *delivered, int64_t now);
