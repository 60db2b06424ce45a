/* Reads the daemon's JSON. A member that is null, absent or of the wrong type counts as unknown. */
#pragma once

#include "model/rates.h"
#include "util/json.h"

/* Returns "" if the member is unknown. */
const char *text_of(json_object *object, const char *key);
bool text_is(json_object *object, const char *key, const char *value);
/* Returns UNKNOWN if the member is unknown. */
int64_t number_of(json_object *object, const char *key);
bool flag_of(json_object *object, const char *key);

/* These two return 0 and NULL if `array` is not an array. */
size_t length_of(json_object *array);
json_object *item_of(json_object *array, size_t index);

/* Returns the new defects per day of a disk, head or band, or UNKNOWN. */
double rate_of(json_object *object, Window window);
/* Returns its number of new defects within the window, or UNKNOWN. */
int64_t growth_of(json_object *object, Window window);
