/* Runs the rules over one assumptions's healthy and failing disks, and sums up the outcomes. */
#pragma once

#include "rival.h"

#define SPEEDS 4
extern const double speeds[SPEEDS];

/* The percentage of healthy disk-years that may have an alert. */
#define FALSE_ALERT_TARGET 1.0

/* How many false alerts the rivals may raise. */
typedef enum {
    BUDGET_SAME,   /* as many as `head` and `cylinder` did together */
    BUDGET_TARGET, /* all that the target allows */
    BUDGET_COUNT,
} Budget;

/* One failing disk. Times are seconds from the onset; a rule that never fires gets `length`. */
typedef struct {
    Fault fault;
    size_t speed;
    unsigned heads;
    Claim claim;
    int64_t length;
    int64_t head_at;
    int64_t cylinder_at;
    int64_t rival_at[BUDGET_COUNT][RIVALS];
    bool right_head; /* in the first `head` alert */
    bool named;      /* the bad head, by any alert at any time */
    bool misnamed;   /* another head */
    bool blamed;     /* the same two, by `head` */
    bool misblamed;
    bool named_longest; /* alerts name the bad head for longer than any other */
} Trial;

typedef struct {
    uint32_t years; /* healthy disk-years, and those in which an alert started: */
    uint32_t rule_years[RULE_COUNT];
    uint32_t false_alert_years; /* `head` or `cylinder` */
    uint32_t any_years;
    uint32_t critical_years; /* in which the disk became critical, and by which rules: */
    uint32_t critical_rule_years[RULE_COUNT];
    uint32_t in_force_years; /* with an alert in force, whenever it started */
    uint32_t head_installs;  /* first reads that raised `head` */
    uint32_t any_installs;
    uint64_t entries;
    uint32_t thresholds[BUDGET_COUNT][RIVALS];
    Trial *trials;
    size_t trial_count;
} Study;

/* `failing` disks are run for each speed and each fault below `faults`. Free `trials`. */
Study study_run(const Assumptions *assumptions, uint64_t seed, uint32_t healthy_years,
                uint32_t failing, Fault faults);

/* The percentage of `disks` that ever become critical, if each has one bad sector and no more. */
double study_lone_bad_sectors(const Assumptions *assumptions, uint64_t seed, uint32_t disks);

/* Picks the trials of one fault; the other fields narrow that unless they are ANY. */
#define ANY (-1)
typedef struct {
    Fault fault;
    int speed;
    int heads;
    int claim;
} Selection;

typedef struct {
    double head_percent; /* of the disks, on which the rule fired */
    double cylinder_percent;
    double right_percent; /* of the `head` alerts */
    double head_day;      /* median; infinite if the rule missed half of the disks */
    double cylinder_day;
} Summary;

Summary study_summary(const Study *study, Selection selection);

/* A disk of fewer heads has too few others to compare one with. */
#define FEWEST_HEADS 4

/* Percentages of the disks of FEWEST_HEADS or more; see Trial. */
typedef struct {
    double named;
    double misnamed;
    double blamed;
    double misblamed;
    double named_longest;
} Naming;

Naming study_naming(const Study *study, Selection selection);

typedef struct {
    double days; /* median by which `head` came first */
    size_t rival;
} Gain;

/* The gain over whichever of the first `rivals` does best on these very disks. */
Gain study_gain(const Study *study, Selection selection, Budget budget, size_t rivals);
