/* Whole-file reads and writes with a bound on size. All return 0 or a negative errno. */
#pragma once

#include "util/buffer.h"

/* Appends the regular file `name`, relative to `directory` (or AT_FDCWD), to `contents`.
 * -EFBIG beyond `limit` bytes; -EINVAL for a device, pipe or socket, which could block. */
int file_read(int directory, const char *name, size_t limit, Buffer *contents);

/* As file_read(), for a file that a person wrote: UTF-16 and UTF-32 become UTF-8, a byte-order
 * mark goes, every line ends in LF, and a no-break space is a space. `error` names the file. */
int file_read_text(const char *path, size_t limit, Buffer *contents, Error *error);
/* Its two halves, for a caller that gives up privileges between them. The first does not look at
 * the bytes. The second may change `raw`, and takes `path` only for its errors. */
int file_read_raw(const char *path, size_t limit, Buffer *raw, Error *error);
int file_decode_text(const char *path, Buffer *raw, Buffer *contents, Error *error);

/* Writes all of `bytes`, through short writes and signals. */
int file_write_all(int fd, const void *bytes, size_t length);
/* Reads exactly `length` bytes; -EPIPE if the other end closes first. */
int file_read_exactly(int fd, void *bytes, size_t length);
