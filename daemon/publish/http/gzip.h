/* Compresses a text as it is written. */
#pragma once

#include <zlib.h>

#include "util/buffer.h"

typedef struct {
    z_stream stream;
    Buffer packed;
} Gzip;

void gzip_start(Gzip *gzip);
/* Takes all of `text`, and leaves it empty. */
void gzip_drain(Buffer *text, void *gzip);
/* Takes the last of `text`, and leaves the whole there, compressed. */
void gzip_finish(Gzip *gzip, Buffer *text);
