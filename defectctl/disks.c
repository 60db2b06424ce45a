#include "disks.h"

#include <ctype.h>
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

char *with_host(json_object *list, const char *text) {
    const char *host = text_of(list, "host");
    return xasprintf("%s%s%s", text, *host ? " on " : "", host);
}

char *disks_title(json_object *list) {
    AUTO_FREE char *title = disk_title(disks_first(list));
    return with_host(list, title);
}

bool disk_shares_slot(json_object *disk) {
    return strncmp(text_of(disk, "bay"), "enclosure ", strlen("enclosure ")) == 0;
}

char *disk_slot_name(json_object *disk) {
    const char *slot = text_of(disk, "slot");
    if (!*slot || text_is(disk, "status", "replaced"))
        return NULL;
    return disk_shares_slot(disk) ? xasprintf("%s/%s", text_of(disk, "enclosure"), slot)
                                  : xasprintf("slot%s", slot);
}

/* Returns "sdc" for /dev/sdc, and also for a link to it, such as those in /dev/disk/by-id. */
static char *node_named(const char *name) {
    const char prefix[] = "/dev/";
    AUTO_FREE char *target = name[0] == '/' ? realpath(name, NULL) : NULL;
    const char *path = target ? target : name;
    return xstrdup(path + (strncasecmp(path, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0));
}

/* Returns the WWID of the disk behind a node, or "" if it is unknown. The daemon lists only one
 * node for each disk, but the user may name another, such as sg2 or a second path. Reading sysfs
 * sends no command to the disk. */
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

/* Returns what follows `prefix` in `text`, ignoring letter case. Returns NULL if `text` is NULL or
 * does not start with `prefix`. */
static const char *after(const char *text, const char *prefix) {
    return text && strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Returns true if the bay's name ends in that number, as "Slot 02" ends in "2". */
static bool ends_in_number(const char *bay_name, const char *number) {
    const char *digits = bay_name + strlen(bay_name);
    while (digits > bay_name && isdigit((unsigned char)digits[-1]))
        digits--;
    uint64_t own = 0;
    uint64_t wanted = 0;
    return number && text_parse_uint(digits, UINT32_MAX, &own) == 0 &&
           text_parse_uint(number, UINT32_MAX, &wanted) == 0 && own == wanted;
}

/* A bay can be named as "2", "slot2", "slot 2" or "ENCLOSURE/2", by the shelf's own name for it, or
 * by the whole text of `bay`. Many shelves count from 1 where the kernel counts from 0. "2" and
 * "slot 2" therefore match either number, and the caller refuses a name that matches two bays. */
static bool is_in_bay_named(json_object *disk, const char *name) {
    const char *slot = text_of(disk, "slot");
    if (!*slot || !*name)
        return false;
    const char *numbers[] = {name, after(name, "slot"), after(name, "slot "),
                             after(after(name, text_of(disk, "enclosure")), "/")};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (numbers[i] && strcasecmp(numbers[i], slot) == 0)
            return true;
    const char *bay_name = text_of(disk, "bay_name");
    return ends_in_number(bay_name, name) || ends_in_number(bay_name, after(name, "slot ")) ||
           strcasecmp(name, bay_name) == 0 || strcasecmp(name, text_of(disk, "bay")) == 0;
}

/* Ranks the disks that share a bay. The disk that is in it comes first, then a missing disk that
 * was last in it, and then any that was replaced. */
static int claim_to_bay(json_object *disk) {
    return !is_gone(disk) ? 2 : !text_is(disk, "status", "replaced");
}

static bool has_lost_bay(json_object *rivals, json_object *disk) {
    for (size_t i = 0; i < length_of(rivals); i++) {
        json_object *rival = item_of(rivals, i);
        if (claim_to_bay(rival) > claim_to_bay(disk) &&
            text_is(rival, "slot", text_of(disk, "slot")) &&
            text_is(rival, "enclosure", text_of(disk, "enclosure")))
            return true;
    }
    return false;
}

static void add_bay_matches(json_object *found, json_object *disks, const char *name) {
    AUTO_JSON json_object *matches = json_object_new_array();
    for (size_t i = 0; i < length_of(disks); i++)
        if (is_in_bay_named(item_of(disks, i), name))
            json_object_array_add(matches, json_object_get(item_of(disks, i)));
    for (size_t i = 0; i < length_of(matches); i++)
        if (!has_lost_bay(matches, item_of(matches, i)))
            json_object_array_add(found, json_object_get(item_of(matches, i)));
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
    if (length_of(found) == 0)
        add_bay_matches(found, disks, name);
    if (length_of(found) == 1)
        return found;

    const char *mark = flag_of(list, "simulated") ? "simulated " : "";
    list_candidates(length_of(found) > 0 ? found : disks);
    if (length_of(found) > 0)
        fail("'%s' could be any of these %zu %sdisks; give its id", name, length_of(found), mark);
    fail("no %sdisk has the id, serial, node or slot '%s'", mark, name);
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
