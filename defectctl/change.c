/* The commands that change something, and so need the control socket: ack, unack, forget, poll and
 * test-alert. */
#include <inttypes.h>
#include <unistd.h>

#include "commands.h"
#include "disks.h"
#include "reply.h"
#include "util/clock.h"
#include "verdict.h"

#define ASK_EVERY_USEC 100000
/* `poll` waits only this long for a disk that was already stuck. Such a disk may have recovered,
 * but otherwise it would use up the whole timeout. */
#define STUCK_PATIENCE (3 * USEC_PER_SECOND)

static void tell(const Invocation *invocation, json_object *list, json_object *reply,
                 const char *message) {
    if (invocation->output == OUTPUT_JSON) {
        json_add_bool(reply, "simulated", flag_of(list, "simulated"));
        put_json(reply);
        return;
    }
    put_simulation_mark(list);
    put_line(STYLE_PLAIN, "%s", message);
}

/* `command` is "ack" or "unack", and `key` is the member of its reply that counts the alerts. */
static int set_acknowledged(Invocation *invocation, const char *command, const char *key,
                            const char *outcome, const char *if_none) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    const char *id = text_of(disks_first(list), "id");
    AUTO_JSON json_object *reply = client_command(&invocation->client, command, id);
    json_add_string(reply, "disk", id);
    int64_t count = number_of(reply, key);
    AUTO_FREE char *title = disks_title(list);
    AUTO_FREE char *message = count > 0 ? xasprintf("%s: %" PRId64 " alert%s %s.", title, count,
                                                    text_plural((uint64_t)count), outcome)
                                        : xasprintf("%s: %s.", title, if_none);
    tell(invocation, list, reply, message);
    if (count > 0 && !flag_of(reply, "saved"))
        fail("the disk's state file cannot be written, so a restart would undo this");
    return EXIT_SUCCESS;
}

int command_ack(Invocation *invocation) {
    return set_acknowledged(invocation, "ack", "acknowledged",
                            "acknowledged until things get worse",
                            "there is no alert to acknowledge");
}

int command_unack(Invocation *invocation) {
    return set_acknowledged(invocation, "unack", "unacknowledged", "no longer acknowledged",
                            "no alert is acknowledged");
}

int command_forget(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, invocation->disk);
    const char *id = text_of(disks_first(list), "id");
    AUTO_JSON json_object *reply = client_command(&invocation->client, "forget", id);
    json_add_string(reply, "disk", id);
    AUTO_FREE char *title = disks_title(list);
    AUTO_FREE char *message =
        xasprintf("%s is forgotten. Its history is in %s", title, text_of(reply, "archived"));
    tell(invocation, list, reply, message);
    return EXIT_SUCCESS;
}

static bool poll_is_over(json_object *disk, json_object *polls_before) {
    return number_of(disk, "polls") > number_of(polls_before, text_of(disk, "id"));
}

static bool worth_waiting(json_object *disks, json_object *polls_before, int64_t waited) {
    for (size_t i = 0; i < length_of(disks); i++)
        if (!poll_is_over(item_of(disks, i), polls_before) &&
            (waited < STUCK_PATIENCE || !text_is(item_of(disks, i), "state", "stuck")))
            return true;
    return false;
}

/* Names each disk that the poll did not read, and returns the exit status. */
static int complain_of_polls(json_object *disks, json_object *polls_before) {
    int status = EXIT_SUCCESS;
    for (size_t i = 0; i < length_of(disks); i++) {
        json_object *disk = item_of(disks, i);
        if (!poll_is_over(disk, polls_before)) {
            complain("the poll of %s has not ended, so its figures are from an earlier poll",
                     disk_node(disk));
            status = EXIT_FAILURE;
        } else if (text_is(disk, "state", "standby")) {
            complain(json_member(disk, "activity") ? "%s may be asleep, so it was not read"
                                                   : "%s is asleep, and was not woken",
                     disk_node(disk));
        } else if (!text_is(disk, "state", "ok") && !text_is(disk, "state", "unsupported")) {
            complain("%s could not be read (%s)", disk_node(disk), text_of(disk, "state"));
            status = EXIT_FAILURE;
        }
    }
    return status;
}

int command_poll(Invocation *invocation) {
    Client *client = &invocation->client;
    AUTO_JSON json_object *before = disks_fetch(client, invocation->disk);
    const char *id = invocation->disk ? text_of(disks_first(before), "id") : NULL;
    AUTO_JSON json_object *reply = client_command(client, "poll", id);
    json_object *polls = json_member(reply, "polls");
    for (int64_t start = clock_monotonic();; usleep(ASK_EVERY_USEC)) {
        AUTO_JSON json_object *list = disks_fetch(client, id);
        json_object *disks = json_member(list, "disks");
        int64_t waited = clock_monotonic() - start;
        if (waited >= invocation->wait || !worth_waiting(disks, polls, waited)) {
            status_print(invocation, list);
            return complain_of_polls(disks, polls);
        }
    }
}

static json_object *await_test(Invocation *invocation, int64_t tests_before) {
    for (int64_t start = clock_monotonic(); clock_monotonic() - start < invocation->wait;) {
        AUTO_JSON json_object *result = client_command(&invocation->client, "test-result", NULL);
        if (number_of(result, "tests_done") > tests_before)
            return json_object_get(result);
        usleep(ASK_EVERY_USEC);
    }
    fail("the alert command has not ended within %g s; its result will be in the journal",
         (double)invocation->wait / USEC_PER_SECOND);
}

int command_test_alert(Invocation *invocation) {
    AUTO_JSON json_object *list = disks_fetch(&invocation->client, NULL);
    AUTO_JSON json_object *started = client_command(&invocation->client, "test-alert", NULL);
    bool command_set = flag_of(started, "command_set");
    AUTO_JSON json_object *result =
        command_set ? await_test(invocation, number_of(started, "tests_done")) : NULL;
    const char *failure = text_of(result, "failure");

    AUTO_JSON json_object *reply = json_object_new_object();
    json_add_bool(reply, "command_set", command_set);
    json_add_string(reply, "failure", *failure ? failure : NULL);
    AUTO_FREE char *message =
        !command_set ? xstrdup("A test alert was logged, but no alert command is set: see "
                               "\"command\" in defectd.conf(5).")
        : *failure ? xasprintf("The alert command %s. For its output, run `journalctl -u defectd`.",
                               failure)
                   : xstrdup("A test alert was logged, and the alert command succeeded.");
    tell(invocation, list, reply, message);
    return command_set && !*failure ? EXIT_SUCCESS : EXIT_FAILURE;
}
