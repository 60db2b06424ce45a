/* A kind of RAID controller: it lists the members of its arrays, which the kernel does not know,
 * and carries commands to them. */
#pragma once

#include <string.h>

#include "scsi/transport.h"

/* Room for any controller's own list. */
#define RAID_LIST_SIZE ((size_t)144 * 1024)

typedef struct {
    uint32_t id;      /* the controller's number for it, which can pass to another drive */
    uint64_t address; /* changes with the drive */
    char enclosure[16];
    char slot[20];
    const char *obstacle; /* why no command may be sent to it, or NULL */
    bool undescribed;     /* this time only its id is known, which is an obstacle */
    bool outside_arrays;  /* known to be in none */
    bool spare;
    Identity identity; /* as far as the controller tells; needed of a spare */
} RaidMember;

/* The two sets have a bit for each SCSI channel. */
typedef struct {
    const char *name;  /* the proc_name of its hosts */
    uint32_t volumes;  /* made of the controller's own disks */
    uint32_t external; /* volumes of an array that is attached to it */
    /* True for a real disk on a channel of `volumes`, by its vendor, model and WWN. NULL if the
     * driver puts none there. */
    bool (*is_disk)(const Identity *identity);
} RaidDriver;

typedef struct {
    const char *name;     /* of its setting and its drop-in, and the start of its members' names */
    const char *title;    /* as in "a TITLE controller" */
    const char *products; /* likewise, with every name that it is sold under */
    const RaidDriver *drivers; /* ends in one without a name */
    const char *node;          /* that the broker opens */
    bool needs_admin;          /* to open it: CAP_SYS_ADMIN, which only the drop-in grants */
    /* A slot alone names the bay, as the server's labels do. So it replaces the kernel's, and the
     * controller stands for the enclosure. */
    bool names_bays;

    /* These three run in the broker. `enable` comes first, before any thread starts and while the
     * broker still has CAP_SYS_ADMIN; without it the other two refuse all with -EPROTO. */
    void (*enable)(void);
    /* Fills RAID_LIST_SIZE zeroed bytes. Returns 0 or a ScsiReply error; or -EACCES without the
     * capability, -EPERM if a device policy forbids the node, -ENOENT without the node, -ENXIO
     * without the driver, -ENOMEDIUM without a device to ask through, and -EBADMSG for nonsense. */
    int (*list)(uint32_t host, uint8_t *list);
    /* NULL and an error like those of `list`, unless the controller says now that this is a disk
     * that may be asked: enclosures and tapes have ids too. */
    Transport *(*open)(Node node, int *error);

    /* The members that are disks, for the caller to free. -EBADMSG if it is no list. Pure. */
    int (*decode)(const uint8_t *list, size_t length, RaidMember **members, size_t *count);
} RaidController;

/* NULL if that driver is none of the controller's. */
static inline const RaidDriver *raid_driver_named(const RaidController *controller,
                                                  const char *name) {
    for (const RaidDriver *driver = controller->drivers; driver->name; driver++)
        if (strcmp(driver->name, name) == 0)
            return driver;
    return NULL;
}

extern const RaidController *const raid_controllers[];
extern const size_t raid_controller_count;

/* A bit for each of raid_controllers[]. */
typedef unsigned ControllerSet;

/* For the broker, which trusts no `node`. As RaidController's `list` and `open`, but the second
 * gives only ScsiReply errors. */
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
