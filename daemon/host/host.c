/* Joins sysfs, udev, the RAID controllers and the broker into one Source, and tells the Source's
 * owner when disks, or what is on them, may have changed. */
#include "host/host.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/netlink.h>
#include <string.h>
#include <sys/socket.h>
#include <systemd/sd-device.h>
#include <unistd.h>

#include "host/raid/arrays.h"
#include "host/scsi_host.h"
#include "host/sg.h"
#include "host/sysfs.h"
#include "host/users/block.h"
#include "host/users/users.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"

/* Events come in bursts: one disk causes several, and a shelf causes hundreds. The first event
 * starts a timer, and all events until it fires share one scan. */
#define RESCAN_DELAY_USEC (USEC_PER_SECOND / 4)
/* Changes to what is on the disks come in bursts too: starting containers can add hundreds of
 * mounts. */
#define USERS_DELAY_USEC USEC_PER_SECOND

/* Follows changes to what is on the disks: arrays, mounts, swap and block devices. Any of these
 * may be NULL. A change that goes unnoticed here is found by the monitor's own periodic check. */
typedef struct {
    sd_event_source *delay; /* The timer that calls Source.users_changed(). */
    sd_event_source *mounts;
    sd_event_source *swaps;
    sd_event_source *mdstat; /* NULL until the md driver is loaded. */
    sd_device_monitor *udev;
} UsersWatch;

typedef struct {
    Source source;
    Broker *broker;
    Arrays *arrays;

    sd_device_monitor *udev;
    /* The kernel's own device events, which are used until the first udev event arrives. */
    sd_event_source *kernel;
    /* The timer that asks for a scan shortly after a device event. */
    sd_event_source *rescan_delay;
    /* The timer that asks for a scan once every `*interval`. It stays off if udev's events cover
     * all disks. */
    sd_event_source *periodic_rescan;
    const int64_t *interval;
    bool timer_fired; /* One of the two timers has fired since the last scan. */

    UsersWatch users;
    bool warned_of_sg;
    bool warned_of_dev;
} HostSource;

static void warn_if_sg_is_missing(HostSource *self, const Path *paths, size_t count,
                                  size_t nodeless) {
    size_t without_sg = nodeless;
    for (size_t i = 0; i < count; i++)
        without_sg += paths[i].node.kind == NODE_SD;
    if (without_sg == 0 || self->warned_of_sg || access("/sys/class/scsi_generic", F_OK) == 0)
        return;
    self->warned_of_sg = true;
    log_line(LOG_WARNING,
             "the sg kernel module is not loaded, so disks can be read only through /dev/sdX, "
             "which the systemd service is not allowed to open; run: modprobe sg && systemctl "
             "restart defectd");
}

/* A container sees every disk in /sys, but its own /dev may lack their nodes. */
static void warn_if_node_is_missing(HostSource *self, const Path *paths, size_t count) {
    for (size_t i = 0; i < count && !self->warned_of_dev; i++) {
        char node[32] = "/dev/";
        char number[16];
        node_name(paths[i].node, node + strlen(node));
        /* If sysfs still has the device, then the node is missing and the disk has not just
         * gone. */
        self->warned_of_dev = access(node, F_OK) < 0 && errno == ENOENT &&
                              node_read_attribute(paths[i].node, "dev", number, sizeof(number));
        if (self->warned_of_dev)
            log_line(LOG_WARNING,
                     "%s does not exist, so %s cannot be read; a container needs the host's /dev, "
                     "and the device rule 'c 21:* r'",
                     node, paths[i].device);
    }
}

static bool searching(Source *source) {
    return arrays_searching(((HostSource *)source)->arrays);
}

static int scan(Source *source, Path **paths, size_t *count) {
    HostSource *self = (HostSource *)source;
    size_t nodeless = 0;
    *paths = NULL;
    *count = 0;
    int r = sysfs_scan(paths, count, &nodeless);
    warn_if_sg_is_missing(self, *paths, *count, nodeless);
    warn_if_node_is_missing(self, *paths, *count);
    arrays_scan(self->arrays, self->timer_fired, paths, count);
    for (size_t i = 0; i < *count; i++)
        TEXT_COPY((*paths)[i].driver, scsi_host_driver(path_host(&(*paths)[i])).text);
    self->timer_fired = false;
    return r;
}

static void find_users(Source *source, UsersQuestion *questions, size_t count, MdArrays *arrays) {
    (void)source;
    users_find(questions, count, arrays);
}

