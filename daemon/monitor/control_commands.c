/* What the requests of control_wire.h do. */
#include <string.h>

#include "monitor/control.h"
#include "monitor/saving.h"
#include "monitor/schedule.h"
#include "publish/api.h"
#include "publish/request.h"
#include "util/json.h"

typedef struct {
    const ControlTarget *target;
    MonitoredDisk *monitored; /* NULL if the request names no disk */
    json_object *reply;
} Call;

static void set_acknowledged(const Call *call, const char *key, bool acknowledged) {
    json_add_int(call->reply, key,
                 acknowledge_disk(call->target->monitor, call->monitored, acknowledged));
    json_add_bool(call->reply, "saved", !call->monitored->disk.live.unsaved);
}

static void acknowledge(const Call *call) {
    set_acknowledged(call, "acknowledged", true);
}

static void unacknowledge(const Call *call) {
    set_acknowledged(call, "unacknowledged", false);
}

static void poll_now(const Call *call) {
    Monitor *monitor = call->target->monitor;
    monitor->wants_users = true;
    json_object *polls = json_add_object(call->reply, "polls");
    for (size_t i = 0; i < monitor->count; i++) {
        MonitoredDisk *monitored = monitor->disks[i];
        if (!is_watched(monitored) || (call->monitored && call->monitored != monitored))
            continue;
        /* A running poll began before the request, so the client waits for the one after it. */
        bool under_way = is_being_polled(monitored);
        json_add_uint(polls, monitored->disk.record.id, monitored->disk.live.polls + under_way);
        bool ask_again = call->monitored || monitored->disk.live.state != STATE_UNSUPPORTED;
        schedule_request(monitor, monitored, ask_again ? REQUEST_THOROUGH : REQUEST_NOW);
    }
}

static void forget(const Call *call) {
    AUTO_FREE char *archived = NULL;
    Error error;
    if (forget_disk(call->target->monitor, call->monitored, &archived, &error) < 0)
        json_add_string(call->reply, "error", error.text);
    else
        json_add_string(call->reply, "archived", archived);
}

static void test_alert(const Call *call) {
    AlertCommand *runner = call->target->alert_command;
    alert_command_test(runner);
    json_add_bool(call->reply, "command_set", runner->test_wanted);
    bool under_way = runner->child && !runner->disk_key; /* an earlier test is still running */
    json_add_uint(call->reply, "tests_done", runner->tests_done + under_way);
}

static void test_result(const Call *call) {
    const AlertCommand *runner = call->target->alert_command;
    json_add_uint(call->reply, "tests_done", runner->tests_done);
    json_add_string(call->reply, "failure",
                    runner->test_failure.text[0] ? runner->test_failure.text : NULL);
}

static void look(const Call *call, const char *id, json_object *ticket) {
    Fleet *fleet = &call->target->monitor->fleet;
    if (ticket)
        json_add_bool(call->reply, "over", look_is_over(fleet, json_object_get_uint64(ticket)));
    else
        json_add_uint(call->reply, "ticket", look_ask(fleet, id));
}

/* Returns why the request is refused, or NULL. */
static const char *run_command(Call *call, const char *name, const char *id, bool trusted) {
    static const struct {
        const char *name;
        void (*run)(const Call *call);
        bool needs_disk;
    } commands[] = {{"ack", acknowledge, true},        {"unack", unacknowledge, true},
                    {"poll", poll_now, false},         {"forget", forget, true},
                    {"test-alert", test_alert, false}, {"test-result", test_result, false}};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) != 0)
            continue;
        if (!trusted)
            return CONTROL_REFUSAL;
        call->monitored = id ? disks_find(call->target->monitor, id) : NULL;
        if (!call->monitored && (id || commands[i].needs_disk))
            return "no disk has that id";
        commands[i].run(call);
        return NULL;
    }
    return "unknown command";
}

static const char *query_parameter(void *query, const char *name) {
    return json_object_get_string(json_member(query, name));
}

void control_answer(const ControlTarget *target, const char *request, size_t length, bool trusted,
                    Buffer *reply) {
    Error error;
    AUTO_JSON json_object *root = json_parse_object(request, length, &error);
    JsonReader reader = {.error = &error, .failed = !root};
    const char *name = json_get_string(&reader, root, "command");
    const char *id = json_member(root, "disk") ? json_get_string(&reader, root, "disk") : NULL;
    const char *path = strcmp(name, "get") == 0 ? json_get_string(&reader, root, "path") : NULL;
    if (path && !reader.failed) {
        Request get = {path, query_parameter, json_member(root, "query"), NULL};
        *reply = api_respond(target->published, &get).body;
        return;
    }

    AUTO_JSON json_object *answer = json_object_new_object();
    Call call = {.target = target, .reply = answer};
    const char *refusal = reader.failed ? error.text : NULL;
    if (!refusal && strcmp(name, "look") == 0)
        look(&call, id, json_member(root, "ticket"));
    else if (!refusal)
        refusal = run_command(&call, name, id, trusted);
    if (refusal)
        json_add_string(answer, "error", refusal);
    json_print(reply, answer, false);
}
