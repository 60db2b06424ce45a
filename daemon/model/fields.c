#include "model/fields.h"

#include <string.h>

static uint64_t load_unsigned(const void *value, size_t size) {
    switch (size) {
    case sizeof(uint8_t):
        return *(const uint8_t *)value;
    case sizeof(uint16_t):
        return *(const uint16_t *)value;
    case sizeof(uint32_t):
        return *(const uint32_t *)value;
    default:
        return *(const uint64_t *)value;
    }
}

static int64_t load_signed(const void *value, size_t size) {
    return size == sizeof(int) ? *(const int *)value : *(const int64_t *)value;
}

static void store_number(void *value, size_t size, uint64_t number) {
    switch (size) {
    case sizeof(uint8_t):
        *(uint8_t *)value = (uint8_t)number;
        break;
    case sizeof(uint16_t):
        *(uint16_t *)value = (uint16_t)number;
        break;
    case sizeof(uint32_t):
        *(uint32_t *)value = (uint32_t)number;
        break;
    default:
        *(uint64_t *)value = number;
    }
}

/* The values that one row describes: a single one, or the items of an array or map. */
typedef struct {
    char *first;
    size_t count;
} Values;

static inline Values values_of(const Field *field, const void *owner) {
    char *member = (char *)owner + field->offset;
    if (field->shape == SHAPE_SINGLE)
        return (Values){member, 1};
    char *first = field->allocated ? *(void **)member : member;
    if (!first)
        return (Values){NULL, 0};
    if (field->count_size == 0)
        return (Values){first, field->capacity};
    return (Values){first,
                    load_unsigned((const char *)owner + field->count_offset, field->count_size)};
}

static bool is_empty(const Field *field, const void *value);

/* True if the table has rows that mark the presence of its struct, and they are all empty. */
static bool is_absent(const Field *fields, const void *owner) {
    bool has_marks = false;
    for (const Field *field = fields; field->type; field++) {
        if (!(field->flags & MARKS_PRESENCE))
            continue;
        if (!is_empty(field, (const char *)owner + field->offset))
            return false;
        has_marks = true;
    }
    return has_marks;
}

static bool is_empty(const Field *field, const void *value) {
    switch (field->type) {
    case FIELD_OBJECT:
        return is_absent(field->fields, value);
    case FIELD_KNOWN:
        return load_signed(value, field->size) == UNKNOWN;
    case FIELD_TEXT:
        return !*(const char *)value;
    case FIELD_STRING:
        return !*(char *const *)value;
    default:
        return load_unsigned(value, field->size) == 0;
    }
}

/* Writing */

static void encode_value(json_object *object, const char *key, const Field *field,
                         const void *value) {
    if ((field->flags & OMIT_EMPTY || field->type == FIELD_OBJECT) && is_empty(field, value))
        return;
    switch (field->type) {
    case FIELD_BOOL:
        json_add_bool(object, key, *(const bool *)value);
        break;
    case FIELD_NUMBER:
        json_add_uint(object, key, load_unsigned(value, field->size));
        break;
    case FIELD_SIGNED:
    case FIELD_TIME:
        json_add_int(object, key, load_signed(value, field->size));
        break;
    case FIELD_KNOWN:
        json_add_known(object, key, load_signed(value, field->size));
        break;
    case FIELD_NAME:
        json_add_string(object, key, field->names[load_unsigned(value, field->size)]);
        break;
    case FIELD_TEXT:
        json_add_string(object, key, value);
        break;
    case FIELD_STRING:
        json_add_string(object, key, *(char *const *)value);
        break;
    case FIELD_OBJECT:
        fields_encode(key ? json_add_object(object, key) : object, field->fields, value);
        break;
    case FIELD_OPAQUE:
    case FIELD_END:
        break;
    }
}

static void encode_array(json_object *object, const Field *field, Values values) {
    json_object *array = json_add_array(object, field->key);
    for (size_t i = 0; i < values.count; i++) {
        const char *item = values.first + i * field->size;
        if (!is_absent(field->fields, item))
            fields_encode(json_append_object(array), field->fields, item);
    }
    if (field->flags & OMIT_EMPTY && json_object_array_length(array) == 0)
        json_object_object_del(object, field->key);
}

static void encode_map(json_object *object, const Field *field, Values values) {
    if (values.count == 0)
        return;
    json_object *map = field->key ? json_add_object(object, field->key) : object;
    for (unsigned i = 0; i < values.count; i++)
        encode_value(map, field->key_of(i), field, values.first + i * field->size);
}

void fields_encode(json_object *object, const Field *fields, const void *owner) {
    for (const Field *field = fields; field->type; field++) {
        if (field->flags & NO_JSON || (field->when && !field->when(owner)))
            continue;
        if (field->encode)
            field->encode(object, owner);
        else if (field->shape == SHAPE_ARRAY)
            encode_array(object, field, values_of(field, owner));
        else if (field->shape == SHAPE_MAP)
            encode_map(object, field, values_of(field, owner));
        else
            encode_value(object, field->key, field, (const char *)owner + field->offset);
    }
}

/* Reading */

static bool may_be_missing(const Field *field) {
    if (field->flags & (OPTIONAL | OMIT_EMPTY))
        return true;
    if (field->type != FIELD_OBJECT || field->shape == SHAPE_ARRAY)
        return false;
    for (const Field *inner = field->fields; inner->type; inner++)
        if (inner->flags & MARKS_PRESENCE)
            return true;
    return false;
}

