#include "util/json.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define STRUCTURE_MAX ((size_t)256 << 20)

void json_put_pointee(json_object **object) {
    json_object_put(*object);
}

/* json-c takes NULL for null, so without this check a lack of memory would silently give a wrong
 * document. */
static json_object *or_abort(json_object *value) {
    if (!value)
        abort();
    return value;
}

void json_add(json_object *object, const char *key, json_object *value) {
    if (json_object_object_add_ex(object, key, value, JSON_C_OBJECT_KEY_IS_CONSTANT) < 0)
        abort();
}

void json_add_int(json_object *object, const char *key, int64_t value) {
    json_add(object, key, or_abort(json_object_new_int64(value)));
}

void json_add_uint(json_object *object, const char *key, uint64_t value) {
    json_add(object, key, or_abort(json_object_new_uint64(value)));
}

void json_add_known(json_object *object, const char *key, int64_t value) {
    json_add(object, key, value < 0 ? NULL : or_abort(json_object_new_int64(value)));
}

void json_add_double(json_object *object, const char *key, double value) {
    char text[32];
    snprintf(text, sizeof(text), "%.9g", value);
    json_add(object, key, or_abort(json_object_new_double_s(value, text)));
}

void json_add_bool(json_object *object, const char *key, bool value) {
    json_add(object, key, or_abort(json_object_new_boolean(value)));
}

void json_add_string(json_object *object, const char *key, const char *value) {
    json_add(object, key, value ? or_abort(json_object_new_string(value)) : NULL);
}

json_object *json_add_object(json_object *object, const char *key) {
    json_object *member = or_abort(json_object_new_object());
    json_add(object, key, member);
    return member;
}

json_object *json_add_array(json_object *object, const char *key) {
    json_object *member = or_abort(json_object_new_array());
    json_add(object, key, member);
    return member;
}

json_object *json_append_object(json_object *array) {
    json_object *item = or_abort(json_object_new_object());
    if (json_object_array_add(array, item) < 0)
        abort();
    return item;
}

void json_print(Buffer *buffer, json_object *document, bool pretty) {
    int flags = JSON_C_TO_STRING_NOSLASHESCAPE |
                (pretty ? JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED : 0);
    size_t length = 0;
    errno = 0;
    const char *text = json_object_to_json_string_length(document, flags, &length);
    if (!text)
        abort();
    /* json-c 0.16 leaves out what it finds no memory for, and reports success. */
    if (errno == ENOMEM) {
        AUTO_JSON json_object *printed = json_tokener_parse(text);
        if (!json_object_equal(printed, document))
            abort();
    }
    buffer_append(buffer, text, length);
    buffer_add_char(buffer, '\n');
}

bool json_is_too_costly(const char *text, size_t length) {
    /* The bytes of memory that json-c 0.16 needs for each token on a 64-bit machine, rounded up. */
    static const uint16_t costs[UINT8_MAX + 1] = {['{'] = 900, ['['] = 500, [','] = 96, [':'] = 48};
    size_t cost = 0;
    bool in_string = false;
    for (size_t i = 0; i < length && cost <= STRUCTURE_MAX; i++) {
        in_string ^= text[i] == '"';
        cost += in_string ? 0 : costs[(uint8_t)text[i]];
        i += in_string && text[i] == '\\';
        /* json-c also accepts strings in single quotes, which this loop cannot follow. For such a
         * text, assume the highest cost for every byte. */
        if (!in_string && text[i] == '\'')
            return length > STRUCTURE_MAX / costs['{'];
    }
    return cost > STRUCTURE_MAX;
}

