#include "host/raid/search.h"

#include <stdio.h>
#include <string.h>

#include "host/raid/advice.h"
#include "scsi/session.h"
#include "util/log.h"
#include "util/text.h"

typedef struct {
    RaidMember disk;
    enum {
        UNIDENTIFIED,
        IDENTIFYING,
        IDENTIFIED
    } progress;
    bool warned;
    /* The member is IDENTIFIED, or has been a spare and so has the identity that the controller
     * reported. */
    bool has_path;
    Identity identity;
} Member;

typedef struct {
    Node node;
    bool asked; /* A request for the list is running. */
    int error;  /* The result of the last listing, or -EINPROGRESS before the first. */
    Member *members;
    size_t count;
} Adapter;

struct RaidSearch {
    Workers *workers;
    RaidAccess access;
    Adapter *adapters;
    size_t count;
    size_t jobs; /* The number of listings and inquiries that are running. */
};

/* The two kinds of job. Neither points to an Adapter or Member, which may be gone by the time the
 * answer comes. */
typedef struct {
    RaidSearch *search;
    Node node;
    int error;
    RaidMember *disks;
    size_t count;
} Listing;

typedef struct {
    RaidSearch *search;
    Node node;
    RaidMember disk;
    bool identified;
    Identity identity;
    Error why;
} Inquiry;

static Adapter *find_adapter(const RaidSearch *search, Node node) {
    for (size_t i = 0; i < search->count; i++)
        if (search->adapters[i].node.host == node.host &&
            search->adapters[i].node.controller == node.controller)
            return &search->adapters[i];
    return NULL;
}

static Member *find_member(const Adapter *adapter, const RaidMember *disk) {
    for (size_t i = 0; adapter && i < adapter->count; i++) {
        const RaidMember *known = &adapter->members[i].disk;
        if (known->id == disk->id &&
            (disk->undescribed ||
             (known->address == disk->address && strcmp(known->enclosure, disk->enclosure) == 0 &&
              strcmp(known->slot, disk->slot) == 0)))
            return &adapter->members[i];
    }
    return NULL;
}

static Node member_node(Node adapter, const RaidMember *disk) {
    adapter.number = disk->id;
    return adapter;
}

static Path path_to(Node adapter, const Member *member) {
    Path path = {.identity = member->identity,
                 .node = member_node(adapter, &member->disk),
                 .member = !member->disk.outside_arrays,
                 .spare = member->disk.spare};
    snprintf(path.device, sizeof(path.device), "%s%u,%u",
             raid_controllers[adapter.controller]->name, adapter.host, member->disk.id);
    TEXT_COPY(path.enclosure, member->disk.enclosure);
    TEXT_COPY(path.slot, member->disk.slot);
    return path;
}

/* Takes ownership of `job`. Returns false if no thread could be started, in which case the next
 * search tries again. */
static bool start_job(RaidSearch *search, JobFunction *run, JobFunction *done, void *job) {
    bool started = workers_submit(search->workers, run, done, job) == 0;
    search->jobs += started;
    if (!started)
        free(job);
    return started;
}

static int adapter_error(const Adapter *adapter) {
    if (!adapter || adapter->error < 0)
        return adapter ? adapter->error : -EINPROGRESS;
    int error = adapter->count > 0 ? 0 : -ENODATA;
    for (size_t i = 0; i < adapter->count; i++) {
        if (adapter->members[i].has_path)
            continue;
        if (adapter->members[i].warned)
            return -ESRCH;
        error = -EINPROGRESS;
    }
    return error;
}

/* A change to -EINPROGRESS is not reported, because the answer normally follows at once. */
static bool error_changed(const Adapter *adapter, int before) {
    return adapter_error(adapter) != before && adapter_error(adapter) != -EINPROGRESS;
}

static void end_job(RaidSearch *search, bool paths_changed) {
    if (--search->jobs == 0 || paths_changed)
        search->access.progress(search->access.owner, paths_changed);
}

static void run_inquiry(void *job) {
    Inquiry *inquiry = job;
    const RaidAccess *access = &inquiry->search->access;
    Transport *transport = access->open(access->owner, member_node(inquiry->node, &inquiry->disk));
    inquiry->identified = session_identify(transport, &inquiry->identity, &inquiry->why) == 0;
}

static void warn_unwatched(Node node, Member *member, const char *why) {
    if (!member->warned && !member->has_path)
        log_line(LOG_WARNING, "%s (slot %s) is not watched: %s", path_to(node, member).device,
                 member->disk.slot[0] ? member->disk.slot : "unknown", why);
    member->warned = true;
}

static void finish_inquiry(void *job) {
    AUTO_FREE Inquiry *inquiry = job;
    Adapter *adapter = find_adapter(inquiry->search, inquiry->node);
    int before = adapter_error(adapter);
    Member *member = find_member(adapter, &inquiry->disk);
    bool awaited = member && member->progress != IDENTIFIED;
    if (awaited && inquiry->identified) {
        member->progress = IDENTIFIED;
        member->has_path = true;
        member->identity = inquiry->identity;
    } else if (awaited) {
        member->progress = UNIDENTIFIED;
        warn_unwatched(inquiry->node, member, inquiry->why.text);
    }
    end_job(inquiry->search, (awaited && inquiry->identified) || error_changed(adapter, before));
}

