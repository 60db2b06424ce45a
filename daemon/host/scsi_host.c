#include "host/scsi_host.h"

#include <fcntl.h>
#include <glob.h>
#include <string.h>

#include "host/sg.h"
#include "util/file.h"

#define HOST_PREFIX "/sys/class/scsi_host/host"
#define DEVICES "/sys/bus/scsi/devices/"

static uint32_t number_at(const char *text) {
    return (uint32_t)strtoul(text, NULL, 10);
}

/* Returns the C of a SCSI address H:C:T:L. */
static uint32_t channel_in(const char *address) {
    const char *colon = strchr(address, ':');
    return colon ? number_at(colon + 1) : 0;
}

size_t scsi_hosts(uint32_t **hosts) {
    size_t count = 0;
    CLEANUP(globfree) glob_t found = {0};
    glob(HOST_PREFIX "*", 0, NULL, &found);
    *hosts = NULL;
    for (size_t i = 0; i < found.gl_pathc; i++)
        ARRAY_PUSH(*hosts, count, number_at(found.gl_pathv[i] + strlen(HOST_PREFIX)));
    return count;
}

ShortText scsi_host_driver(uint32_t host) {
    AUTO_FREE char *file = xasprintf(HOST_PREFIX "%u/proc_name", host);
    AUTO_BUFFER Buffer contents = {0};
    ShortText driver = {0};
    if (file_read(AT_FDCWD, file, 4096, &contents) == 0)
        TEXT_COPY(driver.text, buffer_text(&contents));
    driver.text[strcspn(driver.text, "\n")] = '\0';
    return driver;
}

ShortText scsi_host_card(uint32_t host) {
    AUTO_FREE char *link = xasprintf(HOST_PREFIX "%u/device/..", host);
    AUTO_FREE char *card = realpath(link, NULL);
    ShortText name = {0};
    TEXT_COPY(name.text, card ? basename(card) : "");
    return name;
}

size_t scsi_host_disks(uint32_t host, HostDisk **disks) {
    size_t count = 0;
    AUTO_FREE char *pattern = xasprintf(DEVICES "%u:*/block/sd*", host);
    CLEANUP(globfree) glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    *disks = NULL;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        HostDisk disk = {.channel = channel_in(found.gl_pathv[i])};
        if (node_from_name(basename(found.gl_pathv[i]), &disk.node))
            ARRAY_PUSH(*disks, count, disk);
    }
    return count;
}

uint32_t path_host(const Path *path) {
    return path->node.kind == NODE_RAID ? path->node.host : number_at(path->address);
}

uint32_t path_channel(const Path *path) {
    return channel_in(path->address);
}
