/* The parts of a Drive as JSON, for each kind of disk to store those that it has. */
#pragma once

#include "model/drive.h"
#include "util/json.h"

/* `name` must outlive the object. */
void question_encode(json_object *questions, const char *name, const Question *question);
Question question_decode(JsonReader *reader, json_object *questions, const char *name);

void report_encode(json_object *object, const DriveReport *report);
/* Takes a report_unknown(). */
void report_decode(JsonReader *reader, json_object *object, DriveReport *report);

void by_operation_encode(json_object *object, const int64_t counts[OPERATION_COUNT]);
void by_operation_decode(JsonReader *reader, json_object *object, int64_t counts[OPERATION_COUNT]);