static bool suspended(Source *source, const Path *path) {
    (void)source;
    return path->node.kind != NODE_RAID && sysfs_suspended(path);
}

static uint32_t suspend_after(Source *source, const Path *path) {
    (void)source;
    return path->node.kind == NODE_RAID ? 0 : sysfs_suspend_after(path);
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
    sd_event_source_disable_unref(self->kernel);
    sd_event_source_disable_unref(self->rescan_delay);
    sd_event_source_disable_unref(self->periodic_rescan);
    arrays_free(self->arrays);
    sd_device_monitor_unref(self->udev);
    sd_device_monitor_unref(self->users.udev);
    sd_event_source_disable_unref(self->users.mdstat);
    sd_event_source_disable_unref(self->users.mounts);
    sd_event_source_disable_unref(self->users.swaps);
    sd_event_source_disable_unref(self->users.delay);
    free(self);
}

/* Starts a timer, unless it is already running. */
static void fire_in(sd_event_source *timer, int64_t microseconds) {
    if (sd_event_source_get_enabled(timer, NULL) > 0)
        return;
    sd_event_source_set_time_relative(timer, (uint64_t)microseconds);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

static int on_rescan_timer(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)now;
    HostSource *self = userdata;
    self->timer_fired = true;
    self->source.changed(self->source.owner);
    if (timer == self->periodic_rescan)
        fire_in(timer, *self->interval);
    return 0;
}

/* The subsystems whose events can mean that a disk came or went. Each has the one device type that
 * matters in it, or NULL if all do. */
static const char *const subsystems[][2] = {
    {"scsi", "scsi_device"}, {"scsi_generic", NULL}, {"block", "disk"}, {"enclosure", NULL}};

static void note_event(HostSource *self, const char *subsystem, const char *name, bool is_change) {
    /* Block devices of every kind send events all the time. Of those, only an sd device that is
     * added or removed matters. */
    if (strcmp(subsystem, "block") != 0 || (strncmp(name, "sd", 2) == 0 && !is_change))
        fire_in(self->rescan_delay, RESCAN_DELAY_USEC);
}

static int on_udev_event(sd_device_monitor *udev, sd_device *device, void *userdata) {
    (void)udev;
    HostSource *self = userdata;
    const char *subsystem = "";
    const char *name = "";
    sd_device_action_t action = SD_DEVICE_ADD;
    sd_device_get_subsystem(device, &subsystem);
    sd_device_get_sysname(device, &name);
    sd_device_get_action(device, &action);
    /* udev's events arrive, so stop following the kernel's. udev's are better, because they come
     * after it has made the links that the settings may use to name a disk. */
    self->kernel = sd_event_source_disable_unref(self->kernel);
    note_event(self, subsystem, name, action == SD_DEVICE_CHANGE);
    return 0;
}

static int follow_udev(HostSource *self, sd_event *loop) {
    int r = access("/run/udev/control", F_OK) == 0 ? sd_device_monitor_new(&self->udev) : -1;
    for (size_t i = 0; i < COUNT_OF(subsystems) && r >= 0; i++)
        r = sd_device_monitor_filter_add_match_subsystem_devtype(self->udev, subsystems[i][0],
                                                                 subsystems[i][1]);
    if (r < 0 || (r = sd_device_monitor_attach_event(self->udev, loop)) < 0)
        return r;
    return sd_device_monitor_start(self->udev, on_udev_event, self);
}

/* Returns the value of `key` in a kernel event, or "". An event is a series of NUL-terminated
 * strings: first ACTION@PATH, and then KEY=value pairs. */
static const char *event_value(const char *event, size_t length, const char *key) {
    for (const char *field = event; field < event + length; field += strlen(field) + 1)
        if (strncmp(field, key, strlen(key)) == 0)
            return field + strlen(key);
    return "";
}

static int on_kernel_event(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)events;
    HostSource *self = userdata;
    char event[4096] = "";
    ssize_t length = recv(fd, event, sizeof(event) - 1, 0);
    if (length < 0 && errno == ENOBUFS)
        fire_in(self->rescan_delay, RESCAN_DELAY_USEC); /* Some events were lost. */
    if (length < 0)
        return 0;
    const char *subsystem = event_value(event, (size_t)length, "SUBSYSTEM=");
    const char *type = event_value(event, (size_t)length, "DEVTYPE=");
    for (size_t i = 0; i < COUNT_OF(subsystems); i++)
        if (strcmp(subsystem, subsystems[i][0]) == 0 &&
            (!subsystems[i][1] || strcmp(type, subsystems[i][1]) == 0))
            note_event(self, subsystem, basename(event), strncmp(event, "change@", 7) == 0);
    return 0;
}