static uint64_t decode_number(JsonReader *reader, json_object *object, const char *key,
                              const Field *field) {
    if (field->max == 0 && field->size == sizeof(uint64_t))
        return json_get_uint(reader, object, key);
    int64_t max = field->max ? field->max : (INT64_C(1) << 8 * field->size) - 1;
    return (uint64_t)json_get_int(reader, object, key, field->min, max);
}

static void decode_value(JsonReader *reader, json_object *object, const char *key,
                         const Field *field, void *value) {
    /* A KNOWN member is the exception that does not keep its value: it becomes UNKNOWN. */
    if (key && !json_member(object, key) && may_be_missing(field) && field->type != FIELD_KNOWN)
        return;
    switch (field->type) {
    case FIELD_BOOL:
        *(bool *)value = json_get_bool(reader, object, key);
        break;
    case FIELD_NUMBER:
    case FIELD_SIGNED:
        store_number(value, field->size, decode_number(reader, object, key, field));
        break;
    case FIELD_TIME:
        *(int64_t *)value = json_get_time(reader, object, key);
        break;
    case FIELD_KNOWN:
        store_number(value, field->size, (uint64_t)json_get_known(reader, object, key, field->max));
        break;
    case FIELD_NAME:
        store_number(value, field->size,
                     json_get_name(reader, object, key, field->names, field->name_count));
        break;
    case FIELD_TEXT:
        json_get_text(reader, object, key, value, field->size);
        break;
    case FIELD_STRING:
        *(char **)value = xstrdup(json_get_string(reader, object, key));
        break;
    case FIELD_OBJECT:
        fields_decode(reader, key ? json_get_object(reader, object, key) : object, field->fields,
                      value);
        break;
    case FIELD_OPAQUE:
    case FIELD_END:
        break;
    }
}

static void decode_array(JsonReader *reader, json_object *object, const Field *field, char *owner) {
    if (!json_member(object, field->key) && may_be_missing(field))
        return;
    json_object *array = NULL;
    size_t length = json_get_array(reader, object, field->key, &array);
    void *member = owner + field->offset;
    for (size_t i = 0; i < MIN(length, field->capacity) && !reader->failed; i++) {
        if (field->allocated)
            *(void **)member = array_grow(*(void **)member, i, field->size);
        if (field->count_size > 0)
            store_number(owner + field->count_offset, field->count_size, i + 1);
        char *item = (char *)(field->allocated ? *(void **)member : member) + i * field->size;
        memset(item, 0, field->size);
        fields_decode(reader, json_object_array_get_idx(array, i), field->fields, item);
    }
}

static void decode_map(JsonReader *reader, json_object *object, const Field *field, char *owner) {
    if (field->key && !json_member(object, field->key) && field->flags & OPTIONAL)
        return;
    json_object *map = field->key ? json_get_object(reader, object, field->key) : object;
    if (field->allocated)
        *(void **)(owner + field->offset) = xcalloc(field->capacity, field->size);
    Values values = values_of(field, owner);
    for (unsigned i = 0; i < values.count; i++)
        decode_value(reader, map, field->key_of(i), field, values.first + i * field->size);
}

void fields_decode(JsonReader *reader, json_object *object, const Field *fields, void *owner) {
    for (const Field *field = fields; field->type && !reader->failed; field++) {
        char *member = (char *)owner + field->offset;
        if (field->flags & MARKS_PRESENCE && !field->key)
            *(bool *)member = true;
        if (field->flags & NO_JSON ||
            (field->when && !field->when(owner) && !json_member(object, field->key)))
            continue;
        if (field->decode)
            field->decode(reader, object, owner);
        else if (field->shape == SHAPE_ARRAY)
            decode_array(reader, object, field, owner);
        else if (field->shape == SHAPE_MAP)
            decode_map(reader, object, field, owner);
        else
            decode_value(reader, object, field->key, field, member);
    }
}

/* The digest and the clock */

static inline uint64_t digest_value(uint64_t hash, const Field *field, const void *value) {
    switch (field->type) {
    case FIELD_OPAQUE:
        return hash;
    case FIELD_TEXT:
        return hash_text(hash, value);
    case FIELD_STRING:
        return hash_text(hash, *(char *const *)value);
    case FIELD_OBJECT:
        return fields_digest(hash, field->fields, value);
    default:
        return digest_add(hash, load_unsigned(value, field->size));
    }
}

uint64_t fields_digest(uint64_t hash, const Field *fields, const void *owner) {
    for (const Field *field = fields; field->type; field++) {
        if (field->flags & MINOR)
            continue;
        if (field->digest) {
            hash = field->digest(hash, owner);
        } else if (field->shape == SHAPE_SINGLE) {
            hash = digest_value(hash, field, (const char *)owner + field->offset);
        } else {
            Values values = values_of(field, owner);
            hash = digest_add(hash, values.count);
            for (size_t i = 0; i < values.count; i++)
                hash = digest_value(hash, field, values.first + i * field->size);
        }
    }
    return hash;
}

void fields_shift(const Shift *shift, const Field *fields, void *owner) {
    for (const Field *field = fields; field->type; field++) {
        Values values = values_of(field, owner);
        for (size_t i = 0; i < values.count; i++) {
            void *value = values.first + i * field->size;
            if (field->type == FIELD_TIME)
                shift_time(shift, value);
            else if (field->type == FIELD_OBJECT)
                fields_shift(shift, field->fields, value);
        }
    }
}
