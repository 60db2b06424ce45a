/* Finds the disks behind RAID controllers. The kernel does not know the members of an array, so
 * the controllers are asked for their lists, and each new member for its name, all on workers. */
#pragma once

#include "host/raid/controller.h"
#include "util/workers.h"

typedef struct RaidSearch RaidSearch;

/* What a search needs of its owner, who is passed to each function. */
typedef struct {
    void *owner;
    /* On workers; as raid_list() and Source.open(). */
    int (*list)(void *owner, Node adapter, uint8_t list[RAID_LIST_SIZE]);
    Transport *(*open)(void *owner, Node node);
    /* On the event loop: the paths or a reach have changed, or the search is no longer busy. */
    void (*progress)(void *owner, bool paths_changed);
} RaidAccess;

RaidSearch *raid_search_new(Workers *workers, RaidAccess access);

/* An adapter is one controller in this machine: the Node of its members, without a number.
 * Asks each of these that is not still being asked, and forgets all others. A
 * controller that fails to give its list keeps the members that it had. */
void raid_search_start(RaidSearch *search, const Node *nodes, size_t count);

bool raid_search_busy(const RaidSearch *search);

/* 0 if each of the adapter's disks has a path. Else the error of its last listing, or:
 *   -EINPROGRESS  an answer is awaited
 *   -ESRCH        a disk cannot be asked or has not given its name, as the log has said
 *   -ENODATA      it lists no disk */
int raid_search_error(const RaidSearch *search, Node adapter);

/* Appends a path for each member that has given its name, and for each spare, with ARRAY_PUSH(). */
void raid_search_add_paths(const RaidSearch *search, Path **paths, size_t *count);

/* Only when it is not busy. */
void raid_search_free(RaidSearch *search);
