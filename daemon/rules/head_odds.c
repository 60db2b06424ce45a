/* The statistical tests of the rule `head`. */
#include "rules/head.h"

/* The number of heads that a drive claims is ignored if, with that many, the observed spread of
 * flaws would be less likely than this. */
#define LEAST_LIKELIHOOD 0.1
/* Sound heads differ, so the test allows for one that is this many times worse than the rest. */
#define HEAD_ALLOWANCE 2.0
/* At most one head in this many is blamed. Flaws on more heads mean that the medium is wearing. */
#define HEADS_PER_BLAME 4
#define NEARLY_ALL_PERCENT 90

/* Returns the chance of `hits` or more in `tries`. The terms are relative to the one at `hits`,
 * which avoids factorials. Each sum stops once further terms cannot change the answer. */
static double binomial_tail(uint32_t hits, uint32_t tries, double chance) {
    if (hits <= tries * chance)
        return 1;
    double odds = chance / (1 - chance);
    double above = 1;
    double term = 1;
    for (uint32_t i = hits; i < tries && term > 1e-12; i++) {
        term *= odds * (tries - i) / (i + 1);
        above += term;
    }
    double below = 0;
    term = 1;
    for (uint32_t i = hits; i > 0 && term > 1e-12 && term < 1e100; i--) {
        term *= i / (odds * (tries - i + 1));
        below += term;
    }
    return above / (above + below);
}

typedef struct {
    uint32_t flaws[HEAD_LIMIT];
    uint32_t total;
    unsigned seen;
    unsigned claimed;
    unsigned removed;
} Counts;

/* Returns the number of heads to test against. Assuming too few only makes the rule slower to fire,
 * so the number seen with flaws is a safe fallback. Some drives claim a made-up number. The claim
 * is rejected if there are many flaws on other heads, yet none above the highest head seen. */
static unsigned heads_to_assume(const Counts *counts, unsigned head) {
    if (counts->claimed <= counts->seen)
        return counts->seen;
    double chance = 1;
    for (uint32_t i = counts->flaws[head]; i < counts->total && chance >= LEAST_LIKELIHOOD; i++)
        chance *= (counts->seen - 1.0) / (counts->claimed - 1.0);
    return chance < LEAST_LIKELIHOOD ? counts->seen : counts->claimed;
}

/* Returns the chance that a sound head has this head's flaws, leaving out `others` heads that hold
 * `aside` flaws. The result is multiplied by the number of heads, since any of them could have
 * stood out, and by the number of flaws, since the test is repeated after each. */
static double head_chance(const Counts *counts, unsigned head, unsigned others, uint32_t aside) {
    unsigned all = heads_to_assume(counts, head);
    if (all <= counts->removed + others + 1)
        return 1;
    unsigned heads = all - counts->removed - others;
    uint32_t tries = counts->total - aside;
    double share = HEAD_ALLOWANCE / (HEAD_ALLOWANCE + heads - 1);
    return binomial_tail(counts->flaws[head], tries, share) * heads * tries;
}

static bool is_suspect(const HeadTallies *tallies, const Counts *counts, unsigned head,
                       const ClusterLimits *limits, bool held) {
    return counts->flaws[head] >= count_needed(limits->head_flaws, held) &&
           tallies->heads[head].last > tallies->now - quiet_limit(held);
}

/* Fills `worst` with the suspects that have the most flaws, worst first. Returns how many. */
static size_t rank_suspects(const HeadTallies *tallies, const Counts *counts,
                            const ClusterLimits *limits, unsigned worst[BLAMES_MAX]) {
    size_t count = 0;
    for (unsigned head = 0; head < counts->seen; head++) {
        if (!is_suspect(tallies, counts, head, limits, false))
            continue;
        size_t at = count;
        count = MIN(count + 1, BLAMES_MAX);
        for (; at > 0 && counts->flaws[worst[at - 1]] < counts->flaws[head]; at--)
            if (at < BLAMES_MAX)
                worst[at] = worst[at - 1];
        if (at < BLAMES_MAX)
            worst[at] = head;
    }
    return count;
}

/* True if the worst `count` heads all stand out. Two bad heads would hide each other, so the last
 * of them is tested with the others left out. The chance is multiplied by the number of ways to
 * choose those others. */
static bool stand_out(const Counts *counts, const unsigned *worst, unsigned count, uint32_t odds) {
    unsigned heads = heads_to_assume(counts, worst[count - 1]);
    if (count > 1 && count > heads / HEADS_PER_BLAME)
        return false;
    uint32_t aside = 0;
    double choices = 1;
    for (unsigned i = 0; i + 1 < count; i++) {
        aside += counts->flaws[worst[i]];
        choices *= heads;
    }
    return head_chance(counts, worst[count - 1], count - 1, aside) * choices <
           chance_allowed(odds, false);
}

