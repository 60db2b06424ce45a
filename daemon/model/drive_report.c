#include "model/drive_report.h"

#include <string.h>

const char *const operation_names[OPERATION_COUNT] = {"write", "read", "verify"};
const char *const test_names[TEST_KIND_COUNT] = {"none", "default", "short", "long"};

Vitals vitals_unknown(void) {
    return (Vitals){.pending_claimed = UNKNOWN,
                    .pending_count = UNKNOWN,
                    .pending_format = FORMAT_PHYSICAL_SECTOR,
                    .prediction = UNKNOWN,
                    .self_tests = {.failed_block = UNKNOWN, .long_passed_hour = UNKNOWN},
                    .uncorrected = {UNKNOWN, UNKNOWN, UNKNOWN},
                    .minutes_since_format = UNKNOWN};
}

Vitals vitals_copy(const Vitals *vitals) {
    Vitals copy = *vitals;
    copy.pending = xmemdup(vitals->pending, vitals->pending_listed, sizeof(PendingBlock));
    copy.farm = xmemdup(vitals->farm, vitals->farm_heads, sizeof(FarmHead));
    return copy;
}

void vitals_free(Vitals *vitals) {
    free(vitals->pending);
    free(vitals->farm);
    *vitals = vitals_unknown();
}

static int compare_blocks(const void *a, const void *b) {
    uint64_t left = ((const PendingBlock *)a)->block;
    uint64_t right = ((const PendingBlock *)b)->block;
    return (left > right) - (left < right);
}

/* FARM's candidates stand in for the count of a drive that has no page of pending defects. */
static void recount_pending(Vitals *vitals, bool listed) {
    int64_t claimed = vitals->pending_claimed;
    for (size_t i = 0; i < vitals->farm_heads && vitals->pending_claimed == UNKNOWN; i++)
        if (vitals->farm[i].candidates != UNKNOWN)
            claimed = MIN(MAX(claimed, 0) + vitals->farm[i].candidates, UINT32_MAX);
    if (listed || claimed != UNKNOWN)
        vitals->pending_count = MAX(claimed, (int64_t)vitals->pending_listed);
}

void vitals_set_pending(Vitals *vitals, uint8_t page, const uint64_t *blocks, size_t count) {
    size_t total = vitals->pending_listed + count;
    PendingBlock *all = xreallocarray(vitals->pending, total, sizeof(PendingBlock));
    for (size_t i = 0; i < vitals->pending_listed; i++)
        all[i].listed &= (uint8_t)~page;
    for (size_t i = 0; i < count; i++)
        all[vitals->pending_listed + i] = (PendingBlock){.block = blocks[i], .listed = page};
    qsort(all, total, sizeof(PendingBlock), compare_blocks);

    size_t kept = 0;
    for (size_t start = 0, end = 0; start < total; start = end) {
        PendingBlock merged = all[start];
        for (; end < total && all[end].block == merged.block; end++) {
            merged.listed |= all[end].listed;
            if (all[end].placement != PLACE_UNASKED) {
                merged.placement = all[end].placement;
                merged.address = all[end].address;
            }
        }
        if (merged.listed)
            all[kept++] = merged;
    }
    vitals->pending = all;
    vitals->pending_listed = kept;
    recount_pending(vitals, true);
}

void vitals_set_farm(Vitals *vitals, FarmHead *heads, size_t count) {
    free(vitals->farm);
    vitals->farm = heads;
    vitals->farm_heads = count;
    recount_pending(vitals, false);
}

static void merge_pending(Vitals *vitals, const Vitals *other) {
    size_t own = vitals->pending_listed;
    vitals->pending =
        xreallocarray(vitals->pending, own + other->pending_listed, sizeof(PendingBlock));
    for (size_t i = 0; i < other->pending_listed; i++)
        if (!bsearch(&other->pending[i], vitals->pending, own, sizeof(PendingBlock),
                     compare_blocks))
            vitals->pending[vitals->pending_listed++] = other->pending[i];
    if (vitals->pending_listed > own) {
        qsort(vitals->pending, vitals->pending_listed, sizeof(PendingBlock), compare_blocks);
        vitals->pending_format = other->pending_format;
    }

    int64_t shared = (int64_t)(own + other->pending_listed - vitals->pending_listed);
    bool alike = vitals->pending_count == other->pending_count && vitals->pending_listed == own;
    if (other->pending_count != UNKNOWN && !alike)
        vitals->pending_count = MAX(vitals->pending_count, 0) + other->pending_count - shared;
}

void vitals_merge(Vitals *vitals, const Vitals *other) {
    merge_pending(vitals, other);
    vitals->prediction = MAX(vitals->prediction, other->prediction);
    vitals->warning = MAX(vitals->warning, other->warning);
    vitals->out_of_spares |= other->out_of_spares;

    bool running = vitals->self_tests.running || other->self_tests.running;
    if (!vitals->self_tests.known || other->self_tests.failed > vitals->self_tests.failed)
        vitals->self_tests = other->self_tests;
    vitals->self_tests.running = running;

    for (size_t i = 0; i < OPERATION_COUNT; i++) {
        int64_t own = MAX(vitals->uncorrected[i], 0);
        if (other->uncorrected[i] != UNKNOWN && other->uncorrected[i] != vitals->uncorrected[i])
            vitals->uncorrected[i] = own + MIN(other->uncorrected[i], INT64_MAX - own);
    }
    if (vitals->minutes_since_format == UNKNOWN)
        vitals->minutes_since_format = other->minutes_since_format;
    if (vitals->farm_heads == 0 && other->farm_heads > 0) {
        free(vitals->farm);
        vitals->farm = xmemdup(other->farm, other->farm_heads, sizeof(FarmHead));
        vitals->farm_heads = other->farm_heads;
    }
}

bool vitals_differ(const Vitals *a, const Vitals *b) {
    if (a->pending_count != b->pending_count || a->pending_listed != b->pending_listed ||
        a->prediction != b->prediction || a->warning != b->warning ||
        a->out_of_spares != b->out_of_spares || a->self_tests.failed != b->self_tests.failed ||
        a->self_tests.failed_hour != b->self_tests.failed_hour ||
        memcmp(a->uncorrected, b->uncorrected, sizeof(a->uncorrected)) != 0)
        return true;
    for (size_t i = 0; i < a->pending_listed; i++)
        if (a->pending[i].block != b->pending[i].block ||
            a->pending[i].placement != b->pending[i].placement)
            return true;
    return false;
}
