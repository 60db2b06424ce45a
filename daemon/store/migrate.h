/* Opens the state files of earlier releases. */
#pragma once

#include "util/json.h"

/* Converts a document of an earlier format to the present one. If a member is missing from it, the
 * decoder reports that afterwards. */
void state_migrate(JsonReader *reader, json_object *root);
