/* When a disk is polled, what is asked of it, and what its answer does to its record. */
#include <string.h>

#include "model/rates.h"
#include "monitor/monitor.h"
#include "rules/events.h"
#include "util/log.h"
#include "util/text.h"

/* Counted in polls, so that an unchanged disk averages under four commands at any interval. */
#define POLLS_PER_HEALTH_READ 4
#define POLLS_PER_FULL_READ 24

#define BUSY_AT_MOST (6 * HOUR)
#define ACTIVITY_AT_MOST (7 * DAY)
/* Each read loads parked heads, and drives are rated for some 300,000 loads. */
#define PARKED_REST (6 * HOUR)
#define QUICK_RETRIES 5
#define QUICK_RETRY_SECONDS INT64_C(30)
#define BACKOFF_DOUBLINGS 5

/* How long a disk must be left alone for this timer to run out; 0 if it never would. */
static int64_t rest_for(int64_t timer) {
    return timer == 0 || timer > DAY ? 0 : timer + MIN(timer / 4 + 1, MINUTE);
}

/* The drive's timer ignores a power check. The kernel's starts again with any command. */
static bool is_resting(const Disk *disk, int64_t now) {
    return now - disk->contact.stirred_at < rest_for(disk->profile.standby_after) ||
           now - disk->contact.opened_at < rest_for(disk->profile.suspend_after);
}

