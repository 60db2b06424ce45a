#include "store/migrate.h"

#include <string.h>

#include "rules/rules.h"

static bool says(json_object *object, const char *key, const char *value) {
    const char *text = json_object_get_string(json_member(object, key));
    return text && strcmp(text, value) == 0;
}

static int64_t number_at(json_object *object, const char *key) {
    return MIN(MAX(json_object_get_int64(json_member(object, key)), -TIME_LIMIT), TIME_LIMIT);
}

static void copy(json_object *to, const char *key, json_object *from, const char *from_key) {
    json_add(to, key, json_object_get(json_member(from, from_key)));
}

static json_object *first_of(json_object *array) {
    return json_object_is_type(array, json_type_array) ? json_object_array_get_idx(array, 0) : NULL;
}

/* Format 1 did not record which of a drive's features were ruled out by a refusal, so every
 * question is asked again. */
static void upgrade_drive(JsonReader *reader, json_object *root, bool unsupported) {
    json_object *drive = json_get_object(reader, root, "profile");
    json_object *report = json_get_object(reader, root, "vitals");
    json_object *pending = NULL;
    size_t pending_count = json_get_array(reader, report, "pending", &pending);
    if (reader->failed)
        return;
    json_add_int(drive, "other_format_since", 0);
    json_add_int(drive, "suspend_after", 0);
    if (!says(drive, "factory_list", "stored"))
        json_add(drive, "factory_count", NULL);
    json_object *list = json_add_object(json_add_object(drive, "questions"), "list");
    json_add_bool(list, "answered", false);
    /* The second failure is the one that is reported. */
    json_add_int(list, "failures", unsupported ? 2 : 1);
    json_add_bool(list, "costly", false);
    json_add_int(list, "failed_at", 0);

    json_object *unit = json_append_object(json_add_array(drive, "units"));
    copy(unit, "log_pages", drive, "log_pages");
    json_add_string(unit, "translation", "untried");
    json_add_object(unit, "questions");
    json_add_string(report, "warning", "none");
    for (size_t i = 0; i < pending_count; i++)
        if (says(json_object_array_get_idx(pending, i), "placement", "none"))
            json_add_string(json_object_array_get_idx(pending, i), "placement", "unasked");
    copy(unit, "vitals", root, "vitals");
}

static void upgrade_status(json_object *root, json_object *status) {
    json_object *history = json_member(root, "history");
    json_object *contact = json_add_object(root, "contact");
    bool unreadable = says(status, "reported", "error") || says(status, "reported", "stuck") ||
                      says(status, "reported", "denied");
    bool unsupported = json_member(status, "unsupported");
    json_add_string(contact, "state",
                    unsupported              ? "unsupported"
                    : history && !unreadable ? "ok"
                                             : "unknown");
    copy(contact, "detail", status, "unsupported");
    json_add_string(contact, "activity", "none");
    json_add_int(contact, "failures", unreadable ? FAILURES_TO_REPORT : 0);
    json_add_int(contact, "busy_since", 0);
    json_add_int(contact, "opened_at", number_at(history, "read_at"));
    json_add_int(contact, "stirred_at", number_at(history, "read_at"));
    copy(contact, "io_count", status, "activity");
    json_add_bool(status, "bay_ambiguous", false);
    json_add_string(status, "driver", "");
    json_add_bool(status, "member", false);
    json_add_array(root, "used_by");

    /* Format 1 had the counts of errors but not their ages, so they are treated as at a first
     * look. */
    json_object *errors = json_add_object(root, "errors");
    json_add_object(errors, "counted");
    json_add_int(errors, "total", 0);
    json_add_array(errors, "rises");
}

static void upgrade_clock(json_object *root, json_object *clock) {
    json_object *first = first_of(json_member(json_member(root, "history"), "sightings"));
    int64_t downtime = MAX(number_at(clock, "downtime"), 0);
    int64_t boot_time = number_at(clock, "boot_time");
    bool has_earlier_boot = first && number_at(first, "at") < boot_time;
    json_add_int(clock, "inherited", has_earlier_boot ? boot_time - downtime : FIRST_BOOT);
    json_add_int(clock, "downtime", has_earlier_boot ? downtime : 0);
}

