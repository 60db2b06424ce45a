/* An event is saved before it is announced, and marked after. A process that dies in between
 * finds it unmarked, and the receipt tells whether it went out. */
#include <string.h>

#include "monitor/monitor.h"
#include "publish/journal.h"
#include "util/log.h"
#include "util/text.h"

/* A busy system disk can take seconds over a save, and that is not worth an event. */
#define HANG_PATIENCE_SECONDS 30

static void tell_of_unsaved(Monitor *monitor, Watch *watch, int result) {
    int64_t hung_for = store_hung_for(&monitor->store);
    /* One cause stops every save, so only the first disk tells of it. */
    if (monitor->told_of_unsaved ||
        (hung_for > 0 && hung_for < HANG_PATIENCE_SECONDS && !monitor->once))
        return;
    monitor->told_of_unsaved = true;
    monitor_lock(monitor);
    disk_add_event(&watch->disk, event_new(EVENT_STORAGE, watch_now(monitor, watch)),
                   xasprintf("cannot save state: %s. Monitoring and alerts go on, and saving is "
                             "retried at every poll; mend the state directory before a restart.",
                             hung_for > 0 ? "its file system does not answer" : strerror(-result)));
    monitor_unlock(monitor);
}

static void note_save_result(Monitor *monitor, Watch *watch, int result) {
    bool failed = result < 0;
    if (failed != watch->disk.unsaved) {
        monitor_lock(monitor);
        watch->disk.unsaved = failed;
        monitor_unlock(monitor);
        monitor->unsaved = failed ? monitor->unsaved + 1 : monitor->unsaved - 1;
        monitor->has_news = true;
    }
    if (failed) {
        tell_of_unsaved(monitor, watch, result);
    } else if (monitor->unsaved == 0 && monitor->told_of_unsaved) {
        monitor->told_of_unsaved = false;
        log_line(LOG_NOTICE, "state is being saved again, and has caught up");
    }
}

void watch_save(Monitor *monitor, Watch *watch) {
    if (watch->read_only)
        return;
    Disk *disk = &watch->disk;
    disk->saved_at = watch_now(monitor, watch);
    int r = store_save(&monitor->store, disk);
    watch->dirty = r < 0;
    watch->saved_event = disk_last_event(disk);
    monitor->saves_hung |= r == -ETIMEDOUT;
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
        disk->notified = disk_last_event(disk);
    return any;
}

void watch_commit(Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    /* The time of the last good read bounds the span of the next defect, so it is kept fresh. */
    bool read_is_old = disk->contact.stirred_at - disk->saved_at >= DAY;
    if (watch->dirty || read_is_old || disk_last_event(disk) > watch->saved_event)
        watch_save(monitor, watch);
    while (announce(monitor, disk)) {
        monitor->has_news = true;
        watch_save(monitor, watch);
        if (!watch->dirty)
            receipt_clear(monitor->receipt);
    }
    /* The alert command does not wait for a journal that is stalled. */
    monitor->has_news |= disk->notified < disk_last_event(disk);
}

int64_t monitor_retry_saves(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (monitor->saves_hung && now >= monitor->next_save_retry) {
        monitor->saves_hung = false;
        monitor->next_save_retry = now + USEC_PER_SECOND;
        for (size_t i = 0; i < monitor->count && !monitor->saves_hung; i++)
            if (monitor->watches[i]->disk.unsaved)
                watch_commit(monitor, monitor->watches[i]);
    }
    return monitor->saves_hung ? monitor->next_save_retry : NEVER;
}
