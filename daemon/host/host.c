#include "host/host.h"

#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <systemd/sd-device.h>
#include <unistd.h>

#include "host/raid/advice.h"
#include "host/raid/search.h"
#include "host/sysfs.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"

#define HOST_PREFIX "/sys/class/scsi_host/host"

/* One disk brings several events, and a shelf brings hundreds. */
#define SETTLE_USEC (USEC_PER_SECOND / 4)
/* How long --once waits for a controller or an array member that does not answer. */
#define SEARCH_PATIENCE (20 * USEC_PER_SECOND)

typedef struct {
    Source source;
    Broker *broker;
    sd_device_monitor *udev;
    sd_event_source *settle;
    sd_event_source *recheck; /* off while udev reports every change */
    const int64_t *interval;
    bool told_of_sg;

    MegaraidSearch *megaraid;      /* NULL unless the setting is on */
    sd_event_source *first_search; /* its deadline; NULL once it is over */
    bool scan_is_for_megaraid;     /* the next scan only fetches results, and starts no search */
    bool told_of_megaraid;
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

/* Appends the SCSI host numbers of the megaraid_sas driver, with ARRAY_PUSH(). */
static void find_controllers(uint32_t **hosts, size_t *count) {
    glob_t found = {0};
    glob(HOST_PREFIX "*/proc_name", 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        AUTO_BUFFER Buffer driver = {0};
        if (file_read(AT_FDCWD, found.gl_pathv[i], 4096, &driver) == 0 &&
            strcmp(buffer_text(&driver), "megaraid_sas\n") == 0)
            ARRAY_PUSH(*hosts, *count,
                       (uint32_t)strtoul(found.gl_pathv[i] + strlen(HOST_PREFIX), NULL, 10));
    }
    globfree(&found);
}

static void end_first_search(HostSource *self) {
    self->first_search = sd_event_source_disable_unref(self->first_search);
}

static void look_behind_controllers(HostSource *self) {
    AUTO_FREE uint32_t *hosts = NULL;
    size_t count = 0;
    find_controllers(&hosts, &count);
    if (self->megaraid) {
        megaraid_search_start(self->megaraid, hosts, count);
        if (!megaraid_search_busy(self->megaraid))
            end_first_search(self);
    } else if (count > 0 && !self->told_of_megaraid) {
        self->told_of_megaraid = true;
        megaraid_explain_opt_in(broker_megaraid_use(self->broker) == MEGARAID_GRANTED);
    }
}

static int list_members(void *owner, uint32_t host, uint8_t list[MEGARAID_LIST_SIZE]) {
    return broker_list(((HostSource *)owner)->broker, host, list);
}

static Transport *open_member(void *owner, Node node) {
    return broker_open(((HostSource *)owner)->broker, node);
}

static void on_search_progress(void *owner, bool paths_changed) {
    HostSource *self = owner;
    bool first_is_over = self->first_search && !megaraid_search_busy(self->megaraid);
    if (first_is_over)
        end_first_search(self);
    if (first_is_over || paths_changed) {
        self->scan_is_for_megaraid = true;
        self->source.changed(self->source.owner);
    }
}

static int on_search_overdue(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)timer, (void)now;
    HostSource *self = userdata;
    log_line(LOG_WARNING,
             "a MegaRAID controller, or a disk behind one, has not answered for %s; "
             "it is not watched until it does",
             text_duration(SEARCH_PATIENCE / USEC_PER_SECOND).text);
    end_first_search(self);
    on_search_progress(self, true);
    return 0;
}

static bool searching(Source *source) {
    return ((HostSource *)source)->first_search;
}

static int scan(Source *source, Path **paths, size_t *count) {
    HostSource *self = (HostSource *)source;
    size_t nodeless = 0;
    *paths = NULL;
    *count = 0;
    int r = sysfs_scan(paths, count, &nodeless);
    tell_of_sg(self, *paths, *count, nodeless);
    if (!self->scan_is_for_megaraid)
        look_behind_controllers(self);
    self->scan_is_for_megaraid = false;
    if (self->megaraid)
        megaraid_search_add_paths(self->megaraid, paths, count);
    return r;
}

static bool suspended(Source *source, const Path *path) {
    (void)source;
    return path->node.kind != NODE_MEGARAID && sysfs_suspended(path);
}

static uint32_t suspend_after(Source *source, const Path *path) {
    (void)source;
    return path->node.kind == NODE_MEGARAID ? 0 : sysfs_suspend_after(path);
}

static uint64_t io_count(Source *source, const Path *path) {
    (void)source;
    return sysfs_io_count(path);
}

static Transport *open_path(Source *source, const Path *path) {
    return broker_open(((HostSource *)source)->broker, path->node);
}

static void free_source(Source *source) {
    HostSource *self = (HostSource *)source;
    sd_event_source_disable_unref(self->settle);
    sd_event_source_disable_unref(self->recheck);
    sd_event_source_disable_unref(self->first_search);
    megaraid_search_free(self->megaraid);
    sd_device_monitor_unref(self->udev);
    free(self);
}

static void fire_in(sd_event_source *timer, int64_t microseconds) {
    if (sd_event_source_get_enabled(timer, NULL) > 0)
        return;
    sd_event_source_set_time_relative(timer, (uint64_t)microseconds);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

static int on_timer(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)now;
    HostSource *self = userdata;
    self->scan_is_for_megaraid = false;
    self->source.changed(self->source.owner);
    if (timer == self->recheck)
        fire_in(timer, *self->interval);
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
        fire_in(((HostSource *)userdata)->settle, SETTLE_USEC);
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

static int add_timer(HostSource *self, sd_event *loop, sd_event_source **timer) {
    int r = sd_event_add_time(loop, timer, CLOCK_MONOTONIC, 0, 0, on_timer, self);
    return r < 0 ? r : sd_event_source_set_enabled(*timer, SD_EVENT_OFF);
}

int host_source_new(sd_event *loop, Workers *workers, Broker *broker, const int64_t *interval,
                    Source **source) {
    HostSource *self = xcalloc(1, sizeof(*self));
    self->source = (Source){.scan = scan,
                            .suspended = suspended,
                            .suspend_after = suspend_after,
                            .io_count = io_count,
                            .open = open_path,
                            .searching = searching,
                            .free = free_source};
    self->broker = broker;
    self->interval = interval;
    *source = &self->source;
    int r = add_timer(self, loop, &self->settle);
    if (r < 0 || (r = add_timer(self, loop, &self->recheck)) < 0)
        return r;
    bool megaraid = broker_megaraid_use(broker) == MEGARAID_ON;
    if (follow_udev(self, loop) < 0 || megaraid)
        fire_in(self->recheck, *interval);
    if (!megaraid)
        return 0;
    MegaraidAccess access = {self, list_members, open_member, on_search_progress};
    self->megaraid = megaraid_search_new(workers, access);
    return sd_event_add_time_relative(loop, &self->first_search, CLOCK_MONOTONIC, SEARCH_PATIENCE,
                                      0, on_search_overdue, self);
}
