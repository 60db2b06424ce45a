/* Parses the command line, and combines its flags with the configuration files into one Config. */
#pragma once

#include "config/config.h"
#include "util/log.h"

#define EXIT_USAGE 2

/* Each member holds the flag of the same name. A string is NULL if its flag was not given. */
typedef struct {
    const char *config_path;
    const char *listen;
    const char *state_dir;
    const char *runtime_dir;
    const char *interval;
    const char *scenario; /* The argument of --demo, which is "shelf" by default. */
    const char *capture;
    const char *replay;
    LogTarget log_target;
    bool check_config;
    bool once;
} Options;

/* Does not return after --help, --version or a usage error. */
Options options_parse(int argc, char **argv);

/* True if the disks come from a scenario or a capture, and not from this machine. */
static inline bool options_simulated(const Options *options) {
    return options->scenario || options->replay;
}

/* Fills a zeroed `config` from the defaults, the files and the flags, of which the flags win. Call
 * config_clear() afterwards, even if this fails. `state_dir` is left NULL only if no state is to
 * outlast the process. */
int options_configure(const Options *options, Config *config, Error *error);