/* True if a head that is already blamed should stay so. A second bad head must not clear it, so the
 * test leaves out the other blamed heads, or else the other head with the most flaws. */
static bool still_stands_out(const Counts *counts, unsigned head, const HeadSet *blamed,
                             const ClusterLimits *limits) {
    unsigned others = 0;
    uint32_t aside = 0;
    uint32_t runner_up = 0;
    for (unsigned other = 0; other < counts->seen; other++) {
        bool is_blamed = other != head && head_set_has(blamed, other);
        others += is_blamed;
        aside += is_blamed ? counts->flaws[other] : 0;
        runner_up = other != head ? MAX(runner_up, counts->flaws[other]) : runner_up;
    }
    double chance = head_chance(counts, head, others, aside);
    if (others == 0 && runner_up >= count_needed(limits->head_flaws, true))
        chance = MIN(chance, head_chance(counts, head, 1, runner_up));
    return chance < chance_allowed(limits->head_odds, true);
}

HeadSet heads_beyond_chance(const HeadTallies *tallies, unsigned claimed, const HeadSet *held,
                            const HeadSet *removed, const ClusterLimits *limits) {
    Counts counts = {.seen = tallies->heads_seen, .claimed = claimed};
    for (unsigned head = 0; head < MAX(counts.seen, claimed); head++) {
        counts.removed += head_set_has(removed, head);
        counts.flaws[head] = head_set_has(removed, head) ? 0 : tallies->heads[head].flaws;
        counts.total += counts.flaws[head];
    }
    unsigned worst[BLAMES_MAX] = {0};
    unsigned count = (unsigned)rank_suspects(tallies, &counts, limits, worst);
    while (count > 0 && !stand_out(&counts, worst, count, limits->head_odds))
        count--;

    HeadSet found = {0};
    HeadSet blamed = *held;
    for (unsigned i = 0; i < count; i++) {
        head_set_add(&found, worst[i]);
        head_set_add(&blamed, worst[i]);
    }
    for (unsigned head = 0; head < counts.seen; head++)
        if (head_set_has(held, head) && is_suspect(tallies, &counts, head, limits, true) &&
            still_stands_out(&counts, head, &blamed, limits))
            head_set_add(&found, head);
    return found;
}

/* True if the head has more sectors than two of the largest flaws could hold. Each step by which
 * head_flaws is set above its default adds one flaw, and a blamed head needs one fewer. */
static bool has_many_sectors(const HeadTally *tally, const ClusterLimits *limits, bool held) {
    uint32_t flaws = MAX(limits->head_flaws, cluster_defaults.head_flaws) - 2;
    return tally->sectors > (uint64_t)(flaws - held) * SECTORS_PER_FLAW;
}

/* A second bad head must not clear the first, so the worst of the other heads is set aside. */
static bool outweighs_the_rest(const HeadTallies *tallies, unsigned head, const HeadSet *removed) {
    uint64_t rest = 0;
    uint64_t runner_up = 0;
    for (unsigned other = 0; other < tallies->heads_seen; other++) {
        if (other == head || head_set_has(removed, other))
            continue;
        rest += tallies->heads[other].sectors;
        runner_up = MAX(runner_up, tallies->heads[other].sectors);
    }
    return tallies->heads[head].sectors > rest - runner_up;
}

/* True if the heads with many sectors are few, and have nearly all sectors between them. */
static bool sectors_gather(const HeadTallies *tallies, const HeadSet *removed,
                           const ClusterLimits *limits) {
    unsigned heads = 0;
    unsigned suspects = 0;
    uint64_t total = 0;
    uint64_t on_suspects = 0;
    for (unsigned head = 0; head < tallies->heads_seen; head++) {
        const HeadTally *tally = &tallies->heads[head];
        if (head_set_has(removed, head))
            continue;
        heads++;
        total += tally->sectors;
        if (has_many_sectors(tally, limits, false)) {
            suspects++;
            on_suspects += tally->sectors;
        }
    }
    return heads > 1 && suspects <= MAX(heads / HEADS_PER_BLAME, 1) &&
           100 * on_suspects >= NEARLY_ALL_PERCENT * total;
}

HeadSet heads_with_nearly_all(const HeadTallies *tallies, const HeadSet *held,
                              const HeadSet *removed, const ClusterLimits *limits) {
    bool gather = sectors_gather(tallies, removed, limits);
    HeadSet found = {0};
    for (unsigned head = 0; head < tallies->heads_seen; head++) {
        const HeadTally *tally = &tallies->heads[head];
        bool is_held = head_set_has(held, head);
        if (head_set_has(removed, head) || tally->last <= tallies->now - quiet_limit(is_held))
            continue;
        if ((gather && has_many_sectors(tally, limits, false)) ||
            (is_held && has_many_sectors(tally, limits, true) &&
             outweighs_the_rest(tallies, head, removed)))
            head_set_add(&found, head);
    }
    return found;
}
