#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int file_read(int directory, const char *name, size_t limit, Buffer *contents) {
    AUTO_CLOSE int fd = openat(directory, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) < 0)
        return -errno;
    if (S_ISDIR(status.st_mode))
        return -EISDIR;
    /* A link to /dev/null is the customary way to say "empty". */
    struct stat null;
    if (S_ISCHR(status.st_mode) && stat("/dev/null", &null) == 0 && null.st_rdev == status.st_rdev)
        return 0;
    if (!S_ISREG(status.st_mode))
        return -EINVAL;
    /* A file in sysfs reports the size of a memory page, however little it holds. */
    if ((uint64_t)status.st_size > MAX(limit, 65536))
        return -EFBIG;

    size_t step = MAX((size_t)status.st_size + 1, 256);
    for (size_t total = 0; total <= limit; step = 256 + total / 8) {
        ssize_t count = read(fd, buffer_reserve(contents, step), step);
        if (count < 0 && errno != EINTR)
            return -errno;
        buffer_commit(contents, (size_t)MAX(count, 0));
        if (count == 0)
            return 0;
        total += (size_t)MAX(count, 0);
    }
    return -EFBIG;
}

/* Detects UTF-16 and UTF-32 by the byte-order mark, or UTF-16 by a NUL in the first two bytes.
 * Returns the encoding's name, or NULL for any other text. */
static const char *wide_encoding(const Buffer *raw) {
    const uint8_t *start = (const uint8_t *)raw->data;
    if (raw->length >= 4 && memcmp(start, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (raw->length >= 4 && memcmp(start, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (raw->length < 2)
        return NULL;
    if ((start[0] == 0xff && start[1] == 0xfe) || (start[0] && !start[1]))
        return "UTF-16LE";
    if ((start[0] == 0xfe && start[1] == 0xff) || (!start[0] && start[1]))
        return "UTF-16BE";
    return NULL;
}

static int convert_to_utf8(const char *encoding, Buffer *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return -errno;
    Buffer converted = {0};
    char *in = text->data;
    size_t in_left = text->length;
    size_t room = text->length * 2;
    size_t out_left = room;
    char *out = buffer_reserve(&converted, room);
    size_t result = iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    buffer_commit(&converted, room - out_left);
    buffer_free(text);
    *text = converted;
    return result == (size_t)-1 ? -EILSEQ : 0;
}

static void add_normalised(Buffer *contents, const char *text) {
    buffer_add(contents, "");
    while (*text) {
        if (strncmp(text, "\xef\xbb\xbf", 3) == 0 || strncmp(text, "\xe2\x80\x8b", 3) == 0) {
            text += 3; /* Drop a byte-order mark or a zero-width space. */
        } else if (strncmp(text, "\xc2\xa0", 2) == 0) {
            buffer_add_char(contents, ' ');
            text += 2;
        } else if (*text == '\r') {
            buffer_add_char(contents, '\n');
            text += text[1] == '\n' ? 2 : 1;
        } else {
            buffer_add_char(contents, *text++);
        }
    }
}

int file_read_raw(const char *path, size_t limit, Buffer *raw, Error *error) {
    int r = file_read(AT_FDCWD, path, limit, raw);
    if (r == -EFBIG)
        return error_set(error, r, "%s: larger than the limit of %zu KiB", path, limit / 1024);
    if (r < 0)
        return error_set(error, r, "%s: %s", path,
                         r == -EINVAL ? "not a regular file" : strerror(-r));
    return 0;
}

int file_decode_text(const char *path, Buffer *raw, Buffer *contents, Error *error) {
    const char *encoding = wide_encoding(raw);
    if (encoding && convert_to_utf8(encoding, raw) < 0)
        return error_set(error, -EILSEQ,
                         "%s: the file starts as %s text, but the rest is not valid in that "
                         "encoding; save it as UTF-8",
                         path, encoding);
    if (strlen(buffer_text(raw)) != raw->length)
        return error_set(error, -EILSEQ, "%s: holds NUL bytes, so it is not a text file", path);
    add_normalised(contents, buffer_text(raw));
    return 0;
}

int file_read_text(const char *path, size_t limit, Buffer *contents, Error *error) {
    AUTO_BUFFER Buffer raw = {0};
    int r = file_read_raw(path, limit, &raw, error);
    return r < 0 ? r : file_decode_text(path, &raw, contents, error);
}

int file_write_all(int fd, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t count = write(fd, (const char *)bytes + done, length - done);
        if (count < 0 && errno != EINTR)
            return -errno;
        if (count == 0)
            return -EIO;
        done += (size_t)MAX(count, 0);
    }
    return 0;
}

int file_read_exactly(int fd, void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t count = read(fd, (char *)bytes + done, length - done);
        if (count < 0 && errno != EINTR)
            return -errno;
        if (count == 0)
            return -EPIPE;
        done += (size_t)MAX(count, 0);
    }
    return 0;
}
