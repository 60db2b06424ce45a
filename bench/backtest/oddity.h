/* What is wrong with the input, short of an error. Each kind is counted, and told once. */
#pragma once

#include "csv.h"

typedef enum {
    ODD_ZIP,
    ODD_EMPTY_FILE,
    ODD_NO_MODEL,
    ODD_NO_CAPACITY,
    ODD_NO_REALLOCATED,
    ODD_NO_UNCORRECTABLE,
    ODD_NO_PENDING,
    ODD_FIELDS,
    ODD_NO_SERIAL,
    ODD_FAILURE,
    ODD_RAW,
    ODD_ROUNDED,
    ODD_REPEATED,
    ODD_AFTER_FAILURE,
    ODD_COUNT,
} Oddity;

typedef struct {
    uint64_t counts[ODD_COUNT];
    char *first[ODD_COUNT];
} Oddities;

/* A line of 0 stands for the whole file. */
void oddity_note(Oddities *oddities, Oddity oddity, Position at);
/* To standard error. */
void oddities_print(const Oddities *oddities);
void oddities_free(Oddities *oddities);
