#include "host/raid/search.h"

#include <stdio.h>

#include "host/raid/advice.h"
#include "scsi/inquiry.h"
#include "scsi/session.h"
#include "util/log.h"

typedef struct {
    MegaraidDisk disk;
    enum {
        NAMELESS,
        ASKED,
        NAMED
    } state;
    bool complained;
    Identity identity;
} Member;

typedef struct {
    uint32_t host;
    bool asked;
    int error; /* of the last listing */
    Member *members;
    size_t count;
} Controller;

struct MegaraidSearch {
    Workers *workers;
    MegaraidAccess access;
    Controller *controllers;
    size_t count;
    size_t jobs;
};

/* Jobs point to no controller or member, since either may be gone when the answer comes. */
typedef struct {
    MegaraidSearch *search;
    uint32_t host;
    int error;
    MegaraidDisk *disks;
    size_t count;
} Listing;

typedef struct {
    MegaraidSearch *search;
    uint32_t host;
    MegaraidDisk disk;
    bool named;
    Identity identity;
    Error why;
} Inquiry;

static Controller *find_controller(const MegaraidSearch *search, uint32_t host) {
    for (size_t i = 0; i < search->count; i++)
        if (search->controllers[i].host == host)
            return &search->controllers[i];
    return NULL;
}

static Member *find_member(const Controller *controller, const MegaraidDisk *disk) {
    for (size_t i = 0; controller && i < controller->count; i++) {
        const MegaraidDisk *known = &controller->members[i].disk;
        if (known->id == disk->id && known->sas_address == disk->sas_address &&
            known->enclosure == disk->enclosure && known->slot == disk->slot)
            return &controller->members[i];
    }
    return NULL;
}

/* Takes `job`. One that gets no thread is left for the next search. */
static bool start_job(MegaraidSearch *search, JobFunction *run, JobFunction *done, void *job) {
    bool started = workers_submit(search->workers, run, done, job) == 0;
    search->jobs += started;
    if (!started)
        free(job);
    return started;
}

static void end_job(MegaraidSearch *search, bool paths_changed) {
    if (--search->jobs == 0 || paths_changed)
        search->access.progress(search->access.owner, paths_changed);
}

/* A drive may lack a page. But half a name, after a failure, could pass for another drive's. */
static bool read_page(Dialogue *dialogue, uint8_t page, Identity *identity) {
    Outcome outcome = dialogue_send(dialogue, command_inquiry_vpd(page));
    if (outcome == OUTCOME_DONE && page == VPD_SERIAL)
        inquiry_decode_serial(dialogue->data, dialogue->reply.received, identity);
    else if (outcome == OUTCOME_DONE)
        inquiry_decode_wwid(dialogue->data, dialogue->reply.received, identity);
    return outcome == OUTCOME_DONE || outcome_is_refusal(outcome);
}

static bool read_identity(Dialogue *dialogue, Identity *identity) {
    if (dialogue_send(dialogue, command_inquiry()) != OUTCOME_DONE)
        return false;
    if (!inquiry_decode_standard(dialogue->data, dialogue->reply.received, identity)) {
        dialogue_fail(dialogue, OUTCOME_FAILED, "its reply to INQUIRY is not a disk's");
        return false;
    }
    return read_page(dialogue, VPD_SERIAL, identity) &&
           read_page(dialogue, VPD_IDENTIFIERS, identity);
}

static void run_inquiry(void *job) {
    Inquiry *inquiry = job;
    const MegaraidAccess *access = &inquiry->search->access;
    Node node = {NODE_MEGARAID, inquiry->disk.id, inquiry->host};
    Unit unit = {0};
    Dialogue dialogue = {.transport = access->open(access->owner, node), .unit = &unit};
    inquiry->named = read_identity(&dialogue, &inquiry->identity);
    inquiry->why = dialogue.why;
    dialogue_close(&dialogue);
}

static void complain(uint32_t host, Member *member, const char *why) {
    if (!member->complained)
        log_line(LOG_WARNING, "megaraid%u,%u (slot %u) is not watched: %s", host, member->disk.id,
                 member->disk.slot, why);
    member->complained = true;
}

static void finish_inquiry(void *job) {
    AUTO_FREE Inquiry *inquiry = job;
    Member *member = find_member(find_controller(inquiry->search, inquiry->host), &inquiry->disk);
    bool awaited = member && member->state != NAMED;
    if (awaited) {
        member->state = inquiry->named ? NAMED : NAMELESS;
        member->identity = inquiry->identity;
    }
    if (awaited && !inquiry->named)
        complain(inquiry->host, member, inquiry->why.text);
    end_job(inquiry->search, awaited && inquiry->named);
}

