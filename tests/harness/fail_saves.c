/* Preloaded under defectd, makes the file operations of its saves go wrong.
 *
 * FAIL_SAVES is "HOW FIRST LAST": operations FIRST to LAST, counted from 1, fail with the errno
 * HOW, or write one byte and then nothing ("short"), or are preceded by SIGKILL ("kill"). If
 * FAIL_SAVES_WHILE names a file, they do so only while it exists. With "hang" they wait until that
 * file is removed and then succeed, as on a frozen file system. */
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static _Thread_local int saving = -1;

static bool is_temporary(const char *name) {
    return strcmp(name, ".saving") == 0;
}

static bool fails(const char *operation) {
    static long count;
    const char *plan = getenv("FAIL_SAVES");
    const char *flag = getenv("FAIL_SAVES_WHILE");
    if (!plan || (flag && access(flag, F_OK) != 0))
        return false;
    char *rest = NULL;
    long first = strtol(strchr(plan, ' '), &rest, 10);
    if (++count < first || count > strtol(rest, NULL, 10))
        return false;
    fprintf(stderr, "fault at %s\n", operation);
    if (strncmp(plan, "kill", 4) == 0)
        raise(SIGKILL);
    if (strncmp(plan, "hang", 4) == 0) {
        while (!flag || access(flag, F_OK) == 0)
            poll(NULL, 0, 20);
        return false;
    }
    errno = (int)strtol(plan, NULL, 10);
    return errno != 0 || strcmp(operation, "write") == 0;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
int unlinkat(int directory, const char *name, int flags) {
    return is_temporary(name) && fails("unlink") ? -1 : REAL(unlinkat)(directory, name, flags);
}

int openat(int directory, const char *name, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    if (!is_temporary(name))
        return REAL(openat)(directory, name, flags, mode);
    return saving = fails("open") ? -1 : REAL(openat)(directory, name, flags, mode);
}

ssize_t write(int fd, const void *bytes, size_t length) {
    static bool was_short;
    if (fd != saving || !fails("write"))
        return REAL(write)(fd, bytes, length);
    if (errno != 0)
        return -1;
    was_short = !was_short;
    return was_short ? REAL(write)(fd, bytes, 1) : 0;
}

int fsync(int fd) {
    return fails(fd == saving ? "sync-file" : "sync-directory") ? -1 : REAL(fsync)(fd);
}

int close(int fd) {
    bool failed = fd == saving && fails("close");
    int error = errno;
    saving = fd == saving ? -1 : saving;
    int r = REAL(close)(fd);
    errno = failed ? error : errno;
    return failed ? -1 : r;
}

int renameat(int from_directory, const char *from, int to_directory, const char *to) {
    return is_temporary(from) && fails("rename")
               ? -1
               : REAL(renameat)(from_directory, from, to_directory, to);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
