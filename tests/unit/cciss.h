/* Fakes one hpsa host for the Smart Array code, by replacing sysfs, the device nodes and ioctl(). A
 * program that includes this must define cciss_answer(), and link with $(smart_array_stand_ins). */
#pragma once

#include <fcntl.h>
#include <linux/cciss_ioctl.h>
#include <scsi/scsi.h>

#include "host/raid/controller.h"
#include "host/scsi_host.h"

#define CCISS_HOST 2

static struct {
    const char *driver;
    int bus_number;    /* The SCSI host that the opened node says it belongs to. */
    int open_error[2]; /* The errno from opening each of the host's two nodes, or 0. */
} cciss = {"hpsa", CCISS_HOST, {0, 0}};

/* Returns 0 or an errno. */
static int cciss_answer(IOCTL_Command_struct *frame);

static inline Node cciss_node(uint32_t number) {
    Node node = {NODE_RAID, number, CCISS_HOST, 0};
    while (raid_controllers[node.controller] != &smart_array)
        node.controller++;
    return node;
}

ShortText __wrap_scsi_host_driver(uint32_t host) {
    ShortText driver = {0};
    TEXT_COPY(driver.text, host == CCISS_HOST ? cciss.driver : "");
    return driver;
}

size_t __wrap_scsi_host_disks(uint32_t host, HostDisk **disks) {
    (void)host;
    const HostDisk two[] = {{{NODE_SD, .number = 0}, 1}, {{NODE_SD, .number = 1}, 1}};
    *disks = xmemdup(two, 2, sizeof(HostDisk));
    return 2;
}

int __wrap_node_open(Node node) {
    int error = cciss.open_error[node.number];
    return error ? -error : open("/dev/null", O_RDONLY | O_CLOEXEC);
}

int __real_ioctl(int fd, unsigned long request, void *argument);

int __wrap_ioctl(int fd, unsigned long request, void *argument) {
    if (request == SCSI_IOCTL_GET_BUS_NUMBER) {
        *(int *)argument = cciss.bus_number;
        return 0;
    }
    if (request != CCISS_PASSTHRU)
        return __real_ioctl(fd, request, argument);
    errno = cciss_answer(argument);
    return errno ? -1 : 0;
}
