/* The set of disks, from their state files at the start to the last save at the stop. */
#include "monitor/monitor.h"

#include <errno.h>
#include <string.h>

#include "publish/journal.h"
#include "rules/events.h"
#include "util/log.h"
#include "util/text.h"

#define FLUSH_PATIENCE (2 * USEC_PER_SECOND)

void monitor_lock(Monitor *monitor) {
    pthread_mutex_lock(&monitor->fleet.lock);
}

void monitor_unlock(Monitor *monitor) {
    monitor->fleet.revision++;
    pthread_mutex_unlock(&monitor->fleet.lock);
}

static Boot present_boot(const Monitor *monitor) {
    Boot boot = {.time = monitor->clock.boot_usec / USEC_PER_SECOND};
    TEXT_COPY(boot.id, monitor->clock.boot_id);
    return boot;
}

int64_t watch_now(const Monitor *monitor, const Watch *watch) {
    return disk_now(&watch->disk, clock_now(&monitor->clock));
}

static Watch *add_watch(Monitor *monitor, const Disk *disk) {
    Watch *watch = xcalloc(1, sizeof(Watch));
    *watch = (Watch){.key = ++monitor->last_key,
                     .due = clock_uptime(&monitor->clock),
                     .started = NEVER,
                     .saved_event = disk_last_event(disk),
                     .disk = *disk};
    ARRAY_PUSH(monitor->watches, monitor->count, watch);
    return watch;
}

void monitor_drop(Monitor *monitor, size_t index) {
    Watch *watch = monitor->watches[index];
    monitor->unsaved -= watch->disk.unsaved && !watch->read_only;
    disk_clear(&watch->disk);
    free(watch->paths);
    free(watch->successor);
    free(watch);
    monitor->watches[index] = NULL;
}

static void note_load_failure(Monitor *monitor, const char *id, int code, const Error *error) {
    int64_t now = clock_now(&monitor->clock);
    AUTO_FREE char *kept = code == -EBADMSG ? store_set_aside(&monitor->store, id, now) : NULL;
    AUTO_FREE char *fate =
        kept ? xasprintf("It is kept as %s, and the disk gets a new baseline", kept)
             : xstrdup("It is left as it is; the disk is watched, but nothing is saved for it");
    /* An event is stored, and so must be ASCII, whatever the directory is called. */
    char directory[256];
    const char *path = monitor->store.path;
    text_from_device(directory, sizeof(directory), (const uint8_t *)path, strlen(path));
    char *message = xasprintf("cannot load %s/%s.json: %s. %s.", directory, id, error->text, fate);
    ARRAY_PUSH(monitor->failures, monitor->failure_count,
               (LoadFailure){xstrdup(id), message, !kept});
}

void monitor_report_unclaimed(Monitor *monitor) {
    for (size_t i = 0; i < monitor->failure_count; i++) {
        LoadFailure *failure = &monitor->failures[i];
        if (failure->message)
            journal_storage_problem(failure->id, failure->message);
        free(failure->message);
        failure->message = NULL;
    }
}

static void load_disk(Monitor *monitor, const char *id) {
    Disk disk = {0};
    Error error;
    int r = store_load(&monitor->store, id, &disk, &error);
    if (r < 0) {
        note_load_failure(monitor, id, r, &error);
        return;
    }
    Watch *watch = add_watch(monitor, &disk);
    Boot boot = present_boot(monitor);
    watch->dirty = disk_follow_clock(&watch->disk, &boot, clock_now(&monitor->clock));
    profile_hasten(&watch->disk.profile, false); /* whatever refused may have been put right */

    if (receipt_redeem(monitor->receipt, &watch->disk))
        watch_save(monitor, watch);
}

void monitor_load(Monitor *monitor) {
    monitor->receipt = receipt_open(&monitor->store);
    AUTO_WORDS Words ids = {0};
    int r = store_list(&monitor->store, &ids);
    if (r < 0)
        log_line(LOG_ERR, "cannot list %s: %s", monitor->store.path, strerror(-r));
    for (size_t i = 0; i < ids.count; i++)
        load_disk(monitor, ids.items[i]);
    receipt_clear(monitor->receipt);
}

void monitor_flush(Monitor *monitor) {
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i]->dirty)
            watch_commit(monitor, monitor->watches[i]);
    /* The rest lack only the time of their last poll, which is not worth a slow stop. */
    int64_t deadline = clock_uptime(&monitor->clock) + FLUSH_PATIENCE;
    for (size_t i = 0; i < monitor->count && clock_uptime(&monitor->clock) < deadline; i++) {
        Watch *watch = monitor->watches[i];
        const Contact *contact = &watch->disk.contact;
        int64_t polled =
            watch->disk.profile.suspend_after ? contact->opened_at : contact->stirred_at;
        if (polled > watch->disk.saved_at)
            watch_save(monitor, watch);
    }
}

static int compare_watches(const void *a, const void *b) {
    return strcmp((*(Watch *const *)a)->disk.id, (*(Watch *const *)b)->disk.id);
}

