#include "monitor/looking.h"

#include "monitor/discovery.h"
#include "monitor/schedule.h"
#include "monitor/usage.h"
#include "rules/redundancy.h"

/* A member that takes longer to answer is not counted as a copy. */
#define PATIENCE (5 * USEC_PER_SECOND)
/* Anyone who may read a page can ask for a look, so a pause follows each one to limit the cost. It
 * is PAUSE_PER_WORK times as long as the look's scan, up to LONGEST_PAUSE. After a look that has
 * polled a disk, it is always LONGEST_PAUSE. */
#define LONGEST_PAUSE USEC_PER_SECOND
#define PAUSE_PER_WORK 10

/* Skips a disk that is missing, slow or timing out. It does not count as a copy anyway, and another
 * command could only delay the look or make the kernel reset the disk. */
static void poll_member(void *owner, const char *id) {
    Monitor *monitor = owner;
    MonitoredDisk *monitored = disks_find(monitor, id);
    if (!monitored || monitored->polls_for_look > 0 || monitored->presence.path_count == 0 ||
        monitored->disk.live.slow_to_answer || monitored->schedule.timeouts > 0)
        return;
    /* A running poll began before the request, so the look waits for the one after it. */
    bool under_way = is_being_polled(monitored);
    monitored->polls_for_look = monitored->disk.live.polls + 1 + under_way;
    schedule_request(monitor, monitored, REQUEST_LOOK);
}

static void begin(Monitor *monitor, int64_t now) {
    LookRequests *asked = &monitor->fleet.looks;
    disks_lock(monitor);
    AUTO_WORDS Words ids = asked->ids;
    bool at_all = asked->at_all;
    asked->ids = (Words){0};
    asked->at_all = false;
    asked->begun++;
    disks_unlock(monitor);

    discover_disks(monitor);
    usage_catch_up(monitor);
    for (size_t i = 0; i < monitor->fleet.count; i++) {
        const DiskRecord *record = &monitor->fleet.disks[i]->record;
        if (at_all || words_have(&ids, record->id))
            redundancy_visit_members(&monitor->fleet, &record->usage, poll_member, monitor);
    }
    int64_t work = clock_uptime(&monitor->clock) - now;
    monitor->looking =
        (Looking){.deadline = now + work + PATIENCE,
                  .next_allowed = now + work + MIN(work * PAUSE_PER_WORK, LONGEST_PAUSE)};
}

static bool is_awaited(const MonitoredDisk *monitored) {
    return monitored->disk.live.polls < monitored->polls_for_look && is_watched(monitored);
}

static void end(Monitor *monitor, int64_t now) {
    bool polled = false;
    for (size_t i = 0; i < monitor->count; i++)
        polled |= monitor->disks[i]->polls_for_look > 0;
    if (polled) {
        /* md may have noticed a failure meanwhile. */
        monitor->wants_users = true;
        usage_catch_up(monitor);
        monitor->looking.next_allowed = now + LONGEST_PAUSE;
    }
    disks_lock(monitor);
    for (size_t i = 0; i < monitor->count; i++) {
        monitor->disks[i]->disk.live.slow_to_answer |= is_awaited(monitor->disks[i]);
        monitor->disks[i]->polls_for_look = 0;
    }
    monitor->fleet.looks.ended = monitor->fleet.looks.begun;
    disks_unlock(monitor);
}

static bool is_asked_for(Monitor *monitor) {
    disks_lock(monitor);
    bool asked = monitor->fleet.looks.asked > monitor->fleet.looks.begun;
    disks_unlock(monitor);
    return asked;
}

int64_t looking_catch_up(Monitor *monitor) {
    const LookRequests *looks = &monitor->fleet.looks;
    int64_t now = clock_uptime(&monitor->clock);
    if (looks->begun == looks->ended && now >= monitor->looking.next_allowed &&
        is_asked_for(monitor))
        begin(monitor, now);
    if (looks->begun > looks->ended) {
        for (size_t i = 0; i < monitor->count && now < monitor->looking.deadline; i++)
            if (is_awaited(monitor->disks[i]))
                return monitor->looking.deadline;
        end(monitor, now);
    }
    return is_asked_for(monitor) ? monitor->looking.next_allowed : NEVER;
}
