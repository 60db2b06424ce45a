#include <fcntl.h>
#include <systemd/sd-device.h>
#include <unistd.h>

#include "host/users/mounts.h"
#include "host/users/users.h"
#include "util/text.h"

/* Containers that start can bring hundreds of mounts. */
#define SETTLE_USEC USEC_PER_SECOND

struct UsersWatch {
    Source *source;
    sd_event_source *settle;
    sd_event_source *mounts;
    sd_event_source *swaps;
    sd_event_source *arrays; /* NULL until the md driver is loaded */
    sd_device_monitor *udev;
};

static void note_change(UsersWatch *watch) {
    if (sd_event_source_get_enabled(watch->settle, NULL) > 0)
        return;
    sd_event_source_set_time_relative(watch->settle, SETTLE_USEC);
    sd_event_source_set_enabled(watch->settle, SD_EVENT_ONESHOT);
}

static int on_file_change(sd_event_source *source, int fd, uint32_t events, void *watch) {
    (void)source, (void)fd, (void)events;
    note_change(watch);
    return 0;
}

/* Takes `file`. These are always readable, and wake their readers at each change. */
static void follow_file(UsersWatch *watch, int file, sd_event_source **source) {
    AUTO_CLOSE int fd = file;
    if (fd < 0 || sd_event_add_io(sd_event_source_get_event(watch->settle), source, fd,
                                  EPOLLIN | EPOLLET, on_file_change, watch) < 0)
        return;
    sd_event_source_set_io_fd_own(*source, true);
    take_fd(&fd);
}

static int on_settled(sd_event_source *timer, uint64_t now, void *userdata) {
    (void)timer, (void)now;
    UsersWatch *watch = userdata;
    if (!watch->arrays)
        follow_file(watch, open("/proc/mdstat", O_RDONLY | O_CLOEXEC), &watch->arrays);
    if (watch->source->users_changed)
        watch->source->users_changed(watch->source->owner);
    return 0;
}

static int on_block_event(sd_device_monitor *udev, sd_device *device, void *watch) {
    (void)udev, (void)device;
    note_change(watch);
    return 0;
}

UsersWatch *users_watch_new(sd_event *loop, Source *source) {
    UsersWatch *watch = xcalloc(1, sizeof(UsersWatch));
    watch->source = source;
    if (sd_event_add_time_relative(loop, &watch->settle, CLOCK_MONOTONIC, SETTLE_USEC, 0,
                                   on_settled, watch) < 0)
        return watch;
    follow_file(watch, mounts_open(), &watch->mounts);
    follow_file(watch, open(SWAPS_FILE, O_RDONLY | O_CLOEXEC), &watch->swaps);
    if (access("/run/udev/control", F_OK) == 0 && sd_device_monitor_new(&watch->udev) >= 0 &&
        sd_device_monitor_filter_add_match_subsystem_devtype(watch->udev, "block", NULL) >= 0 &&
        sd_device_monitor_attach_event(watch->udev, loop) >= 0)
        sd_device_monitor_start(watch->udev, on_block_event, watch);
    return watch;
}

void users_watch_free(UsersWatch *watch) {
    if (!watch)
        return;
    sd_device_monitor_unref(watch->udev);
    sd_event_source_disable_unref(watch->arrays);
    sd_event_source_disable_unref(watch->mounts);
    sd_event_source_disable_unref(watch->swaps);
    sd_event_source_disable_unref(watch->settle);
    free(watch);
}
