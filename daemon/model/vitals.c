#include "model/vitals.h"

const char *const operation_names[OPERATION_COUNT] = {"write", "read", "verify"};

Vitals vitals_unknown(void) {
    return (Vitals){.pending_claimed = UNKNOWN,
                    .pending_count = UNKNOWN,
                    .pending_format = FORMAT_PHYSICAL_SECTOR,
                    .prediction = UNKNOWN,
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
    vitals->pending_count = MAX(vitals->pending_claimed, (int64_t)kept);
}

bool vitals_differ(const Vitals *a, const Vitals *b) {
    if (a->pending_count != b->pending_count || a->pending_listed != b->pending_listed ||
        a->prediction != b->prediction || a->out_of_spares != b->out_of_spares)
        return true;
    for (size_t i = 0; i < a->pending_listed; i++)
        if (a->pending[i].block != b->pending[i].block ||
            a->pending[i].placement != b->pending[i].placement)
            return true;
    return false;
}
