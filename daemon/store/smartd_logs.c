#include "store/smartd_logs.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kinds/smartd_log.h"

/* The end of a file is read whole: at smartd's usual interval, that is two months or more. What
 * lies before it is sampled at even steps, which is enough for the chart. */
#define TAIL_BYTES ((size_t)2 << 20)
#define PROBES 32
#define PROBE_BYTES ((size_t)4096)

typedef struct {
    char *directory;
    char *pattern;
    char *file; /* NULL until it is known */
    Buffer text;
    int result;
} Errand;

static void errand_free(void *argument) {
    Errand *errand = argument;
    free(errand->directory);
    free(errand->pattern);
    free(errand->file);
    buffer_free(&errand->text);
    free(errand);
}

static int find_file(Errand *errand) {
    if (!strchr(errand->pattern, '*')) {
        errand->file = xasprintf("%s/%s", errand->directory, errand->pattern);
        return 0;
    }
    DIR *directory = opendir(errand->directory);
    if (!directory)
        return -errno;
    for (const struct dirent *entry = NULL; !errand->file && (entry = readdir(directory));)
        if (fnmatch(errand->pattern, entry->d_name, 0) == 0)
            errand->file = xasprintf("%s/%s", errand->directory, entry->d_name);
    closedir(directory);
    return errand->file ? 0 : -ENOENT;
}

/* Appends a range of the file to `text`, without any line that the ends of the range cut
 * through. */
static int add_lines(int fd, off_t offset, size_t length, bool ends_file, Buffer *text) {
    char *bytes = buffer_reserve(text, length);
    ssize_t count = pread(fd, bytes, length, offset);
    if (count < 0)
        return -errno;
    const char *first = memchr(bytes, '\n', (size_t)count);
    const char *last = memrchr(bytes, '\n', (size_t)count);
    const char *start = offset == 0 ? bytes : first ? first + 1 : bytes + count;
    const char *end = ends_file ? bytes + count : last ? last + 1 : start;
    memmove(bytes, start, (size_t)(end - start));
    buffer_commit(text, (size_t)(end - start));
    return 0;
}

static int read_file(const char *path, Buffer *text) {
    /* Opening a device can have effects of its own, so the kind of file is checked first. */
    struct stat status;
    if (stat(path, &status) < 0)
        return -errno;
    if (!S_ISREG(status.st_mode))
        return -EINVAL;
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return -errno;
    off_t size = status.st_size;
    off_t tail = size > (off_t)(TAIL_BYTES + PROBES * PROBE_BYTES) ? size - (off_t)TAIL_BYTES : 0;
    int r = 0;
    for (off_t probe = 0; probe < PROBES && tail > 0 && r == 0; probe++)
        r = add_lines(fd, tail / PROBES * probe, PROBE_BYTES, false, text);
    return r < 0 ? r : add_lines(fd, tail, (size_t)(size - tail), true, text);
}

static void run_errand(void *argument) {
    Errand *errand = argument;
    errand->result = find_file(errand);
    if (errand->result == 0)
        errand->result = read_file(errand->file, &errand->text);
}

bool smartd_logs_load(Errands *errands, const char *directory, const Identity *identity,
                      const Drive *drive, int64_t clock_lead, CountLog *log, Error *remark) {
    char *pattern = smartd_log_pattern(identity, drive);
    if (!pattern)
        return false;
    Errand *errand =
        xmemdup(&(Errand){.directory = xstrdup(directory), .pattern = pattern}, 1, sizeof(Errand));
    if (!errands_run(errands, run_errand, errand_free, errand)) {
        log->file = xasprintf("in %s", directory);
        error_set(remark, 0, "is not used: its file system does not answer");
        return false;
    }
    int r = errand->result;
    log->file = errand->file ? xstrdup(errand->file) : xasprintf("in %s", directory);
    if (r == 0)
        smartd_log_parse(buffer_text(&errand->text), errand->text.length, drive, clock_lead, log);
    else if (r != -ENOENT)
        error_set(remark, r, "is not used: %s",
                  r == -EINVAL ? "it is not a regular file" : strerror(-r));
    errand_free(errand);
    return r == 0;
}