json_object *json_parse_object(const char *text, size_t length, Error *error) {
    if (json_is_too_costly(text, length)) {
        error_set(error, 0, "it has too many values: parsing would take over %zu MiB of memory",
                  STRUCTURE_MAX >> 20);
        return NULL;
    }
    const int depth = 12;
    json_tokener *tokener = json_tokener_new_ex(depth);
    if (!tokener)
        abort();
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
    json_object *document = json_tokener_parse_ex(tokener, text, (int)MIN(length, INT_MAX));
    enum json_tokener_error failure = json_tokener_get_error(tokener);
    size_t end = json_tokener_get_parse_end(tokener);
    json_tokener_free(tokener);

    if (failure == json_tokener_continue)
        error_set(error, 0, "not JSON: it ends too soon");
    else if (failure != json_tokener_success)
        error_set(error, 0, "not JSON: %s at byte %zu", json_tokener_error_desc(failure), end);
    else if (end != length || !json_object_is_type(document, json_type_object))
        error_set(error, 0, "not a single JSON object");
    else
        return document;
    json_object_put(document);
    return NULL;
}

json_object *json_member(json_object *object, const char *key) {
    json_object *member = NULL;
    json_object_object_get_ex(object, key, &member);
    return member;
}

void json_complain(JsonReader *reader, const char *key, const char *problem) {
    if (!reader->failed)
        error_set(reader->error, 0, "\"%s\" %s", key, problem);
    reader->failed = true;
}

static json_object *typed(JsonReader *reader, json_object *object, const char *key,
                          json_type type) {
    json_object *member = json_member(object, key);
    if (json_object_is_type(member, type))
        return member;
    json_complain(reader, key, member ? "has the wrong type" : "is missing");
    return NULL;
}

int64_t json_get_int(JsonReader *reader, json_object *object, const char *key, int64_t lowest,
                     int64_t highest) {
    json_object *member = typed(reader, object, key, json_type_int);
    int64_t value = member ? json_object_get_int64(member) : lowest;
    if (value >= lowest && value <= highest)
        return value;
    json_complain(reader, key, "is out of range");
    return lowest;
}

int64_t json_get_known(JsonReader *reader, json_object *object, const char *key, int64_t highest) {
    return json_member(object, key) ? json_get_int(reader, object, key, 0, highest) : UNKNOWN;
}

uint64_t json_get_uint(JsonReader *reader, json_object *object, const char *key) {
    json_get_int(reader, object, key, 0, INT64_MAX);
    return reader->failed ? 0 : json_object_get_uint64(json_member(object, key));
}

bool json_get_bool(JsonReader *reader, json_object *object, const char *key) {
    return json_object_get_boolean(typed(reader, object, key, json_type_boolean));
}

const char *json_get_string(JsonReader *reader, json_object *object, const char *key) {
    json_object *member = typed(reader, object, key, json_type_string);
    if (!member)
        return "";
    const char *text = json_object_get_string(member);
    for (int i = 0, length = json_object_get_string_len(member); i < length; i++) {
        if (text[i] < ' ' || text[i] > '~') {
            json_complain(reader, key, "is not printable ASCII");
            return "";
        }
    }
    return text;
}

void json_get_text(JsonReader *reader, json_object *object, const char *key, char *text,
                   size_t size) {
    const char *value = json_get_string(reader, object, key);
    if (strlen(value) >= size)
        json_complain(reader, key, "is too long");
    text_copy(text, size, value);
}

unsigned json_get_name(JsonReader *reader, json_object *object, const char *key,
                       const char *const *names, size_t count) {
    int index = text_lookup(json_get_string(reader, object, key), names, count);
    if (index < 0)
        json_complain(reader, key, "has an unknown value");
    return (unsigned)MAX(index, 0);
}

json_object *json_get_object(JsonReader *reader, json_object *object, const char *key) {
    return typed(reader, object, key, json_type_object);
}

size_t json_get_array(JsonReader *reader, json_object *object, const char *key,
                      json_object **array) {
    *array = typed(reader, object, key, json_type_array);
    return *array ? json_object_array_length(*array) : 0;
}

int64_t json_get_time(JsonReader *reader, json_object *object, const char *key) {
    return json_get_int(reader, object, key, -TIME_LIMIT, TIME_LIMIT);
}
