/* Allocation that cannot fail, scope-bound cleanup and a few macros that every module uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* The value of a count that has not been read. It also serves for other numbers that cannot be
 * negative. */
#define UNKNOWN (-1)
/* The limit of a time in seconds, some 35,000 years. Any clock fits, and no sum of a few times
 * overflows. */
#define TIME_LIMIT (INT64_C(1) << 40)

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(free_pointee)
#define AUTO_CLOSE CLEANUP(close_pointee)

/* These abort when memory runs out: state is saved as it changes, so a restart loses nothing. */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xreallocarray(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
void *xmemdup(const void *items, size_t count, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xasprintf(const char *format, ...) PRINTF_LIKE(1, 2) __attribute__((returns_nonnull));

/* Makes room for one more item. Capacity is implied: the next power of two above `count`. The
 * array must be NULL or have been grown by this function alone. */
void *array_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

/* Appends to an array kept by array_grow(); the rest of the arguments are the value. */
#define ARRAY_PUSH(items, count, ...)                               \
    do {                                                            \
        (items) = array_grow((items), (count), sizeof((items)[0])); \
        (items)[(count)] = __VA_ARGS__;                             \
        (count)++;                                                  \
    } while (0)

void free_pointee(void *pointer_to_pointer);
/* Closes *fd unless it is negative, and leaves -1 there. Keeps errno. */
void close_pointee(int *fd);

/* Returns the descriptor and leaves -1 in its place, so that AUTO_CLOSE does not close it. */
static inline int take_fd(int *fd) {
    int taken = *fd;
    *fd = -1;
    return taken;
}

/* The cause of a failure, in words for the user. */
typedef struct {
    char text[512];
} Error;

/* Fills `error` and returns `code`, so that a failure is one statement. */
int error_set(Error *error, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* This is FNV-1a. It must not change between releases, because ids and stored hashes depend on
 * it. */
uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t length);
#define HASH_SEED UINT64_C(0xcbf29ce484222325)
/* Folds numbers into a hash. */
#define HASH_NUMBERS(seed, ...) \
    hash_bytes(seed, (int64_t[]){__VA_ARGS__}, sizeof((int64_t[]){__VA_ARGS__}))
/* Hashes a string with its terminator, so that "ab", "c" differs from "a", "bc". NULL counts as
 * "". */
uint64_t hash_text(uint64_t seed, const char *text);
