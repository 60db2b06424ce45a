#include "store/factory_cache.h"

#include <pthread.h>
#include <string.h>

#include "model/identity.h"
#include "util/clock.h"
#include "util/text.h"

#define KEPT_USEC (MINUTE * USEC_PER_SECOND)

typedef struct {
    char id[DISK_ID_SIZE]; /* empty while the slot is free */
    DefectSet factory;
    int64_t used_at;
} Slot;

struct FactoryCache {
    pthread_mutex_t lock;
    Slot slots[4];
};

static void empty(Slot *slot) {
    defect_set_free(&slot->factory);
    *slot = (Slot){0};
}

FactoryCache *factory_cache_new(void) {
    FactoryCache *cache = xcalloc(1, sizeof(FactoryCache));
    pthread_mutex_init(&cache->lock, NULL);
    return cache;
}

void factory_cache_free(FactoryCache *cache) {
    for (size_t i = 0; cache && i < COUNT_OF(cache->slots); i++)
        empty(&cache->slots[i]);
    free(cache);
}

bool factory_cache_take(FactoryCache *cache, const char *id, DefectSet *factory) {
    bool found = false;
    pthread_mutex_lock(&cache->lock);
    for (size_t i = 0; i < COUNT_OF(cache->slots) && !found; i++) {
        found = strcmp(cache->slots[i].id, id) == 0;
        if (found) {
            *factory = cache->slots[i].factory;
            cache->slots[i] = (Slot){0};
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return found;
}

void factory_cache_put(FactoryCache *cache, const char *id, DefectSet *factory) {
    pthread_mutex_lock(&cache->lock);
    Slot *oldest = cache->slots;
    for (Slot *slot = cache->slots; slot < cache->slots + COUNT_OF(cache->slots); slot++) {
        if (strcmp(slot->id, id) == 0)
            empty(slot);
        oldest = slot->used_at < oldest->used_at ? slot : oldest;
    }
    empty(oldest);
    *oldest = (Slot){.factory = *factory, .used_at = clock_monotonic()};
    TEXT_COPY(oldest->id, id);
    pthread_mutex_unlock(&cache->lock);
    *factory = (DefectSet){0};
}

void factory_cache_trim(FactoryCache *cache) {
    pthread_mutex_lock(&cache->lock);
    for (Slot *slot = cache->slots; slot < cache->slots + COUNT_OF(cache->slots); slot++)
        if (slot->id[0] && clock_monotonic() - slot->used_at > KEPT_USEC)
            empty(slot);
    pthread_mutex_unlock(&cache->lock);
}
