/* The command `locate`, which sets a bay's light through the kernel's enclosure class. The daemon
 * only supplies the disk's identity and last known bay.
 *
 * People pull the disk whose bay is lit, so a bay is chosen only on evidence: either the kernel
 * links it to a device with the disk's WWN and serial, or it is the only bay that matches where the
 * disk was last seen. Node names are never used, since they pass from disk to disk. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "disks.h"
#include "model/controller_tool.h"
#include "model/source.h"
#include "reply.h"
#include "screen.h"
#include "util/file.h"

/* An enclosure may take a moment to report a light's new state, so it is read several times. */
#define READ_BACKS 10
#define READ_BACK_EVERY_USEC 200000

/* A bay as one enclosure device shows it. An enclosure that is reached by two paths is two devices,
 * so each of its bays is here twice. */
typedef struct {
    char *folder;
    size_t enclosure; /* The index of the enclosure device. */
    Path path;        /* The bay's enclosure, slot and name, and the disk that is in it. */
    bool occupied;
    bool chosen;
} Bay;

typedef struct {
    Bay *items;
    size_t count;
} Bays;

static void bays_free(Bays *bays) {
    for (size_t i = 0; i < bays->count; i++)
        free(bays->items[i].folder);
    free(bays->items);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare. */
#define FOR_EACH_BAY(bay, bays) \
    for (Bay *bay = (bays)->items; (bay) && (bay) < (bays)->items + (bays)->count; (bay)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Reads a sysfs attribute, and escapes it as the daemon does so that the two can be compared. The
 * text is empty on failure. */
static void read_text(const char *folder, const char *name, char *text, size_t size) {
    AUTO_FREE char *path = xasprintf("%s/%s", folder, name);
    AUTO_BUFFER Buffer value = {0};
    file_read(AT_FDCWD, path, 4096, &value);
    size_t length = value.length - (value.length > 0 && value.data[value.length - 1] == '\n');
    text_from_device(text, size, (const uint8_t *)buffer_text(&value), length);
}

static bool light_is(const Bay *bay, const char *value) {
    char text[8];
    read_text(bay->folder, "locate", text, sizeof(text));
    return strcmp(text, value) == 0;
}

/* The kernel has cached all these attributes, so reading them sends no command to the disk. */
static void read_occupant(Bay *bay) {
    AUTO_FREE char *link = xasprintf("%s/device", bay->folder);
    AUTO_FREE char *device = realpath(link, NULL);
    bay->occupied = device;
    if (!device)
        return;
    Identity *identity = &bay->path.identity;
    read_text(device, "wwid", identity->wwid, sizeof(identity->wwid));
    const char *lun = strrchr(device, ':');
    text_parse_uint(lun ? lun + 1 : "", INT64_MAX, &identity->lun);

    AUTO_FREE char *serial_file = xasprintf("%s/vpd_pg80", device);
    AUTO_BUFFER Buffer page = {0};
    if (file_read(AT_FDCWD, serial_file, 4096, &page) == 0 && page.length >= 4) {
        const uint8_t *bytes = (const uint8_t *)page.data;
        text_from_device(identity->serial, sizeof(identity->serial), bytes + 4,
                         MIN(page.length - 4, (size_t)bytes[2] << 8 | bytes[3]));
    }
    AUTO_FREE char *pattern = xasprintf("%s/block/*", device);
    CLEANUP(globfree) glob_t nodes = {0};
    if (glob(pattern, 0, NULL, &nodes) == 0)
        TEXT_COPY(bay->path.device, basename(nodes.gl_pathv[0]));
}

static Bay read_bay(const char *folder, size_t enclosure) {
    Bay bay = {.folder = xstrdup(folder), .enclosure = enclosure};
    Path *path = &bay.path;
    const char *name = basename(folder);
    text_from_device(path->bay_name, sizeof(path->bay_name), (const uint8_t *)name, strlen(name));
    read_text(folder, "../id", path->enclosure, sizeof(path->enclosure));
    read_text(folder, "slot", path->slot, sizeof(path->slot));
    if (!path->slot[0] || path->slot[0] == '-') /* A bay without a number goes by its name. */
        text_from_device(path->slot, sizeof(path->slot), (const uint8_t *)name, strlen(name));
    read_occupant(&bay);
    return bay;
}

static Bays read_bays(void) {
    Bays bays = {0};
    CLEANUP(globfree) glob_t enclosures = {0};
    glob("/sys/class/enclosure/*", 0, NULL, &enclosures);
    for (size_t i = 0; i < enclosures.gl_pathc; i++) {
        AUTO_FREE char *pattern = xasprintf("%s/*/locate", enclosures.gl_pathv[i]);
        CLEANUP(globfree) glob_t lights = {0};
        glob(pattern, 0, NULL, &lights);
        for (size_t j = 0; j < lights.gl_pathc; j++) {
            *strrchr(lights.gl_pathv[j], '/') = '\0';
            ARRAY_PUSH(bays.items, bays.count, read_bay(lights.gl_pathv[j], i));
        }
    }
    return bays;
}

/* Two devices with different WWNs are different disks even if their serials match, since bridges
 * give many disks the same serial. The exception is a drive's second actuator, which is another LUN
 * with its own WWN, and to which the kernel may link the bay. */
static bool is_same_disk(const Identity *a, const Identity *b) {
    bool has_serials = a->serial[0] && b->serial[0];
    if (has_serials && strcmp(a->serial, b->serial) != 0)
        return false;
    if (!a->wwid[0] || !b->wwid[0])
        return has_serials;
    return strcmp(a->wwid, b->wwid) == 0 || (has_serials && a->lun != b->lun);
}

static bool hold_same_disk(const Bay *a, const Bay *b) {
    return is_same_disk(&a->path.identity, &b->path.identity);
}

/* Two devices are one enclosure if they show the same disks in the same bays. Their ids prove
 * nothing: two expanders of one shelf may report different ids, and two shelves may report the
 * same. */
static bool is_one_enclosure(const Bays *bays, size_t first, size_t second) {
    bool agree = false;
    FOR_EACH_BAY(a, bays) {
        if (a->enclosure != first || !a->occupied)
            continue;
        FOR_EACH_BAY(b, bays) {
            if (b->enclosure != second || !b->occupied ||
                strcmp(a->path.bay_name, b->path.bay_name) != 0)
                continue;
            if (!hold_same_disk(a, b))
                return false;
            agree = true;
        }
    }
    return agree;
}

static bool is_same_bay(const Bays *bays, const Bay *a, const Bay *b) {
    if (a->enclosure == b->enclosure)
        return a == b;
    if (strcmp(a->path.bay_name, b->path.bay_name) != 0)
        return hold_same_disk(a, b) && strcmp(a->path.slot, b->path.slot) == 0;
    return is_one_enclosure(bays, a->enclosure, b->enclosure);
}

/* Returns a text such as 'slot 1 "Slot 02" of enclosure 0x5000000000abcde0', which the caller
 * frees. */
static char *describe_bay(const Bay *bay) {
    const Path *path = &bay->path;
    Buffer text = {0};
    buffer_printf(&text, "slot %s", path->slot);
    if (strcmp(path->slot, path->bay_name) != 0)
        buffer_printf(&text, " \"%s\"", path->bay_name);
    if (path->enclosure[0])
        buffer_printf(&text, " of enclosure %s", path->enclosure);
    return buffer_take(&text);
}

/* Returns a text such as "sdc, serial Z1Z0AAAA", which the caller frees. */
static char *describe_occupant(const char *node, const char *serial) {
    return xasprintf("%s%s%s", *node ? node : "another disk", *serial ? ", serial " : "", serial);
}

/* Lists each lit bay once, apart from the chosen one, and returns their number. The caller frees
 * the array. */
static size_t find_other_lights(const Bays *bays, const Bay ***lit) {
    size_t count = 0;
    FOR_EACH_BAY(bay, bays) {
        if (bay->chosen || !light_is(bay, "1"))
            continue;
        size_t known = 0;
        while (known < count && !is_same_bay(bays, (*lit)[known], bay))
            known++;
        if (known == count) {
            *lit = array_grow(*lit, count, sizeof(Bay *));
            (*lit)[count++] = bay;
        } else if (bay->occupied) {
            (*lit)[known] = bay; /* A disk with one port shows on only one of the paths. */
        }
    }
    return count;
}

/* Returns a sentence, which the caller frees. */
static char *describe_other_light(const Bay *bay) {
    AUTO_FREE char *where = describe_bay(bay);
    AUTO_FREE char *occupant = describe_occupant(bay->path.device, bay->path.identity.serial);
    return xasprintf("Another light is on: %s, which holds %s.", where,
                     bay->occupied ? occupant : "no disk that the kernel knows");
}

/* Fails without a light. It first names every bay that is lit already, so that the user does not
 * take one of those for this disk's. */
static _Noreturn void refuse(json_object *disk, const Bays *bays, const char *problem,
                             const char *why) {
    AUTO_FREE const Bay **lit = NULL;
    size_t count = find_other_lights(bays, &lit);
    for (size_t i = 0; i < count; i++) {
        AUTO_FREE char *sentence = describe_other_light(lit[i]);
        complain("%s", sentence);
    }
    AUTO_FREE char *title = disk_title(disk);
    const char *tool = controller_tool(text_of(disk, "driver"));
    fail("%s %s: %s. %s%s, or find the disk by the serial on its label", title, problem, why,
         tool ? "Use " : "Try the tool of its controller or server", tool ? tool : "");
}

#define NO_LIGHT "has no light that the kernel can set"
#define NOT_SURE "cannot be matched to one bay for certain, so no light was changed"

/* Marks `bay` as chosen on each path to its enclosure. If a different bay was chosen before, it
 * refuses and gives `doubt` as the reason. */
static void choose(json_object *disk, Bays *bays, const Bay *bay, const char *doubt) {
    bool doubtful = false;
    FOR_EACH_BAY(other, bays) {
        doubtful |= other->chosen && !is_same_bay(bays, bay, other);
    }
    FOR_EACH_BAY(other, bays) {
        other->chosen = !doubtful && is_same_bay(bays, bay, other);
    }
    if (doubtful)
        refuse(disk, bays, NOT_SURE, doubt);
}

/* Chooses and returns the bay that the kernel links to the disk now. Returns NULL if there is
 * none. */
static const Bay *choose_by_link(json_object *disk, Bays *bays) {
    Identity wanted = {0};
    TEXT_COPY(wanted.wwid, text_of(disk, "wwid"));
    TEXT_COPY(wanted.serial, text_of(disk, "serial"));
    const Bay *found = NULL;
    FOR_EACH_BAY(bay, bays) {
        if (!is_same_disk(&wanted, &bay->path.identity))
            continue;
        choose(disk, bays, bay, "the kernel shows a disk with its WWN and serial in two bays");
        found = found ? found : bay;
    }
    return found;
}

static const char *why_no_place(json_object *disk, const Bays *bays) {
    if (flag_of(disk, "array_member"))
        return "its RAID controller does not show the bay to the kernel";
    if (bays->count == 0)
        return "the kernel knows no enclosure (there is none, or the ses module is not loaded)";
    return *text_of(disk, "slot") ? "no enclosure has its bay" : "its bay is unknown";
}

/* Chooses and returns the bay in which the daemon last saw the disk. Refuses unless exactly one bay
 * matches. */
static const Bay *choose_by_place(json_object *disk, Bays *bays) {
    const char *enclosure = text_of(disk, "enclosure");
    const char *name = text_of(disk, "bay_name");
    bool has_id = enclosure[strspn(enclosure, "0x")];
    const Bay *found = NULL;
    FOR_EACH_BAY(bay, bays) {
        if (!text_is(disk, "slot", bay->path.slot) ||
            (*name && strcmp(name, bay->path.bay_name) != 0))
            continue;
        if (!has_id && !flag_of(disk, "array_member"))
            refuse(disk, bays, NOT_SURE, "the enclosure that it was last seen in has no id");
        if (!has_id || strcmp(enclosure, bay->path.enclosure) != 0)
            continue;
        choose(disk, bays, bay,
               found && found->enclosure == bay->enclosure
                   ? "two bays of its enclosure have its slot number"
                   : "two enclosures have the same id, and it could have been in either");
        found = bay;
    }
    if (!found)
        refuse(disk, bays, NO_LIGHT, why_no_place(disk, bays));
    return found;
}

/* Describes the other disk that is now in the chosen bay, or returns NULL if there is none. The
 * caller frees the text. */
static char *other_occupant(json_object *disk, const Bays *bays) {
    FOR_EACH_BAY(bay, bays) {
        if (bay->chosen && bay->occupied)
            return describe_occupant(bay->path.device, bay->path.identity.serial);
    }
    const char *successor = text_of(disk, "replaced_by");
    return *successor ? describe_occupant("", successor) : NULL;
}

static int write_light(const Bay *bay, bool on) {
    AUTO_FREE char *path = xasprintf("%s/locate", bay->folder);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CLOEXEC);
    return fd < 0 ? -errno : file_write_all(fd, on ? "1" : "0", 1);
}

/* Either path can light the bay, so the light counts as off only if neither path reports it on. */
static bool shows_light(const Bays *bays, bool on) {
    bool lit = false;
    bool dark = false;
    FOR_EACH_BAY(bay, bays) {
        lit |= bay->chosen && light_is(bay, "1");
        dark |= bay->chosen && !on && light_is(bay, "0");
    }
    return on ? lit : dark && !lit;
}

/* Sets the light on every path, and succeeds if one of them works. The kernel does not report a
 * failure of the enclosure, so the light is read back. */
static void set_light(json_object *disk, const Bays *bays, bool on) {
    int r = -ENOENT;
    FOR_EACH_BAY(bay, bays) {
        int result = bay->chosen ? write_light(bay, on) : r;
        r = r == 0 ? 0 : result;
    }
    if (r == -EACCES || r == -EPERM)
        fail("only root may set a bay's light");
    if (r == -EROFS)
        fail("/sys is read-only here, as it is in a container; set the light from the host");
    if (r < 0)
        refuse(disk, bays, NO_LIGHT, strerror(-r));
    for (unsigned reads = 1; !shows_light(bays, on); reads++) {
        if (reads == READ_BACKS)
            refuse(disk, bays, NO_LIGHT, "its enclosure ignores the request");
        usleep(READ_BACK_EVERY_USEC);
    }
}

static void add_if_set(json_object *object, const char *key, const char *text) {
    json_add_string(object, key, *text ? text : NULL);
}

static void add_bay(json_object *object, const Bay *bay) {
    add_if_set(object, "enclosure", bay->path.enclosure);
    add_if_set(object, "slot", bay->path.slot);
    add_if_set(object, "bay_name", bay->path.bay_name);
}

/* What the command has done. */
typedef struct {
    const Bay *bay;
    bool on;
    bool gone;      /* The disk is no longer in that bay. */
    char *occupant; /* Another disk that is in the bay, or NULL. */
    const Bay **lit;
    size_t lit_count;
} Located;

static void put_as_json(json_object *disk, const Located *located) {
    AUTO_JSON json_object *reply = json_object_new_object();
    json_add_string(reply, "disk", text_of(disk, "id"));
    json_add_bool(reply, "light", located->on);
    add_bay(reply, located->bay);
    json_add_string(reply, "other_disk", located->occupant);
    json_object *others = json_add_array(reply, "other_lights");
    for (size_t i = 0; i < located->lit_count; i++) {
        json_object *other = json_append_object(others);
        add_bay(other, located->lit[i]);
        add_if_set(other, "device", located->lit[i]->path.device);
        add_if_set(other, "serial", located->lit[i]->path.identity.serial);
    }
    put_json(reply);
}

static void put_as_text(json_object *disk, const Located *located) {
    AUTO_FREE char *title = disk_title(disk);
    if (located->on)
        put_line(STYLE_PLAIN,
                 "%s: the light of %s is on. To turn it off, run `defectctl locate %s off`.", title,
                 located->gone ? "the bay that it was in" : "its bay", text_of(disk, "id"));
    else
        put_line(STYLE_PLAIN, "%s: its bay's light is off.", title);
    if (!text_is(disk, "slot", located->bay->path.slot)) {
        AUTO_FREE char *where = describe_bay(located->bay);
        put_line(STYLE_PLAIN, "The kernel calls that bay %s.", where);
    }
    for (size_t i = 0; i < located->lit_count; i++) {
        AUTO_FREE char *sentence = describe_other_light(located->lit[i]);
        put_line(STYLE_WARNING, "%s", sentence);
    }
    if (located->on && *text_of(disk, "pull_advice"))
        put_line(STYLE_BOLD, "%s", text_of(disk, "pull_advice"));
}

int command_locate(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch_afresh(&invocation->client, invocation->disk);
    json_object *disk = disks_first(list);
    if (flag_of(list, "simulated"))
        fail("a simulated disk has no light");
    CLEANUP(bays_free) Bays bays = read_bays();
    Located located = {.bay = choose_by_link(disk, &bays), .on = !invocation->off};
    if (!located.bay) {
        located.bay = choose_by_place(disk, &bays);
        located.gone = text_is(disk, "state", "missing");
        located.occupant = other_occupant(disk, &bays);
    }
    /* If the bay holds another disk, it is lit only if the daemon knows that disk as the
     * replacement. Otherwise this may be the wrong bay: the bays may have been renumbered, or it
     * may belong to another enclosure with the same id. */
    if (located.on && located.occupant && !*text_of(disk, "replaced_by")) {
        AUTO_FREE char *why =
            xasprintf("the bay that it was last seen in holds %s", located.occupant);
        FOR_EACH_BAY(bay, &bays) {
            bay->chosen = false;
        }
        refuse(disk, &bays, NOT_SURE, why);
    }
    set_light(disk, &bays, located.on);

    located.lit_count = find_other_lights(&bays, &located.lit);
    if (invocation->output == OUTPUT_JSON)
        put_as_json(disk, &located);
    else
        put_as_text(disk, &located);
    if (located.occupant && located.on)
        complain("warning: that bay now holds %s; do not pull it by mistake", located.occupant);
    free(located.occupant);
    free(located.lit);
    return EXIT_SUCCESS;
}
