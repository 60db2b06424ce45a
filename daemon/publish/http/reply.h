/* Answers as libmicrohttpd sends them: with their headers, and compressed if the client likes. */
#pragma once

#include <microhttpd.h>

#include "publish/request.h"

typedef struct {
    unsigned status;
    struct MHD_Response *response; /* counts its references, so connections can share it */
    size_t size;
} Reply;

/* Takes the body. */
Reply reply_new(Response answer, bool gzip);
Reply reply_text(unsigned status, const char *text);
void reply_free(Reply *reply);

/* Reads an Accept-Encoding header, which may be NULL. */
bool reply_accepts_gzip(const char *header);

/* The last rendering of /metrics in one encoding. Zero-initialise it. */
typedef struct {
    Reply reply;
    uint64_t revision;
    int64_t rendered_at;
    int64_t asked_at;
} ScrapeCache;

/* The cache keeps the reply only while scrapes come in quick succession. A lone one would be too
 * old for the next, so it is made in `own`, for the caller to free. */
const Reply *reply_metrics(ScrapeCache *cache, const Published *published, bool gzip, Reply *own);
