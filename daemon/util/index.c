#include "util/index.h"

Index index_new(size_t expected) {
    size_t chain_count = expected | 1;
    return (Index){.chains = xcalloc(chain_count, sizeof(size_t)), .chain_count = chain_count};
}

void index_free(Index *index) {
    free(index->chains);
    free(index->entries);
}

void index_add(Index *index, uint64_t key, void *item) {
    size_t *chain = &index->chains[key % index->chain_count];
    ARRAY_PUSH(index->entries, index->count, (IndexEntry){key, item, *chain});
    *chain = index->count;
}

void *index_next(const Index *index, uint64_t key, size_t *cursor) {
    size_t at =
        *cursor ? index->entries[*cursor - 1].next : index->chains[key % index->chain_count];
    for (; at > 0; at = index->entries[at - 1].next) {
        *cursor = at;
        if (index->entries[at - 1].key == key)
            return index->entries[at - 1].item;
    }
    return NULL;
}
