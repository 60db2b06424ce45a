/* Where on a disk its defects lie, from the API's answers for the disk and its /cylinders. */
#pragma once

#include "util/json.h"

/* Heads down, bands of cylinders across. */
void map_print(json_object *disk, json_object *cylinders, size_t head_count);

/* The bands that grow fastest, or else hold most. */
void map_print_hot_spots(json_object *spots);
