#include "host/users/block.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/file.h"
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
