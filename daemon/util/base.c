#include "util/base.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void *or_abort(void *memory) {
    if (!memory) {
        fputs("defectd: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *xcalloc(size_t count, size_t size) {
    return or_abort(calloc(MAX(count, 1), size));
}

void *xreallocarray(void *old, size_t count, size_t size) {
    return or_abort(reallocarray(old, MAX(count, 1), size));
}

void *xmemdup(const void *items, size_t count, size_t size) {
    void *copy = xreallocarray(NULL, count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

char *xstrdup(const char *text) {
    return or_abort(strdup(text));
}

char *xasprintf(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return or_abort(length < 0 ? NULL : text);
}

void *array_grow(void *items, size_t count, size_t size) {
    bool full = (count & (count - 1)) == 0;
    return full || !items ? xreallocarray(items, count * 2, size) : items;
}

void free_pointee(void *pointer_to_pointer) {
    free(*(void **)pointer_to_pointer);
}

void close_pointee(int *fd) {
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = saved;
}

int error_set(Error *error, int code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof(error->text), format, arguments);
    va_end(arguments);
    return code;
}

uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t length) {
    for (size_t i = 0; i < length; i++)
        seed = (seed ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
    return seed;
}

uint64_t hash_text(uint64_t seed, const char *text) {
    return hash_bytes(seed, text ? text : "", text ? strlen(text) + 1 : 1);
}
