/* When a disk is polled, what is asked of it, and what its answer does to its record. */
#include <string.h>

#include "model/rates.h"
#include "model/report.h"
#include "monitor.h"
#include "util/log.h"
#include "util/text.h"

/* Counted in polls, so that an unchanged disk averages under four commands at any interval. */
#define POLLS_PER_HEALTH_READ 4
#define POLLS_PER_FULL_READ 24

#define UNSUPPORTED_ASKED_EVERY (7 * DAY)
#define BUSY_AT_MOST (6 * HOUR)
#define FORMATTING_AT_MOST (7 * DAY)
#define QUICK_RETRIES 5
#define BACKOFF_DOUBLINGS 5

/* How long after a read the disk must be left alone to reach standby; 0 if it never would. */
static int64_t rest_needed(const Disk *disk) {
    int64_t timer = disk->profile.standby_after;
    return timer == 0 || timer > DAY ? 0 : timer + MIN(timer / 4 + 1, MINUTE);
}

/* Each disk has its own moment in the interval, from its id, which spreads the polls. */
static int64_t next_turn(const Monitor *monitor, const Watch *watch) {
    int64_t interval = monitor->interval;
    uint64_t hash = hash_bytes(HASH_SEED, watch->disk.id, strlen(watch->disk.id));
    int64_t phase =
        (int64_t)((hash * UINT64_C(0x9e3779b97f4a7c15) >> 48) * (uint64_t)interval >> 16);
    int64_t earliest = clock_uptime(&monitor->clock) + interval / 10;
    return earliest + interval - (earliest + interval - phase) % interval;
}

static void schedule(const Monitor *monitor, Watch *watch) {
    int64_t now = clock_uptime(&monitor->clock);
    int64_t interval = monitor->interval;
    if (monitor->once)
        watch->due = NEVER;
    else if (watch->request)
        watch->due = now;
    else if (watch->timeouts > 0)
        watch->due = now + MIN(interval << MIN(watch->timeouts, BACKOFF_DOUBLINGS),
                               MAX(interval, DAY * USEC_PER_SECOND));
    else if (watch->busy_polls > 0 && watch->busy_polls <= QUICK_RETRIES)
        watch->due = now + MIN(interval, 30 * USEC_PER_SECOND);
    else if (monitor->clock.frozen)
        watch->due = now + interval;
    else
        watch->due = next_turn(monitor, watch);
}

void watch_request(const Monitor *monitor, Watch *watch, Request request) {
    watch->request = MAX(watch->request, request);
    watch->due = clock_uptime(&monitor->clock);
}

static void set_state(Monitor *monitor, Watch *watch, DiskState state, const char *detail) {
    monitor->has_news |= state != watch->disk.state;
    disk_set_state(&watch->disk, state, detail);
}

/* Ends a turn, with or without a poll: rates decay and alerts end either way. Unlocks. */
static void conclude(Monitor *monitor, Watch *watch, int64_t now) {
    Disk *disk = &watch->disk;
    watch->dirty |= rules_apply(disk, &watch->limits, now);
    disk->polls++;
    disk->poll_period = (monitor->interval - 1) / USEC_PER_SECOND + 1;
    if (rest_needed(disk) > disk->poll_period)
        disk->poll_period += rest_needed(disk);
    monitor_unlock(monitor);
    watch_commit(monitor, watch);
    schedule(monitor, watch);
}

static Depth choose_depth(const Watch *watch, Request request) {
    if (request == REQUEST_THOROUGH || watch->attempts % POLLS_PER_FULL_READ == 0)
        return DEPTH_FULL;
    return watch->attempts % POLLS_PER_HEALTH_READ == 0 ? DEPTH_HEALTH : DEPTH_ROUTINE;
}

