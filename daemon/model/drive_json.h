/* How the parts of a Drive are stored. Each kind of disk writes and reads the parts that it has. */
#pragma once

#include "model/drive.h"
#include "model/fields.h"

/* Decoding expects the report to be as report_unknown() gives it. */
extern const Field report_fields[];
extern const Field question_fields[];

/* A question that works is stored as true, and one that fails as an object. One that was never
 * asked is left out. `name` must outlive `questions`. */
void question_encode(json_object *questions, const char *name, const Question *question);
Question question_decode(JsonReader *reader, json_object *questions, const char *name);

/* The keys of arrays that are indexed by Operation and by HeadCounter. */
const char *operation_key(unsigned operation);
const char *counter_key(unsigned counter);

/* A physical address is stored under the key "place", in the notation of a defect. */
void place_encode(json_object *object, uint64_t address);
uint64_t place_decode(JsonReader *reader, json_object *object);

/* The most that a count in a FARM log can be. */
#define FARM_COUNT_MAX (INT64_C(1) << 56)
