#include "kinds/kinds.h"

#include <string.h>

#include "scsi/reader.h"

/* The last is given the devices that all decline. */
static const DiskKind *const kinds[] = {&scsi_kind};

const DiskKind *kind_for(const Path *path) {
    size_t i = 0;
    while (i + 1 < COUNT_OF(kinds) && kinds[i]->declines(path))
        i++;
    return kinds[i];
}

const DiskKind *kind_named(const char *name) {
    if (!name)
        return kinds[COUNT_OF(kinds) - 1];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i]->name, name) == 0)
            return kinds[i];
    return NULL;
}

bool kinds_allow(const ScsiCommand *command) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i]->allows(command))
            return true;
    return false;
}

/* Nothing is kept of what another disk has said. */
static void try_path(Poll *poll, const Path *path) {
    Reading *reading = &poll->reading;
    Drive before = drive_copy(&poll->drive);
    defect_set_free(&reading->list.set);
    reading->opened = true;
    poll->drive.kind->read(poll, path);

    bool is_void = reading->wrong_disk && reading->path_failed;
    drive_free(is_void ? &poll->drive : &before);
    if (is_void) {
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

/* Whether anyone else has used the disk since the last poll that asked. */
static bool was_used(Poll *poll) {
    uint64_t before = poll->io_count;
    poll->io_count = 0;
    bool has_timer = poll->drive.standby_after > 0 || poll->drive.suspend_after > 0;
    for (size_t i = 0; i < poll->path_count && has_timer; i++)
        poll->io_count += poll->source->io_count(poll->source, &poll->paths[i]);
    return poll->io_count != before;
}

void poll_run(Poll *poll) {
    Reading *reading = &poll->reading;
    const char *declined = poll->drive.kind->declines(&poll->paths[0]);
    if (declined) {
        reading->state = STATE_UNSUPPORTED;
        error_set(&reading->why, 0, "%s", declined);
        return;
    }
    reading->left_alone = !was_used(poll) && poll->only_if_used;
    if (reading->left_alone)
        return;
    if (poll->depth == DEPTH_FULL || poll->last_state == STATE_STANDBY)
        learn_suspend_timer(poll);

    /* The kernel suspends paths, not disks: one that is awake shows that the disk may be. */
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
    if (!poll->io_count)
        was_used(poll); /* a timer may only just have been learned */
}

void poll_clear(Poll *poll) {
    free(poll->paths);
    drive_free(&poll->drive);
    defect_set_free(&poll->reading.list.set);
    defect_set_free(&poll->reading.factory);
}
