/* A disk's state as JSON, both ways. docs/reference/state.md describes the format. */
#pragma once

#include "model/delivery.h"
#include "util/json.h"

#define STATE_FORMAT_VERSION 3

void state_encode(Buffer *text, const DiskRecord *record, const Delivery *delivery);

/* Fills a zeroed record and delivery, which are left cleared on failure: -EBADMSG if the text is
 * damaged, -EPROTONOSUPPORT if a later defectd wrote it, -EFBIG if it would take too much memory.
 */
int state_decode(const char *text, size_t length, DiskRecord *record, Delivery *delivery,
                 Error *error);

void factory_encode(Buffer *text, const DefectSet *factory);
int factory_decode(const char *text, size_t length, DefectSet *factory, Error *error);

/* Captures hold identities too. */
void identity_encode(json_object *object, const Identity *identity);
void identity_decode(JsonReader *reader, json_object *object, Identity *identity);
