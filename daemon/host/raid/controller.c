#include "host/raid/controller.h"

#include <string.h>

#include "host/raid/megaraid.h"

const RaidController *const raid_controllers[] = {&megaraid};
const size_t raid_controller_count = COUNT_OF(raid_controllers);

int raid_list(Node node, uint8_t list[RAID_LIST_SIZE]) {
    if (node.controller >= raid_controller_count)
        return -EPROTO;
    memset(list, 0, RAID_LIST_SIZE);
    return raid_controllers[node.controller]->list(node.host, list);
}

/* Enclosures and tapes have ids too. A controller answers this from its memory. */
static int check_listed_as_disk(Node node) {
    AUTO_FREE uint8_t *list = xcalloc(1, RAID_LIST_SIZE);
    AUTO_FREE RaidMember *members = NULL;
    size_t count = 0;
    int r = raid_list(node, list);
    if (r < 0)
        return r == -EPERM || r == -ENOENT || r == -ENXIO ? -EACCES : r;
    if (raid_controllers[node.controller]->decode(list, RAID_LIST_SIZE, &members, &count) < 0)
        return -EIO;
    for (size_t i = 0; i < count; i++)
        if (members[i].id == node.number && !members[i].obstacle)
            return 0;
    return -ENODEV;
}

Transport *raid_open(Node node, int *error) {
    *error = check_listed_as_disk(node);
    return *error < 0 ? NULL : raid_controllers[node.controller]->open(node);
}
