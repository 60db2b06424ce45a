/* The histories within a state file. */
#pragma once

#include "model/head_history.h"
#include "util/json.h"

/* In a history, those that have left the list included. It bounds the memory that a file takes. */
#define ENTRIES_MAX 8000000

void history_encode(json_object *object, const History *history);
void history_decode(JsonReader *reader, json_object *object, History *history);

void head_history_encode(json_object *object, const HeadHistory *history);
void head_history_decode(JsonReader *reader, json_object *object, HeadHistory *history);
