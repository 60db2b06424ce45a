#include "store/receipt.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/file.h"

static Receipt *map_file(int directory) {
    AUTO_CLOSE int fd =
        openat(directory, RECEIPT_FILE, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    Receipt stored = {0};
    if (fd < 0 || pread(fd, &stored, sizeof(stored), 0) < 0 ||
        file_write_all(fd, &stored, sizeof(stored)) < 0)
        return MAP_FAILED;
    return mmap(NULL, sizeof(Receipt), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
}

static Receipt *map_memory(void *at) {
    Receipt *receipt = mmap(at, sizeof(Receipt), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
    if (receipt == MAP_FAILED)
        abort();
    return receipt;
}

Receipt *receipt_open(int directory) {
    Receipt *receipt = map_file(directory);
    return receipt == MAP_FAILED ? map_memory(NULL) : receipt;
}

void receipt_close(Receipt *receipt) {
    if (receipt)
        munmap(receipt, sizeof(Receipt));
}

/* Writing to a mapped file on a full or failing file system raises SIGBUS. This asks first, and
 * gives the file up if it would. Kernels before 5.14 cannot be asked, and say EINVAL. */
static void make_writable(Receipt *receipt) {
    if (madvise(receipt, sizeof(Receipt), MADV_POPULATE_WRITE) < 0 && errno != EINVAL)
        map_memory(receipt);
}

static uint64_t disk_key(const Disk *disk) {
    return hash_bytes(HASH_SEED, disk->id, strlen(disk->id)) | 1;
}

struct mmsghdr *receipt_begin(Receipt *receipt, const Disk *disk, const Event *event) {
    make_writable(receipt);
    ReceiptSlot *slot = &receipt->slots[event->number % COUNT_OF(receipt->slots)];
    slot->disk_key = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->event_number = event->number;
    slot->message.msg_len = 0;
    atomic_signal_fence(memory_order_seq_cst);
    slot->disk_key = disk_key(disk);
    return &slot->message;
}

void receipt_clear(Receipt *receipt) {
    make_writable(receipt);
    for (size_t i = 0; i < COUNT_OF(receipt->slots); i++)
        receipt->slots[i].disk_key = 0;
}

bool receipt_redeem(const Receipt *receipt, Disk *disk) {
    uint64_t before = disk->announced;
    for (size_t i = 0; i < COUNT_OF(receipt->slots); i++) {
        const ReceiptSlot *slot = &receipt->slots[i];
        /* Events go out in order, so one that did vouches for those before it. */
        if (slot->disk_key == disk_key(disk) && slot->message.msg_len > 0)
            disk->announced = MAX(disk->announced, MIN(slot->event_number, disk_last_event(disk)));
    }
    return disk->announced != before;
}
