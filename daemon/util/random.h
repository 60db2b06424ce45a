/* A seeded pseudo-random generator (SplitMix64) for simulations and tests. Do not use it for
 * secrets. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t state;
} Random;

static inline uint64_t random_next(Random *random) {
    uint64_t mixed = random->state += UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return mixed ^ mixed >> 31;
}

/* Returns a number in [0, bound). `bound` must not be 0. */
static inline uint32_t random_below(Random *random, uint32_t bound) {
    return (uint32_t)((random_next(random) >> 32) * bound >> 32);
}

/* Returns a number in [0, 1). */
static inline double random_unit(Random *random) {
    return (double)(random_next(random) >> 11) / (double)(UINT64_C(1) << 53);
}
