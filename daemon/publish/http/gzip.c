#include "publish/http/gzip.h"

#define GZIP_FRAMING 16

/* With a quarter of zlib's usual memory: faulting the rest in costs more than it gains. */
void gzip_start(Gzip *gzip) {
    *gzip = (Gzip){0};
    if (deflateInit2(&gzip->stream, Z_BEST_SPEED, Z_DEFLATED, 13 + GZIP_FRAMING, 6,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        abort(); /* out of memory */
}

static void pack(Gzip *gzip, Buffer *text, int flush) {
    const uInt room = 4096;
    gzip->stream.next_in = (Bytef *)text->data;
    gzip->stream.avail_in = (uInt)text->length;
    do {
        gzip->stream.next_out = (Bytef *)buffer_reserve(&gzip->packed, room);
        gzip->stream.avail_out = room;
        deflate(&gzip->stream, flush);
        buffer_commit(&gzip->packed, room - gzip->stream.avail_out);
    } while (gzip->stream.avail_out == 0);
    text->length = 0;
}

void gzip_drain(Buffer *text, void *gzip) {
    pack(gzip, text, Z_NO_FLUSH);
}

void gzip_finish(Gzip *gzip, Buffer *text) {
    pack(gzip, text, Z_FINISH);
    deflateEnd(&gzip->stream);
    buffer_free(text);
    *text = gzip->packed;
}