void watch_set_period(const Monitor *monitor, Watch *watch) {
    Disk *disk = &watch->disk;
    int64_t rest =
        MAX(rest_for(disk->profile.standby_after), rest_for(disk->profile.suspend_after));
    if (disk->contact.activity == ACTIVITY_PARKED)
        rest = MAX(rest, PARKED_REST);
    disk->poll_period = (monitor->interval - 1) / USEC_PER_SECOND + 1;
    if (rest >= disk->poll_period)
        disk->poll_period += rest;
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
        watch->due = now + MIN(interval, QUICK_RETRY_SECONDS * USEC_PER_SECOND);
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

static void note_replacement(Watch *watch, int64_t now) {
    Disk *disk = &watch->disk;
    disk->replaced_by = xstrdup(watch->successor);
    report_departure(
        disk,
        xasprintf("%s was replaced by %s, which is now in its bay; its history is kept",
                  identity_label(&disk->identity, disk->id), disk->replaced_by),
        now);
}

/* Ends a turn, with or without a poll. `fresh` is as for rules_apply(). Unlocks. */
static void conclude(Monitor *monitor, Watch *watch, unsigned fresh, int64_t now) {
    Disk *disk = &watch->disk;
    if (watch->successor && !disk->replaced_by)
        note_replacement(watch, now);
    /* A new alert would have someone pull the bay of a disk that is gone. */
    if (disk->state == STATE_MISSING)
        watch->dirty |= report_state(disk, now);
    else
        watch->dirty |= rules_apply(disk, &watch->limits, fresh, now);
    disk->polls++;
    watch_set_period(monitor, watch);
    monitor_unlock(monitor);
    watch_commit(monitor, watch);
    schedule(monitor, watch);
}

static Depth choose_depth(const Watch *watch, Request request) {
    const Contact *contact = &watch->disk.contact;
    bool seldom_read =
        contact->activity == ACTIVITY_PARKED && contact->opened_at > contact->stirred_at;
    if (request == REQUEST_THOROUGH || seldom_read || watch->attempts % POLLS_PER_FULL_READ == 0)
        return DEPTH_FULL;
    return watch->attempts % POLLS_PER_HEALTH_READ == 0 ? DEPTH_HEALTH : DEPTH_ROUTINE;
}

/* Alternates among the polls of each depth. */
static bool is_other_units_turn(uint64_t attempts) {
    if (attempts % POLLS_PER_FULL_READ == 0)
        return attempts / POLLS_PER_FULL_READ % 2;
    return (attempts % POLLS_PER_HEALTH_READ ? attempts : attempts / POLLS_PER_HEALTH_READ) % 2;
}

/* False while a second look is wanted more than the disk's rest. */
static bool is_settled(const Contact *contact, int64_t now) {
    bool newly_busy = contact->state == STATE_BUSY && !contact->activity &&
                      now - contact->busy_since <= QUICK_RETRIES * QUICK_RETRY_SECONDS;
    return contact->state != STATE_UNKNOWN && !newly_busy &&
           (contact->failures == 0 || contact->failures >= FAILURES_TO_REPORT);
}

bool watch_begin(Monitor *monitor, Watch *watch, Poll *poll) {
    Disk *disk = &watch->disk;
    const Contact *contact = &disk->contact;
    int64_t now = watch_now(monitor, watch);
    Request request = watch->request;
    watch->request = REQUEST_NONE;
    if (watch->path_count == 0) {
        monitor_lock(monitor);
        conclude(monitor, watch, 0, now);
        return false;
    }

    bool may_rest = !request && is_settled(contact, now);
    Depth depth = choose_depth(watch, request);
    *poll = (Poll){
        .source = monitor->source,
        .paths = xcalloc(watch->path_count, sizeof(Path)),
        .path_count = watch->path_count,
        .identity = disk->identity,
        .now = now,
        .depth = depth,
        .every_unit = watch->attempts == 0 || request == REQUEST_THOROUGH,
        .other_unit = is_other_units_turn(watch->attempts),
        .only_if_used = may_rest && is_resting(disk, now) && (disk->polls > 0 || monitor->once),
        .spare_if_parked = may_rest && now - contact->stirred_at <= PARKED_REST,
        .translate = monitor->config->translate,
        .read_factory_list = monitor->config->factory_list,
        .last_state = contact->state,
        .last_activity = contact->activity,
        .expected_bytes = disk->history.complete ? disk->history.bytes : 0,
        .profile = profile_copy(&disk->profile),
        .io_count = contact->io_count,
        .fingerprint = watch->fingerprint,
    };
    if (request == REQUEST_THOROUGH)
        profile_hasten(&poll->profile, true);
    for (size_t i = 0; i < watch->path_count; i++)
        poll->paths[i] = watch->paths[(watch->preferred_path + i) % watch->path_count];
    watch->started = clock_uptime(&monitor->clock);
    watch->overdue = 0;
    watch->due = NEVER;
    return true;
}

/* Notes since when the disk is busy in this way, and returns whether that is too long. */
static bool busy_too_long(Watch *watch, const Poll *poll, int64_t now) {
    Contact *contact = &watch->disk.contact;
    bool busy = poll->outcome == OUTCOME_BUSY;
    int64_t since = contact->busy_since;
    Activity before = contact->activity == ACTIVITY_PARKED ? ACTIVITY_NONE : contact->activity;
    if (!busy || since == 0 || poll->activity != before)
        contact->busy_since = busy ? now : 0;
    watch->dirty |= contact->busy_since != since;
    watch->busy_polls = busy && !poll->activity ? watch->busy_polls + 1 : 0;
    /* The passive host of a pair can stay so for years. */
    return busy && poll->activity != ACTIVITY_RESERVED &&
           now - contact->busy_since >= (poll->activity ? ACTIVITY_AT_MOST : BUSY_AT_MOST);
}

static DiskState state_after(Watch *watch, const Poll *poll, int64_t now) {
    const Disk *disk = &watch->disk;
    if (busy_too_long(watch, poll, now))
        return STATE_ERROR;
    switch (poll->outcome) {
    case OUTCOME_DONE:
        return STATE_OK;
    case OUTCOME_BUSY:
        return STATE_BUSY;
    case OUTCOME_ASLEEP:
        return disk->contact.state == STATE_UNSUPPORTED ? STATE_UNSUPPORTED : STATE_STANDBY;
    case OUTCOME_NO_OPCODE:
    case OUTCOME_REJECTED:
    case OUTCOME_NO_LIST: /* a disk that gave its list before has not stopped having one */
        return history_started(&disk->history) ? STATE_ERROR : STATE_UNSUPPORTED;
    case OUTCOME_FORBIDDEN:
    case OUTCOME_DENIED:
        return STATE_DENIED;
    case OUTCOME_TIMED_OUT:
        return STATE_STUCK;
    default:
        return STATE_ERROR;
    }
}

static void take_profile(Watch *watch, Poll *poll, int64_t now) {
    Disk *disk = &watch->disk;
    Vitals vitals = profile_vitals(&poll->profile);
    bool clock_restarted = vitals.minutes_since_format != UNKNOWN &&
                           vitals.minutes_since_format < disk->vitals.minutes_since_format;
    bool formatted = clock_restarted || activity_erases(poll->activity);
    watch->dirty |=
        profile_differs(&disk->profile, &poll->profile) || (formatted && !disk->format_seen);
    disk->format_seen |= formatted;
    vitals_free(&disk->vitals);
    disk->vitals = vitals;
    profile_free(&disk->profile);
    disk->profile = poll->profile;
    poll->profile = profile_unknown();
    watch->dirty |= error_history_update(&disk->errors, vitals.uncorrected, now);

    disk->contact.io_count = poll->io_count;
    disk->contact.opened_at = poll->opened ? now : disk->contact.opened_at;
    disk->contact.stirred_at = poll->stirred ? now : disk->contact.stirred_at;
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
    if (!poll->profile.factory_stored || poll->outcome != OUTCOME_DONE)
        return;
    bool keep = true;
    if (!disk->profile.factory_stored) {
        keep = store_save_factory(&monitor->store, disk->id, &poll->factory) == 0;
    } else if (watch->fingerprint != poll->fingerprint && poll->list.set.count > 0) {
        int r = store_load_factory(&monitor->store, disk->id, &poll->factory);
        keep = r == 0 || r == -ETIMEDOUT;
    }
    poll->profile.factory_stored = keep; /* the drive still has it */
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

static void count_failures(Watch *watch, unsigned failures) {
    Contact *contact = &watch->disk.contact;
    watch->dirty |= MIN(failures, FAILURES_TO_REPORT) != contact->failures;
    contact->failures = MIN(failures, FAILURES_TO_REPORT);
}

/* Returns the FIGURE_ bits of what the list gave. */
static unsigned take_answer(Monitor *monitor, Watch *watch, Poll *poll, int64_t now) {
    Disk *disk = &watch->disk;
    DiskState state = state_after(watch, poll, now);
    bool timed_out = poll->outcome == OUTCOME_TIMED_OUT;
    watch->attempts += poll->depth_read;
    watch->timeouts = timed_out ? watch->timeouts + 1 : 0;
    watch->preferred_path += poll->path_used + timed_out;
    if (state_is_unreadable(state) && !watch->overdue) {
        disk->poll_errors++;
        count_failures(watch, disk->contact.failures + 1);
    } else if (state == STATE_OK || state == STATE_UNSUPPORTED) {
        count_failures(watch, 0);
    }
    if (!state_is_unreadable(state)) {
        watch->dirty |= disk->bay_ambiguous != watch->bay_contested;
        disk->bay_ambiguous = watch->bay_contested;
    }

    bool not_asked =
        state == STATE_UNSUPPORTED && (poll->outcome == OUTCOME_ASLEEP || !*poll->why.text);
    set_state(monitor, watch, state,
              not_asked           ? disk->contact.detail
              : state == STATE_OK ? NULL
                                  : poll->why.text);
    disk->contact.activity = poll->activity;
    if (disk->state != STATE_MISSING)
        watch->dirty |= report_state(disk, now);
    if (state != STATE_OK)
        return 0;
    take_list(watch, poll, now);
    return history_figures(&disk->history);
}

/* What the last poll that read the disk found still holds. */
static void take_rest(Monitor *monitor, Watch *watch, const Poll *poll) {
    Contact *contact = &watch->disk.contact;
    bool parked = poll->activity == ACTIVITY_PARKED;
    if (parked && contact->state == STATE_STANDBY)
        set_state(monitor, watch, STATE_OK, NULL);
    else
        set_state(monitor, watch, contact->state, contact->detail);
    if (parked && contact->state != STATE_BUSY)
        contact->activity = ACTIVITY_PARKED;
}

/* A disk that was just pulled is missing, not unreadable, but udev may not have said so yet. When
 * a whole shelf fails, one look serves for all of it. */
static void rescan_after_failure(Monitor *monitor) {
    int64_t now = clock_uptime(&monitor->clock);
    if (now < monitor->next_failure_rescan)
        return;
    monitor->next_failure_rescan = now + monitor->interval / 2;
    monitor_rescan(monitor);
}

void watch_finish(Monitor *monitor, Watch *watch, Poll *poll) {
    Disk *disk = &watch->disk;
    int64_t elapsed = clock_uptime(&monitor->clock) - watch->started;
    if (poll->wrong_disk ||
        (poll->outcome == OUTCOME_PATH_FAILED && !state_is_unreadable(disk->state)))
        rescan_after_failure(monitor);
    watch->started = NEVER;
    if (!poll->left_alone)
        settle_factory_list(monitor, watch, poll);

    monitor_lock(monitor);
    int64_t now = watch_now(monitor, watch);
    unsigned fresh = poll->fresh;
    take_profile(watch, poll, now);
    if (poll->left_alone) {
        take_rest(monitor, watch, poll);
    } else {
        disk->poll_seconds = (double)elapsed / USEC_PER_SECOND;
        fresh |= take_answer(monitor, watch, poll, now);
    }
    poll_clear(poll);
    conclude(monitor, watch, fresh, now);
    tell_of_privilege(watch);
    store_trim_cache(&monitor->store);
}

void watch_mark_stuck(Monitor *monitor, Watch *watch) {
    int64_t waited = (clock_uptime(&monitor->clock) - watch->started) / USEC_PER_SECOND;
    AUTO_FREE char *detail =
        xasprintf("a command has gone unanswered for %s", text_duration(waited).text);
    monitor_lock(monitor);
    watch->disk.poll_errors += watch->overdue++ == 0;
    count_failures(watch, watch->disk.contact.failures + 1);
    set_state(monitor, watch, STATE_STUCK, detail);
    watch->dirty |= report_state(&watch->disk, watch_now(monitor, watch));
    monitor_unlock(monitor);
    watch_commit(monitor, watch);
}
