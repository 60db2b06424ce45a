#include "host/users/block.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "util/file.h"
#include "util/index.h"
#include "util/text.h"

Attribute block_attribute(const char *device, const char *format, ...) {
    char name[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof(name), format, arguments);
    va_end(arguments);

    AUTO_FREE char *path = xasprintf("/sys/class/block/%s/%s", device, name);
    AUTO_BUFFER Buffer contents = {0};
    Attribute attribute = {0};
    if (file_read(AT_FDCWD, path, 1 << 16, &contents) == 0)
        TEXT_COPY(attribute.text, buffer_text(&contents));
    attribute.text[strcspn(attribute.text, "\n")] = '\0';
    return attribute;
}

void block_list(Words *names, const char *device, const char *below, const char *prefix) {
    AUTO_FREE char *path = xasprintf("/sys/class/block/%s/%s", device, below);
    DIR *directory = opendir(path);
    if (!directory)
        return;
    for (const struct dirent *entry = NULL; (entry = readdir(directory));)
        if (entry->d_name[0] != '.' && strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
            words_add(names, xstrdup(entry->d_name));
    closedir(directory);
}

void block_list_below(Words *names, const char *device) {
    AUTO_FREE char *link = xasprintf("/sys/class/block/%s/..", device);
    AUTO_FREE char *parent =
        block_attribute(device, "../dev").text[0] ? realpath(link, NULL) : NULL;
    if (parent)
        words_add(names, xstrdup(basename(parent)));
    else
        block_list(names, device, "slaves", "");
}

#define TABLE_BYTES_MAX ((size_t)64 << 20)

/* Takes the next field off `*line`, and decodes it in place. The kernel writes white space and
 * backslashes as octal escapes. Returns "" after the last field. */
static const char *next_field(char **line) {
    char *field = *line ? strsep(line, " ") : NULL;
    if (!field)
        return "";
    char *out = field;
    for (const char *in = field; *in; out++) {
        bool escaped = in[0] == '\\' && strspn(in + 1, "01234567") >= 3;
        *out = (char)(escaped ? strtol((char[]){in[1], in[2], in[3], '\0'}, NULL, 8) : *in);
        in += escaped ? 4 : 1;
    }
    *out = '\0';
    return field;
}

/* True if the mount shows a whole file system, or a whole btrfs subvolume. */
static bool is_whole(const Mount *mount, const char *options) {
    const char key[] = "subvol=";
    const char *subvolume = strcmp(mount->type, "btrfs") == 0 ? strstr(options, key) : NULL;
    return strcmp(mount->root, subvolume ? subvolume + strlen(key) : "/") == 0;
}

static bool parse_line(char *line, Mount *mount) {
    next_field(&line);
    next_field(&line);
    mount->number = next_field(&line);
    mount->root = next_field(&line);
    mount->point = next_field(&line);
    while (line && strcmp(next_field(&line), "-") != 0)
        continue;
    mount->type = next_field(&line);
    mount->source = next_field(&line);
    return *mount->type && is_whole(mount, next_field(&line));
}

/* A sandbox has a mount table of its own, so the host's is passed in. The systemd unit passes it as
 * standard input, and a container gets it as /run/host/mountinfo. */
int mounts_open(void) {
    struct statfs input;
    if (fstatfs(STDIN_FILENO, &input) == 0 && input.f_type == PROC_SUPER_MAGIC)
        return fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    int of_host = open("/run/host/mountinfo", O_RDONLY | O_CLOEXEC);
    return of_host >= 0 ? of_host : open("/proc/self/mountinfo", O_RDONLY | O_CLOEXEC);
}

/* Reads all of `file` into `text`, and closes it. False if it is unreadable, empty or too long. */
static bool read_table(int file, Buffer *text) {
    const size_t part = 1 << 16;
    AUTO_CLOSE int fd = file;
    ssize_t count = 1;
    while (count > 0 && text->length < TABLE_BYTES_MAX) {
        count = pread(fd, buffer_reserve(text, part), part, (off_t)text->length);
        buffer_commit(text, (size_t)MAX(count, 0));
    }
    return count == 0 && text->length > 0;
}

/* Swap files are skipped, because the mount that holds one is listed already. */
static void read_swaps(Words *devices) {
    AUTO_BUFFER Buffer text = {0};
    if (!read_table(open(SWAPS_FILE, O_RDONLY | O_CLOEXEC), &text))
        return;
    for (char *rest = text.data, *line = NULL; (line = strsep(&rest, "\n"));)
        if (strstr(line, " partition"))
            words_add(devices, xstrdup(basename(next_field(&line))));
}

MountTable mounts_read(void) {
    MountTable table = {0};
    read_swaps(&table.swaps);
    if (!read_table(mounts_open(), &table.text))
        return table;
    const size_t shortest_line = 20;
    CLEANUP(index_free) Index seen = index_new(table.text.length / shortest_line + 1);
    for (char *rest = table.text.data, *line = NULL; (line = strsep(&rest, "\n"));) {
        Mount mount;
        if (strlen(line) < shortest_line || !parse_line(line, &mount))
            continue;
        uint64_t key = hash_text(hash_text(HASH_SEED, mount.number), mount.root);
        if (index_next(&seen, key, &(size_t){0}))
            continue;
        index_add(&seen, key, line);
        ARRAY_PUSH(table.mounts, table.count, mount);
    }
    return table;
}

void mounts_free(MountTable *table) {
    buffer_free(&table->text);
    free(table->mounts);
    words_free(&table->swaps);
}
