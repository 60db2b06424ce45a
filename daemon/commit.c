/* An event is saved before it is announced, and marked after. A process that dies in between
 * finds it unmarked, and the receipt tells whether it went out. */
#include <string.h>

#include "monitor.h"
#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

static void note_save_result(Monitor *monitor, Watch *watch, int result) {
    Disk *disk = &watch->disk;
    bool failed = result < 0;
    if (failed == disk->unsaved)
        return;
    monitor_lock(monitor);
    disk->unsaved = failed;
    monitor->unsaved = failed ? monitor->unsaved + 1 : monitor->unsaved - 1;
    /* One cause stops every save, so only the first disk tells of it. */
    if (failed && monitor->unsaved == 1)
        disk_add_event(disk, event_new(EVENT_STORAGE, clock_now(&monitor->clock)),
                       xasprintf("cannot save state: %s. Monitoring and alerts go on, and saving "
                                 "is retried at every poll; mend the state directory before a "
                                 "restart.",
                                 strerror(-result)));
    monitor_unlock(monitor);
    monitor->has_news = true;
    if (monitor->unsaved == 0)
        log_line(LOG_NOTICE, "state is being saved again, and has caught up");
}

void watch_save(Monitor *monitor, Watch *watch) {
    if (watch->read_only)
        return;
    Disk *disk = &watch->disk;
    disk->saved_at = clock_now(&monitor->clock);
    int r = store_save(&monitor->store, disk);
    watch->dirty = r < 0;
    note_save_result(monitor, watch, r);
}

static bool announce(Monitor *monitor, Disk *disk) {
    bool any = false;
    for (const Event *event = NULL; (event = disk_event_after(disk, disk->announced));) {
        struct mmsghdr *message = receipt_begin(monitor->receipt, disk, event);
        if (!journal_event(disk, event, monitor->clock.frozen, message))
            break; /* the next poll tries again */
        disk->announced = event->number;
        any = true;
    }
    if (monitor->config->command.count == 0 || monitor->clock.frozen)
        disk->notified = disk->announced;
    return any;
}

void watch_commit(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    /* The time of the last good read bounds the span of the next defect, so it is kept fresh. */
    bool read_is_old =
        history_started(&disk->history) && disk->history.read_at - disk->saved_at >= DAY;
    if (watch->dirty || read_is_old || disk_last_event(disk) > disk->announced)
        watch_save(monitor, watch);
    while (announce(monitor, disk)) {
        monitor->has_news = true;
        watch_save(monitor, watch);
        if (!watch->dirty)
            receipt_clear(monitor->receipt);
    }
}
