/* How the history of a disk's defects, and the history of its heads, are stored. */
#pragma once

#include "model/fields.h"
#include "model/head_history.h"

/* The most entries that a stored history may have, including those that have left the list. This
 * bounds the memory that loading a file takes. */
#define ENTRIES_MAX 8000000

extern const Field history_fields[];
extern const Field head_history_fields[];
