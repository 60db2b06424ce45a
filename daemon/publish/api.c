#include "publish/api.h"

#include <string.h>

#include "model/rates.h"
#include "model/rules.h"
#include "publish/api_lists.h"
#include "util/text.h"

static void add_if_set(json_object *object, const char *key, const char *value) {
    json_add_string(object, key, *value ? value : NULL);
}

static void add_identity(json_object *object, const Disk *disk) {
    json_add_string(object, "id", disk->id);
    add_if_set(object, "device", disk->location.device);
    add_if_set(object, "enclosure", disk->location.enclosure);
    add_if_set(object, "slot", disk->location.slot);
    json_add_string(object, "vendor", disk->identity.vendor);
    json_add_string(object, "model", disk->identity.model);
    add_if_set(object, "serial", disk->identity.serial);
    json_add_string(object, "firmware", disk->identity.firmware);
    add_if_set(object, "wwid", disk->identity.wwid);
}

static void add_alerts(json_object *alerts, const Disk *disk) {
    Rule leading = disk_leading_rule(disk);
    for (unsigned place = 0; place < RULE_COUNT && leading != RULE_COUNT; place++) {
        Rule rule = place == 0 ? leading : (Rule)(place <= leading ? place - 1 : place);
        const Alert *alert = &disk->alerts[rule];
        if (!alert->severity)
            continue;
        json_object *item = json_append_object(alerts);
        json_add_string(item, "rule", rule_names[rule]);
        json_add_string(item, "severity", severity_names[alert->severity]);
        json_add_int(item, "since", alert->since);
        json_add_known(item, "head", alert->head);
        json_add_string(item, "evidence", alert->evidence);
        json_add_string(item, "advice", rule_advice(rule, alert->severity));
        json_add_bool(item, "acknowledged", alert->acknowledged);
    }
}

