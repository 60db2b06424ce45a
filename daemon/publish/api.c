#include "publish/api.h"

#include <string.h>

#include "publish/api_lists.h"
#include "rules/rules.h"
#include "util/text.h"

static void add_if_set(json_object *object, const char *key, const char *value) {
    json_add_string(object, key, *value ? value : NULL);
}

/* Takes `text`, which may be NULL. */
static void add_owned(json_object *object, const char *key, char *text) {
    json_add_string(object, key, text);
    free(text);
}

static void add_flag(json_object *object, const char *key, int flag) {
    json_add(object, key, flag == UNKNOWN ? NULL : json_object_new_boolean(flag));
}

static void add_identity(json_object *object, const Disk *disk) {
    json_add_string(object, "id", disk->record.id);
    add_if_set(object, "device", disk->record.location.device);
    add_if_set(object, "enclosure", disk->record.location.enclosure);
    add_if_set(object, "slot", disk->record.location.slot);
    json_add_string(object, "vendor", disk->record.identity.vendor);
    json_add_string(object, "model", disk->record.identity.model);
    add_if_set(object, "serial", disk->record.identity.serial);
    json_add_string(object, "firmware", disk->record.identity.firmware);
    add_if_set(object, "wwid", disk->record.identity.wwid);
}

static void add_alert(json_object *alerts, const Assessment *assessment, Rule rule) {
    const Alert *alert = &assessment->disk->record.alerts[rule];
    json_object *item = json_append_object(alerts);
    json_add_string(item, "rule", rule_name(rule));
    json_add_string(item, "severity", severity_names[alert->severity]);
    json_add_int(item, "since", alert->since);
    json_add_known(item, "head", alert->head);
    json_add_string(item, "evidence", alert->evidence);
    add_owned(item, "advice", assessment_advice(assessment, rule));
    json_add_bool(item, "acknowledged", alert->acknowledged);
}

static void add_verdict(json_object *object, const Assessment *assessment) {
    static const char *const health_names[SEVERITY_COUNT] = {"fine", "warning", "critical"};
    json_add_string(object, "status", status_names[assessment->status]);
    json_add_string(object, "urgency", urgency_names[assessment->urgency]);
    json_add_uint(object, "rank", assessment->rank);
    Buffer text = {0};
    assessment_add_reason(&text, assessment);
    add_owned(object, "reason", buffer_take(&text));
    add_owned(object, "advice", assessment_advice(assessment, RULE_COUNT));

    AUTO_WORDS Words clauses = {0};
    assessment_explain(&clauses, assessment);
    assessment_add_caveats(&clauses, assessment);
    for (size_t i = 0; i < clauses.count; i++)
        buffer_printf(&text, "%s%s", i ? "; " : "", clauses.items[i]);
    json_add_string(object, "watch_status", status_names[assessment->watch_status]);
    add_owned(object, "watch_detail", buffer_take(&text));
    json_add_string(object, "activity",
                    assessment->activity ? activity_names[assessment->activity] : NULL);
    json_add_bool(object, "stale", assessment->stale);
    json_add_string(object, "health",
                    assessment->health == UNKNOWN ? NULL : health_names[assessment->health]);

    json_object *alerts = json_add_array(object, "alerts");
    Rule order[RULE_COUNT];
    for (size_t i = 0, count = assessment_alerts(assessment, order); i < count; i++)
        add_alert(alerts, assessment, order[i]);
}

static void add_list_figures(json_object *object, const Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    bool read = history_started(history);
    json_add_known(object, "grown_defects", assessment->grown);
    add_flag(object, "glist_complete", read ? history->complete : UNKNOWN);
    json_add_known(object, "glist_bytes", read ? history->bytes : (int64_t)UNKNOWN);
    json_add_string(object, "glist_format", read ? format_names[history->format] : NULL);
    json_add_known(object, "new_defects_total", assessment->new_total);
    api_add_rates(object, assessment->per_day);
    json_add(object, "baseline_at", read ? json_object_new_int64(history_since(history)) : NULL);
    json_add(object, "last_success_at", read ? json_object_new_int64(history->read_at) : NULL);
}

