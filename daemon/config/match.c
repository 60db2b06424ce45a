/* What of the settings applies to one disk. */
#include "config/match.h"

#include <fnmatch.h>
#include <string.h>

#include "config/config.h"
#include "host/sg.h"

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

bool match_disk(const char *glob, const DiskRecord *record, const Path *paths, size_t count) {
    const char prefix[] = "/dev/";
    if (strncasecmp(glob, prefix, strlen(prefix)) == 0) {
        AUTO_FREE char *target = strchr(glob + strlen(prefix), '/') ? realpath(glob, NULL) : NULL;
        return matches_node(target ? basename(target) : glob + strlen(prefix), record, paths,
                            count);
    }
    const Identity *identity = &record->identity;
    return matches(glob, record->id) || matches(glob, identity->wwid) ||
           matches(glob, identity->serial) || matches_model(glob, identity, identity->model) ||
           matches_model(glob, identity, identity_short_model(identity).text) ||
           matches_node(glob, record, paths, count);
}

static bool any_matches(const Words *globs, const DiskRecord *record, const Path *paths,
                        size_t count) {
    for (size_t i = 0; i < globs->count; i++)
        if (match_disk(globs->items[i], record, paths, count))
            return true;
    return false;
}

bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    /* As "unsupported", it would go on showing its last figures and alerts. */
    bool switched_off =
        history_started(&record->history) && !config_allows_kind(config, record->drive.kind);
    return switched_off || any_matches(&config->exclude, record, paths, count) ||
           (config->include.count > 0 && !any_matches(&config->include, record, paths, count));
}

Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    Limits limits = config->limits;
    for (size_t i = 0; i < config->section_count; i++)
        if (match_disk(config->sections[i].glob, record, paths, count))
            disk_section_apply(&config->sections[i], &limits);
    return limits;
}
