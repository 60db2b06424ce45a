/* Reads the daemon's JSON. A member that is null, absent or of another type is unknown. */
#pragma once

#include "model/rates.h"
#include "util/json.h"

/* "" if unknown. */
const char *text_of(json_object *object, const char *key);
bool text_is(json_object *object, const char *key, const char *value);
/* UNKNOWN if unknown. */
int64_t number_of(json_object *object, const char *key);
bool flag_of(json_object *object, const char *key);

/* 0 and NULL for what is no array. */
size_t length_of(json_object *array);
json_object *item_of(json_object *array, size_t index);

/* Defects a day, or UNKNOWN, for a disk, head or band. */
double rate_of(json_object *object, Window window);
/* These two turn a rate into the number of new defects within the window, or UNKNOWN. */
int64_t growth_at(double rate, Window window);
int64_t growth_of(json_object *object, Window window);
