/* A study runs the rules on many simulated disks, healthy and failing, under one set of
 * assumptions. This module runs it and computes the figures that main.c prints. */
#pragma once

#include "rival.h"

/* The speeds at which faults are simulated, in flaws a month. */
#define SPEEDS 4
extern const double speeds[SPEEDS];

/* The percentage of healthy disk-years that may have a false alert. */
#define FALSE_ALERT_TARGET 1.0

/* How many false alerts a rival is allowed, which decides its threshold. */
typedef enum {
    BUDGET_SAME,   /* As many as `head` and `cylinder` raised together. */
    BUDGET_TARGET, /* As many as FALSE_ALERT_TARGET allows. */
    BUDGET_COUNT,
} Budget;

/* The outcome for one failing disk. */
typedef struct {
    Fault fault;
    size_t speed; /* An index into `speeds`. */
    unsigned heads;
    Claim claim;

    /* How long the disk was watched, and when each rule first fired, in seconds since the onset of
     * the fault. A rule that never fired has `length` as its time. */
    int64_t length;
    int64_t head_at;
    int64_t cylinder_at;
    int64_t rival_at[BUDGET_COUNT][RIVALS];

    /* Several rules can name a head, to say where damage lies. Only `head` blames one. */
    bool right_head;    /* The first `head` alert named the bad head. */
    bool named;         /* Some alert named the bad head at some time. */
    bool misnamed;      /* Some alert named another head at some time. */
    bool blamed;        /* `head` blamed the bad head at some time. */
    bool misblamed;     /* `head` blamed another head at some time. */
    bool named_longest; /* Alerts named the bad head for longer than any other head. */
} Trial;

typedef struct {
    /* The number of healthy disk-years, and then of those in which something happened. */
    uint32_t years;
    uint32_t rule_years[RULE_COUNT];          /* That rule's alert started. */
    uint32_t false_alert_years;               /* An alert of `head` or `cylinder` started. */
    uint32_t any_years;                       /* Any alert started. */
    uint32_t critical_years;                  /* The disk became critical. */
    uint32_t critical_rule_years[RULE_COUNT]; /* That rule made the disk critical. */
    uint32_t in_force_years;                  /* An alert was in force, whenever it had started. */

    uint32_t head_installs; /* The healthy disks whose first poll raised `head`. */
    uint32_t any_installs;  /* The healthy disks whose first poll raised any alert. */
    uint64_t entries;       /* The new entries of all healthy disks. */

    /* The rivals' thresholds, which follow from their false alerts on the healthy disks. */
    uint32_t thresholds[BUDGET_COUNT][RIVALS];
    Trial *trials;
    size_t trial_count;
} Study;

/* Runs at least `healthy_years` of healthy disks. Then runs `failing` disks at each speed for each
 * fault from FAULT_HEAD up to, but not including, `faults`. The caller frees `trials`. */
Study study_run(const Assumptions *assumptions, uint64_t seed, uint32_t healthy_years,
                uint32_t failing, Fault faults);

/* Runs `disks` disks to which nothing happens but one bad sector. Returns the percentage of them
 * that ever become critical. */
double study_lone_bad_sectors(const Assumptions *assumptions, uint64_t seed, uint32_t disks);

/* Selects the trials of one fault. Each other member narrows the selection, unless it is ANY. */
#define ANY (-1)
typedef struct {
    Fault fault;
    int speed;
    int heads;
    int claim;
} Selection;

typedef struct {
    /* The percentage of the disks on which each rule fired. */
    double head_percent;
    double cylinder_percent;
    /* The percentage of the first `head` alerts that named the bad head. */
    double right_percent;
    /* The median day on which each rule fired, counted from the onset. It is infinite if the rule
     * missed half of the disks or more. */
    double head_day;
    double cylinder_day;
} Summary;

Summary study_summary(const Study *study, Selection selection);

/* On a disk with fewer heads than this, a bad head has too few others to be compared with. */
#define FEWEST_HEADS 4

/* Each member is the percentage of the selected disks for which the member of Trial with the same
 * name is set. Only disks with FEWEST_HEADS or more count. */
typedef struct {
    double named;
    double misnamed;
    double blamed;
    double misblamed;
    double named_longest;
} Naming;

Naming study_naming(const Study *study, Selection selection);

typedef struct {
    double days; /* The median time by which `head` fired before the rival. It can be negative. */
    size_t rival;
} Gain;

/* Compares `head` with each rival whose number is below `rivals`. Returns the gain over the rival
 * that does best on the selected disks, which is the least favourable result for `head`. */
Gain study_gain(const Study *study, Selection selection, Budget budget, size_t rivals);
