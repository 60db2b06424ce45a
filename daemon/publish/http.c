#include "publish/http.h"

#include <errno.h>
#include <microhttpd.h>
#include <string.h>

#include "publish/metrics.h"

struct HttpServer {
    struct MHD_Daemon *daemon;
    const Site *site;
};

int http_new(const Config *config, HttpServer **server, Error *error) {
    if (config->tls_certificate || config->tls_key || config->tls_client_ca ||
        config->password_file)
        return error_set(error, -ENOTSUP, "this build has no TLS or password support");
    *server = xcalloc(1, sizeof(HttpServer));
    return 0;
}

static SiteResponse route(const Site *site, const char *path) {
    SiteResponse response = {MHD_HTTP_OK, "text/plain; charset=utf-8", {0}};
    if (strcmp(path, "/metrics") == 0) {
        response.content_type = "text/plain; version=0.0.4; charset=utf-8";
        pthread_mutex_lock(&site->fleet->lock);
        metrics_render(&response.body, site->fleet, clock_now(site->clock));
        pthread_mutex_unlock(&site->fleet->lock);
    } else if (strcmp(path, "/-/healthy") == 0) {
        buffer_add(&response.body, "defectd is running\n");
    } else {
        response.status = MHD_HTTP_NOT_FOUND;
        buffer_add(&response.body, "not found\n");
    }
    return response;
}

static enum MHD_Result on_request(void *userdata, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **request_state) {
    (void)method, (void)version, (void)upload, (void)upload_size, (void)request_state;
    SiteResponse answer = route(((HttpServer *)userdata)->site, path);
    struct MHD_Response *response = MHD_create_response_from_buffer(
        answer.body.length, answer.body.data, MHD_RESPMEM_MUST_FREE);
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, answer.content_type);
    enum MHD_Result result = MHD_queue_response(connection, answer.status, response);
    MHD_destroy_response(response);
    return result;
}

int http_start(HttpServer *server, int listener, const Site *site, Error *error) {
    server->site = site;
    server->daemon =
        MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request,
                         server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_END);
    return server->daemon ? 0 : error_set(error, -EIO, "cannot start the HTTP server");
}

const char *http_scheme(const HttpServer *server) {
    (void)server;
    return "http";
}

void http_free(HttpServer *server) {
    if (server && server->daemon)
        MHD_stop_daemon(server->daemon);
    free(server);
}
