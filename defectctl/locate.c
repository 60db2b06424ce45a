/* A bay's light, through the kernel's enclosure class. The daemon has no part in this. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "disks.h"
#include "model/controller_tool.h"
#include "reply.h"
#include "screen.h"
#include "util/file.h"

/* An enclosure may take a moment to show what it was told. */
#define LOOKS 10
#define LOOK_EVERY_USEC 200000

/* The first line of a file, in the form in which the daemon gives text; for the caller to free. */
static char *read_line(const char *folder, const char *name) {
    AUTO_FREE char *path = xasprintf("%s/%s", folder, name);
    AUTO_BUFFER Buffer contents = {0};
    file_read(AT_FDCWD, path, 4096, &contents);
    char line[128];
    const char *text = buffer_text(&contents);
    text_from_device(line, sizeof(line), (const uint8_t *)text, strcspn(text, "\n"));
    return xstrdup(line);
}

static bool line_is(const char *folder, const char *name, const char *wanted) {
    AUTO_FREE char *line = read_line(folder, name);
    return strcmp(line, wanted) == 0;
}

/* The first match, for the caller to free, or NULL. Takes `pattern`. */
static char *first_match(char *pattern) {
    CLEANUP(globfree) glob_t found = {0};
    char *match = glob(pattern, 0, NULL, &found) == 0 ? xstrdup(found.gl_pathv[0]) : NULL;
    free(pattern);
    return match;
}

/* A bay without a number goes by its name. */
static bool is_slot(const char *bay, const char *slot) {
    AUTO_FREE char *number = read_line(bay, "slot");
    char name[128];
    text_from_device(name, sizeof(name), (const uint8_t *)basename(bay), strlen(basename(bay)));
    return strcmp(*number && *number != '-' ? number : name, slot) == 0;
}

/* The folder of its component, for the caller to free, or NULL. A disk that is gone, or hidden by
 * its controller, has no link to one. */
static char *find_bay(json_object *disk) {
    const char *node = text_of(disk, "device");
    char *linked =
        text_is(disk, "state", "missing")
            ? NULL
            : first_match(xasprintf("/sys/class/%s/%s/device/enclosure_device:*",
                                    strncmp(node, "sg", 2) == 0 ? "scsi_generic" : "block", node));
    if (linked || !*text_of(disk, "enclosure") || !*text_of(disk, "slot"))
        return linked;
    CLEANUP(globfree) glob_t found = {0};
    glob("/sys/class/enclosure/*/*/locate", 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *bay = found.gl_pathv[i];
        *strrchr(bay, '/') = '\0';
        if (line_is(bay, "../id", text_of(disk, "enclosure")) &&
            is_slot(bay, text_of(disk, "slot")))
            return xstrdup(bay);
    }
    return NULL;
}

static _Noreturn void fail_for_want_of_light(json_object *disk, const char *why) {
    AUTO_FREE char *title = disk_title(disk);
    const char *tool = controller_tool(text_of(disk, "driver"));
    fail("%s has no light that the kernel can set: %s. %s%s, or go by the serial on its label",
         title, why, tool ? "Use " : "Try the tool of its controller or server", tool ? tool : "");
}

static const char *why_no_bay(json_object *disk) {
    AUTO_FREE char *any = first_match(xstrdup("/sys/class/enclosure/*"));
    if (flag_of(disk, "array_member"))
        return "its RAID controller keeps the bay to itself";
    if (!any)
        return "the kernel knows no enclosure, so there is none or the ses module is not loaded";
    return *text_of(disk, "slot") ? "no enclosure has its bay" : "its bay is unknown";
}

/* The kernel reports no failure of the enclosure, so the light is read back. */
static void set_light(json_object *disk, const char *bay, bool on) {
    const char *value = on ? "1" : "0";
    AUTO_FREE char *path = xasprintf("%s/locate", bay);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CLOEXEC);
    int r = fd < 0 ? -errno : file_write_all(fd, value, 1);
    if (r == -EACCES || r == -EPERM)
        fail("only root may set a bay's light");
    if (r == -EROFS)
        fail("/sys is read-only here, as it is in a container; set the light from the host");
    if (r < 0)
        fail("cannot write %s: %s", path, strerror(-r));
    for (unsigned looks = 1; !line_is(bay, "locate", value); looks++) {
        if (looks == LOOKS)
            fail_for_want_of_light(disk, "its enclosure ignores the request");
        usleep(LOOK_EVERY_USEC);
    }
}

/* What is in the bay now, if that is another disk; for the caller to free, or NULL. */
static char *other_occupant(json_object *disk, const char *bay) {
    if (!text_is(disk, "state", "missing"))
        return NULL;
    AUTO_FREE char *device = xasprintf("%s/device", bay);
    AUTO_FREE char *node = NULL;
    if (chdir(device) == 0)
        node = first_match(xstrdup("block/*"));
    else if (!*text_of(disk, "replaced_by"))
        return NULL;
    const char *serial = text_of(disk, "replaced_by");
    return xasprintf("%s%s%s", node ? basename(node) : "another disk", *serial ? ", serial " : "",
                     serial);
}

int command_locate(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    json_object *disk = disks_first(list);
    if (flag_of(list, "simulated"))
        fail("a simulated disk has no light");
    AUTO_FREE char *bay = find_bay(disk);
    if (!bay)
        fail_for_want_of_light(disk, why_no_bay(disk));
    set_light(disk, bay, !invocation->off);

    AUTO_FREE char *occupant = other_occupant(disk, bay);
    AUTO_FREE char *title = disk_title(disk);
    if (invocation->output == OUTPUT_JSON) {
        AUTO_JSON json_object *reply = json_object_new_object();
        json_add_string(reply, "disk", text_of(disk, "id"));
        json_add_bool(reply, "light", !invocation->off);
        json_add_string(reply, "other_disk", occupant);
        put_json(reply);
    } else if (invocation->off) {
        put_line(STYLE_PLAIN, "%s: its bay's light is off.", title);
    } else {
        put_line(STYLE_PLAIN, "%s: the light of %s is on. To end that: defectctl locate %s off",
                 title, text_is(disk, "state", "missing") ? "the bay that it was in" : "its bay",
                 text_of(disk, "id"));
        if (*text_of(disk, "pull_advice"))
            put_line(STYLE_BOLD, "%s", text_of(disk, "pull_advice"));
    }
    if (occupant && !invocation->off)
        complain("warning: that bay now holds %s; do not pull it by mistake", occupant);
    return EXIT_SUCCESS;
}
