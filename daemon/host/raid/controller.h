/* The interface to one kind of hardware RAID controller. The kernel sees only a controller's
 * volumes. The disks that make up its arrays, called members, must be listed by the controller, and
 * commands to them must pass through it. */
#pragma once

#include <string.h>

#include "scsi/transport.h"

/* The size of a buffer that holds the list of members of any controller. */
#define RAID_LIST_SIZE ((size_t)144 * 1024)

/* One disk in a controller's list. */
typedef struct {
    uint32_t id;      /* The controller's number for the disk. Another drive may get it later. */
    uint64_t address; /* A value that changes when the drive is replaced. */
    char enclosure[16];
    char slot[20];
    const char *obstacle; /* Why no command may be sent to the disk, or NULL. */
    bool undescribed;     /* The controller gave only the id this time, so `obstacle` is set. */
    bool outside_arrays;  /* The disk is known not to be in any array. */
    bool spare;
    /* The names that the controller reports. A spare needs them, because it is never sent an
     * INQUIRY. */
    Identity identity;
} RaidMember;

/* A kernel driver for RAID controllers. `volumes` and `external` have a bit for each SCSI
 * channel. */
typedef struct {
    const char *name;  /* The proc_name of its SCSI hosts in sysfs. */
    uint32_t volumes;  /* The channels with volumes made of the controller's own disks. */
    uint32_t external; /* The channels with volumes of an attached external array. */
    /* Tells a real disk from a volume on one of the `volumes` channels, by vendor, model and WWN.
     * NULL if the driver puts only volumes there. */
    bool (*is_disk)(const Identity *identity);
} RaidDriver;

typedef struct {
    /* The name of the controller's setting and drop-in. Its members' device names start with it
     * too. */
    const char *name;
    const char *title;         /* The name to use in messages, such as "MegaRAID". */
    const char *products;      /* Every name that it is sold under, such as "MegaRAID or PERC". */
    const RaidDriver *drivers; /* The list ends with an entry that has no name. */
    const char *node;          /* The device node that the broker opens, for messages. */
    bool needs_admin; /* Opening the node needs CAP_SYS_ADMIN, which only the drop-in grants. */
    /* The controller's slot names, such as 1I:1:3, match the labels on the server. They then
     * replace the kernel's slot numbers, and the controller's bus address serves as the
     * enclosure. */
    bool names_bays;

    /* `enable`, `list` and `open` run in the broker. If the setting is on, `enable` is called
     * first, before any thread starts and while the broker still has CAP_SYS_ADMIN. Without that
     * call, `list` and `open` fail with -EPROTO. */
    void (*enable)(void);
    /* Writes the controller's list into `list`, which has RAID_LIST_SIZE zeroed bytes. Returns 0, a
     * ScsiReply error, or one of these:
     *   -EACCES     a capability is missing
     *   -EPERM      a device policy forbids opening the node
     *   -ENOENT     the node cannot be created
     *   -ENXIO      the driver was not loaded when `enable` ran
     *   -ENOMEDIUM  there is no device to send the request through
     *   -EBADMSG    the reply is malformed */
    int (*list)(uint32_t host, uint8_t *list);
    /* Opens a member. It first asks the controller whether the id still belongs to a disk that may
     * be sent commands, because enclosures and tapes have ids too. On failure it returns NULL, and
     * sets `*error` as `list` would. */
    Transport *(*open)(Node node, int *error);

    /* Decodes the output of `list` into the members that are disks, for the caller to free. Returns
     * -EBADMSG for a malformed list. It does no I/O, and runs in the main process. */
    int (*decode)(const uint8_t *list, size_t length, RaidMember **members, size_t *count);
} RaidController;

/* Returns the controller's driver of that name, or NULL if it has none. */
static inline const RaidDriver *raid_driver_named(const RaidController *controller,
                                                  const char *name) {
    for (const RaidDriver *driver = controller->drivers; driver->name; driver++)
        if (strcmp(driver->name, name) == 0)
            return driver;
    return NULL;
}

extern const RaidController *const raid_controllers[];
extern const size_t raid_controller_count;

/* A set of kinds of controller, with a bit for each entry of raid_controllers[]. */
typedef unsigned ControllerSet;

/* The broker calls these with a `node` that it cannot trust. They check `node.controller`, and call
 * that controller's `list` or `open`. raid_open() maps every error to one that a ScsiReply can
 * have. */
int raid_list(Node node, uint8_t list[RAID_LIST_SIZE]);
Transport *raid_open(Node node, int *error);

/* MegaRAID and Dell PERC, in megaraid.c. */
extern const RaidController megaraid;
/* HPE Smart Array and Microchip SmartRAID, in smart_array.c. */
extern const RaidController smart_array;

/* The most bytes that one command may read through a MegaRAID controller. The driver copies a
 * transfer through one physically contiguous buffer, and a busy machine may have no large one free.
 * This is also the driver's own limit for its smallest controllers. */
#define MEGARAID_TRANSFER_MAX (128U * 1024)

/* Sets the descriptor of the driver's management node, or the negative errno from opening it.
 * megaraid.enable() calls this, and so do tests that have no real node. */
void megaraid_use_node(int node);
