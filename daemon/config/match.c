/* Matches the globs of `include`, `exclude` and [disk] sections against disks. */
#include "config/match.h"

#include <fnmatch.h>
#include <string.h>

#include "config/config.h"
#include "host/sg.h"
#include "util/text.h"

#define DEV "/dev/"

static bool matches(const char *glob, const char *text) {
    return *text && fnmatch(glob, text, FNM_CASEFOLD | FNM_NOESCAPE) == 0;
}

static bool matches_node(const char *glob, const DiskRecord *record, const Path *paths,
                         size_t count) {
    for (size_t i = 0; i < count; i++) {
        char node[16] = "";
        if (paths[i].node.kind == NODE_SG)
            node_name(paths[i].node, node);
        if (matches(glob, paths[i].device) || matches(glob, node))
            return true;
    }
    return count == 0 && matches(glob, record->location.device);
}

static bool matches_model(const char *glob, const Identity *identity, const char *model) {
    AUTO_FREE char *product = xasprintf("%s %s", identity->vendor, model);
    return matches(glob, model) || (strchr(glob, ' ') && matches(glob, product));
}

static bool ends_with(const char *text, const char *mark, const char *end) {
    AUTO_FREE char *tail = xasprintf("%s%s", mark, end);
    return *end && strlen(text) >= strlen(tail) &&
           strcasecmp(text + strlen(text) - strlen(tail), tail) == 0;
}

/* udev ends the name of a link in /dev/disk/by-id with the disk's serial or its WWN. */
static bool link_names_disk(const char *link, const Identity *identity) {
    const char *wwn = strncmp(identity->wwid, "naa.", 4) == 0 ? identity->wwid + 4 : "";
    return ends_with(link, "_", identity->serial) || ends_with(link, "/wwn-0x", wwn) ||
           ends_with(link, "/scsi-3", wwn);
}

/* A link that exists is followed to its node. It cannot match a missing disk, whose old node may
 * belong to another disk by now. A link that does not exist is matched by its name. */
static bool matches_link(const char *link, const DiskRecord *record, const Path *paths,
                         size_t count) {
    AUTO_FREE char *target = realpath(link, NULL);
    return target ? count > 0 && matches_node(basename(target), record, paths, count)
                  : link_names_disk(link, &record->identity);
}

static bool is_link(const char *glob) {
    return strncasecmp(glob, DEV, strlen(DEV)) == 0 && strchr(glob + strlen(DEV), '/');
}

bool match_disk(const char *glob, const DiskRecord *record, const Path *paths, size_t count) {
    if (is_link(glob))
        return matches_link(glob, record, paths, count);
    if (strncasecmp(glob, DEV, strlen(DEV)) == 0)
        return matches_node(glob + strlen(DEV), record, paths, count);
    const Identity *identity = &record->identity;
    return matches(glob, record->id) || matches(glob, identity->wwid) ||
           matches(glob, identity->serial) || matches_model(glob, identity, identity->model) ||
           matches_model(glob, identity, identity_short_model(identity).text) ||
           matches_node(glob, record, paths, count);
}

bool match_any_path(const char *glob, const Path *paths, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (match_disk(glob, &(DiskRecord){.identity = paths[i].identity}, &paths[i], 1))
            return true;
    return false;
}

/* Returns the glob in printable ASCII, as state files store it. The caller frees it. */
static char *stored_form(const char *glob) {
    size_t size = 4 * strlen(glob) + 1;
    char *text = xcalloc(size, 1);
    text_from_device(text, size, (const uint8_t *)glob, strlen(glob));
    return text;
}

static bool has_pattern(const Words *patterns, const char *glob) {
    if (patterns->count == 0)
        return false;
    AUTO_FREE char *text = stored_form(glob);
    return text_lookup(text, (const char *const *)patterns->items, patterns->count) >= 0;
}

bool match_names(const char *glob, const DiskRecord *record, const Path *paths, size_t count) {
    return has_pattern(&record->named_by, glob) || match_disk(glob, record, paths, count);
}

/* The arguments of config_patterns_naming(), and its result so far. */
typedef struct {
    const DiskRecord *record;
    const Path *paths;
    size_t count;
    const Path *all_paths;
    size_t all_count;
    Words found;
} Naming;

static void note_pattern(Naming *naming, const char *glob) {
    if (has_pattern(&naming->found, glob))
        return;
    bool was_named = has_pattern(&naming->record->named_by, glob);
    bool is_named =
        naming->count == 0
            ? was_named
            : match_disk(glob, naming->record, naming->paths, naming->count) ||
                  (was_named && !match_any_path(glob, naming->all_paths, naming->all_count));
    if (is_named)
        words_add(&naming->found, stored_form(glob));
}

Words config_patterns_naming(const Config *config, const DiskRecord *record, const Path *paths,
                             size_t count, const Path *all_paths, size_t all_count) {
    Naming naming = {record, paths, count, all_paths, all_count, {0}};
    for (size_t i = 0; i < config->include.count; i++)
        note_pattern(&naming, config->include.items[i]);
    for (size_t i = 0; i < config->exclude.count; i++)
        note_pattern(&naming, config->exclude.items[i]);
    for (size_t i = 0; i < config->section_count; i++)
        note_pattern(&naming, config->sections[i].glob);
    return naming.found;
}

static bool is_included(const Config *config, const DiskRecord *record, const Path *paths,
                        size_t count) {
    for (size_t i = 0; i < config->include.count; i++)
        if (match_names(config->include.items[i], record, paths, count))
            return true;
    return config->include.count == 0;
}

/* A disk that is present is excluded only by a pattern that matches it now. */
static bool is_excluded(const Config *config, const DiskRecord *record, const Path *paths,
                        size_t count) {
    for (size_t i = 0; i < config->exclude.count; i++)
        if ((count > 0 ? match_disk : match_names)(config->exclude.items[i], record, paths, count))
            return true;
    return false;
}

bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    /* A disk that has history is excluded when its kind is turned off. If it were only listed as
     * "unsupported", it would go on showing its last counts and alerts. */
    bool switched_off =
        history_started(&record->history) && !config_allows_kind(config, record->drive.kind);
    return switched_off || is_excluded(config, record, paths, count) ||
           !is_included(config, record, paths, count);
}

Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    Limits limits = config->limits;
    for (size_t i = 0; i < config->section_count; i++)
        if (match_names(config->sections[i].glob, record, paths, count))
            disk_section_apply(&config->sections[i], &limits);
    return limits;
}
