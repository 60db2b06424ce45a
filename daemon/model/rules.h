/* The alert rules. Each reports when it starts, worsens or ends. */
#pragma once

#include "model/disk.h"

/* A rule fires at its limit. 0 turns a limit off. */
typedef struct {
    uint32_t total_warning;
    uint32_t total_critical;
    uint32_t growth_warning; /* new defects in 30 days */
    uint32_t growth_critical;
    uint32_t pending_warning;
    bool drive_critical;
    PatternLimits pattern;
} Limits;

Limits limits_default(void);

/* Updates the disk's alerts and adds their events. True if something changed that must be saved. */
bool rules_apply(Disk *disk, const Limits *limits, int64_t now);

/* Quiets the alerts that fire now until they get worse, and returns how many there were. */
unsigned rules_acknowledge(Disk *disk, int64_t now);

/* What to do about an alert, as a sentence. */
const char *rule_advice(Rule rule, Severity severity);
