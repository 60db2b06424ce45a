/* The factory lists that were last loaded, since a client pages through one with many requests.
 * A list is taken out while it is in use. Thread-safe. */
#pragma once

#include "model/defect.h"

typedef struct FactoryCache FactoryCache;

FactoryCache *factory_cache_new(void);
void factory_cache_free(FactoryCache *cache);

/* False if it does not hold that disk's. */
bool factory_cache_take(FactoryCache *cache, const char *id, DefectSet *factory);
/* Takes what `factory` holds. */
void factory_cache_put(FactoryCache *cache, const char *id, DefectSet *factory);
/* Frees those that have not been used for a minute. */
void factory_cache_trim(FactoryCache *cache);