static void ask_name(MegaraidSearch *search, uint32_t host, Member *member) {
    Inquiry inquiry = {.search = search, .host = host, .disk = member->disk};
    if (member->disk.id > MEGARAID_ID_MAX)
        complain(host, member, "the driver cannot address a device id above 255");
    else if (start_job(search, run_inquiry, finish_inquiry, xmemdup(&inquiry, 1, sizeof(inquiry))))
        member->state = ASKED;
}

/* Returns true if a member has gone. */
static bool take_list(MegaraidSearch *search, Controller *controller, const Listing *listing) {
    Member *members = xcalloc(listing->count, sizeof(Member));
    size_t kept = 0;
    for (size_t i = 0; i < listing->count; i++) {
        const Member *known = find_member(controller, &listing->disks[i]);
        members[i] = known ? *known : (Member){.disk = listing->disks[i]};
        kept += known != NULL;
        if (members[i].state == NAMELESS)
            ask_name(search, controller->host, &members[i]);
    }
    bool lost = kept != controller->count;
    free(controller->members);
    controller->members = members;
    controller->count = listing->count;
    return lost;
}

static void run_listing(void *job) {
    Listing *listing = job;
    const MegaraidAccess *access = &listing->search->access;
    AUTO_FREE uint8_t *list = xcalloc(1, MEGARAID_LIST_SIZE);
    listing->error = access->list(access->owner, listing->host, list);
    if (listing->error == 0)
        listing->error =
            megaraid_list_decode(list, MEGARAID_LIST_SIZE, &listing->disks, &listing->count);
}

static void finish_listing(void *job) {
    AUTO_FREE Listing *listing = job;
    Controller *controller = find_controller(listing->search, listing->host);
    if (controller) {
        if (listing->error < 0 && listing->error != controller->error)
            megaraid_explain_failure(listing->host, listing->error);
        controller->asked = false;
        controller->error = listing->error;
    }
    bool lost =
        controller && listing->error == 0 && take_list(listing->search, controller, listing);
    free(listing->disks);
    end_job(listing->search, lost);
}

MegaraidSearch *megaraid_search_new(Workers *workers, MegaraidAccess access) {
    MegaraidSearch search = {.workers = workers, .access = access};
    return xmemdup(&search, 1, sizeof(search));
}

static void free_controllers(MegaraidSearch *search) {
    for (size_t i = 0; i < search->count; i++)
        free(search->controllers[i].members);
    free(search->controllers);
}

void megaraid_search_start(MegaraidSearch *search, const uint32_t *hosts, size_t count) {
    Controller *controllers = xcalloc(count, sizeof(Controller));
    for (size_t i = 0; i < count; i++) {
        Controller *known = find_controller(search, hosts[i]);
        controllers[i] = known ? *known : (Controller){.host = hosts[i]};
        if (known)
            known->members = NULL;
        Listing listing = {.search = search, .host = hosts[i]};
        if (!controllers[i].asked)
            controllers[i].asked = start_job(search, run_listing, finish_listing,
                                             xmemdup(&listing, 1, sizeof(listing)));
    }
    free_controllers(search);
    search->controllers = controllers;
    search->count = count;
}

bool megaraid_search_busy(const MegaraidSearch *search) {
    return search->jobs > 0;
}

static Path path_to(uint32_t host, const Member *member) {
    Path path = {.identity = member->identity, .node = {NODE_MEGARAID, member->disk.id, host}};
    snprintf(path.device, sizeof(path.device), "megaraid%u,%u", host, member->disk.id);
    snprintf(path.slot, sizeof(path.slot), "%u", member->disk.slot);
    if (member->disk.enclosure != MEGARAID_NO_ENCLOSURE)
        snprintf(path.enclosure, sizeof(path.enclosure), "%u", member->disk.enclosure);
    return path;
}

void megaraid_search_add_paths(const MegaraidSearch *search, Path **paths, size_t *count) {
    for (size_t i = 0; i < search->count; i++) {
        const Controller *controller = &search->controllers[i];
        for (size_t j = 0; j < controller->count; j++)
            if (controller->members[j].state == NAMED)
                ARRAY_PUSH(*paths, *count, path_to(controller->host, &controller->members[j]));
    }
}

void megaraid_search_free(MegaraidSearch *search) {
    if (search)
        free_controllers(search);
    free(search);
}