/* Format 1 kept no onset, so the onset of an open alert is unknown. */
static void upgrade_alert(json_object *alert, Rule rule) {
    if (!json_object_is_type(alert, json_type_object))
        return;
    json_add_int(alert, "worsened_at", 0);
    json_add_int(alert, "onset", 0);
    json_add_int(alert, "figures", 0);
    json_object *blames = json_add_array(alert, "blames");
    if (rule != RULE_HEAD || !json_member(alert, "head"))
        return;
    json_object *blame = json_append_object(blames);
    copy(blame, "head", alert, "head");
    json_add_int(blame, "onset", 0);
}

static void upgrade_format_1(JsonReader *reader, json_object *root) {
    json_object *status = json_get_object(reader, root, "status");
    json_object *clock = json_get_object(reader, root, "clock");
    upgrade_drive(reader, root, json_member(status, "unsupported"));
    if (reader->failed)
        return;
    upgrade_status(root, status);
    upgrade_clock(root, clock);
    json_add_object(root, "dampers");

    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        upgrade_alert(json_member(json_member(root, "alerts"), rule_name(rule)), rule);
}

/* Format 2 kept an alert's advice in its text, after the first sentence. */
static void split_off_advice(json_object *event) {
    const char *whole = json_object_get_string(json_member(event, "text"));
    if (!says(event, "event", "alert") || !whole)
        return;
    AUTO_FREE char *text = xstrdup(whole);
    char *gap = strstr(text, ". ");
    json_add_string(event, "advice", gap ? gap + 2 : "");
    if (gap)
        gap[1] = '\0';
    json_add_string(event, "text", text);
}

/* In format 3, `pending` and `errors` each have one more limit. The stored hash of their limits is
 * cleared, because a different hash would look like a change of the settings, and could end the
 * alert. */
static void upgrade_acknowledgement(json_object *alert, Rule rule) {
    if (!json_object_is_type(alert, json_type_object))
        return;
    json_add_string(
        alert, "acknowledgement",
        acknowledgement_names[json_member(alert, "acknowledged") ? ACK_STANDS : ACK_NONE]);
    if (rule == RULE_PENDING || rule == RULE_ERRORS)
        json_add_int(alert, "limits", 0);
}

static void upgrade_format_2(JsonReader *reader, json_object *root) {
    json_object *status = json_get_object(reader, root, "status");
    json_object *events = NULL;
    json_object *users = NULL;
    size_t event_count = json_get_array(reader, root, "events", &events);
    size_t user_count = json_get_array(reader, root, "used_by", &users);
    if (reader->failed)
        return;
    json_add_string(status, "bay_name", "");
    json_add_bool(status, "erased_in_array", false);
    /* The order of arrival is unknown, so no disk that is known by now replaces another. */
    json_add_int(status, "arrival", FIRST_ARRIVAL);
    json_add_int(status, "last_arrival_seen", FIRST_ARRIVAL);
    for (size_t i = 0; i < event_count; i++)
        split_off_advice(json_object_array_get_idx(events, i));

    bool needed = false;
    for (size_t i = 0; i < user_count; i++)
        needed |= says(json_object_array_get_idx(users, i), "reliance", "needed");
    json_object *told = json_add_object(root, "told");
    json_add_int(told, "at", TOLD_BY_OLDER_RELEASE);
    json_add_string(told, "action", "none");
    json_add_string(told, "trouble", "none");
    json_add_known(told, "safe_to_pull", needed ? false : UNKNOWN);
    json_add_object(told, "measures");

    json_add_array(root, "pending_counts");
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        upgrade_acknowledgement(json_member(json_member(root, "alerts"), rule_name(rule)), rule);
}

void state_migrate(JsonReader *reader, json_object *root) {
    if (number_at(root, "version") < 2)
        upgrade_format_1(reader, root);
    if (number_at(root, "version") < 3)
        upgrade_format_2(reader, root);
}
