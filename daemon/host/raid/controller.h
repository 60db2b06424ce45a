/* A kind of RAID controller: it lists the members of its arrays, which the kernel does not know,
 * and carries commands to them. */
#pragma once

#include <string.h>

#include "scsi/transport.h"

/* Room for any controller's own list. */
#define RAID_LIST_SIZE 32768

typedef struct {
    uint32_t id;      /* the controller's number for it, which can pass to another drive */
    uint64_t address; /* changes with the drive */
    char enclosure[16];
    char slot[16];
    const char *obstacle; /* why no command may be sent to it, or NULL */
} RaidMember;

/* The two sets have a bit for each SCSI channel. */
typedef struct {
    const char *name;  /* the proc_name of its hosts */
    uint32_t volumes;  /* made of the controller's own disks */
    uint32_t external; /* volumes of an array that is attached to it */
} RaidDriver;

typedef struct {
    const char *name;     /* of its setting and its drop-in, and the start of its members' names */
    const char *title;    /* as in "a TITLE controller" */
    const char *products; /* likewise, with every name that it is sold under */
    const RaidDriver *drivers; /* ends in one without a name */
    const char *node;          /* that the broker opens */

    /* These three run in the broker. `enable` comes first, before any thread starts and while the
     * broker still has CAP_SYS_ADMIN; without it the other two refuse all with -EPROTO. */
    void (*enable)(void);
    /* Fills the list, which is zeroed. Returns 0 or a ScsiReply error; or -EACCES without the
     * capability, -EPERM if a device policy forbids the node, -ENOENT without the node, and -ENXIO
     * without the driver. */
    int (*list)(uint32_t host, uint8_t list[RAID_LIST_SIZE]);
    /* Takes a member that raid_open() has found to be a disk. */
    Transport *(*open)(Node node);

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

/* For the broker, which trusts no `node`. The first is as RaidController.list. The second returns
 * NULL and a ScsiReply error unless the node is listed now as a disk that may be asked. */
int raid_list(Node node, uint8_t list[RAID_LIST_SIZE]);
Transport *raid_open(Node node, int *error);
