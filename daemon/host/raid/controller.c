#include "host/raid/controller.h"

#include <string.h>

const RaidController *const raid_controllers[] = {&megaraid, &smart_array};
const size_t raid_controller_count = COUNT_OF(raid_controllers);

int raid_list(Node node, uint8_t list[RAID_LIST_SIZE]) {
    if (node.controller >= raid_controller_count)
        return -EPROTO;
    memset(list, 0, RAID_LIST_SIZE);
    return raid_controllers[node.controller]->list(node.host, list);
}

static int as_reply_error(int error) {
    switch (-error) {
    case EPERM:
    case ENOENT:
    case ENXIO:
        return -EACCES;
    case ENOMEDIUM:
        return -ENODEV;
    case EBADMSG:
        return -EIO;
    default:
        return error;
    }
}

Transport *raid_open(Node node, int *error) {
    *error = -EPROTO;
    if (node.controller >= raid_controller_count)
        return NULL;
    Transport *transport = raid_controllers[node.controller]->open(node, error);
    *error = as_reply_error(*error);
    return transport;
}