static void add_summary(json_object *object, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    add_identity(object, disk);
    json_add_int(object, "now", assessment->now);
    json_add_string(object, "state", state_names[disk->live.state]);
    json_add_string(object, "state_detail", disk_state_detail(disk));
    json_add_string(object, "replaced_by", disk->record.replaced_by);
    add_verdict(object, assessment);
    add_list_figures(object, assessment);
    json_add_known(object, "pending_defects", assessment->pending);
    json_add_uint(object, "polls", disk->live.polls);
    json_add_uint(object, "poll_errors", disk->live.poll_errors);
    json_add_bool(object, "state_saved", !disk->live.unsaved);
}

static void add_details(json_object *object, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const Drive *drive = &disk->record.drive;
    uint32_t timer = drive->standby_after ? drive->standby_after : drive->suspend_after;
    const int64_t unknown = UNKNOWN;
    json_add_known(object, "heads", drive->geometry.heads ? drive->geometry.heads : unknown);
    json_add_known(object, "cylinders",
                   drive->geometry.cylinders ? drive->geometry.cylinders : unknown);
    json_add_known(object, "band_width",
                   disk->record.band_width ? disk->record.band_width : unknown);
    json_add_known(object, "standby_after", timer ? timer : unknown);
    json_add_known(object, "factory_defects",
                   drive->factory_stored ? drive->factory_count : unknown);
    add_flag(object, "failure_predicted", assessment->failure_predicted);
    add_flag(object, "spares_exhausted", assessment->spares_exhausted);
    add_flag(object, "self_test_failed", assessment->self_test_failed);
    json_object *uncorrected = json_add_object(object, "uncorrected_errors");
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        json_add_known(uncorrected, operation_names[i], assessment->uncorrected[i]);
}

static unsigned list_disks(const Published *published, json_object *root) {
    pthread_mutex_lock(&published->fleet->lock);
    int64_t now = clock_now(published->clock);
    json_add_string(root, "version", PACKAGE_VERSION);
    json_add_bool(root, "simulated", published->fleet->simulated);
    json_add_int(root, "now", now);
    json_add_uint(root, "unwatched_devices", published->fleet->unwatched);
    json_object *array = json_add_array(root, "disks");
    AUTO_FREE Assessment *assessments = assess_fleet(published->fleet, now);
    for (size_t i = 0; i < published->fleet->count; i++)
        add_summary(json_append_object(array), &assessments[i]);
    pthread_mutex_unlock(&published->fleet->lock);
    return 200;
}

static unsigned describe_disk(ApiCall *call) {
    json_add_bool(call->root, "simulated", call->simulated);
    add_summary(call->root, &call->assessment);
    add_details(call->root, &call->assessment);
    return 200;
}

/* `rest` is what follows /api/v1/disks/. */
static unsigned answer_for_disk(const Published *published, const Request *request,
                                const char *rest, json_object *root) {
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
    DefectSet factory = {0};
    bool has_factory = routes[route].answer == api_defects &&
                       store_load_factory(published->store, id, &factory) == 0;

    pthread_mutex_lock(&published->fleet->lock);
    ApiCall call = {.request = request,
                    .disk = fleet_find(published->fleet, id),
                    .factory = has_factory ? &factory : NULL,
                    .simulated = published->fleet->simulated,
                    .root = root};
    if (call.disk)
        call.assessment = assess(call.disk, clock_now(published->clock));
    unsigned status = call.disk
                          ? routes[route].answer(&call)
                          : api_fail(root, 404, "no disk has that id; /api/v1/disks lists them");
    pthread_mutex_unlock(&published->fleet->lock);
    if (has_factory)
        store_keep_factory(published->store, id, &factory);
    return status;
}

Response api_respond(const Published *published, const Request *request) {
    const char disks[] = "/api/v1/disks/";
    AUTO_JSON json_object *root = json_object_new_object();
    Response response = {.content_type = "application/json"};
    if (strcmp(request->path, "/api/v1/disks") == 0 || strcmp(request->path, disks) == 0)
        response.status = list_disks(published, root);
    else if (strncmp(request->path, disks, strlen(disks)) == 0)
        response.status = answer_for_disk(published, request, request->path + strlen(disks), root);
    else
        response.status = api_fail(root, 404, "the API starts at /api/v1/disks");
    json_print(&response.body, root, false);
    return response;
}
