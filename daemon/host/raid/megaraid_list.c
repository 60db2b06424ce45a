#include "host/raid/megaraid_list.h"

#include <errno.h>
#include <scsi/sg_unaligned.h>

#include "scsi/inquiry.h"

#define HEADER_SIZE 8
#define ENTRY_SIZE 24

int megaraid_list_decode(const uint8_t *bytes, size_t length, MegaraidDisk **disks, size_t *count) {
    *disks = NULL;
    *count = 0;
    if (length < HEADER_SIZE)
        return -EBADMSG;
    /* A buffer that the controller never filled has size 0, and must not pass for "no disks". */
    size_t size = MIN(length, sg_get_unaligned_le32(bytes));
    size_t devices = sg_get_unaligned_le32(bytes + 4);
    if (size < HEADER_SIZE || devices > (size - HEADER_SIZE) / ENTRY_SIZE)
        return -EBADMSG;

    for (size_t i = 0; i < devices; i++) {
        const uint8_t *entry = bytes + HEADER_SIZE + i * ENTRY_SIZE;
        if (device_type_is_disk(entry[6]))
            ARRAY_PUSH(*disks, *count,
                       (MegaraidDisk){.id = sg_get_unaligned_le16(entry),
                                      .enclosure = sg_get_unaligned_le16(entry + 2),
                                      .slot = entry[5],
                                      .sas_address = sg_get_unaligned_le64(entry + 8)});
    }
    return 0;
}
