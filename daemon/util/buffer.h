/* A string that grows as needed. Initialise a Buffer with {0}. `data` is NULL until something is
 * added, and NUL-terminated from then on. */
#pragma once

#include <stdarg.h>

#include "util/base.h"

typedef struct {
    char *data;
    size_t length;
    size_t capacity;
} Buffer;

#define AUTO_BUFFER CLEANUP(buffer_free)

/* Returns room for `length` more bytes. After writing there, call buffer_commit() with the number
 * of bytes written. */
char *buffer_reserve(Buffer *buffer, size_t length);
void buffer_commit(Buffer *buffer, size_t length);

/* Each of these appends to the buffer. */
void buffer_append(Buffer *buffer, const void *bytes, size_t length);
void buffer_add(Buffer *buffer, const char *text);
void buffer_add_char(Buffer *buffer, char character);
void buffer_add_uint(Buffer *buffer, uint64_t number);
void buffer_printf(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(Buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Returns the contents, or "" for an empty buffer. */
const char *buffer_text(const Buffer *buffer);
/* Returns the contents for the caller to free, and leaves the buffer empty. Never returns NULL. */
char *buffer_take(Buffer *buffer);
void buffer_free(Buffer *buffer);
