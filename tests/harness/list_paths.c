/* Prints what the host source finds, a line of JSON for each path, once its search is over.
 *
 *     list_paths CONTROLLERS [HOST]...
 *
 * CONTROLLERS holds the names of those that are turned on. Each HOST adds a made-up member of it.
 */
#include <stdio.h>
#include <string.h>

#include "host/host.h"
#include "util/json.h"
#include "util/text.h"

static void print_path(Source *source, const Path *path) {
    json_object *line = json_object_new_object();
    json_add_string(line, "device", path->device);
    json_add_string(line, "serial", path->identity.serial);
    json_add_string(line, "hides", path->why_hidden ? path->why_hidden : "");
    json_object_object_add(line, "member", json_object_new_boolean(path->member));
    json_object_object_add(line, "spare", json_object_new_boolean(path->spare));
    json_object_object_add(line, "volume", json_object_new_boolean(path->volume));
    json_object_object_add(line, "io", json_object_new_uint64(source->io_count(source, path)));
    puts(json_object_to_json_string(line));
    json_object_put(line);
}

static void ignore_change(void *owner) {
    (void)owner;
}

int main(int argc, char **argv) {
    ControllerSet controllers = 0;
    for (size_t i = 0; i < raid_controller_count && argc > 1; i++)
        controllers |= strstr(argv[1], raid_controllers[i]->name) ? 1U << i : 0;
    Broker *broker = NULL;
    sd_event *loop = NULL;
    Workers *workers = NULL;
    Source *source = NULL;
    const int64_t interval = HOUR * USEC_PER_SECOND;
    if (broker_start(controllers, &broker) < 0 || sd_event_new(&loop) < 0 ||
        workers_new(loop, &workers) < 0 ||
        host_source_new(loop, workers, broker, &interval, &source) < 0)
        return EXIT_FAILURE;
    source->changed = ignore_change;

    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    int r = source->scan(source, &paths, &count);
    if (source_is_searching(source)) {
        while (source_is_searching(source))
            sd_event_run(loop, UINT64_MAX);
        free(paths);
        r = source->scan(source, &paths, &count);
    }
    for (int i = 2; i < argc; i++) {
        Path member = {.node = {NODE_RAID, .host = (uint32_t)strtoul(argv[i], NULL, 10)},
                       .member = true};
        TEXT_COPY(member.device, argv[i]);
        ARRAY_PUSH(paths, count, member);
    }
    for (size_t i = 0; i < count; i++)
        print_path(source, &paths[i]);
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
