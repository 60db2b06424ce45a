/* A statement about a disk, checked once and applied to any number of them. Private to sim/. */
#pragma once

#include "sim/words.h"

typedef struct SimStatement SimStatement;

struct SimStatement {
    void (*apply)(SimDisk *disk, const SimStatement *statement); /* cannot fail */
    bool changes_paths;                                          /* the kernel would announce it */
    size_t entries; /* the most that it adds to a disk's lists */

    /* The arguments; each verb uses those that it needs. */
    int which;
    uint32_t number;
    uint32_t detail;
    SimBytes text;
    SimPlace *places;
    size_t place_count;
    SimRegion region;
    SimFault fault;
    SimFarmCounts farm;
    SimFigure figure;
};

/* Takes the rest of the words. Free the statement whether or not this succeeds. */
int sim_statement_parse(SimStatement *statement, SimWords *words, Error *error);
void sim_statement_free(SimStatement *statement);
/* Returns by how many entries the disk's lists grew. */
int64_t sim_statement_apply(const SimStatement *statement, SimDisk *disk);

/* settings.c. -ENOENT if `name` is no setting. */
int sim_setting_parse(SimStatement *statement, const char *name, SimWords *words, Error *error);
