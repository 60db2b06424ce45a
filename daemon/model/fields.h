/* Tables that describe the structs in a state file. A table has a row for each member of its struct
 * and ends with {0}:
 *
 *     static const Field blame_fields[] = {
 *         {"head", NUMBER(Blame, head)},
 *         {"onset", TIME(Blame, onset), .flags = MINOR},
 *         {0},
 *     };
 *
 * That one table says how the struct is written as JSON, how it is read back, which changes make a
 * save due, and which members move when the clock is stepped. tests/store/test_fields.py fails if a
 * struct has a member that no row names. */
#pragma once

#include "model/timebase.h"
#include "util/json.h"

typedef enum {
    FIELD_END,
    FIELD_OPAQUE,
    FIELD_BOOL,
    FIELD_NUMBER,
    FIELD_SIGNED,
    FIELD_KNOWN,
    FIELD_TIME,
    FIELD_NAME,
    FIELD_TEXT,
    FIELD_STRING,
    FIELD_OBJECT,
} FieldType;

typedef enum {
    SHAPE_SINGLE,
    SHAPE_ARRAY,
    SHAPE_MAP,
} FieldShape;

enum {
    /* The key may be absent or null, as in a file from an older release. The member then keeps the
     * value that it has. */
    OPTIONAL = 1 << 0,
    /* The key is left out while the member is 0, false, NULL or an empty array, or is UNKNOWN in a
     * KNOWN row. This implies OPTIONAL. */
    OMIT_EMPTY = 1 << 1,
    /* A change of this member does not make a save due. It is saved with the next other change. */
    MINOR = 1 << 2,
    /* The whole struct is left out while all of its members with this flag are empty. */
    MARKS_PRESENCE = 1 << 3,
    /* The row is neither written nor read here. It still counts in the digest, and is shifted. */
    NO_JSON = 1 << 4,
};

typedef struct Field Field;
struct Field {
    const char *key; /* An object or map without a key puts its members into the enclosing one. */
    int64_t min;     /* A file with a number outside these limits counts as damaged. */
    int64_t max;     /* If this is 0, the limit is the most that the member can hold. */

    /* Each of these functions is optional, and is passed the struct that the table describes. */
    bool (*when)(const void *owner); /* The key is written, and required, only if this is true. */
    /* These three replace the usual treatment, for a member that has an unusual form. */
    void (*encode)(json_object *object, const void *owner);
    void (*decode)(JsonReader *reader, json_object *object, void *owner);
    uint64_t (*digest)(uint64_t hash, const void *owner);

    unsigned flags; /* OPTIONAL, MINOR and the others above */

    /* The macros below set the rest. */
    bool allocated; /* The member is a pointer to the items of an array or map. */
    FieldType type;
    FieldShape shape;
    size_t offset;
    size_t size; /* of the member, or of one item of an array or map */
    const char *const *names;
    size_t name_count;
    const Field *fields;

    /* These describe an array or map. */
    size_t capacity; /* Further items in a file are ignored. */
    size_t count_offset;
    size_t count_size; /* 0 if no member counts the items, so that there are always `capacity` */
    const char *(*key_of)(unsigned index);
};

#define SIZE_OF(Struct, member) sizeof(((Struct *)0)->member)
#define MEMBER(field_type, Struct, member) \
    .type = (field_type), .offset = offsetof(Struct, member), .size = SIZE_OF(Struct, member)
#define ITEM_SIZE(Struct, member) sizeof(*((Struct *)0)->member)
#define ITEMS(Struct, member, table)                                                             \
    .type = FIELD_OBJECT, .offset = offsetof(Struct, member), .size = ITEM_SIZE(Struct, member), \
    .fields = (table)

/* A row starts with its key, if it has one, and then uses one of these macros. */

#define BOOL(Struct, member) MEMBER(FIELD_BOOL, Struct, member)
/* An integer that is never negative. */
#define NUMBER(Struct, member) MEMBER(FIELD_NUMBER, Struct, member)
/* An int64_t between -limit and limit. */
#define SIGNED(Struct, member, limit) \
    MEMBER(FIELD_SIGNED, Struct, member), .min = -(limit), .max = (limit)
