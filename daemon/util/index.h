/* Finds items by a hash of what is known of them. Several may share one. */
#pragma once

#include "util/base.h"

typedef struct {
    uint64_t key;
    void *item;
    size_t next; /* in its chain, from 1 */
} IndexEntry;

typedef struct {
    size_t *chains;
    size_t chain_count;
    IndexEntry *entries;
    size_t count;
} Index;

/* Holds any number of items, and is fast up to about `expected`. */
Index index_new(size_t expected);
void index_free(Index *index);

void index_add(Index *index, uint64_t key, void *item);
/* The next item with that key, or NULL after the last. `cursor` starts at 0. */
void *index_next(const Index *index, uint64_t key, size_t *cursor);
