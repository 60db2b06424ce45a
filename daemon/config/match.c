#include "config/match.h"

#include <fnmatch.h>
#include <string.h>

#include "host/sg.h"

static bool matches(const char *pattern, const char *text) {
    return *text && fnmatch(pattern, text, FNM_CASEFOLD | FNM_NOESCAPE) == 0;
}

static bool matches_node(const char *pattern, const DiskRecord *record, const Path *paths,
                         size_t count) {
    for (size_t i = 0; i < count; i++) {
        char node[16] = "";
        if (paths[i].node.kind == NODE_SG)
            node_name(paths[i].node, node);
        if (matches(pattern, paths[i].device) || matches(pattern, node))
            return true;
    }
    return count == 0 && matches(pattern, record->location.device);
}

bool match_disk(const char *pattern, const DiskRecord *record, const Path *paths, size_t count) {
    const char prefix[] = "/dev/";
    if (strncasecmp(pattern, prefix, strlen(prefix)) == 0) {
        AUTO_FREE char *target =
            strchr(pattern + strlen(prefix), '/') ? realpath(pattern, NULL) : NULL;
        return matches_node(target ? basename(target) : pattern + strlen(prefix), record, paths,
                            count);
    }
    const Identity *identity = &record->identity;
    AUTO_FREE char *product = xasprintf("%s %s", identity->vendor, identity->model);
    return matches(pattern, record->id) || matches(pattern, identity->wwid) ||
           matches(pattern, identity->serial) || matches(pattern, identity->model) ||
           (strchr(pattern, ' ') && matches(pattern, product)) ||
           matches_node(pattern, record, paths, count);
}
