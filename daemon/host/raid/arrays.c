#include "host/raid/arrays.h"

#include <string.h>

#include "host/raid/advice.h"
#include "host/raid/search.h"
#include "host/raid/volumes.h"
#include "host/scsi_host.h"
#include "util/log.h"
#include "util/text.h"
#include "util/words.h"

/* How long the first search, and so --once, waits for a controller or member that does not
 * answer. */
#define FIRST_SEARCH_TIMEOUT (20 * USEC_PER_SECOND)

struct Arrays {
    Broker *broker;
    Source *source;
    RaidSearch *search;
    /* The timeout of the first search, or NULL once that search is over. */
    sd_event_source *first_search;
    /* The next scan only collects results, and does not ask the controllers again. */
    bool has_results;
    ControllerSet explained; /* The controllers whose setting has been explained in the log. */
    Words advice;            /* The texts that Path.why_hidden points to. */
};

/* Returns the index in raid_controllers[] for a SCSI host, or raid_controller_count if its driver
 * belongs to none of them. */
static uint32_t controller_of(uint32_t host) {
    ShortText driver = scsi_host_driver(host);
    uint32_t i = 0;
    while (i < raid_controller_count && !raid_driver_named(raid_controllers[i], driver.text))
        i++;
    return i;
}

static void explain_opt_in(Arrays *arrays, uint32_t controller) {
    if (!(arrays->explained >> controller & 1))
        raid_explain_opt_in(raid_controllers[controller], broker_was_handed_admin(arrays->broker));
    arrays->explained |= 1U << controller;
}

static void end_first_search(Arrays *arrays) {
    arrays->first_search = sd_event_source_disable_unref(arrays->first_search);
}

static void ask_controllers(Arrays *arrays) {
    AUTO_FREE Node *adapters = NULL;
    size_t count = 0;
    AUTO_FREE uint32_t *hosts = NULL;
    size_t host_count = scsi_hosts(&hosts);
    for (size_t i = 0; i < host_count; i++) {
        Node adapter = {.kind = NODE_RAID, .host = hosts[i], .controller = controller_of(hosts[i])};
        if (broker_controllers(arrays->broker) >> adapter.controller & 1)
            ARRAY_PUSH(adapters, count, adapter);
        else if (adapter.controller < raid_controller_count)
            explain_opt_in(arrays, adapter.controller);
    }
    raid_search_start(arrays->search, adapters, count);
    if (!raid_search_busy(arrays->search))
        end_first_search(arrays);
}

/* A controller also lists the disks that it passes through, which the kernel knows as well. This
 * finds the kernel's paths to a listed disk, and gives them what only the controller knows. Such a
 * disk does not count as a member, because the kernel sees its I/O. */
static void complete_path(Path *listed, Path *kernel_paths, size_t count) {
    bool has_bay = raid_controllers[listed->node.controller]->names_bays && listed->slot[0];
    if (has_bay)
        TEXT_COPY(listed->enclosure, scsi_host_card(listed->node.host).text);
    for (size_t i = 0; i < count; i++) {
        Path *twin = &kernel_paths[i];
        if (!identity_same_drive(&twin->identity, &listed->identity))
            continue;
        listed->member = false;
        /* It is a disk even on a channel for volumes, as on QEMU's controller. */
        twin->volume = false;
        twin->spare = listed->spare;
        if (has_bay) {
            TEXT_COPY(twin->enclosure, listed->enclosure);
            TEXT_COPY(twin->slot, listed->slot);
        }
    }
}

/* Takes ownership of `sentence`, and returns an equal string that lives as long as `arrays`. There
 * are only a few different sentences, so the list stays short. */
static const char *keep_advice(Arrays *arrays, char *sentence) {
    Words *kept = &arrays->advice;
    int index = text_lookup(sentence, (const char *const *)kept->items, kept->count);
    if (index < 0) {
        words_add(kept, sentence);
        return sentence;
    }
    free(sentence);
    return kept->items[index];
}

/* Returns Path.why_hidden for a volume on this SCSI host, or NULL if there is nothing to say. */
static const char *why_hidden(Arrays *arrays, uint32_t host) {
    Node adapter = {.kind = NODE_RAID, .host = host, .controller = controller_of(host)};
    if (adapter.controller == raid_controller_count)
        return NULL;
    bool is_on = broker_controllers(arrays->broker) >> adapter.controller & 1;
    int error = is_on ? raid_search_error(arrays->search, adapter) : -EPROTO;
    if (error == 0 || (error == -EINPROGRESS && arrays->first_search))
        return NULL;
    return keep_advice(arrays, raid_why_hidden(raid_controllers[adapter.controller], error));
}

void arrays_scan(Arrays *arrays, bool ask_again, Path **paths, size_t *count) {
    if (ask_again || !arrays->has_results)
        ask_controllers(arrays);
    arrays->has_results = false;
    size_t from_kernel = *count;
    volumes_mark(*paths, from_kernel);
    raid_search_add_paths(arrays->search, paths, count);
    for (size_t i = from_kernel; i < *count; i++)
        complete_path(&(*paths)[i], *paths, from_kernel);
    for (size_t i = 0; i < from_kernel; i++) {
        Path *path = &(*paths)[i];
        if (path->volume && !path->why_hidden)
            path->why_hidden = why_hidden(arrays, path_host(path));
    }
}

bool arrays_searching(const Arrays *arrays) {
    return arrays->first_search;
}

static int list_members(void *owner, Node adapter, uint8_t list[RAID_LIST_SIZE]) {
    return broker_list(((Arrays *)owner)->broker, adapter, list);
}

static Transport *open_member(void *owner, Node node) {
    return broker_open(((Arrays *)owner)->broker, node);
}

static void on_search_progress(void *owner, bool paths_changed) {
    Arrays *arrays = owner;
    bool first_is_over = arrays->first_search && !raid_search_busy(arrays->search);
    if (first_is_over)
        end_first_search(arrays);
    if (first_is_over || paths_changed) {
        arrays->has_results = true;
        arrays->source->changed(arrays->source->owner);
    }
}

static int on_search_overdue(sd_event_source *timer, uint64_t now, void *arrays) {
    (void)timer, (void)now;
    log_line(LOG_WARNING,
             "a RAID controller, or a disk behind one, has not answered for %s; "
             "the disks concerned are not watched until it answers",
             text_duration(FIRST_SEARCH_TIMEOUT / USEC_PER_SECOND).text);
    end_first_search(arrays);
    on_search_progress(arrays, true);
    return 0;
}

int arrays_new(sd_event *loop, Workers *workers, Broker *broker, Source *source, Arrays **result) {
    Arrays *arrays = *result = xcalloc(1, sizeof(Arrays));
    RaidAccess access = {arrays, list_members, open_member, on_search_progress};
    *arrays =
        (Arrays){.broker = broker, .source = source, .search = raid_search_new(workers, access)};
    if (!broker_controllers(broker))
        return 0;
    return sd_event_add_time_relative(loop, &arrays->first_search, CLOCK_MONOTONIC,
                                      FIRST_SEARCH_TIMEOUT, 0, on_search_overdue, arrays);
}

void arrays_free(Arrays *arrays) {
    if (!arrays)
        return;
    end_first_search(arrays);
    raid_search_free(arrays->search);
    words_free(&arrays->advice);
    free(arrays);
}
