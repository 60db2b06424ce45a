#include "reply.h"

#include <string.h>

const char *text_of(json_object *object, const char *key) {
    json_object *member = json_member(object, key);
    return json_object_is_type(member, json_type_string) ? json_object_get_string(member) : "";
}

bool text_is(json_object *object, const char *key, const char *value) {
    return strcmp(text_of(object, key), value) == 0;
}

int64_t number_of(json_object *object, const char *key) {
    json_object *member = json_member(object, key);
    return json_object_is_type(member, json_type_int) ? json_object_get_int64(member) : UNKNOWN;
}

bool flag_of(json_object *object, const char *key) {
    return json_object_get_boolean(json_member(object, key));
}

size_t length_of(json_object *array) {
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

json_object *item_of(json_object *array, size_t index) {
    return index < length_of(array) ? json_object_array_get_idx(array, index) : NULL;
}

double rate_of(json_object *object, Window window) {
    json_object *rate = json_member(json_member(object, "growth_per_day"), window_names[window]);
    return rate ? json_object_get_double(rate) : UNKNOWN;
}

int64_t growth_of(json_object *object, Window window) {
    return growth_at(rate_of(object, window), window);
}
