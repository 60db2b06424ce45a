#include "host/sysfs.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <systemd/sd-device.h>
#include <unistd.h>

#include "ata/identify.h"
#include "host/raid/volumes.h"
#include "host/scsi_host.h"
#include "host/sg.h"
#include "scsi/inquiry.h"
#include "util/file.h"
#include "util/text.h"

/* Attributes are read as plain files, because sd-device cuts a value at the first NUL, and a string
 * from a disk may contain one. */
static bool read_attribute(int directory, const char *name, Buffer *value) {
    return file_read(directory, name, 4096, value) == 0;
}

static void read_text(int directory, const char *name, char *text, size_t size) {
    AUTO_BUFFER Buffer value = {0};
    if (!read_attribute(directory, name, &value))
        return;
    size_t length = value.length - (value.length > 0 && value.data[value.length - 1] == '\n');
    text_from_device(text, size, (const uint8_t *)buffer_text(&value), length);
}

/* Returns the first entry of the directory `name` that starts with `prefix`, for the caller to
 * free, or NULL. */
static char *find_entry(int parent, const char *name, const char *prefix) {
    int fd = openat(parent, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    if (!directory) {
        close_pointee(&fd);
        return NULL;
    }
    char *found = NULL;
    for (const struct dirent *entry = NULL; !found && (entry = readdir(directory));)
        if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
            found = xstrdup(entry->d_name);
    closedir(directory);
    return found;
}

static void read_identity(int device, Identity *identity) {
    read_text(device, "vendor", identity->vendor, sizeof(identity->vendor));
    read_text(device, "model", identity->model, sizeof(identity->model));
    read_text(device, "rev", identity->firmware, sizeof(identity->firmware));
    read_text(device, "wwid", identity->wwid, sizeof(identity->wwid));
    AUTO_BUFFER Buffer page = {0};
    if (read_attribute(device, "vpd_pg80", &page))
        inquiry_decode_serial((const uint8_t *)buffer_text(&page), page.length, identity);
}

/* True if the bay's name is worth showing beside its slot number. It is not if it only repeats that
 * number, or if the kernel made it up. When an enclosure gives no names, the kernel numbers the
 * bays from 0, whatever their slot numbers are. */
static bool name_tells_more(int component, const char *name, const char *slot) {
    uint64_t number = 0;
    if (text_parse_uint(name, UINT32_MAX, &number) < 0)
        return strcmp(name, slot) != 0;
    bool counted = faccessat(component, "../0", F_OK, 0) == 0;
    return !counted && number != strtoull(slot, NULL, 10);
}

/* The ses driver links each disk to its bay, which sysfs calls a component of the enclosure. */
static void read_enclosure_slot(int device, Path *path) {
    const char prefix[] = "enclosure_device:";
    AUTO_FREE char *link = find_entry(device, ".", prefix);
    AUTO_CLOSE int component = link ? openat(device, link, O_PATH | O_CLOEXEC) : -1;
    if (component < 0)
        return;
    read_text(component, "slot", path->slot, sizeof(path->slot));
    const uint8_t *name = (const uint8_t *)link + strlen(prefix);
    size_t length = strlen(link) - strlen(prefix);
    text_from_device(path->bay_name, sizeof(path->bay_name), name, length);
    if (!path->slot[0] || path->slot[0] == '-')
        text_from_device(path->slot, sizeof(path->slot), name, length);
    if (!name_tells_more(component, path->bay_name, path->slot))
        path->bay_name[0] = '\0';
    read_text(component, "../id", path->enclosure, sizeof(path->enclosure));
}

/* Without an enclosure device, the SAS transport may still know the bay. */
static void read_sas_bay(sd_device *device, Path *path) {
    for (sd_device *parent = device; sd_device_get_parent(parent, &parent) >= 0;) {
        const char *name = NULL;
        const char *syspath = NULL;
        if (sd_device_get_sysname(parent, &name) < 0 || strncmp(name, "end_device-", 11) != 0 ||
            sd_device_get_syspath(parent, &syspath) < 0)
            continue;
        AUTO_FREE char *class_path = xasprintf("%s/sas_device/%s", syspath, name);
        AUTO_CLOSE int end_device = open(class_path, O_PATH | O_CLOEXEC);
        read_text(end_device, "bay_identifier", path->slot, sizeof(path->slot));
        if (path->slot[0] == '-')
            path->slot[0] = '\0';
        if (path->slot[0])
            read_text(end_device, "enclosure_identifier", path->enclosure, sizeof(path->enclosure));
        return;
    }
}

static bool is_disk(int device) {
    char text[8] = "";
    uint64_t type = 0;
    read_text(device, "type", text, sizeof(text));
    return text_parse_uint(text, 0x1f, &type) == 0 && device_type_is_disk((unsigned)type);
}

/* Finds the node to send commands through, and returns false if there is none. sg is preferred to
 * sd, because opening it has no side effects and a command on it can be interrupted. */
static bool find_node(int device, Path *path) {
    AUTO_FREE char *generic = find_entry(device, "scsi_generic", "sg");
    AUTO_FREE char *block = find_entry(device, "block", "sd");
    if (!generic && !block)
        return false;
    TEXT_COPY(path->device, block ? block : generic);
    return node_from_name(generic ? generic : block, &path->node);
}

static void describe(sd_device *device, int directory, const char *address, Path *path) {
    TEXT_COPY(path->address, address);
    const char *lun = strrchr(address, ':');
    text_parse_uint(lun ? lun + 1 : "", INT64_MAX, &path->identity.lun);
    read_identity(directory, &path->identity);
    AUTO_BUFFER Buffer ata_page = {0};
    if (read_attribute(directory, "vpd_pg89", &ata_page))
        ata_describe_path((const uint8_t *)buffer_text(&ata_page), ata_page.length, path);
    read_enclosure_slot(directory, path);
    if (!path->slot[0])
        read_sas_bay(device, path);
    sd_device *bridge = NULL;
    path->usb = sd_device_get_parent_with_subsystem_devtype(device, "usb", NULL, &bridge) >= 0;
}

/* True if there are SCSI devices, or if an error keeps us from telling. */
static bool bus_may_have_devices(void) {
    glob_t found = {0};
    errno = 0;
    int r = glob("/sys/bus/scsi/devices/*:*:*:*", GLOB_NOSORT, NULL, &found);
    globfree(&found);
    return r == 0 || errno == EMFILE || errno == ENOMEM || errno == EACCES;
}

int sysfs_scan(Path **paths, size_t *count, size_t *nodeless) {
    CLEANUP(sd_device_enumerator_unrefp) sd_device_enumerator *enumerator = NULL;
    int r = sd_device_enumerator_new(&enumerator);
    if (r < 0 || (r = sd_device_enumerator_allow_uninitialized(enumerator)) < 0 ||
        (r = sd_device_enumerator_add_match_subsystem(enumerator, "scsi", true)) < 0 ||
        (r = sd_device_enumerator_add_match_sysname(enumerator, "*:*:*:*")) < 0)
        return r;

    sd_device *first = sd_device_enumerator_get_device_first(enumerator);
    /* The enumerator reports a failure as "no devices", which would make every disk missing. */
    if (!first && bus_may_have_devices())
        return -EIO;
    for (sd_device *device = first; device;
         device = sd_device_enumerator_get_device_next(enumerator)) {
        const char *syspath = NULL;
        if (sd_device_get_syspath(device, &syspath) < 0)
            continue;
        AUTO_CLOSE int directory = open(syspath, O_PATH | O_CLOEXEC);
        Path path = {0};
        if (directory < 0 || !is_disk(directory))
            continue;
        if (!find_node(directory, &path)) {
            (*nodeless)++;
            continue;
        }
        describe(device, directory, basename(syspath), &path);
        ARRAY_PUSH(*paths, *count, path);
    }
    return 0;
}

bool sysfs_suspended(const Path *path) {
    char status[16];
    return node_read_attribute(path->node, "device/power/runtime_status", status, sizeof(status)) &&
           strncmp(status, "suspend", 7) == 0;
}

uint32_t sysfs_suspend_after(const Path *path) {
    char text[24];
    uint64_t milliseconds = 0;
    /* A negative delay means never. It fails to parse, and so gives 0. */
    if (!node_read_attribute(path->node, "device/power/control", text, sizeof(text)) ||
        strcmp(text, "auto") != 0 ||
        !node_read_attribute(path->node, "device/power/autosuspend_delay_ms", text, sizeof(text)) ||
        text_parse_uint(text, INT32_MAX, &milliseconds) < 0)
        return 0;
    return (uint32_t)(milliseconds / 1000 + 1); /* Round up, as the kernel does. */
}

static uint64_t sectors_moved(Node block) {
    enum {
        SECTORS_READ = 2,
        SECTORS_WRITTEN = 6
    };
    char line[256];
    if (!node_read_attribute(block, "stat", line, sizeof(line)))
        return 0;
    uint64_t sectors = 0;
    char *next = line;
    for (int field = 0; field <= SECTORS_WRITTEN; field++) {
        uint64_t value = strtoull(next, &next, 10);
        sectors += field == SECTORS_READ || field == SECTORS_WRITTEN ? value : 0;
    }
    return sectors;
}

uint64_t sysfs_io_count(const Path *path) {
    Node block;
    if (!path->member)
        return node_from_name(path->device, &block) && block.kind == NODE_SD ? sectors_moved(block)
                                                                             : 0;
    AUTO_FREE Node *volumes = NULL;
    size_t count = volumes_of_host(path_host(path), &volumes);
    uint64_t sectors = 0;
    for (size_t i = 0; i < count; i++)
        sectors += sectors_moved(volumes[i]);
    return sectors;
}
