#pragma once

#include "util/json.h"

/* Brings the document of an earlier format up to the present one. What it lacks is left for the
 * decoder to complain of. */
void state_migrate(JsonReader *reader, json_object *root);
