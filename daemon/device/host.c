#include "device/host.h"

#include <string.h>
#include <systemd/sd-device.h>
#include <unistd.h>

#include "device/sysfs.h"
#include "util/log.h"
#include "util/text.h"

/* One disk brings several events, and a shelf brings hundreds. */
#define SETTLE_USEC (USEC_PER_SECOND / 4)

typedef struct {
    Source source;
    Broker *broker;
    sd_device_monitor *udev;
    sd_event_source *timer;
    int64_t recheck_usec; /* 0 while udev reports changes */
    bool told_of_sg;
} HostSource;

static void tell_of_sg(HostSource *self, const Path *paths, size_t count, size_t nodeless) {
    size_t without_sg = nodeless;
    for (size_t i = 0; i < count; i++)
        without_sg += paths[i].node.kind == NODE_SD;
    if (without_sg == 0 || self->told_of_sg || access("/sys/class/scsi_generic", F_OK) == 0)
        return;
    self->told_of_sg = true;
    log_line(LOG_WARNING,
             "the sg module is not loaded, so disks can be read only through /dev/sdX, "
             "which the service may not open; run: modprobe sg && systemctl restart defectd");
}

static int scan(Source *source, Path **paths, size_t *count) {
    size_t nodeless = 0;
    *paths = NULL;
    *count = 0;
    int r = sysfs_scan(paths, count, &nodeless);
    tell_of_sg((HostSource *)source, *paths, *count, nodeless);
    return r;
}

static bool suspended(Source *source, const Path *path) {
    (void)source;
    return sysfs_suspended(path);
}

static uint64_t activity(Source *source, const Path *path) {
    (void)source;
    return sysfs_activity(path);
}

static Transport *open_path(Source *source, const Path *path) {
    return broker_open(((HostSource *)source)->broker, path->node);
}

static void free_source(Source *source) {
    HostSource *self = (HostSource *)source;
    sd_event_source_disable_unref(self->timer);
    sd_device_monitor_unref(self->udev);
    free(self);
}

static void rescan_in(HostSource *self, int64_t microseconds) {
    if (sd_event_source_get_enabled(self->timer, NULL) > 0)
        return;
    sd_event_source_set_time_relative(self->timer, (uint64_t)microseconds);
    sd_event_source_set_enabled(self->timer, SD_EVENT_ONESHOT);
}

static int on_timer(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)timer, (void)now;
    HostSource *self = userdata;
    self->source.changed(self->source.owner);
    if (self->recheck_usec)
        rescan_in(self, self->recheck_usec);
    return 0;
}

static int on_udev_event(sd_device_monitor *udev, sd_device *device, void *userdata) {
    (void)udev;
    const char *subsystem = "";
    const char *name = "";
    sd_device_action_t action = SD_DEVICE_ADD;
    sd_device_get_subsystem(device, &subsystem);
    sd_device_get_sysname(device, &name);
    sd_device_get_action(device, &action);
    /* Block devices of every kind change all the time; only an sd that comes or goes matters. */
    if (strcmp(subsystem, "block") != 0 ||
        (strncmp(name, "sd", 2) == 0 && action != SD_DEVICE_CHANGE))
        rescan_in(userdata, SETTLE_USEC);
    return 0;
}

static int follow_udev(HostSource *self, sd_event *loop) {
    static const char *const subsystems[][2] = {
        {"scsi", "scsi_device"}, {"scsi_generic", NULL}, {"block", "disk"}, {"enclosure", NULL}};
    int r = access("/run/udev/control", F_OK) == 0 ? sd_device_monitor_new(&self->udev) : -1;
    for (size_t i = 0; i < COUNT_OF(subsystems) && r >= 0; i++)
        r = sd_device_monitor_filter_add_match_subsystem_devtype(self->udev, subsystems[i][0],
                                                                 subsystems[i][1]);
    if (r < 0 || (r = sd_device_monitor_attach_event(self->udev, loop)) < 0)
        return r;
    return sd_device_monitor_start(self->udev, on_udev_event, self);
}

int host_source_new(sd_event *loop, Broker *broker, int64_t recheck_usec, Source **source) {
    HostSource *self = xcalloc(1, sizeof(*self));
    self->source = (Source){.scan = scan,
                            .suspended = suspended,
                            .activity = activity,
                            .open = open_path,
                            .free = free_source};
    self->broker = broker;
    *source = &self->source;
    int r = sd_event_add_time(loop, &self->timer, CLOCK_MONOTONIC, 0, 0, on_timer, self);
    if (r < 0)
        return r;
    sd_event_source_set_enabled(self->timer, SD_EVENT_OFF);
    if (follow_udev(self, loop) < 0) {
        self->recheck_usec = recheck_usec;
        rescan_in(self, recheck_usec);
    }
    return 0;
}
