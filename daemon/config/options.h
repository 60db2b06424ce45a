/* The command line, and the settings that it and the configuration files make together. */
#pragma once

#include "config/config.h"
#include "util/log.h"

#define EXIT_USAGE 2

typedef struct {
    const char *config_path;
    const char *listen;
    const char *state_dir;
    const char *runtime_dir;
    const char *interval;
    const char *scenario; /* --demo */
    const char *capture;
    const char *replay;
    LogTarget log_target;
    bool check_config;
    bool once;
} Options;

/* Exits after --help and --version, and on a usage error. */
Options options_parse(int argc, char **argv);

static inline bool options_simulated(const Options *options) {
    return options->scenario || options->replay;
}

/* Fills a zeroed `config`, which needs config_clear() even after a failure. Flags win over files.
 * Afterwards `state_dir` is NULL only if no lasting state is to be kept. */
int options_configure(const Options *options, Config *config, Error *error);
