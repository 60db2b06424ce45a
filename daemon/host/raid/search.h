/* Finds the disks behind RAID controllers. The kernel does not know the members of an array, so the
 * search asks each controller for its list, and sends INQUIRY to each new member. Both run on
 * worker threads. The functions here are called on the event loop, and never block.
 *
 * An adapter is one controller card in this machine. It is named by the same Node as its members,
 * but with `number` left out. */
#pragma once

#include "host/raid/controller.h"
#include "util/workers.h"

typedef struct RaidSearch RaidSearch;

/* The callbacks of a search. Each is given `owner`. */
typedef struct {
    void *owner;
    /* These two run on worker threads, and behave like raid_list() and Source.open(). */
    int (*list)(void *owner, Node adapter, uint8_t list[RAID_LIST_SIZE]);
    Transport *(*open)(void *owner, Node node);
    /* This runs on the event loop when the search stops being busy or has news. `paths_changed` is
     * true if a path, or the result of raid_search_error(), has changed. */
    void (*progress)(void *owner, bool paths_changed);
} RaidAccess;

RaidSearch *raid_search_new(Workers *workers, RaidAccess access);

/* Asks each of these adapters for its list, unless an earlier request to it is still running, and
 * forgets all other adapters. An adapter that fails to give its list keeps the members that it
 * had. */
void raid_search_start(RaidSearch *search, const Node *nodes, size_t count);

/* True while any controller or member has yet to answer. */
bool raid_search_busy(const RaidSearch *search);

/* Returns 0 if each of the adapter's disks has a path. Otherwise it returns the error of the last
 * listing, or one of these:
 *   -EINPROGRESS  the controller or a disk has not answered yet
 *   -ESRCH        a disk cannot be addressed or identified, which has been logged
 *   -ENODATA      the controller lists no disk */
int raid_search_error(const RaidSearch *search, Node adapter);

/* Appends a path for each identified member and each spare, with ARRAY_PUSH(). */
void raid_search_add_paths(const RaidSearch *search, Path **paths, size_t *count);

/* The search must not be busy. */
void raid_search_free(RaidSearch *search);