static void add_list_figures(json_object *object, const Disk *disk, int64_t now) {
    static const char *const keys[] = {"grown_defects", "glist_complete",    "glist_bytes",
                                       "glist_format",  "new_defects_total", "growth_per_day",
                                       "baseline_at",   "last_success_at"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_add(object, keys[i], NULL);
    const History *history = &disk->history;
    if (!history_started(history))
        return;
    if (history->countable)
        json_add_int(object, "grown_defects", history->count);
    json_add_bool(object, "glist_complete", history->complete);
    json_add_int(object, "glist_bytes", history->bytes);
    json_add_string(object, "glist_format", format_names[history->format]);
    if (history_growth_known(history) || history->new_total > 0)
        json_add_uint(object, "new_defects_total", history->new_total);
    if (history_growth_known(history)) {
        double per_day[WINDOW_COUNT];
        rates_of_history(history, now, per_day);
        api_add_rates(object, per_day);
    }
    json_add_int(object, "baseline_at", history_since(history));
    json_add_int(object, "last_success_at", history->read_at);
}

static void add_summary(json_object *object, const Disk *disk, int64_t now) {
    static const char *const health_names[SEVERITY_COUNT] = {"fine", "warning", "critical"};
    add_identity(object, disk);
    json_add_string(object, "state", state_names[disk->state]);
    json_add_string(object, "state_detail", disk->detail);
    json_add_bool(object, "stale", disk_is_stale(disk, now));
    json_add_string(object, "health",
                    disk_health_known(disk) ? health_names[disk_health(disk)] : NULL);
    add_alerts(json_add_array(object, "alerts"), disk);
    add_list_figures(object, disk, now);
    json_add_known(object, "pending_defects", disk->vitals.pending_count);
    json_add_uint(object, "polls", disk->polls);
    json_add_uint(object, "poll_errors", disk->poll_errors);
    json_add_bool(object, "state_saved", !disk->unsaved);
}

static void add_details(json_object *object, const Disk *disk) {
    const Profile *profile = &disk->profile;
    const Vitals *vitals = &disk->vitals;
    const int64_t unknown = UNKNOWN;
    json_add_known(object, "heads", profile->geometry.heads ? profile->geometry.heads : unknown);
    json_add_known(object, "cylinders",
                   profile->geometry.cylinders ? profile->geometry.cylinders : unknown);
    json_add_known(object, "band_width", disk->band_width ? disk->band_width : unknown);
    json_add_known(object, "standby_after",
                   profile->standby_after ? profile->standby_after : unknown);
    json_add_known(object, "factory_defects",
                   profile->factory == FACTORY_STORED ? profile->factory_count : unknown);
    json_add(object, "failure_predicted",
             vitals->prediction == UNKNOWN ? NULL
                                           : json_object_new_boolean(vitals->prediction > 0));
    json_add(object, "spares_exhausted",
             vitals->prediction == UNKNOWN && !vitals->out_of_spares
                 ? NULL
                 : json_object_new_boolean(vitals->out_of_spares));
    json_object *uncorrected = json_add_object(object, "uncorrected_errors");
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        json_add_known(uncorrected, operation_names[i], vitals->uncorrected[i]);
}

static unsigned list_disks(const Site *site, json_object *root) {
    pthread_mutex_lock(&site->fleet->lock);
    int64_t now = clock_now(site->clock);
    json_add_string(root, "version", PACKAGE_VERSION);
    json_add_bool(root, "simulated", site->fleet->simulated);
    json_add_int(root, "now", now);
    json_add_uint(root, "unwatched_devices", site->fleet->unwatched);
    json_object *array = json_add_array(root, "disks");
    AUTO_FREE Disk **disks = fleet_worst_first(site->fleet, now);
    for (size_t i = 0; i < site->fleet->count; i++)
        add_summary(json_append_object(array), disks[i], now);
    pthread_mutex_unlock(&site->fleet->lock);
    return 200;
}

static unsigned describe_disk(ApiCall *call) {
    json_add_bool(call->root, "simulated", call->simulated);
    json_add_int(call->root, "now", call->now);
    add_summary(call->root, call->disk, call->now);
    add_details(call->root, call->disk);
    return 200;
}

/* `rest` is what follows /api/v1/disks/. */
static unsigned answer_for_disk(const Site *site, const SiteRequest *request, const char *rest,
                                json_object *root) {
    static const struct {
        const char *suffix;
        unsigned (*answer)(ApiCall *call);
    } routes[] = {{"", describe_disk},           {"/", describe_disk},  {"/defects", api_defects},
                  {"/cylinders", api_cylinders}, {"/heads", api_heads}, {"/events", api_events}};
    size_t length = strcspn(rest, "/");
    size_t route = 0;
    while (route < COUNT_OF(routes) && strcmp(rest + length, routes[route].suffix) != 0)
        route++;
    if (route == COUNT_OF(routes))
        return api_fail(root, 404,
                        "below a disk there are /defects, /heads, /cylinders and /events");

    AUTO_FREE char *id = xasprintf("%.*s", (int)MIN(length, DISK_ID_SIZE), rest);
    CLEANUP(defect_set_free) DefectSet factory = {0};
    bool has_factory =
        routes[route].answer == api_defects && store_load_factory(site->store, id, &factory) == 0;

    pthread_mutex_lock(&site->fleet->lock);
    ApiCall call = {.request = request,
                    .disk = fleet_find(site->fleet, id),
                    .factory = has_factory ? &factory : NULL,
                    .simulated = site->fleet->simulated,
                    .now = clock_now(site->clock),
                    .root = root};
    unsigned status = call.disk
                          ? routes[route].answer(&call)
                          : api_fail(root, 404, "no disk has that id; /api/v1/disks lists them");
    pthread_mutex_unlock(&site->fleet->lock);
    return status;
}

SiteResponse api_respond(const Site *site, const SiteRequest *request) {
    const char disks[] = "/api/v1/disks/";
    AUTO_JSON json_object *root = json_object_new_object();
    SiteResponse response = {.content_type = "application/json"};
    if (strcmp(request->path, "/api/v1/disks") == 0 || strcmp(request->path, disks) == 0)
        response.status = list_disks(site, root);
    else if (strncmp(request->path, disks, strlen(disks)) == 0)
        response.status = answer_for_disk(site, request, request->path + strlen(disks), root);
    else
        response.status = api_fail(root, 404, "the API starts at /api/v1/disks");
    json_print(&response.body, root, false);
    return response;
}
