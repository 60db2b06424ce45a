/* The alert rules: for each, its name, judge, limits, short reason, and the action that it calls
 * for. */
#pragma once

#include "model/record.h"
#include "rules/cluster.h"
#include "util/buffer.h"

/* A rule fires at its limit. 0 turns a limit off. Those of one rule stand together. */
typedef struct {
    uint32_t total_warning;
    uint32_t total_critical;
    uint32_t growth_warning; /* new defects in 30 days */
    uint32_t growth_critical;
    uint32_t pending_warning;
    uint32_t pending_critical;
    uint32_t errors_warning; /* uncorrected errors in 30 days */
    uint32_t errors_critical;
    uint32_t decline_critical; /* new defects or pending blocks in 30 days, with a second kind */
    bool self_test_warning;
    bool drive_warning;
    bool drive_critical;
    ClusterLimits cluster;
} Limits;

Limits limits_default(void);

/* What the evidence says now; the caller frees its `evidence`. `held` is the alert so far, which
 * weaker evidence keeps up. */
Alert rule_judge(Rule rule, const DiskRecord *record, const Limits *limits, const Alert *held,
                 int64_t now);
/* The FIGURE_ bits of its evidence. */
unsigned rule_figures(Rule rule);
/* The NEWS_ bits that overtake an acknowledgement of its alert at that severity. */
unsigned rule_news(Rule rule, Severity severity);
/* A hash of its part of the limits. */
uint64_t rule_limits_digest(Rule rule, const Limits *limits);

const char *rule_name(Rule rule);
/* RULE_COUNT for a name that is no rule's. */
Rule rule_named(const char *name);

/* These two are for a rule that fires: it in two or three words, with and without its count. */
void rule_add_brief(Buffer *text, const DiskRecord *record, Rule rule);
void rule_add_cause(Buffer *text, const DiskRecord *record, Rule rule);

/* Weighs all of the record's alerts. ACTION_NONE if every one is acknowledged. */
Action rules_action(const DiskRecord *record);
