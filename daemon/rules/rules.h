/* The alert rules. Each reports when it starts, worsens or ends. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

/* A rule fires at its limit. 0 turns a limit off. Those of one rule stand together. */
typedef struct {
    uint32_t total_warning;
    uint32_t total_critical;
    uint32_t growth_warning; /* new defects in 30 days */
    uint32_t growth_critical;
    uint32_t pending_warning;
    uint32_t errors_warning; /* uncorrected errors in 30 days */
    bool self_test_warning;
    bool drive_warning;
    bool drive_critical;
    PatternLimits pattern;
} Limits;

Limits limits_default(void);

/* Updates the disk's alerts and adds their events. `fresh` has the FIGURE_ bits of what was just
 * read: only that, or a change of its limits, ends or eases an alert. True if something changed
 * that must be saved. */
bool rules_apply(Disk *disk, const Limits *limits, unsigned fresh, int64_t now);

/* Quiets the alerts that fire now until they get worse, and returns how many there were. */
unsigned rules_acknowledge(Disk *disk, int64_t now);

/* Ends every alert, for a disk that is gone for good. */
void rules_close(Disk *disk, int64_t now);

const char *rule_name(Rule rule);
/* RULE_COUNT for a name that is no rule's. */
Rule rule_named(const char *name);

/* These two are for a rule that fires: it in two or three words, and what to do, as a sentence. */
void rule_add_brief(Buffer *text, const Disk *disk, Rule rule);
const char *rule_advice(const Disk *disk, Rule rule);
