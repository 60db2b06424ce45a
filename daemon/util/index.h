/* A hash table from 64-bit keys to pointers, which it does not own. Several items may have the same
 * key. A key is usually a hash, so the caller must check each item that it finds. */
#pragma once

#include "util/base.h"

typedef struct {
    uint64_t key;
    void *item;
    size_t next; /* The next entry in the chain, as its index plus 1, or 0 at the end. */
} IndexEntry;

typedef struct {
    size_t *chains; /* The first entry of each chain, numbered as in IndexEntry.next. */
    size_t chain_count;
    IndexEntry *entries;
    size_t count;
} Index;

/* The table can hold any number of items, but never resizes, so it slows down beyond `expected`. */
Index index_new(size_t expected);
void index_free(Index *index);

void index_add(Index *index, uint64_t key, void *item);
/* Returns the next item with this key, or NULL after the last. Start with `*cursor` at 0. */
void *index_next(const Index *index, uint64_t key, size_t *cursor);
