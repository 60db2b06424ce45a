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

/* Events alternate between two slots, so that the slot of the last event stays intact while the
 * next is filled. */
#define SLOTS 2
#define FILE_SIZE (SLOTS * sizeof(Slot))

struct SentMark {
    const Store *store;
    int fd;
    Slot *mapped; /* NULL if the file cannot be opened or mapped */
    Slot in_memory[SLOTS];
};

SentMark *sent_mark_open(const Store *store) {
    SentMark *mark = xcalloc(1, sizeof(SentMark));
    mark->store = store;
    mark->fd = store_open_sent_mark(store, FILE_SIZE);
    void *mapped = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, mark->fd, 0);
    mark->mapped = mapped == MAP_FAILED ? NULL : mapped;
    return mark;
}

void sent_mark_close(SentMark *mark) {
    if (!mark)
        return;
    if (mark->mapped)
        munmap(mark->mapped, FILE_SIZE);
    close_pointee(&mark->fd);
    free(mark);
}

/* Writing to a mapped file hangs the whole process if the file system is frozen, and raises SIGBUS
 * if it is full or failing. So this first tries an ordinary write, and then has the kernel make the
 * page writable. Kernels before 5.14 refuse the second step with EINVAL. */
static Slot *writable_slots(SentMark *mark) {
    bool safe = mark->mapped && store_touch_sent_mark(mark->store, mark->fd, FILE_SIZE) &&
                (madvise(mark->mapped, FILE_SIZE, MADV_POPULATE_WRITE) == 0 || errno == EINVAL);
    return safe ? mark->mapped : mark->in_memory;
}

static uint64_t disk_key(const DiskRecord *record) {
    return hash_bytes(HASH_SEED, record->id, strlen(record->id)) | 1;
}

struct mmsghdr *sent_mark_begin(SentMark *mark, const DiskRecord *record, const Event *event) {
    Slot *slot = &writable_slots(mark)[event->number % SLOTS];
    slot->disk_key = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->event_number = event->number;
    slot->message.msg_len = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->disk_key = disk_key(record);
    return &slot->message;
}

void sent_mark_clear(SentMark *mark) {
    Slot *slots = writable_slots(mark);
    for (size_t i = 0; i < SLOTS; i++)
        slots[i].disk_key = 0;
}

uint64_t sent_mark_last_sent(const SentMark *mark, const DiskRecord *record) {
    uint64_t last = 0;
    for (size_t i = 0; i < SLOTS && mark->mapped; i++) {
        const Slot *slot = &mark->mapped[i];
        if (slot->disk_key == disk_key(record) && slot->message.msg_len > 0)
            last = MAX(last, MIN(slot->event_number, record_last_event(record)));
    }
    return last;
}
