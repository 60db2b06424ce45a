#include "host/raid/volumes.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "host/raid/controller.h"
#include "host/scsi_host.h"
#include "host/sg.h"
#include "util/file.h"

#define IN_AN_EXTERNAL_ARRAY                                                                   \
    "The disks behind this volume are in an external array, where defectd cannot reach them. " \
    "Watch them with the array's own tools."

/* How a driver shows its volumes and members. The table below has the drivers for which there is no
 * RaidController. */
typedef struct {
    RaidDriver driver;
    /* Confirms that a path is a volume, for a driver whose channel alone does not prove it. May be
     * NULL. */
    bool (*confirms_volume)(const Path *path);
    bool has_sg_members; /* The members are SCSI devices with an sg node but no sd node. */
    /* The file of a module parameter that, if positive, gives the members sd nodes too. */
    const char *sd_parameter;
    const char *why_hidden; /* The text of Path.why_hidden while no member is visible. */
} VolumeDriver;

/* mpi3mr puts volumes on the same channel as NVMe drives and some disks. Only the disks have a SAS
 * address. */
static bool lacks_sas_address(const Path *path) {
    AUTO_FREE char *file = xasprintf("/sys/bus/scsi/devices/%s/sas_address", path->address);
    AUTO_BUFFER Buffer address = {0};
    return file_read(AT_FDCWD, file, 4096, &address) == 0 && address.length == 0 &&
           strcmp(path->identity.vendor, "NVMe") != 0;
}

#define NO_SG_MEMBERS                                                                            \
    "The controller shows none of this volume's disks as /dev/sgN. Check that the sg module is " \
    "loaded"
#define OR_ELSE ". If that does not help, watch the disks with the controller's own tool."

static const VolumeDriver other_drivers[] = {
    {.driver = {"aacraid", .volumes = 1U << 0},
     .has_sg_members = true,
     .sd_parameter = "/sys/module/aacraid/parameters/expose_physicals",
     .why_hidden = NO_SG_MEMBERS " and that aacraid's expose_physicals is not 0" OR_ELSE},
    {{"mpt2sas", .volumes = 1U << 1}, .has_sg_members = true, .why_hidden = NO_SG_MEMBERS OR_ELSE},
    {{"mpt3sas", .volumes = 1U << 1}, .has_sg_members = true, .why_hidden = NO_SG_MEMBERS OR_ELSE},
    {.driver = {"mpi3mr", .volumes = 1U << 0 | 1U << 1},
     .confirms_volume = lacks_sas_address,
     .why_hidden =
         "defectd cannot reach the disks in the arrays of an mpi3mr controller. Watch them "
         "with the controller's own tool."},
};

/* For a driver that has a RaidController, only `driver` is set in the result. For a driver without
 * volumes, nothing is set. */
static VolumeDriver driver_of(uint32_t host) {
    ShortText name = scsi_host_driver(host);
    for (size_t i = 0; i < COUNT_OF(other_drivers); i++)
        if (strcmp(other_drivers[i].driver.name, name.text) == 0)
            return other_drivers[i];
    for (size_t i = 0; i < raid_controller_count; i++) {
        const RaidDriver *driver = raid_driver_named(raid_controllers[i], name.text);
        if (driver)
            return (VolumeDriver){.driver = *driver};
    }
    return (VolumeDriver){0};
}

static bool has_channel(uint32_t channels, uint32_t channel) {
    return channel < 32 && channels >> channel & 1;
}

static bool is_own_volume(const RaidDriver *driver, uint32_t channel, const Identity *identity) {
    return has_channel(driver->volumes, channel) && !(driver->is_disk && driver->is_disk(identity));
}

static bool members_have_sd_nodes(const VolumeDriver *known) {
    AUTO_BUFFER Buffer value = {0};
    return known->sd_parameter && file_read(AT_FDCWD, known->sd_parameter, 4096, &value) == 0 &&
           strtol(buffer_text(&value), NULL, 10) > 0;
}

static void mark_host(uint32_t host, Path *paths, size_t count) {
    VolumeDriver known = driver_of(host);
    if (!known.driver.name)
        return;
    bool has_volume = false;
    for (Path *path = paths; path < paths + count; path++) {
        if (path_host(path) != host)
            continue;
        bool external = has_channel(known.driver.external, path_channel(path));
        path->volume =
            external || (is_own_volume(&known.driver, path_channel(path), &path->identity) &&
                         (!known.confirms_volume || known.confirms_volume(path)));
        path->why_hidden = external ? IN_AN_EXTERNAL_ARRAY : NULL;
        has_volume |= path->volume;
        /* A volume must be listed to say what it hides, so give it an id if it has none. The id
         * need not be stable, because a volume has no history. */
        if (path->volume && !identity_usable(&path->identity))
            snprintf(path->identity.wwid, sizeof(path->identity.wwid), "volume.%s", path->address);
    }

    bool shows_members = false;
    for (Path *path = paths; path < paths + count && has_volume && known.has_sg_members; path++) {
        if (path_host(path) != host || path->volume)
            continue;
        path->member = strncmp(path->device, "sg", 2) == 0;
        shows_members = shows_members || path->member || members_have_sd_nodes(&known);
    }
    for (Path *path = paths; path < paths + count && known.why_hidden && !shows_members; path++)
        if (path_host(path) == host && path->volume)
            path->why_hidden = known.why_hidden;
}

void volumes_mark(Path *paths, size_t count) {
    AUTO_FREE uint32_t *hosts = NULL;
    size_t host_count = scsi_hosts(&hosts);
    for (size_t i = 0; i < host_count && count > 0; i++)
        mark_host(hosts[i], paths, count);
}

static void read_name(Node node, const char *attribute, char *name, size_t size) {
    char value[256];
    if (node_read_attribute(node, attribute, value, sizeof(value)))
        text_from_device(name, size, (const uint8_t *)value, strlen(value));
}

/* Reads the parts of a device's identity that RaidDriver.is_disk() uses. */
static Identity identity_of(Node node) {
    Identity identity = {0};
    read_name(node, "device/vendor", identity.vendor, sizeof(identity.vendor));
    read_name(node, "device/model", identity.model, sizeof(identity.model));
    read_name(node, "device/wwid", identity.wwid, sizeof(identity.wwid));
    return identity;
}

size_t volumes_of_host(uint32_t host, Node **nodes) {
    RaidDriver driver = driver_of(host).driver;
    AUTO_FREE HostDisk *disks = NULL;
    size_t disk_count = scsi_host_disks(host, &disks);
    size_t count = 0;
    *nodes = NULL;
    for (size_t i = 0; i < disk_count; i++) {
        Identity identity = driver.is_disk ? identity_of(disks[i].node) : (Identity){0};
        if (is_own_volume(&driver, disks[i].channel, &identity))
            ARRAY_PUSH(*nodes, count, disks[i].node);
    }
    return count;
}
