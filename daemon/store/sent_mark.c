#include "store/sent_mark.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

typedef struct {
    uint64_t disk_key; /* 0 while the slot is unused */
    uint64_t event_number;
    struct mmsghdr message; /* its msg_len is nonzero once the event is out */
} Slot;

/* Events take turns at two slots, so that the last one's stays whole while the next is filled. */
#define SLOTS 2
#define FILE_SIZE (SLOTS * sizeof(Slot))

struct Receipt {
    const Store *store;
    int fd;
    Slot *mapped; /* NULL where the file cannot be had */
    Slot in_memory[SLOTS];
};

Receipt *receipt_open(const Store *store) {
    Receipt *receipt = xcalloc(1, sizeof(Receipt));
    receipt->store = store;
    receipt->fd = store_open_receipt(store, FILE_SIZE);
    void *mapped = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, receipt->fd, 0);
    receipt->mapped = mapped == MAP_FAILED ? NULL : mapped;
    return receipt;
}

void receipt_close(Receipt *receipt) {
    if (!receipt)
        return;
    if (receipt->mapped)
        munmap(receipt->mapped, FILE_SIZE);
    close_pointee(&receipt->fd);
    free(receipt);
}

/* Writing to a mapped file hangs the whole process on a frozen file system, and raises SIGBUS on a
 * full or failing one. This asks first. Kernels before 5.14 answer the second with EINVAL. */
static Slot *writable_slots(Receipt *receipt) {
    bool safe = receipt->mapped && store_touch_receipt(receipt->store, receipt->fd, FILE_SIZE) &&
                (madvise(receipt->mapped, FILE_SIZE, MADV_POPULATE_WRITE) == 0 || errno == EINVAL);
    return safe ? receipt->mapped : receipt->in_memory;
}

static uint64_t disk_key(const Disk *disk) {
    return hash_bytes(HASH_SEED, disk->id, strlen(disk->id)) | 1;
}

struct mmsghdr *receipt_begin(Receipt *receipt, const Disk *disk, const Event *event) {
    Slot *slot = &writable_slots(receipt)[event->number % SLOTS];
    slot->disk_key = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->event_number = event->number;
    slot->message.msg_len = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->disk_key = disk_key(disk);
    return &slot->message;
}

void receipt_clear(Receipt *receipt) {
    Slot *slots = writable_slots(receipt);
    for (size_t i = 0; i < SLOTS; i++)
        slots[i].disk_key = 0;
}

bool receipt_redeem(const Receipt *receipt, Disk *disk) {
    uint64_t before = disk->announced;
    for (size_t i = 0; i < SLOTS && receipt->mapped; i++) {
        const Slot *slot = &receipt->mapped[i];
        /* Events go out in order, so one that did vouches for those before it. */
        if (slot->disk_key == disk_key(disk) && slot->message.msg_len > 0)
            disk->announced = MAX(disk->announced, MIN(slot->event_number, disk_last_event(disk)));
    }
    return disk->announced != before;
}