bool watch_begin(Monitor *monitor, Watch *watch, Poll *poll) {
    Disk *disk = &watch->disk;
    int64_t now = clock_now(&monitor->clock);
    Request request = watch->request;
    watch->request = REQUEST_NONE;
    bool refused_lately = disk->state == STATE_UNSUPPORTED && request != REQUEST_THOROUGH &&
                          now - disk->asked_at < UNSUPPORTED_ASKED_EVERY;
    if (watch->path_count == 0 || refused_lately) {
        monitor_lock(monitor);
        watch->dirty |= report_state(disk, now);
        conclude(monitor, watch, now);
        return false;
    }

    bool just_read =
        history_started(&disk->history) && now - disk->history.read_at < rest_needed(disk);
    *poll = (Poll){
        .source = monitor->source,
        .paths = xcalloc(watch->path_count, sizeof(Path)),
        .path_count = watch->path_count,
        .depth = choose_depth(watch, request),
        .only_if_used = just_read && !request && (disk->state == STATE_OK || monitor->once),
        .translate = monitor->config->translate,
        .read_factory_list = monitor->config->factory_list,
        .expected_bytes = disk->history.complete ? disk->history.bytes : 0,
        .profile = disk->profile,
        .vitals = vitals_copy(&disk->vitals),
        .activity = disk->activity,
        .fingerprint = watch->fingerprint,
    };
    for (size_t i = 0; i < watch->path_count; i++)
        poll->paths[i] = watch->paths[(watch->preferred_path + i) % watch->path_count];
    watch->started = clock_uptime(&monitor->clock);
    watch->overdue = false;
    watch->due = NEVER;
    return true;
}

static DiskState state_after(const Monitor *monitor, Watch *watch, Outcome outcome) {
    int64_t now = clock_uptime(&monitor->clock);
    bool passing = outcome == OUTCOME_BUSY || outcome == OUTCOME_FORMATTING;
    watch->busy_polls = passing ? watch->busy_polls + 1 : 0;
    if (watch->busy_polls == 1)
        watch->busy_since = now;
    if (passing) {
        int64_t patience = outcome == OUTCOME_BUSY ? BUSY_AT_MOST : FORMATTING_AT_MOST;
        return now - watch->busy_since < patience * USEC_PER_SECOND ? STATE_BUSY : STATE_ERROR;
    }
    switch (outcome) {
    case OUTCOME_DONE:
        return STATE_OK;
    case OUTCOME_ASLEEP:
        return STATE_STANDBY;
    case OUTCOME_NO_OPCODE:
    case OUTCOME_REJECTED:
    case OUTCOME_NO_LIST: /* a disk that gave its list before has not stopped having one */
        return history_started(&watch->disk.history) ? STATE_ERROR : STATE_UNSUPPORTED;
    case OUTCOME_FORBIDDEN:
    case OUTCOME_DENIED:
        return STATE_DENIED;
    case OUTCOME_TIMED_OUT:
        return STATE_STUCK;
    default:
        return STATE_ERROR;
    }
}

static bool profile_differs(const Profile *a, const Profile *b) {
    return a->command != b->command || a->format != b->format || a->no_index != b->no_index ||
           a->surveyed != b->surveyed || a->pages != b->pages ||
           a->standby_after != b->standby_after || a->translation != b->translation ||
           a->factory != b->factory;
}

static void take_vitals(Watch *watch, Poll *poll) {
    Disk *disk = &watch->disk;
    bool clock_restarted = poll->vitals.minutes_since_format != UNKNOWN &&
                           poll->vitals.minutes_since_format < disk->vitals.minutes_since_format;
    bool formatted = clock_restarted || poll->outcome == OUTCOME_FORMATTING;
    watch->dirty |= profile_differs(&disk->profile, &poll->profile) ||
                    vitals_differ(&disk->vitals, &poll->vitals) ||
                    (formatted && !disk->format_seen);
    disk->format_seen |= formatted;
    disk->profile = poll->profile;
    disk->activity = poll->activity;
    vitals_free(&disk->vitals);
    disk->vitals = poll->vitals;
    poll->vitals = vitals_unknown();
}

static void take_list(Watch *watch, const Poll *poll, int64_t now) {
    Disk *disk = &watch->disk;
    Change change = history_update(&disk->history, &poll->list, now, disk->format_seen);
    disk->format_seen = false;
    band_choose_width(disk);
    report_change(disk, &change, &poll->factory, now);
    defect_set_free(&change.fresh);
    watch->dirty |= change.changed;
    watch->fingerprint = poll->fingerprint;
}

