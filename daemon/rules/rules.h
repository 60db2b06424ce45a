/* The alert rules. A rule looks at a disk's record and reports the evidence that it finds. The
 * table in rules.c gives each rule its name, judge, limits, short reason and action. */
#pragma once

#include "model/record.h"
#include "rules/cluster.h"
#include "util/buffer.h"

/* A rule fires when it reaches its limit, and 0 turns a limit off. The limits of one rule must be
 * adjacent, because rule_limits_digest() hashes them as one range of bytes. */
typedef struct {
    uint32_t total_warning;
    uint32_t total_critical;
    uint32_t growth_warning; /* New defects in 30 days. */
    uint32_t growth_critical;
    uint32_t pending_warning;
    uint32_t pending_critical;
    uint32_t errors_warning; /* Uncorrected errors in 30 days. */
    uint32_t errors_critical;
    uint32_t decline_critical; /* New defects or pending blocks in 30 days. */
    bool self_test_warning;
    bool drive_warning;
    bool drive_critical;
    ClusterLimits cluster;
} Limits;

Limits limits_default(void);

/* Returns the alert that the record calls for now, with no severity if the rule does not fire. The
 * caller frees its `evidence`. `held` is the rule's alert so far: an alert needs less evidence to
 * stay than to start. */
Alert rule_judge(Rule rule, const DiskRecord *record, const Limits *limits, const Alert *held,
                 int64_t now);
/* The FIGURE_ bits of the reads that can end the rule's alert or lower its severity. */
unsigned rule_figures(Rule rule);
/* The NEWS_ bits that cancel an acknowledgement of the rule's alert at that severity. */
unsigned rule_news(Rule rule, Severity severity);
/* A hash of the rule's own limits, which shows when they have been changed. */
uint64_t rule_limits_digest(Rule rule, const Limits *limits);

const char *rule_name(Rule rule);
/* Returns RULE_COUNT if no rule has that name. */
Rule rule_named(const char *name);

/* Adds the short reason of a firing rule, such as "fast growth" or "9 pending". */
void rule_add_brief(Buffer *text, const DiskRecord *record, Rule rule);
/* Like rule_add_brief(), but never with a count: "unreadable blocks". */
void rule_add_headline(Buffer *text, const DiskRecord *record, Rule rule);

/* Returns the action that the record's alerts call for together, or ACTION_NONE if none is open. */
Action rules_action(const DiskRecord *record);
