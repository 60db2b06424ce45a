#include "disks.h"

#include <fcntl.h>
#include <string.h>

#include "reply.h"
#include "rules/events.h"
#include "screen.h"
#include "util/file.h"

json_object *disks_first(json_object *list) {
    return item_of(json_member(list, "disks"), 0);
}

const char *disk_node(json_object *disk) {
    return text_of(disk, json_member(disk, "device") ? "device" : "id");
}

char *disk_title(json_object *disk) {
    Buffer title = {0};
    name_parts_add(&title, &(NameParts){.id = text_of(disk, "id"),
                                        .device = text_of(disk, "device"),
                                        .vendor = text_of(disk, "vendor"),
                                        .model = text_of(disk, "model"),
                                        .serial = text_of(disk, "serial"),
                                        .enclosure = text_of(disk, "enclosure"),
                                        .slot = text_of(disk, "slot"),
                                        .bay_name = text_of(disk, "bay_name")});
    return buffer_take(&title);
}

/* "sdc" for /dev/sdc, and for a link to it such as those in /dev/disk/by-id. */
static char *node_named(const char *name) {
    const char prefix[] = "/dev/";
    AUTO_FREE char *target = name[0] == '/' ? realpath(name, NULL) : NULL;
    const char *path = target ? target : name;
    return xstrdup(path + (strncasecmp(path, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0));
}

/* The daemon names one node for each disk. The kernel knows whose the others are, such as sg2 or a
 * second path, and tells without asking the disk. "" if it does not. */
static char *wwid_of_node(const char *node) {
    static const char *const classes[] = {"block", "scsi_generic"};
    Buffer wwid = {0};
    for (size_t i = 0; i < COUNT_OF(classes) && !strchr(node, '/') && wwid.length == 0; i++) {
        AUTO_FREE char *path = xasprintf("/sys/class/%s/%s/device/wwid", classes[i], node);
        file_read(AT_FDCWD, path, 1 << 16, &wwid);
    }
    char *text = buffer_take(&wwid);
    text[strcspn(text, "\n")] = '\0';
    return text;
}

static bool is_gone(json_object *disk) {
    return text_is(disk, "state", "missing");
}

/* A node's name belongs to the disk that has it now, not to those that had it before. */
static bool has_lost_node(json_object *disks, json_object *disk) {
    for (size_t i = 0; i < length_of(disks) && is_gone(disk); i++)
        if (!is_gone(item_of(disks, i)) &&
            text_is(item_of(disks, i), "device", text_of(disk, "device")))
            return true;
    return false;
}

static void add_matches(json_object *found, json_object *disks, const char *key, const char *name) {
    for (size_t i = 0; i < length_of(disks) && *name; i++) {
        json_object *disk = item_of(disks, i);
        bool known = false;
        for (size_t j = 0; j < length_of(found); j++)
            known |= item_of(found, j) == disk;
        if (!known && strcasecmp(text_of(disk, key), name) == 0 &&
            !(strcmp(key, "device") == 0 && has_lost_node(disks, disk)))
            json_object_array_add(found, json_object_get(disk));
    }
}

static void list_candidates(json_object *disks) {
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        AUTO_FREE char *title = disk_title(disk);
        complain("  %s  %s%s", text_of(disk, "id"), title, is_gone(disk) ? ", missing" : "");
    }
}

static json_object *select_named(json_object *list, const char *name) {
    json_object *disks = json_member(list, "disks");
    json_object *found = json_object_new_array();
    AUTO_FREE char *node = node_named(name);
    add_matches(found, disks, "id", name);
    if (length_of(found) == 0) {
        add_matches(found, disks, "serial", name);
        add_matches(found, disks, "device", node);
    }
    if (length_of(found) == 0 && !flag_of(list, "simulated")) {
        AUTO_FREE char *wwid = wwid_of_node(node);
        add_matches(found, disks, "wwid", wwid);
    }
    if (length_of(found) == 1)
        return found;

    const char *mark = flag_of(list, "simulated") ? "simulated " : "";
    list_candidates(length_of(found) > 0 ? found : disks);
    if (length_of(found) > 0)
        fail("'%s' could be any of these %zu %sdisks; give its id", name, length_of(found), mark);
    fail("no %sdisk has the id, serial or node '%s'", mark, name);
}

json_object *disks_fetch(Client *client, const char *name) {
    json_object *list = client_get(client, NULL, "", NULL);
    json_object *disks = json_member(list, "disks");
    if (!json_object_is_type(disks, json_type_array))
        fail("the answer from %s has no list of disks", client->socket_name);
    if (length_of(disks) > 0 && !json_member(item_of(disks, 0), "status"))
        fail("the daemon is older than this defectctl; run: systemctl restart defectd");
    if (name)
        json_add(list, "disks", select_named(list, name));
    return list;
}

json_object *disks_fetch_afresh(Client *client, const char *name) {
    AUTO_JSON json_object *list = disks_fetch(client, name);
    if (!json_member(list, "host"))
        fail("the daemon is older than this defectctl; run: systemctl restart defectd");
    const char *id = name ? text_of(disks_first(list), "id") : NULL;
    client_look(client, id);
    return disks_fetch(client, id);
}
