/* Prints a measured figure beside its target. Both backtests use this in their reports. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    BELOW,
    AT_MOST,
    AT_LEAST,
    ABOVE,
} Relation;

/* Prints one line, and returns whether the target is met. A value of NAN meets none. */
bool print_target(const char *name, double value, const char *unit, Relation relation,
                  double target);

/* Returns `part` as a percentage of `whole`, or NAN if `whole` is 0. */
double percent(size_t part, size_t whole);
