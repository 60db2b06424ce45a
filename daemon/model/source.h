/* The interface through which the monitor finds disks and reaches them. There are three sources:
 * this machine (host/host.h), a scenario (sim/scenario.h) and a capture (sim/capture/capture.h). */
#pragma once

#include "model/identity.h"
#include "model/usage.h"

typedef enum {
    NODE_SG,   /* /dev/sgN */
    NODE_SD,   /* /dev/sdX, which is used when the sg module is not loaded. */
    NODE_RAID, /* A member of an array, which is reached through its controller. */
    NODE_SIMULATED,
} NodeKind;

/* Where a path's commands are sent. A Node consists of numbers alone, so that the broker never has
 * to accept a file name from the main process. */
typedef struct {
    uint32_t kind; /* A NodeKind. */
    /* The N of sgN; the position of sdX, with 0 for sda; the controller's id for a member; or an
     * index into a simulated source. */
    uint32_t number;
    uint32_t host;       /* For NODE_RAID only: the controller's SCSI host number. */
    uint32_t controller; /* For NODE_RAID only: the index in raid_controllers[]. */
} Node;

/* One way to reach a disk. A disk with two ports or two actuators has several paths. A string that
 * is unknown is empty. */
typedef struct {
    Identity identity;
    Node node;
    /* The name that users see. It is the sd name, such as sdc, if there is one. Otherwise it is the
     * sg name, or the controller's name for a member. */
    char device[32];
    char address[48]; /* The SCSI address H:C:T:L, if the kernel knows the disk. */
    char enclosure[64];
    char slot[32];
    char bay_name[64]; /* The enclosure's own name for the bay, such as "Slot 02". */
    char driver[16];   /* The kernel driver of the disk's adapter or controller. */
    bool usb;
    bool ata_page;    /* The kernel has IDENTIFY data for the disk, so it is a SATA disk. */
    bool solid_state; /* That IDENTIFY data says that the disk is an SSD. */
    bool member;      /* The disk is in a controller's array, so the kernel does not see its I/O. */
    /* The disk is its controller's spare. Any command may spin it up, and the array's I/O then
     * waits. */
    bool spare;
    bool volume; /* The device is a RAID controller's volume, and not a real disk. */
    /* For a volume whose members cannot be reached, the sentences that tell the user why not and
     * what to do. Otherwise NULL. The text lives as long as the source. */
    const char *why_hidden;
} Path;

/* Asks a source what is stored on one disk. The source answers by filling in `usage`. */
typedef struct {
    const char *id;
    const Path *paths;
    size_t path_count;
    /* For a disk that is missing and has not been replaced, what was last on it. Otherwise NULL. */
    const Usage *last_known;
    Usage usage;
    /* Set instead of `usage` if the kernel is removing the disk, and may have dropped its users. */
    bool being_removed;
} UsersQuestion;

typedef struct Transport Transport; /* scsi/transport.h */
typedef struct Source Source;

/* An implementation puts this struct first in its own. */
struct Source {
    /* Sets `*paths` to the paths that exist now, for the caller to free. It sends no command to a
     * disk. Returns 0 or a negative errno. */
    int (*scan)(Source *self, Path **paths, size_t *count);

    /* Fills in the `usage` of each question, and adds the machine's md arrays to `arrays`. It reads
     * no disk. May be NULL. */
    void (*find_users)(Source *self, UsersQuestion *questions, size_t count, MdArrays *arrays);

    /* The next four functions may run for several disks at once, but never twice at once for one
     * disk. io_count() runs on the event loop, and the others on poll threads. */

    /* True if the kernel has suspended the device, so that opening it would wake it. */
    bool (*suspended)(Source *self, const Path *path);
    /* Returns after how many seconds without a command the kernel suspends the device, or 0 if it
     * never does. May be NULL. */
    uint32_t (*suspend_after)(Source *self, const Path *path);
    /* Returns a number that changes whenever the host reads or writes the disk, or 0 if that is
     * unknown. For a member of an array, it counts the I/O of all its controller's volumes. */
    uint64_t (*io_count)(Source *self, const Path *path);
    /* Never returns NULL. If the path cannot be opened, the first reply carries the error. */
    Transport *(*open)(Source *self, const Path *path);

    /* True while the source is still looking for disks. It calls changed() when it has finished.
     * May be NULL. */
    bool (*searching)(Source *self);

    void (*free)(Source *self);

    /* The source's owner sets these three. The source calls changed() when the result of scan() may
     * have changed, and users_changed() when that of find_users() may have. Both calls are made on
     * the event loop. users_changed may be NULL. */
    void (*changed)(void *owner);
    void (*users_changed)(void *owner);
    void *owner;
};

static inline bool source_is_searching(Source *source) {
    return source->searching && source->searching(source);
}
