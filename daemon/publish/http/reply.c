#include "publish/http/reply.h"

#include <string.h>
#include <zlib.h>

#include "publish/metrics.h"
#include "util/text.h"

/* Rates decay as time passes, even while nothing changes. */
#define SCRAPE_LIFETIME (2 * USEC_PER_SECOND)
#define GZIP_FRAMING 16

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src 'self'; "
                                "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
    {"Vary", "Accept-Encoding"},
};

/* Leaves the body as it is if zlib fails. */
static bool compress_body(Buffer *body) {
    z_stream stream = {0};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + GZIP_FRAMING, 8,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        return false;
    AUTO_BUFFER Buffer packed = {0};
    stream.next_in = (Bytef *)body->data;
    stream.avail_in = (uInt)body->length;
    stream.avail_out = (uInt)deflateBound(&stream, body->length);
    stream.next_out = (Bytef *)buffer_reserve(&packed, stream.avail_out);
    bool whole = deflate(&stream, Z_FINISH) == Z_STREAM_END;
    if (whole) {
        buffer_free(body);
        buffer_append(body, packed.data, stream.total_out);
    }
    deflateEnd(&stream);
    return whole;
}

static void add_header(const Reply *reply, const char *name, const char *value) {
    if (MHD_add_response_header(reply->response, name, value) != MHD_YES)
        abort(); /* out of memory */
}

Reply reply_new(Response answer, bool gzip) {
    gzip = gzip && compress_body(&answer.body);
    Reply reply = {answer.status,
                   MHD_create_response_from_buffer(answer.body.length, answer.body.data,
                                                   MHD_RESPMEM_MUST_FREE),
                   answer.body.length};
    if (!reply.response)
        abort();
    add_header(&reply, MHD_HTTP_HEADER_CONTENT_TYPE, answer.content_type);
    for (size_t i = 0; i < COUNT_OF(fixed_headers); i++)
        add_header(&reply, fixed_headers[i][0], fixed_headers[i][1]);
    if (gzip)
        add_header(&reply, MHD_HTTP_HEADER_CONTENT_ENCODING, "gzip");
    if (reply.status == MHD_HTTP_METHOD_NOT_ALLOWED)
        add_header(&reply, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    if (reply.status == MHD_HTTP_UNAUTHORIZED)
        add_header(&reply, MHD_HTTP_HEADER_WWW_AUTHENTICATE,
                   "Basic realm=\"defectd\", charset=\"UTF-8\"");
    return reply;
}

Reply reply_text(unsigned status, const char *text) {
    Response answer = {status, "text/plain; charset=utf-8", {0}};
    buffer_printf(&answer.body, "%s\n", text);
    return reply_new(answer, false);
}

void reply_free(Reply *reply) {
    if (reply->response)
        MHD_destroy_response(reply->response);
    *reply = (Reply){0};
}

bool reply_accepts_gzip(const char *header) {
    bool any = false;
    for (const char *item = header; item && *item; item += strcspn(item, ",")) {
        item += strspn(item, ", \t");
        size_t name_length = strcspn(item, ",; \t");
        const char *weight = memchr(item, '=', strcspn(item, ","));
        bool wanted = !weight || strtod(weight + 1, NULL) > 0;
        if (name_length == strlen("gzip") && strncasecmp(item, "gzip", name_length) == 0)
            return wanted;
        any = any || (name_length == 1 && *item == '*' && wanted);
    }
    return any;
}

const Reply *reply_metrics(ScrapeCache *cache, const Published *published, bool gzip, Reply *own) {
    Response answer = {MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", {0}};
    pthread_mutex_lock(&published->fleet->lock);
    int64_t uptime = clock_uptime(published->clock);
    Reply *reply = uptime - cache->asked_at < SCRAPE_LIFETIME ? &cache->reply : own;
    cache->asked_at = uptime;
    bool valid = cache->reply.response && cache->revision == published->fleet->revision &&
                 uptime - cache->rendered_at < SCRAPE_LIFETIME;
    if (!valid) {
        reply_free(&cache->reply);
        metrics_render(&answer.body, published->fleet, clock_now(published->clock));
        cache->revision = published->fleet->revision;
        cache->rendered_at = uptime;
    }
    pthread_mutex_unlock(&published->fleet->lock);
    if (!valid)
        *reply = reply_new(answer, gzip);
    return reply;
}
