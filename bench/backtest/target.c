#include "target.h"

#include <math.h>
#include <stdio.h>

bool print_target(const char *name, double value, const char *unit, Relation relation,
                  double target) {
    const struct {
        const char *sign;
        bool holds;
    } relations[] = {
        [BELOW] = {"<", value < target},
        [AT_MOST] = {"<=", value <= target},
        [AT_LEAST] = {">=", value >= target},
        [ABOVE] = {">", value > target},
    };
    printf("  %-48s %6.2f %-4s  target %2s %-3g  %s\n", name, value, unit, relations[relation].sign,
           target, relations[relation].holds ? "met" : "MISSED");
    return relations[relation].holds;
}

double percent(size_t part, size_t whole) {
    return whole > 0 ? 100.0 * (double)part / (double)whole : NAN;
}
