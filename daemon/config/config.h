/* The settings. conf/defectd.conf describes each. */
#pragma once

#include "model/source.h"
#include "rules/rules.h"
#include "util/buffer.h"
#include "util/words.h"

/* A [disk GLOB] section. */
typedef struct {
    char *glob; /* see match.h */
    Limits limits;
    uint64_t given; /* a bit for each setting that the section has, by its place in the table */
} DiskSection;

/* Durations are in microseconds. An optional string that is not set is NULL. */
typedef struct {
    int64_t interval; /* 0 if not set */
    int64_t stuck_after;
    char *listen; /* NULL if not set */
    char *state_dir;
    char *smartd_logs; /* never NULL; empty for nowhere */
    Words include;
    Words exclude;
    bool sata;
    bool megaraid;
    bool smart_array;
    bool translate;
    bool factory_list;

    Limits limits;
    int64_t remind; /* 0 for never */
    Words command;
    int64_t command_timeout;
    unsigned command_events; /* a bit for each EventKind */

    char *tls_certificate;
    char *tls_key;
    char *tls_client_ca;
    char *password_file;

    DiskSection *sections;
    size_t section_count;
} Config;

void config_init(Config *config);
void config_clear(Config *config);

/* Reads `path`, then the .conf files in PATH.d by name. Errors give file, line and cause. */
int config_read(Config *config, const char *path, bool required, Error *error);
int config_parse(Config *config, const char *file_name, const char *text, Error *error);

/* Sets one key of "daemon", "alerts" or "http", or of the last DiskSection for "disk". */
int config_set(Config *config, const char *section, const char *key, const char *value,
               Error *error);
/* The value of a yes-or-no setting; false if there is no such setting. */
bool config_is_on(const Config *config, const char *key);
bool config_allows_kind(const Config *config, const DiskKind *kind);
bool config_has_section(const char *section);

/* Writes the settings as a file would have them. */
void config_print(Buffer *text, const Config *config);

/* Gives `fresh` the old value of each setting that only a restart can change, and names in
 * `refused` those that differed. */
void config_keep_fixed(Config *fresh, const Config *old, Buffer *refused);

/* Overwrites those limits that the section gives. */
void disk_section_apply(const DiskSection *section, Limits *limits);
