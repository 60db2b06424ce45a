/* Finds the disks behind MegaRAID controllers. The kernel does not know the members of an array, so
 * the controllers are asked for their lists, and each new member for its name, all on workers. */
#pragma once

#include "host/raid/megaraid_list.h"
#include "model/source.h"
#include "util/workers.h"

typedef struct MegaraidSearch MegaraidSearch;

/* What a search needs of its owner, who is passed to each function. */
typedef struct {
    void *owner;
    /* On workers; as megaraid_list() and Source.open(). */
    int (*list)(void *owner, uint32_t host, uint8_t list[MEGARAID_LIST_SIZE]);
    Transport *(*open)(void *owner, Node node);
    /* On the event loop: the paths have changed, or the search is no longer busy. */
    void (*progress)(void *owner, bool paths_changed);
} MegaraidAccess;

MegaraidSearch *megaraid_search_new(Workers *workers, MegaraidAccess access);

/* Asks each of these controllers that is not still being asked, and forgets all others. A
 * controller that fails to give its list keeps the members that it had. */
void megaraid_search_start(MegaraidSearch *search, const uint32_t *hosts, size_t count);

bool megaraid_search_busy(const MegaraidSearch *search);

/* Appends a path for each member that has given its name, with ARRAY_PUSH(). */
void megaraid_search_add_paths(const MegaraidSearch *search, Path **paths, size_t *count);

/* Only when it is not busy. */
void megaraid_search_free(MegaraidSearch *search);
