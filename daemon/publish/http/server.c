#include "publish/http/server.h"

#include <errno.h>
#include <malloc.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "publish/api.h"
#include "publish/http/clients.h"
#include "publish/http/password.h"
#include "publish/http/tls.h"
#include "publish/metrics.h"
#include "publish/page/page.h"

/* This memory holds a request's line and headers, and the headers of its answer. */
#define CONNECTION_MEMORY (32 << 10)
#define LARGE_REPLY (128U << 10)

struct HttpServer {
    Tls tls;
    Passwords *passwords; /* NULL if no password is required. */
    const Published *published;
    Clients *clients;
    struct MHD_Daemon *daemon;
};

/* An answer as libmicrohttpd sends it: with its headers, and perhaps compressed. */
typedef struct {
    unsigned status;
    struct MHD_Response *response;
    size_t size;
} Reply;

/* One request. While it is deferred, it belongs to the thread that does slow work. */
typedef struct {
    HttpServer *server;
    struct MHD_Connection *connection;
    const char *path;
    bool gzip;
    bool admitted;
    uint64_t look_ticket;
    Reply reply;
} Exchange;

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src 'self'; "
                                "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
    {"Vary", "Accept-Encoding"},
};

/* Compresses a text while it is being written. */
typedef struct {
    z_stream stream;
    Buffer packed;
} Gzip;

/* These settings use a quarter of zlib's default memory. The page faults for the rest would cost
 * more than the better compression gains. */
static void gzip_start(Gzip *gzip) {
    const int window_bits = 13;
    const int gzip_framing = 16;
    const int memory_level = 6;
    *gzip = (Gzip){0};
    if (deflateInit2(&gzip->stream, Z_BEST_SPEED, Z_DEFLATED, window_bits + gzip_framing,
                     memory_level, Z_DEFAULT_STRATEGY) != Z_OK)
        abort(); /* Out of memory. */
}

