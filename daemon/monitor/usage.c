#include "monitor/usage.h"

#include "monitor/saving.h"
#include "rules/alerts.h"
#include "rules/assessment.h"

#define SHORTEST_ROUND (5 * USEC_PER_SECOND)

void usage_explain_alerts(const Monitor *monitor, Disk *disk, uint64_t last) {
    DiskRecord *record = &disk->record;
    if (record_last_event(record) == last)
        return;
    Assessment assessment = assess(&monitor->fleet, disk, clock_now(&monitor->clock));
    AUTO_BUFFER Buffer more = {0};
    if (assessment.usage.count > 0) {
        buffer_add(&more, "It is used by ");
        assessment_add_users(&more, &assessment);
        buffer_add_char(&more, '.');
    }
    assessment_add_pull_advice(&more, &assessment);
    for (size_t i = record->event_count; i-- > 0 && record->events[i].number > last;) {
        Event *event = &record->events[i];
        if (event->kind != EVENT_ALERT || more.length == 0)
            continue;
        AUTO_FREE char *text = event->text;
        event->text = xasprintf("%s %s", text, more.data);
    }
}

/* The journal's last word may have been that the disk can be pulled. Needs the lock. */
static void warn_if_now_needed(const Monitor *monitor, MonitoredDisk *monitored, Reliance before) {
    Disk *disk = &monitored->disk;
    Assessment assessment = assess(&monitor->fleet, disk, clock_now(&monitor->clock));
    if (before == RELIANCE_NEEDED || before == RELIANCE_INDIRECT ||
        usage_worst(&disk->record.usage) != RELIANCE_NEEDED || assessment.health <= SEVERITY_NONE)
        return;
    uint64_t last = record_last_event(&disk->record);
    alerts_repeat(&disk->record, assessment.leading, ", and no longer safe to pull",
                  assessment.now);
    usage_explain_alerts(monitor, disk, last);
}

/* A disk that is gone keeps the users that it last had. */
static void take_answers(Monitor *monitor, UsersQuestion *questions) {
    AUTO_FREE Reliance *before = xcalloc(monitor->count, sizeof(Reliance));
    AUTO_FREE bool *changed = xcalloc(monitor->count, sizeof(bool));
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        Usage *usage = &monitor->disks[i]->disk.record.usage;
        before[i] = usage_worst(usage);
        changed[i] =
            questions[i].path_count > 0 && usage_digest(usage) != usage_digest(&questions[i].usage);
        usage_free(changed[i] ? usage : &questions[i].usage);
        *usage = changed[i] ? questions[i].usage : *usage;
    }
    for (size_t i = 0; i < monitor->count; i++)
        if (changed[i])
            warn_if_now_needed(monitor, monitor->disks[i], before[i]);
    disks_unlock(monitor);

    /* Other changes are saved with the disk's next poll. */
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (changed[i] &&
            record_last_event(&monitored->disk.record) > monitored->delivery.announced)
            save_and_announce(monitor, monitored);
    }
}

void usage_catch_up(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (!monitor->source->find_users || (!monitor->wants_users && now < monitor->next_users))
        return;
    monitor->wants_users = false;
    monitor->next_users = now + MAX(monitor->config->interval, SHORTEST_ROUND);
    AUTO_FREE UsersQuestion *questions = xcalloc(monitor->count, sizeof(UsersQuestion));
    for (size_t i = 0; i < monitor->count; i++) {
        const Presence *presence = &monitor->disks[i]->presence;
        if (is_watched(monitor->disks[i]))
            questions[i] = (UsersQuestion){presence->paths, presence->path_count, {0}};
    }
    monitor->source->find_users(monitor->source, questions, monitor->count);
    take_answers(monitor, questions);
}