void monitor_publish(Monitor *monitor) {
    Fleet *fleet = &monitor->fleet;
    size_t kept = 0;
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i])
            monitor->watches[kept++] = monitor->watches[i];
    monitor->count = kept;
    if (kept > 0)
        qsort(monitor->watches, kept, sizeof(Watch *), compare_watches);

    fleet->disks = xreallocarray(fleet->disks, kept, sizeof(Disk *));
    fleet->count = 0;
    for (size_t i = 0; i < kept; i++)
        if (!monitor->watches[i]->excluded)
            fleet->disks[fleet->count++] = &monitor->watches[i]->disk;
    monitor->has_news = true;
}

void monitor_unload(Monitor *monitor) {
    monitor_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        monitor_drop(monitor, i);
    free(monitor->watches);
    free(monitor->fleet.disks);
    monitor->watches = NULL;
    monitor->fleet.disks = NULL;
    monitor->count = monitor->fleet.count = 0;
    monitor_unlock(monitor);
    for (size_t i = 0; i < monitor->failure_count; i++) {
        free(monitor->failures[i].id);
        free(monitor->failures[i].message);
    }
    free(monitor->failures);
    monitor->failures = NULL;
    monitor->failure_count = 0;
    words_free(&monitor->complaints);
    monitor->next_failure_rescan = 0;
    receipt_close(monitor->receipt);
    monitor->receipt = NULL;
}

Watch *monitor_find(const Monitor *monitor, const char *id) {
    for (size_t i = 0; i < monitor->count; i++)
        if (!monitor->watches[i]->excluded && strcmp(monitor->watches[i]->disk.id, id) == 0)
            return monitor->watches[i];
    return NULL;
}

Watch *monitor_add(Monitor *monitor, const char *id, const Identity *identity) {
    Disk disk;
    Boot boot = present_boot(monitor);
    disk_init(&disk, id, identity, &boot);
    Watch *watch = add_watch(monitor, &disk);
    for (size_t i = 0; i < monitor->failure_count; i++) {
        LoadFailure *failure = &monitor->failures[i];
        if (strcmp(failure->id, id) != 0)
            continue;
        watch->read_only = watch->disk.unsaved = failure->still_there;
        if (failure->message)
            disk_add_event(&watch->disk, event_new(EVENT_STORAGE, clock_now(&monitor->clock)),
                           failure->message);
        failure->message = NULL;
    }
    return watch;
}

int monitor_forget(Monitor *monitor, Watch *watch, char **archived, Error *error) {
    if (watch->path_count > 0)
        return error_set(error, -EBUSY,
                         "the disk is still attached, as %s; to stop watching it, exclude it",
                         watch->disk.location.device);
    if (watch->started != NEVER)
        return error_set(error, -EBUSY, "a command to the disk is still outstanding");
    /* Nothing is announced for a state directory that would refuse it. */
    watch_save(monitor, watch);
    int64_t now = watch_now(monitor, watch);
    if (!watch->dirty && !watch->disk.replaced_by) {
        monitor_lock(monitor);
        report_departure(&watch->disk, xstrdup("the disk is forgotten"), now);
        monitor_unlock(monitor);
        watch_commit(monitor, watch);
    }
    int r = watch->dirty && !watch->read_only
                ? -EIO
                : store_archive(&monitor->store, watch->disk.id, now, archived);
    if (r < 0)
        return error_set(error, r, "cannot archive its history in %s: %s", monitor->store.path,
                         strerror(-r));
    log_line(LOG_NOTICE, "the history of %s is now in %s", watch->disk.id, *archived);
    watch->forgotten = watch->excluded = watch->read_only = true;
    monitor_sweep(monitor);
    return 0;
}

static bool owes_events(const Watch *watch) {
    const Disk *disk = &watch->disk;
    bool undelivered = false;
    for (size_t i = 0; i < disk->event_count; i++)
        undelivered |= disk->events[i].undelivered;
    return undelivered || disk->notified < disk_last_event(disk);
}

void monitor_sweep(Monitor *monitor) {
    monitor_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++)
        if (monitor->watches[i]->forgotten && !owes_events(monitor->watches[i]))
            monitor_drop(monitor, i);
    monitor_publish(monitor);
    monitor_unlock(monitor);
}

void monitor_follow_clock(Monitor *monitor) {
    if (!clock_has_stepped(&monitor->clock))
        return;
    int64_t before = monitor->clock.boot_usec;
    monitor_lock(monitor);
    clock_take_step(&monitor->clock);
    Boot boot = present_boot(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Watch *watch = monitor->watches[i];
        disk_follow_clock(&watch->disk, &boot, clock_now(&monitor->clock));
        watch->dirty |= watch->disk.event_count > 0;
    }
    monitor_unlock(monitor);
    int64_t step = (monitor->clock.boot_usec - before) / USEC_PER_SECOND;
    log_line(LOG_INFO, "the clock was set %s by %s; the times of this boot follow it",
             step > 0 ? "forward" : "back", text_duration(llabs(step)).text);
}
