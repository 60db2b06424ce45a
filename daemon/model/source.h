/* Where disks come from: this machine, a scenario or a capture. */
#pragma once

#include "model/identity.h"
#include "model/usage.h"

typedef enum {
    NODE_SG,   /* /dev/sgN */
    NODE_SD,   /* /dev/sdX, when the sg module is not loaded */
    NODE_RAID, /* a member of an array, through the controller */
    NODE_SIMULATED,
} NodeKind;

/* Names a node by numbers alone, so that the broker never takes a file name from anyone. */
typedef struct {
    uint32_t kind;       /* NodeKind */
    uint32_t number;     /* the N of sgN; 0 for sda; a member's id; an index in the source */
    uint32_t host;       /* NODE_RAID only: the controller's SCSI host number, */
    uint32_t controller; /* and which of raid_controllers[] it is */
} Node;

/* One way to reach a disk. A disk may have several. */
typedef struct {
    Identity identity;
    Node node;
    char device[32];    /* what people call it: sdc, else sg2, else its controller's name for it */
    char address[48];   /* H:C:T:L, where the kernel knows the disk */
    char enclosure[64]; /* empty if unknown, as is the slot */
    char slot[32];
    char bay_name[64]; /* what the enclosure itself calls the bay, such as "Slot 02"; or empty */
    char driver[16];   /* of its controller; empty if unknown */
    bool usb;
    bool ata_page;    /* the kernel has its IDENTIFY data, which only a SATA disk gives */
    bool solid_state; /* as far as the kernel knows; told of SATA disks only */
    bool member;      /* of an array, so that the kernel does not see its use */
    bool spare;       /* its controller's, which any command may spin up while the array waits */
    bool volume;      /* of a RAID controller */
    /* Of a volume whose members cannot be reached: why not, and what to do, as a sentence that
     * lives as long as the source. Else NULL. */
    const char *hides;
} Path;

/* What is on one disk, over all its paths. The source fills in `usage`. */
typedef struct {
    const char *id;
    const Path *paths;
    size_t path_count;
    const Usage *last_known; /* of a disk that is missing and not replaced; else NULL */
    Usage usage;
} UsersQuestion;

typedef struct Transport Transport; /* scsi/transport.h */
typedef struct Source Source;

/* Implementations put this first in a struct of their own. */
struct Source {
    /* Lists the paths there are now, in an array for the caller to free. Sends no command. */
    int (*scan)(Source *self, Path **paths, size_t *count);

    /* Answers the questions, and adds the machine's md arrays. Reads no disk. May be NULL. */
    void (*find_users)(Source *self, UsersQuestion *questions, size_t count, MdArrays *arrays);

    /* The next four may run for several disks at once, but never two for one disk. io_count() runs
     * on the event loop, and the others on poll threads. */

    /* True if the kernel has suspended the device: opening it would wake it. */
    bool (*suspended)(Source *self, const Path *path);
    /* Seconds without a command until the kernel suspends it, or 0 for never. May be NULL. */
    uint32_t (*suspend_after)(Source *self, const Path *path);
    /* A number that changes when others read or write the disk, or 0 if that is unknown. For a
     * member of an array, it is that of all its controller's volumes. */
    uint64_t (*io_count)(Source *self, const Path *path);
    /* Never NULL: a path that cannot be opened says so in its first reply. */
    Transport *(*open)(Source *self, const Path *path);

    /* True while the source is still looking for disks, and will call changed(). May be NULL. */
    bool (*searching)(Source *self);

    void (*free)(Source *self);

    /* Set by the owner. The source calls the first, on the event loop, when scan() would differ,
     * and the second when find_users() may, if that is set. */
    void (*changed)(void *owner);
    void (*users_changed)(void *owner);
    void *owner;
};

static inline bool source_is_searching(Source *source) {
    return source->searching && source->searching(source);
}
