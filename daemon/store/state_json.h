/* What is stored of a disk: its state as JSON, the digest that says when to save it, and the times
 * in it that follow the clock. docs/reference/state.md describes the format. */
#pragma once

#include "model/delivery.h"
#include "util/json.h"

#define STATE_FORMAT_VERSION 3

void state_encode(Buffer *text, const DiskRecord *record, const Delivery *delivery);

/* Fills a zeroed record and delivery, and leaves them cleared on failure. Returns -EBADMSG if the
 * text is damaged, -EPROTONOSUPPORT if a later defectd wrote it, and -EFBIG if loading it would
 * take too much memory. */
int state_decode(const char *text, size_t length, DiskRecord *record, Delivery *delivery,
                 Error *error);

/* These digests change whenever something has changed that is worth a save. The time of the last
 * poll is not worth one, and neither is a new wording of an alert's evidence. */
uint64_t record_digest(const DiskRecord *record);
uint64_t delivery_digest(const Delivery *delivery, uint64_t seed);

/* Moves the record's times if the clock has been stepped. model/timebase.h says which ones move. */
void record_follow_clock(DiskRecord *record, const Boot *boot, int64_t wall_clock);

void factory_encode(Buffer *text, const DefectSet *factory);
int factory_decode(const char *text, size_t length, DefectSet *factory, Error *error);

/* A capture stores identities in the same form as a state file. */
void identity_encode(json_object *object, const Identity *identity);
void identity_decode(JsonReader *reader, json_object *object, Identity *identity);