/* An int or int64_t between 0 and limit, or UNKNOWN, which is written as null. */
#define KNOWN(Struct, member, limit) MEMBER(FIELD_KNOWN, Struct, member), .max = (limit)
/* An int64_t of Unix seconds, which moves when the clock is stepped. */
#define TIME(Struct, member) MEMBER(FIELD_TIME, Struct, member)
/* An enum that is written as its entry in `array`. */
#define NAME(Struct, member, array) \
    MEMBER(FIELD_NAME, Struct, member), .names = (array), .name_count = COUNT_OF(array)
/* A string in an array of char. */
#define TEXT(Struct, member) MEMBER(FIELD_TEXT, Struct, member)
/* An allocated string. NULL is written as null, so a row that allows it must be OPTIONAL. */
#define STRING(Struct, member) MEMBER(FIELD_STRING, Struct, member)
/* A bool that is not written, and is true exactly if its struct is in the file. */
#define PRESENCE(Struct, member) BOOL(Struct, member), .flags = MARKS_PRESENCE | NO_JSON | MINOR

/* A nested struct, which `table` describes. */
#define OBJECT(Struct, member, table) MEMBER(FIELD_OBJECT, Struct, member), .fields = (table)
/* More rows of the same struct. */
#define GROUP(table) .type = FIELD_OBJECT, .fields = (table)

/* An array of structs that lies within the struct. */
#define ARRAY(Struct, member, table)                    \
    ITEMS(Struct, member, table), .shape = SHAPE_ARRAY, \
                                  .capacity = SIZE_OF(Struct, member) / ITEM_SIZE(Struct, member)
/* Follows ARRAY if only the first `count` items are in use. */
#define COUNTED_BY(Struct, count) \
    .count_offset = offsetof(Struct, count), .count_size = SIZE_OF(Struct, count)
/* An array of at most `limit` structs that grows by ARRAY_PUSH(). */
#define LIST(Struct, member, count, table, limit)                                               \
    ITEMS(Struct, member, table), .shape = SHAPE_ARRAY, .allocated = true, .capacity = (limit), \
                                  COUNTED_BY(Struct, count)
#define NO_LIMIT SIZE_MAX
/* Takes the place of OBJECT before MAP, if the member is NULL or points to the items. */
#define ALLOCATED(Struct, member, table) ITEMS(Struct, member, table), .allocated = true
/* Follows the description of item 0 of an array. The first `count` items are then written as an
 * object, under the keys that `function` gives. OMIT_EMPTY applies to each item. */
#define MAP(function, count) .shape = SHAPE_MAP, .key_of = (function), .capacity = (count)

/* A member that the functions of this row or of another write and read. */
#define BY_HAND(Struct, member) .type = FIELD_OPAQUE, .offset = offsetof(Struct, member)
/* A member that is lost at a restart, or is worked out again from the others. */
#define NOT_STORED(Struct, member) .type = FIELD_OPAQUE, .offset = offsetof(Struct, member)
/* Calls a function when the rows above it have been read, to check or complete them. */
#define AFTER_READING(function) .type = FIELD_OPAQUE, .decode = (function)

/* Adds the members of `owner` to `object`. */
void fields_encode(json_object *object, const Field *fields, const void *owner);
/* Reads them into `owner`, whose lists must be empty. It stops at the first complaint, and the
 * caller then frees what has been read. */
void fields_decode(JsonReader *reader, json_object *object, const Field *fields, void *owner);
/* Mixes into `hash` every member that is not MINOR. A digest is never stored. */
uint64_t fields_digest(uint64_t hash, const Field *fields, const void *owner);
/* Moves every TIME member. */
void fields_shift(const Shift *shift, const Field *fields, void *owner);

/* Mixes one number into a digest. */
static inline uint64_t digest_add(uint64_t hash, uint64_t number) {
    hash = (hash ^ number) * UINT64_C(0xbf58476d1ce4e5b9);
    return hash ^ hash >> 32;
}
