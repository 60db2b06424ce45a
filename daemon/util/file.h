/* Reads whole files with a limit on their size, and reads and writes descriptors without short
 * transfers. Every function returns 0 or a negative errno. */
#pragma once

#include "util/buffer.h"

/* Appends the file `name`, relative to `directory` (or AT_FDCWD), to `contents`. Returns -EFBIG if
 * it has more than `limit` bytes, and -EINVAL for a device or pipe, since reading one could block.
 * /dev/null counts as an empty file. */
int file_read(int directory, const char *name, size_t limit, Buffer *contents);

/* Like file_read(), for a file that a person wrote. It converts UTF-16 and UTF-32 to UTF-8, drops a
 * byte-order mark, ends every line in LF, and turns no-break spaces into spaces. On failure,
 * `error` names the file and the cause. */
int file_read_text(const char *path, size_t limit, Buffer *contents, Error *error);
/* The two halves of file_read_text(), for a caller that gives up privileges between them.
 * file_read_raw() does not interpret the bytes. file_decode_text() may change `raw`, and uses
 * `path` only in its errors. */
int file_read_raw(const char *path, size_t limit, Buffer *raw, Error *error);
int file_decode_text(const char *path, Buffer *raw, Buffer *contents, Error *error);

/* Writes all of `bytes`, continuing after short writes and signals. */
int file_write_all(int fd, const void *bytes, size_t length);
/* Reads exactly `length` bytes. Returns -EPIPE if the other end closes first. */
int file_read_exactly(int fd, void *bytes, size_t length);
