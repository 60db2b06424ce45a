/* A disk's state as JSON, both ways. docs/state.md describes the format. */
#pragma once

#include "model/disk.h"
#include "util/json.h"

#define STATE_FORMAT_VERSION 2

/* In a history, those that have left the list included. It bounds the memory that a file takes. */
#define ENTRIES_MAX 8000000

void state_encode(Buffer *text, const Disk *disk);

/* Fills a zeroed disk, which is left cleared on failure: -EBADMSG if the text is damaged,
 * -EPROTONOSUPPORT if a later defectd wrote it, -EFBIG if it would take too much memory. */
int state_decode(const char *text, size_t length, Disk *disk, Error *error);

void factory_encode(Buffer *text, const DefectSet *factory);
int factory_decode(const char *text, size_t length, DefectSet *factory, Error *error);

/* Parts of the above, shared among the files of store/ and with captures. */
void state_migrate(JsonReader *reader, json_object *root);
void profile_encode(json_object *object, const Profile *profile);
void profile_decode(JsonReader *reader, json_object *object, Profile *profile);
void by_operation_encode(json_object *object, const int64_t counts[OPERATION_COUNT]);
void by_operation_decode(JsonReader *reader, json_object *object, int64_t counts[OPERATION_COUNT]);
void history_encode(json_object *object, const History *history);
void history_decode(JsonReader *reader, json_object *object, History *history);
void identity_encode(json_object *object, const Identity *identity);
void identity_decode(JsonReader *reader, json_object *object, Identity *identity);
int64_t json_get_time(JsonReader *reader, json_object *object, const char *key);
uint32_t json_get_u32(JsonReader *reader, json_object *object, const char *key);
