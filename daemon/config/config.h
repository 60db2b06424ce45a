/* The daemon's settings, and the functions that read, check and print them. conf/defectd.conf and
 * defectd.conf(5) describe each setting. file.c parses the files, and settings.c has the table of
 * settings. */
#pragma once

#include "model/source.h"
#include "rules/rules.h"
#include "util/buffer.h"
#include "util/words.h"

/* A [disk GLOB] section, which overrides alert limits for the disks that it matches. */
typedef struct {
    char *glob; /* match.h says what a glob can match. */
    Limits limits;
    /* Which limits the section sets: one bit for each row of the table in settings.c. */
    uint64_t given;
} DiskSection;

/* Each member holds the setting of the same name. Durations are in microseconds. A string that is
 * not set is NULL. */
typedef struct {
    int64_t interval; /* 0 if not set. */
    int64_t stuck_after;
    char *listen;
    char *state_dir;
    char *smartd_logs; /* Never NULL. If it is empty, no smartd logs are read. */
    Words include;
    Words exclude;
    bool sata;
    bool megaraid;
    bool smart_array;
    bool translate;
    bool factory_list;

    Limits limits;
    int64_t remind; /* 0 for never. */
    Words command;
    int64_t command_timeout;
    unsigned command_events; /* One bit for each EventKind. */

    char *tls_certificate;
    char *tls_key;
    char *tls_client_ca;
    char *password_file;

    DiskSection *sections;
    size_t section_count;
} Config;

/* Fills `config` with the defaults. options_configure() adds those of `interval`, `listen` and
 * `state_dir`, which depend on the command line. */
void config_init(Config *config);
/* Frees what `config` holds, and zeroes it. */
void config_clear(Config *config);

/* Reads the file `path`, and then the .conf files in PATH.d in order of name. A missing `path` is
 * an error only if `required`. On failure, `error` gives the file, line and cause, and the settings
 * before that line have already been applied. */
int config_read(Config *config, const char *path, bool required, Error *error);
/* Applies the text of one file. `file_name` is used only in the error. */
int config_parse(Config *config, const char *file_name, const char *text, Error *error);

/* Parses `value` and stores it as the setting `key`. `section` is "daemon", "alerts", "http", or
 * "disk" for the DiskSection that was added last. */
int config_set(Config *config, const char *section, const char *key, const char *value,
               Error *error);
/* Returns the value of a yes-or-no setting, or false if there is no such setting. */
bool config_is_on(const Config *config, const char *key);
/* False if a setting, such as "sata = no", turns off this kind of disk. */
bool config_allows_kind(const Config *config, const DiskKind *kind);
/* True for the name of a section that has settings of its own, which [disk] does not. */
bool config_has_section(const char *section);

/* Appends every setting to `text`, in the syntax of the configuration file. */
void config_print(Buffer *text, const Config *config);

/* Prepares a reload. Each setting that only a restart can change is copied from `old` to `fresh`.
 * The names of those that differed are appended to `refused`. */
void config_keep_fixed(Config *fresh, const Config *old, Buffer *refused);

/* Overwrites the limits that the section sets, and leaves the others alone. */
void disk_section_apply(const DiskSection *section, Limits *limits);
