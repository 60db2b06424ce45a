/* A growing string. Zero-initialise it; `data` is NUL-terminated once anything was added. */
#pragma once

#include <stdarg.h>

#include "util/base.h"

typedef struct {
    char *data;
    size_t length;
    size_t capacity;
} Buffer;

#define AUTO_BUFFER CLEANUP(buffer_free)

/* Returns room for `length` more bytes. Follow with buffer_commit() of the part that was used. */
char *buffer_reserve(Buffer *buffer, size_t length);
void buffer_commit(Buffer *buffer, size_t length);

void buffer_append(Buffer *buffer, const void *bytes, size_t length);
void buffer_add(Buffer *buffer, const char *text);
void buffer_add_char(Buffer *buffer, char character);
void buffer_add_uint(Buffer *buffer, uint64_t number);
void buffer_printf(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(Buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* The contents, or "" while there are none. */
const char *buffer_text(const Buffer *buffer);
/* Hands the contents to the caller, never NULL, and leaves the buffer empty. */
char *buffer_take(Buffer *buffer);
void buffer_free(Buffer *buffer);