/* Stores the factory list if the poll read it, or else fetches it if growth may need it. */
static void settle_factory_list(Monitor *monitor, const Watch *watch, Poll *poll) {
    const Disk *disk = &watch->disk;
    if (poll->profile.factory != FACTORY_STORED || poll->outcome != OUTCOME_DONE)
        return;
    int r = 0;
    if (disk->profile.factory != FACTORY_STORED)
        r = store_save_factory(&monitor->store, disk->id, &poll->factory);
    else if (watch->fingerprint != poll->fingerprint && poll->list.set.count > 0)
        r = store_load_factory(&monitor->store, disk->id, &poll->factory);
    if (r < 0)
        poll->profile.factory = FACTORY_UNREAD; /* the drive still has it */
}

static void tell_of_privilege(Watch *watch) {
    if (!watch->disk.profile.twelve_forbidden || watch->disk.state != STATE_OK ||
        watch->told_of_privilege)
        return;
    watch->told_of_privilege = true;
    AUTO_BUFFER Buffer name = {0};
    report_add_name(&name, &watch->disk);
    log_line(LOG_NOTICE,
             "%s: without CAP_SYS_RAWIO only READ DEFECT DATA (10) can be sent, so the list is "
             "read up to 8191 entries and pending blocks are not placed",
             name.data);
}

static void take_answer(Monitor *monitor, Watch *watch, Poll *poll, int64_t now) {
    Disk *disk = &watch->disk;
    DiskState state = state_after(monitor, watch, poll->outcome);
    disk->poll_errors += state_is_unreadable(state) && !watch->overdue;
    watch->attempts += state != STATE_STANDBY && state != STATE_BUSY;
    watch->timeouts = poll->timed_out ? watch->timeouts + 1 : 0;
    watch->preferred_path += poll->path_used + poll->timed_out;

    if (state == STATE_UNSUPPORTED) {
        disk->asked_at = now;
        watch->dirty = true;
    }
    if (watch->path_count > 0)
        set_state(monitor, watch, state, state == STATE_OK ? NULL : poll->why.text);
    take_vitals(watch, poll);
    watch->dirty |= report_state(disk, now);
    if (state == STATE_OK)
        take_list(watch, poll, now);
}

void watch_finish(Monitor *monitor, Watch *watch, Poll *poll) {
    Disk *disk = &watch->disk;
    int64_t elapsed = clock_uptime(&monitor->clock) - watch->started;
    /* A disk that was just pulled is missing, not unreadable, but udev may not have said so yet. */
    if (poll->outcome == OUTCOME_PATH_FAILED &&
        (poll->wrong_disk || !state_is_unreadable(disk->state)))
        monitor_rescan(monitor);
    watch->started = NEVER;
    if (!poll->left_alone)
        settle_factory_list(monitor, watch, poll);

    monitor_lock(monitor);
    int64_t now = clock_now(&monitor->clock);
    if (!poll->left_alone) {
        disk->poll_seconds = (double)elapsed / USEC_PER_SECOND;
        take_answer(monitor, watch, poll, now);
    } else if (disk->state == STATE_UNKNOWN) {
        set_state(monitor, watch, STATE_OK, NULL);
    }
    poll_clear(poll);
    conclude(monitor, watch, now);
    tell_of_privilege(watch);
}

void watch_mark_stuck(Monitor *monitor, Watch *watch) {
    int64_t waited = (clock_uptime(&monitor->clock) - watch->started) / USEC_PER_SECOND;
    AUTO_FREE char *detail =
        xasprintf("a command has gone unanswered for %s", text_duration(waited).text);
    watch->overdue = true;
    monitor_lock(monitor);
    watch->disk.poll_errors++;
    if (watch->path_count > 0)
        set_state(monitor, watch, STATE_STUCK, detail);
    watch->dirty |= report_state(&watch->disk, clock_now(&monitor->clock));
    monitor_unlock(monitor);
    watch_commit(monitor, watch);
}