static void identify_member(RaidSearch *search, Node node, Member *member) {
    Inquiry inquiry = {.search = search, .node = node, .disk = member->disk};
    if (member->disk.obstacle)
        warn_unwatched(node, member, member->disk.obstacle);
    else if (start_job(search, run_inquiry, finish_inquiry, xmemdup(&inquiry, 1, sizeof(inquiry))))
        member->progress = IDENTIFYING;
}

/* Stores what the controller now says of a member. Returns true if its path has changed. */
static bool update_member(Member *member, const RaidMember *disk) {
    bool changed = member->has_path ? member->disk.spare != disk->spare ||
                                          member->disk.outside_arrays != disk->outside_arrays
                                    : disk->spare;
    member->disk = *disk;
    if (disk->spare && !member->has_path) {
        member->has_path = true;
        member->identity = disk->identity;
    }
    return changed;
}

/* Replaces the adapter's members with those of a new list, and starts to identify the new ones.
 * Returns true if any path has changed. */
static bool take_list(RaidSearch *search, Adapter *adapter, const Listing *listing) {
    Member *members = xcalloc(listing->count, sizeof(Member));
    size_t kept = 0;
    bool changed = false;
    for (size_t i = 0; i < listing->count; i++) {
        const RaidMember *disk = &listing->disks[i];
        const Member *known = find_member(adapter, disk);
        members[i] = known ? *known : (Member){0};
        kept += known != NULL;
        if (known && disk->undescribed)
            continue;
        changed |= update_member(&members[i], disk);
        if (members[i].progress == UNIDENTIFIED && !disk->spare)
            identify_member(search, adapter->node, &members[i]);
    }
    changed |= kept != adapter->count;
    free(adapter->members);
    adapter->members = members;
    adapter->count = listing->count;
    return changed;
}

static void run_listing(void *job) {
    Listing *listing = job;
    const RaidAccess *access = &listing->search->access;
    AUTO_FREE uint8_t *list = xcalloc(1, RAID_LIST_SIZE);
    listing->error = access->list(access->owner, listing->node, list);
    if (listing->error == 0)
        listing->error = raid_controllers[listing->node.controller]->decode(
            list, RAID_LIST_SIZE, &listing->disks, &listing->count);
}

static void finish_listing(void *job) {
    AUTO_FREE Listing *listing = job;
    Adapter *adapter = find_adapter(listing->search, listing->node);
    int before = adapter_error(adapter);
    if (adapter) {
        if (listing->error < 0 && listing->error != adapter->error)
            raid_explain_failure(raid_controllers[listing->node.controller], listing->node.host,
                                 listing->error);
        adapter->asked = false;
        adapter->error = listing->error;
    }
    bool changed = adapter && listing->error == 0 && take_list(listing->search, adapter, listing);
    free(listing->disks);
    end_job(listing->search, changed || error_changed(adapter, before));
}

RaidSearch *raid_search_new(Workers *workers, RaidAccess access) {
    RaidSearch search = {.workers = workers, .access = access};
    return xmemdup(&search, 1, sizeof(search));
}

static void free_adapters(RaidSearch *search) {
    for (size_t i = 0; i < search->count; i++)
        free(search->adapters[i].members);
    free(search->adapters);
}

void raid_search_start(RaidSearch *search, const Node *nodes, size_t count) {
    Adapter *adapters = xcalloc(count, sizeof(Adapter));
    for (size_t i = 0; i < count; i++) {
        Adapter *known = find_adapter(search, nodes[i]);
        adapters[i] = known ? *known : (Adapter){.node = nodes[i], .error = -EINPROGRESS};
        if (known)
            known->members = NULL;
        Listing listing = {.search = search, .node = nodes[i]};
        if (!adapters[i].asked)
            adapters[i].asked = start_job(search, run_listing, finish_listing,
                                          xmemdup(&listing, 1, sizeof(listing)));
    }
    free_adapters(search);
    search->adapters = adapters;
    search->count = count;
}

bool raid_search_busy(const RaidSearch *search) {
    return search->jobs > 0;
}

int raid_search_error(const RaidSearch *search, Node adapter) {
    return adapter_error(find_adapter(search, adapter));
}

void raid_search_add_paths(const RaidSearch *search, Path **paths, size_t *count) {
    for (size_t i = 0; i < search->count; i++) {
        const Adapter *adapter = &search->adapters[i];
        for (size_t j = 0; j < adapter->count; j++)
            if (adapter->members[j].has_path)
                ARRAY_PUSH(*paths, *count, path_to(adapter->node, &adapter->members[j]));
    }
}

void raid_search_free(RaidSearch *search) {
    if (search)
        free_adapters(search);
    free(search);
}
