/* A disk's state as JSON, both ways. docs/state.md describes the format. */
#pragma once

#include "model/disk.h"
#include "util/json.h"

#define STATE_FORMAT_VERSION 1

void state_encode(Buffer *text, const Disk *disk);

/* Fills a zeroed disk, which is left cleared on failure: -EBADMSG if the text is damaged,
 * -EPROTONOSUPPORT if a later defectd wrote it. */
int state_decode(const char *text, size_t length, Disk *disk, Error *error);

void factory_encode(Buffer *text, const DefectSet *factory);
int factory_decode(const char *text, size_t length, DefectSet *factory, Error *error);

/* Parts of the above, shared with format_history.c and with captures. */
void history_encode(json_object *object, const History *history);
void history_decode(JsonReader *reader, json_object *object, History *history);
void identity_encode(json_object *object, const Identity *identity);
void identity_decode(JsonReader *reader, json_object *object, Identity *identity);
int64_t json_get_time(JsonReader *reader, json_object *object, const char *key);