/* Listens to the kernel's own device events, which sd-device does not offer. udev's events stay in
 * its network namespace, so a container gets none even if it sees /run/udev. The kernel's events
 * reach every network namespace that is not owned by a user namespace. */
static int follow_kernel(HostSource *self, sd_event *loop) {
    const struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = 1};
    AUTO_CLOSE int fd =
        socket(AF_NETLINK, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        return -errno;
    int r = sd_event_add_io(loop, &self->kernel, fd, EPOLLIN, on_kernel_event, self);
    if (r < 0)
        return r;
    take_fd(&fd);
    return sd_event_source_set_io_fd_own(self->kernel, true);
}

static int on_file_change(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)fd, (void)events;
    fire_in(((HostSource *)userdata)->users.delay, USERS_DELAY_USEC);
    return 0;
}

static int on_block_event(sd_device_monitor *udev, sd_device *device, void *userdata) {
    (void)udev, (void)device;
    fire_in(((HostSource *)userdata)->users.delay, USERS_DELAY_USEC);
    return 0;
}

/* Watches a file in /proc, and takes ownership of its descriptor. Such a file is always readable
 * and wakes its readers at each change, so the watch is edge-triggered. */
static void follow_file(HostSource *self, int file, sd_event_source **source) {
    AUTO_CLOSE int fd = file;
    if (fd < 0 || sd_event_add_io(sd_event_source_get_event(self->users.delay), source, fd,
                                  EPOLLIN | EPOLLET, on_file_change, self) < 0)
        return;
    sd_event_source_set_io_fd_own(*source, true);
    take_fd(&fd);
}

static int on_users_timer(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)timer, (void)now;
    HostSource *self = userdata;
    if (!self->users.mdstat)
        follow_file(self, open("/proc/mdstat", O_RDONLY | O_CLOEXEC), &self->users.mdstat);
    if (self->source.users_changed)
        self->source.users_changed(self->source.owner);
    return 0;
}

static void follow_users(HostSource *self, sd_event *loop) {
    UsersWatch *watch = &self->users;
    if (sd_event_add_time_relative(loop, &watch->delay, CLOCK_MONOTONIC, USERS_DELAY_USEC, 0,
                                   on_users_timer, self) < 0)
        return;
    follow_file(self, mounts_open(), &watch->mounts);
    follow_file(self, open(SWAPS_FILE, O_RDONLY | O_CLOEXEC), &watch->swaps);
    if (access("/run/udev/control", F_OK) == 0 && sd_device_monitor_new(&watch->udev) >= 0 &&
        sd_device_monitor_filter_add_match_subsystem_devtype(watch->udev, "block", NULL) >= 0 &&
        sd_device_monitor_attach_event(watch->udev, loop) >= 0)
        sd_device_monitor_start(watch->udev, on_block_event, self);
}

static int add_rescan_timer(HostSource *self, sd_event *loop, sd_event_source **timer) {
    int r = sd_event_add_time(loop, timer, CLOCK_MONOTONIC, 0, 0, on_rescan_timer, self);
    return r < 0 ? r : sd_event_source_set_enabled(*timer, SD_EVENT_OFF);
}

int host_source_new(sd_event *loop, Workers *workers, Broker *broker, const int64_t *interval,
                    Source **source) {
    HostSource *self = xcalloc(1, sizeof(*self));
    self->source = (Source){.scan = scan,
                            .find_users = find_users,
                            .suspended = suspended,
                            .suspend_after = suspend_after,
                            .io_count = io_count,
                            .open = open_path,
                            .searching = searching,
                            .free = free_source};
    self->broker = broker;
    self->interval = interval;
    *source = &self->source;
    int r = add_rescan_timer(self, loop, &self->rescan_delay);
    if (r < 0 || (r = add_rescan_timer(self, loop, &self->periodic_rescan)) < 0)
        return r;
    follow_users(self, loop);
    /* If this fails, udev or the periodic scan still finds new disks. */
    follow_kernel(self, loop);
    /* The members of hardware RAID arrays cause no events, so they need the periodic scan too. */
    if (follow_udev(self, loop) < 0 || broker_controllers(broker))
        fire_in(self->periodic_rescan, *interval);
    return arrays_new(loop, workers, broker, &self->source, &self->arrays);
}
