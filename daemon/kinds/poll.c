#include "kinds/poll.h"

#include <string.h>

#include "ata/identify.h"
#include "ata/reader.h"
#include "kinds/kinds.h"

static bool is_spare(const Poll *poll) {
    for (size_t i = 0; i < poll->path_count; i++)
        if (poll->paths[i].spare)
            return true;
    return false;
}

/* Returns true, and fills in the reading, if the device is to be sent no command at all. */
static bool gets_no_commands(Poll *poll) {
    Reading *reading = &poll->reading;
    const char *why = kinds_why_never_asked(&poll->paths[0]);
    if (why || poll->switched_off) {
        reading->state = STATE_UNSUPPORTED;
        if (why)
            error_set(&reading->why, 0, "%s", why);
        else
            error_set(&reading->why, 0, "the settings say %s = no", poll->drive.kind->setting);
        return true;
    }
    if (!is_spare(poll))
        return false;
    reading->state = STATE_STANDBY;
    reading->activity = ACTIVITY_SPARE;
    error_set(&reading->why, 0, "it is a spare, and a command could spin it up");
    return true;
}

/* Reads the disk over one path. If another disk answers in its place, all that it said is
 * dropped. */
static void try_path(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    Drive before = drive_copy(&poll->drive);
    defect_set_free(&reading->list.set);
    reading->opened = true;
    reading->half_failed = false;
    poll->drive.kind->read(poll, path);

    for (size_t i = 0; i < UNITS_MAX; i++)
        report_date_pending(&poll->drive.reports[i], &before.reports[i], poll->now);
    bool was_another_disk = reading->wrong_disk && reading->path_failed;
    drive_free(was_another_disk ? &poll->drive : &before);
    if (was_another_disk) {
        poll->drive = before;
        reading->activity = ACTIVITY_NONE;
        reading->fresh = 0;
    }
}

static void learn_suspend_timer(Poll *poll) {
    Source *source = poll->source;
    poll->drive.suspend_after = 0;
    for (size_t i = 0; i < poll->path_count && source->suspend_after; i++) {
        uint32_t seconds = source->suspend_after(source, &poll->paths[i]);
        poll->drive.suspend_after = MAX(poll->drive.suspend_after, seconds);
    }
}

void poll_run(Poll *poll) {
    Reading *reading = &poll->reading;
    if (gets_no_commands(poll))
        return;
    reading->left_alone = poll->rest.at_start == APPROACH_SKIP;
    if (reading->left_alone) {
        reading->awaits_use = poll->drive.power_untold;
        return;
    }
    if (poll->depth >= DEPTH_FULL || poll->last_state == STATE_STANDBY)
        learn_suspend_timer(poll);

    /* The kernel suspends paths, not disks, so the disk counts as suspended only if every path
     * is. */
    reading->state = STATE_STANDBY;
    error_set(&reading->why, 0, "suspended by the kernel");
    for (size_t i = 0; i < poll->path_count; i++) {
        if (poll->source->suspended(poll->source, &poll->paths[i]))
            continue;
        poll->path_used = i;
        try_path(poll, &poll->paths[i]);
        if (!reading->path_failed && reading->state != STATE_DENIED)
            break;
    }
}

void poll_clear(Poll *poll) {
    free(poll->paths);
    drive_free(&poll->drive);
    defect_set_free(&poll->reading.list.set);
    defect_set_free(&poll->reading.factory);
}

/* USB sticks and similar devices are never sent a command. A virtual disk reports nothing about its
 * health, and has no bay. */
bool polls_show_real_disk(const DiskRecord *record) {
    const char *detail = record->contact.detail;
    if (!record->contact.opened_at || (detail && strcmp(detail, SATA_SSD) == 0))
        return false;
    bool is_member = false;
    for (size_t i = 0; i < record->usage.count; i++)
        is_member |=
            record->usage.users[i].kind != USER_MOUNT && record->usage.users[i].kind != USER_DEVICE;
    return record_has_report(record) || record->location.slot[0] || is_member ||
           record->drive.kind == &ata_kind;
}
