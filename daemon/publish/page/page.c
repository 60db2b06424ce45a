#include "publish/page/page.h"

#include <string.h>

#include "publish/page/parts.h"
#include "publish/page/verdict.h"

#define DISK_PREFIX "/disks/"

static unsigned write_refusal(Buffer *out, const Frame *frame, unsigned status, const char *why) {
    const char *title = status == 404 ? "Not found" : "Bad request";
    html_begin(out, frame, title);
    html(out, "<section><h1>%s</h1><p>%s</p><p><a href='%s'>See all disks</a></p></section>", title,
         why, frame->root);
    html_end(out, frame);
    return status;
}

static unsigned write_fleet(Buffer *out, const Frame *frame, const Fleet *fleet,
                            const Request *request) {
    uint64_t offset = 0;
    Error error;
    if (request_number(request, "offset", 0, UINT32_MAX, &offset, &error) < 0)
        return write_refusal(out, frame, 400, error.text);
    fleet_page_write(out, frame, fleet, offset);
    return 200;
}

static bool has_serial(const Disk *disk, const char *serial) {
    return *serial && strcasecmp(disk->record.identity.serial, serial) == 0;
}

/* Returns the id of the disk that `name` means. An id comes before a serial, and a serial counts
 * only if exactly one disk has it. If no disk is found, the result is a copy of `name`. The caller
 * frees it. */
static char *id_named(Fleet *fleet, const char *name) {
    pthread_mutex_lock(&fleet->lock);
    const char *id = name;
    size_t found = 0;
    for (size_t i = 0; i < fleet->count; i++)
        if (has_serial(fleet->disks[i], name) && found++ == 0)
            id = fleet->disks[i]->record.id;
    char *copy = xstrdup(found == 1 && !fleet_find(fleet, name) ? id : name);
    pthread_mutex_unlock(&fleet->lock);
    return copy;
}

/* Writes the page for a name that matches no disk, or several. */
static unsigned write_candidates(Buffer *out, const Frame *frame, const Fleet *fleet,
                                 const char *serial) {
    AUTO_BUFFER Buffer items = {0};
    for (size_t i = 0; i < fleet->count; i++) {
        const Disk *disk = fleet->disks[i];
        if (!has_serial(disk, serial))
            continue;
        Assessment assessment = assess(fleet, disk, frame->now);
        html(&items, "<li><a href='%sdisks/%s'>%s</a>", frame->root, disk->record.id,
             verdict_name(disk));
        verdict_add_bay(&items, &assessment);
        html(&items, ": %s %s, %s</li>", disk->record.identity.vendor, disk->record.identity.model,
             status_names[assessment.status]);
    }
    if (items.length == 0)
        return write_refusal(out, frame, 404, "No disk has that id or serial.");
    const char title[] = "Several disks have that serial";
    html_begin(out, frame, title);
    html(out, "<section><h1>%s</h1><ul class='alerts'>", title);
    buffer_add(out, items.data);
    html(out, "</ul></section>");
    html_end(out, frame);
    return 300;
}

static unsigned write_disk(Buffer *out, const Frame *frame, const Fleet *fleet, DiskView view,
                           const Request *request) {
    Error error;
    if (request_cylinders(request, &view.zoom.first, &view.zoom.last, &error) < 0)
        return write_refusal(out, frame, 400, error.text);
    view.assessment = assess(fleet, view.disk, frame->now);
    view.zoomed = view.zoom.first > 0 || view.zoom.last < CYLINDER_MAX;
    disk_page_write(out, frame, &view);
    return 200;
}

static char *way_to_root(const char *path) {
    Buffer way = {0};
    buffer_add(&way, "./");
    for (const char *next = path; *next; next++)
        if (*next == '/' && next > path)
            buffer_add(&way, "../");
    return buffer_take(&way);
}

static Response asset(const char *content_type, const char *text) {
    Response response = {200, content_type, {0}};
    buffer_add(&response.body, text);
    return response;
}

Response page_respond(const Published *published, const Request *request) {
    const char *path = request->path;
    if (strcmp(path, "/style.css") == 0)
        return asset("text/css; charset=utf-8", style_sheet);
    if (strcmp(path, "/icon.svg") == 0)
        return asset("image/svg+xml", style_icon);

    bool of_disk = strncmp(path, DISK_PREFIX, strlen(DISK_PREFIX)) == 0;
    AUTO_FREE char *id = of_disk ? id_named(published->fleet, path + strlen(DISK_PREFIX)) : NULL;
    if (id && !look_await(published->fleet, request, id))
        return (Response){0};
    DefectSet factory = {0};
    bool has_factory = id && store_load_factory(published->store, id, &factory) == 0;
    AUTO_FREE char *root = way_to_root(path);
    HostName host = text_host_name();
    Response response = {.content_type = "text/html; charset=utf-8"};

    pthread_mutex_lock(&published->fleet->lock);
    Frame frame = {root, host.text, published->fleet->simulated, clock_now(published->clock)};
    if (id) {
        DiskView view = {.disk = fleet_find(published->fleet, id),
                         .factory = has_factory ? &factory : NULL};
        response.status = view.disk
                              ? write_disk(&response.body, &frame, published->fleet, view, request)
                              : write_candidates(&response.body, &frame, published->fleet, id);
    } else if (strcmp(path, "/") == 0) {
        response.status = write_fleet(&response.body, &frame, published->fleet, request);
    } else {
        response.status = write_refusal(&response.body, &frame, 404, "There is no such page.");
    }
    pthread_mutex_unlock(&published->fleet->lock);
    defect_set_free(&factory);
    return response;
}