/* Compresses all of `text`, and leaves it empty. */
static void gzip_pack(Gzip *gzip, Buffer *text, int flush) {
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

static void gzip_drain(Buffer *text, void *gzip) {
    gzip_pack(gzip, text, Z_NO_FLUSH);
}

/* Compresses the last part of the text, and replaces it with the whole compressed stream. */
static void gzip_finish(Gzip *gzip, Buffer *text) {
    gzip_pack(gzip, text, Z_FINISH);
    deflateEnd(&gzip->stream);
    buffer_free(text);
    *text = gzip->packed;
}

static void add_header(const Reply *reply, const char *name, const char *value) {
    if (MHD_add_response_header(reply->response, name, value) != MHD_YES)
        abort(); /* Out of memory. */
}

/* Takes ownership of the answer's body. If `gzip` is not NULL, the body is the last part of its
 * text. */
static Reply reply_new(Response answer, Gzip *gzip) {
    if (gzip)
        gzip_finish(gzip, &answer.body);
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

static Reply reply_text(unsigned status, const char *text) {
    Response answer = {status, "text/plain; charset=utf-8", {0}};
    buffer_printf(&answer.body, "%s\n", text);
    return reply_new(answer, NULL);
}

/* Reads the value of Accept-Encoding, which may be NULL. */
static bool accepts_gzip(const char *encodings) {
    bool any = false;
    for (const char *item = encodings; item && *item; item += strcspn(item, ",")) {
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

static const char *header(struct MHD_Connection *connection, const char *name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

/* libmicrohttpd gives NULL as the value of a bare "?name". Return "" for that, so that the
 * parameter is not taken to be absent. */
static const char *parameter(void *connection, const char *name) {
    const char *value = NULL;
    enum MHD_Result found = MHD_lookup_connection_value_n(connection, MHD_GET_ARGUMENT_KIND, name,
                                                          strlen(name), &value, NULL);
    return found == MHD_YES && !value ? "" : value;
}

static Client *client_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

static bool password_passes(const Exchange *exchange,
                            bool (*check)(Passwords *, const char *, const char *)) {
    char *password = NULL;
    char *user = MHD_basic_auth_get_username_password(exchange->connection, &password);
    if (!user)
        return false;
    bool passes = check(exchange->server->passwords, user, password);
    explicit_bzero(password, strlen(password));
    MHD_free(password);
    MHD_free(user);
    return passes;
}

static Reply ask_for_password(void) {
    return reply_text(MHD_HTTP_UNAUTHORIZED, "a user name and password are needed");
}

/* Starts compressing in `room` and returns it. Returns NULL if the client does not accept gzip. */
static Gzip *start_gzip(const Exchange *exchange, Gzip *room) {
    if (exchange->gzip)
        gzip_start(room);
    return exchange->gzip ? room : NULL;
}

/* The metrics are compressed while they are rendered. Holding the whole text would cost more in
 * page faults than the rendering and the compression together. */
static Reply scrape(const Exchange *exchange) {
    const Published *published = exchange->server->published;
    Response response = {MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", {0}};
    Gzip *gzip = start_gzip(exchange, &(Gzip){0});
    pthread_mutex_lock(&published->fleet->lock);
    metrics_render_in_parts(&response.body, published->fleet, clock_now(published->clock),
                            gzip ? gzip_drain : NULL, gzip);
    pthread_mutex_unlock(&published->fleet->lock);
    return reply_new(response, gzip);
}

/* Checks a password, or else renders a page or an answer of the API. */
static bool do_slow_work(void *job) {
    Exchange *exchange = job;
    if (!exchange->admitted) {
        exchange->admitted = password_passes(exchange, passwords_verify);
        if (!exchange->admitted)
            exchange->reply = ask_for_password();
        return true;
    }
    Request request = {exchange->path, parameter, exchange->connection, &exchange->look_ticket};
    const Published *published = exchange->server->published;
    bool for_api = strcmp(request.path, "/api") == 0 || strncmp(request.path, "/api/", 5) == 0;
    Response response =
        for_api ? api_respond(published, &request) : page_respond(published, &request);
    if (response.status == 0)
        return false;
    exchange->reply = reply_new(response, start_gzip(exchange, &(Gzip){0}));
    malloc_trim(0); /* Otherwise the memory of the largest page ever drawn would stay resident. */
    return true;
}

static enum MHD_Result send_reply(struct MHD_Connection *connection, const Reply *reply) {
    client_hold(client_of(connection), reply->size);
    return MHD_queue_response(connection, reply->status, reply->response);
}

/* Runs when the whole request has arrived, and again after each piece of slow work. */
static enum MHD_Result answer(Exchange *exchange) {
    struct MHD_Connection *connection = exchange->connection;
    if (exchange->admitted && strcmp(exchange->path, "/metrics") == 0)
        exchange->reply = scrape(exchange);
    else if (exchange->admitted && strcmp(exchange->path, "/-/healthy") == 0)
        exchange->reply = reply_text(MHD_HTTP_OK, "defectd is running");
    else if (!exchange->admitted && !header(connection, MHD_HTTP_HEADER_AUTHORIZATION))
        exchange->reply = ask_for_password();
    if (exchange->reply.response)
        return send_reply(connection, &exchange->reply);
    return client_defer(client_of(connection), exchange) ? MHD_YES : MHD_NO;
}

/* Runs when the headers have arrived. A reply that is queued this early also ends the connection,
 * so a request's body is never read. */
static enum MHD_Result check_headers(Exchange *exchange, const char *method) {
    const HttpServer *server = exchange->server;
    struct MHD_Connection *connection = exchange->connection;
    const char *length = header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (server->tls.client_ca && !tls_client_is_trusted(connection))
        return MHD_NO;
    client_progress(client_of(connection));
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        exchange->reply = reply_text(MHD_HTTP_METHOD_NOT_ALLOWED, "only GET and HEAD are served");
    else if ((length && strcmp(length, "0") != 0) ||
             header(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        exchange->reply = reply_text(MHD_HTTP_BAD_REQUEST, "a request must have no body");
    if (exchange->reply.response)
        return send_reply(connection, &exchange->reply);
    exchange->gzip = accepts_gzip(header(connection, MHD_HTTP_HEADER_ACCEPT_ENCODING));
    exchange->admitted = !server->passwords || password_passes(exchange, passwords_recall);
    return MHD_YES;
}

static enum MHD_Result on_request(void *server, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **state) {
    (void)version, (void)upload;
    if (*state)
        return *upload_size > 0 ? MHD_NO : answer(*state);
    Exchange *exchange = xcalloc(1, sizeof(Exchange));
    *exchange = (Exchange){.server = server, .connection = connection, .path = path};
    *state = exchange;
    return check_headers(exchange, method);
}

static void on_request_end(void *server, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode how) {
    (void)server, (void)how;
    Exchange *exchange = *state;
    if (!exchange)
        return;
    client_progress(client_of(connection));
    if (exchange->reply.response)
        MHD_destroy_response(exchange->reply.response);
    if (exchange->reply.size > LARGE_REPLY)
        malloc_trim(0);
    free(exchange);
    *state = NULL;
}

static void on_connection(void *userdata, struct MHD_Connection *connection, void **client,
                          enum MHD_ConnectionNotificationCode what) {
    HttpServer *server = userdata;
    if (what == MHD_CONNECTION_NOTIFY_CLOSED) {
        client_close(*client);
        return;
    }
    *client = client_open(server->clients, connection);
    if (server->tls.client_ca)
        tls_demand_certificate(connection);
}

/* Text that contains %00 is left undecoded, so that it matches nothing. If it were decoded, the NUL
 * would end the text early, and "/metrics%00junk" would be served as "/metrics". */
static size_t unescape(void *server, struct MHD_Connection *connection, char *text) {
    (void)server, (void)connection;
    return strstr(text, "%00") ? strlen(text) : MHD_http_unescape(text);
}

int http_new(const Config *config, HttpServer **result, Error *error) {
    HttpServer *server = xcalloc(1, sizeof(HttpServer));
    Error cause;
    int r = tls_load(config, &server->tls, error);
    if (r == 0 && config->password_file &&
        (r = passwords_load(config->password_file, &server->passwords, &cause)) < 0)
        error_set(error, r, "password_file: %s", cause.text);
    if (r == 0)
        *result = server;
    else
        http_free(server);
    return r;
}

int http_start(HttpServer *server, int listener, const Published *published, Error *error) {
    server->published = published;
    int r = clients_new(do_slow_work, &server->clients);
    if (r < 0) {
        close(listener);
        return error_set(error, r, "cannot start the HTTP server: %s", strerror(-r));
    }
    const Tls *tls = &server->tls;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        /* This limit is above CLIENTS_MAX, so that a full server still accepts a new client.
         * client_open() then drops a connection of the address that has the most. */
        {MHD_OPTION_CONNECTION_LIMIT, CLIENTS_MAX + CLIENTS_PER_ADDRESS, NULL},
        {MHD_OPTION_PER_IP_CONNECTION_LIMIT, CLIENTS_PER_ADDRESS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY, NULL},
        {tls->certificate ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, tls->certificate},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, tls->key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES},
        {tls->client_ca ? MHD_OPTION_HTTPS_MEM_TRUST : MHD_OPTION_END, 0, tls->client_ca},
        {MHD_OPTION_END, 0, NULL}};
    /* Use poll(), because with epoll libmicrohttpd 0.9.75 spins while it waits for a TLS
     * handshake. */
    unsigned flags = MHD_USE_POLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME |
                     (tls->certificate ? MHD_USE_TLS : 0);
    server->daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, on_request, server, MHD_OPTION_NOTIFY_CONNECTION, on_connection,
        server, MHD_OPTION_NOTIFY_COMPLETED, on_request_end, server, MHD_OPTION_UNESCAPE_CALLBACK,
        unescape, server, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    return server->daemon ? 0 : error_set(error, -EIO, "cannot start the HTTP server");
}

const char *http_scheme(const HttpServer *server) {
    return server->tls.certificate ? "https" : "http";
}

void http_free(HttpServer *server) {
    if (!server)
        return;
    if (server->clients)
        clients_stop(server->clients);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    clients_free(server->clients);
    passwords_free(server->passwords);
    tls_clear(&server->tls);
    free(server);
}
