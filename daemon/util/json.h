/* Short forms for building JSON with json-c, and for reading JSON that cannot be trusted. */
#pragma once

#include <json-c/json.h>

#include "util/buffer.h"

#define AUTO_JSON CLEANUP(json_put_pointee)
void json_put_pointee(json_object **object);

/* Keys must be string literals, or otherwise outlive the object. json_add() takes ownership of
 * `value`. */
void json_add(json_object *object, const char *key, json_object *value);
void json_add_int(json_object *object, const char *key, int64_t value);
void json_add_uint(json_object *object, const char *key, uint64_t value);
/* A negative value stands for "unknown", and gives null. */
void json_add_known(json_object *object, const char *key, int64_t value);
void json_add_double(json_object *object, const char *key, double value);
void json_add_bool(json_object *object, const char *key, bool value);
/* NULL gives null. */
void json_add_string(json_object *object, const char *key, const char *value);
json_object *json_add_object(json_object *object, const char *key);
json_object *json_add_array(json_object *object, const char *key);
json_object *json_append_object(json_object *array);

/* Appends the document and a newline. */
void json_print(Buffer *buffer, json_object *document, bool pretty);

/* True for a text that would take json-c more memory than is allowed. Small values cost it hundreds
 * of times their length, so a limit on the size of a file is not enough. */
bool json_is_too_costly(const char *text, size_t length);

/* Parses exactly one object. Returns NULL and says why otherwise. */
json_object *json_parse_object(const char *text, size_t length, Error *error);

/* A reader keeps the first complaint about a document, so that a decoder needs to check only once,
 * at its end. A getter that complains returns a harmless value: the lowest allowed, "", or an empty
 * container. */
typedef struct {
    Error *error;
    bool failed;
} JsonReader;

void json_complain(JsonReader *reader, const char *key, const char *problem);
int64_t json_get_int(JsonReader *reader, json_object *object, const char *key, int64_t lowest,
                     int64_t highest);
/* Returns UNKNOWN if the member is null or absent. */
int64_t json_get_known(JsonReader *reader, json_object *object, const char *key, int64_t highest);
int64_t json_get_time(JsonReader *reader, json_object *object, const char *key);
uint64_t json_get_uint(JsonReader *reader, json_object *object, const char *key);
bool json_get_bool(JsonReader *reader, json_object *object, const char *key);
/* Accepts only printable ASCII, which is all that defectd writes. */
const char *json_get_string(JsonReader *reader, json_object *object, const char *key);
void json_get_text(JsonReader *reader, json_object *object, const char *key, char *text,
                   size_t size);
/* Returns the index of the member's value in `names`. */
unsigned json_get_name(JsonReader *reader, json_object *object, const char *key,
                       const char *const *names, size_t count);
#define JSON_GET_NAME(reader, object, key, names) \
    json_get_name(reader, object, key, names, COUNT_OF(names))
json_object *json_get_object(JsonReader *reader, json_object *object, const char *key);
/* Returns the length, and sets `array`. */
size_t json_get_array(JsonReader *reader, json_object *object, const char *key,
                      json_object **array);

/* Returns the member, or NULL if it is null or absent, or if `object` is not an object. */
json_object *json_member(json_object *object, const char *key);
