/* Answers READ DEFECT DATA (10) and (12), and the two commands of Translate Address. */
#include <string.h>

#include "sim/exchange.h"

enum {
    CEILING_10 = 0xfff8,
    LIST_NOT_FOUND_RECOVERED = 0x011c00,
    PARTIAL_TRANSFER = 0x011f00
};

/* Appends one address descriptor. */
static void put_address(const SimDisk *disk, Buffer *data, SimFormat format, SimDefect place) {
    if (format == SIM_SHORT_BLOCK || format == SIM_LONG_BLOCK) {
        sim_put(data, sim_block_of(disk, place), format == SIM_SHORT_BLOCK ? 4 : 8);
        return;
    }
    uint32_t position = place.sector;
    if (position != SIM_WHOLE_TRACK &&
        (format == SIM_BYTES_FROM_INDEX || format == SIM_EXTENDED_BYTES))
        position *= disk->setting[SET_SECTOR_SIZE];
    if (format == SIM_EXTENDED_BYTES || format == SIM_EXTENDED_SECTOR)
        position = (position & 0x0fffffff) | (place.last ? 0x80000000 : 0);
    sim_put(data, (uint64_t)place.cylinder << 40 | (uint64_t)place.head << 32 | position, 8);
}

/* A defect list that is being generated. All its bytes are counted, but only those that will be
 * sent are encoded. */
typedef struct {
    SimExchange *exchange;
    SimFormat format;
    size_t size; /* The size of one descriptor. */
    size_t skip; /* The number of bytes before the requested index. */
    size_t length;
} Listing;

static bool wanted(const Listing *listing) {
    return listing->length >= listing->skip &&
           listing->exchange->data.length < listing->exchange->allocation;
}

static void list_descriptor(Listing *listing, SimDefect place) {
    if (wanted(listing))
        put_address(listing->exchange->disk, &listing->exchange->data, listing->format, place);
    listing->length += listing->size;
}

static void list_byte(Listing *listing, uint8_t byte) {
    if (wanted(listing))
        sim_put(&listing->exchange->data, byte, 1);
    listing->length++;
}

static void list_defect(Listing *listing, SimDefect defect) {
    list_descriptor(listing, defect);
    if (!defect.last ||
        (listing->format != SIM_EXTENDED_BYTES && listing->format != SIM_EXTENDED_SECTOR))
        return;
    *(defect.sector == SIM_WHOLE_TRACK ? &defect.cylinder : &defect.sector) = defect.last;
    defect.last = 0;
    list_descriptor(listing, defect);
}

static SimDefect *reordered(const SimDisk *disk) {
    size_t count = disk->grown.count;
    SimDefect *items = xmemdup(disk->grown.items, count, sizeof *items);
    if (disk->setting[SET_ORDER] == SIM_OCCURRENCE) {
        qsort(items, count, sizeof *items, sim_compare_sequence);
        return items;
    }
    Random random = {disk->shuffle_seed};
    for (; count > 1; count--) {
        SimDefect *other = &items[random_below(&random, (uint32_t)count)];
        SimDefect swapped = *other;
        *other = items[count - 1];
        items[count - 1] = swapped;
    }
    return items;
}

static void list_grown(Listing *listing) {
    const SimDisk *disk = listing->exchange->disk;
    AUTO_FREE SimDefect *copy =
        disk->setting[SET_ORDER] != SIM_SORTED && disk->grown.count ? reordered(disk) : NULL;
    const SimDefect *items = copy ? copy : disk->grown.items;
    for (size_t i = 0; i < disk->grown.count; i++) {
        list_defect(listing, items[i]);
        if (disk->setting[SET_DUPLICATES] && items[i].sequence % 2 == 0)
            list_defect(listing, items[i]);
    }
    for (size_t i = 0; i < disk->text[SIM_LIST_TAIL].length; i++)
        list_byte(listing, disk->text[SIM_LIST_TAIL].bytes[i]);
}

/* Appends the requested lists from descriptor `index` on. Returns their length in bytes from there,
 * even if less is sent. */
static size_t put_lists(SimExchange *exchange, uint8_t lists, SimFormat format, size_t index) {
    const SimDisk *disk = exchange->disk;
    Listing listing = {exchange, format, .size = format == SIM_SHORT_BLOCK ? 4 : 8};
    listing.skip = index * listing.size;
    if (format == SIM_VENDOR_FORMAT) {
        for (uint32_t i = 0; (lists & LIST_GROWN) && i < disk->setting[SET_VENDOR_LENGTH]; i++)
            list_byte(&listing, (uint8_t)(i * 37 + 11));
    } else {
        for (size_t i = 0; (lists & LIST_PRIMARY) && i < disk->factory.count; i++)
            list_defect(&listing, disk->factory.items[i]);
        if (lists & LIST_GROWN)
            list_grown(&listing);
    }
    return listing.length - MIN(listing.length, listing.skip);
}

static void refuse(SimExchange *exchange, uint32_t sense) {
    exchange->data.length = 0;
    exchange->sense = sense;
}

/* Returns the format to answer in, or refuses the command and returns -1. */
static int choose_format(SimExchange *exchange, int asked) {
    const SimDisk *disk = exchange->disk;
    uint32_t behaviour = disk->setting[SET_OTHER_FORMAT];
    if (disk->formats & 1 << asked)
        return asked;
    if (behaviour == SIM_OTHER_REFUSED) {
        refuse(exchange, SIM_INVALID_CDB_FIELD);
        return -1;
    }
    if (behaviour != SIM_OTHER_SILENT)
        exchange->sense = LIST_NOT_FOUND_RECOVERED + behaviour;
    return disk->default_format;
}

static void finish_10(SimExchange *exchange, size_t length) {
    uint32_t behaviour = exchange->disk->setting[SET_CEILING];
    if (length > CEILING_10 && behaviour == SIM_CEILING_REFUSED) {
        refuse(exchange, SIM_INVALID_CDB_FIELD);
        return;
    }
    if (length > CEILING_10 && behaviour == SIM_CEILING_PARTIAL)
        exchange->sense = PARTIAL_TRANSFER;
    sim_patch(&exchange->data, 2, MIN(length, CEILING_10), 2);
    exchange->data.length = MIN(exchange->data.length, 4 + CEILING_10);
}

static void finish_12(SimExchange *exchange, size_t length) {
    if (exchange->disk->setting[SET_GENERATION])
        sim_patch(&exchange->data, 2, exchange->disk->generation, 2);
    sim_patch(&exchange->data, 4, length, 4);
}

void sim_answer_defect_data(SimExchange *exchange) {
    SimDisk *disk = exchange->disk;
    const uint8_t *cdb = exchange->cdb;
    bool twelve = cdb[0] == OP_READ_DEFECT_DATA_12;
    uint8_t flags = cdb[twelve ? 1 : 2];
    uint8_t lists = flags & (LIST_GROWN | LIST_PRIMARY);
    size_t header = twelve ? 8 : 4;
    size_t index =
        twelve && disk->setting[SET_INDEX] != SIM_INDEX_IGNORED ? sim_get(cdb + 2, 4) : 0;

    if (!(disk->setting[SET_COMMANDS] & (twelve ? SIM_HAS_12 : SIM_HAS_10))) {
        refuse(exchange, SIM_INVALID_OPCODE);
        return;
    }
    if (index && disk->setting[SET_INDEX] == SIM_INDEX_REFUSED) {
        refuse(exchange, SIM_INVALID_CDB_FIELD);
        return;
    }
    int format = choose_format(exchange, flags & 7);
    if (format < 0)
        return;

    /* A shuffled list keeps its order until it is read from the start again. */
    if (index == 0)
        disk->shuffle_seed++;
    sim_put(&exchange->data, lists | (unsigned)format, 2);
    sim_pad(&exchange->data, header);
    size_t length = put_lists(exchange, lists, (SimFormat)format, index);
    (twelve ? finish_12 : finish_10)(exchange, length);

    size_t asked = twelve ? sim_get(cdb + 6, 4) : sim_get(cdb + 7, 2);
    if (disk->setting[SET_EXACT_ALLOCATION] && asked > header + length)
        refuse(exchange, SIM_INVALID_CDB_FIELD);
    if (disk->setting[SET_GROW_WHILE_READ] && (lists & LIST_GROWN) &&
        exchange->data.length > header) {
        disk->setting[SET_GROW_WHILE_READ]--;
        /* Add the defect near the start of the list, so that every later part shifts. */
        sim_grow(disk, 1, (SimRegion){-1, 1, 100});
    }
}

/* Translate Address: SEND DIAGNOSTIC gives a block number, and RECEIVE DIAGNOSTIC RESULTS returns
 * its cylinder, head and sector. */

enum {
    RESERVED_AREA = 0x80,
    BLOCK_OUT_OF_RANGE = 0x052100
};

static bool can_translate(const SimDisk *disk, unsigned from, unsigned to) {
    uint32_t supplied = disk->setting[SET_TRANSLATE_FROM];
    uint32_t wanted = disk->setting[SET_TRANSLATE_TO];
    return ((from == SIM_SHORT_BLOCK && supplied != SIM_FROM_LONG) ||
            (from == SIM_LONG_BLOCK && supplied != SIM_FROM_SHORT)) &&
           ((to == SIM_PHYSICAL_SECTOR && wanted != SIM_TO_BYTES) ||
            (to == SIM_BYTES_FROM_INDEX && wanted != SIM_TO_SECTOR));
}

static uint64_t supplied_block(const uint8_t *page) {
    return sim_get(page + 6, page[4] == SIM_SHORT_BLOCK ? 4 : 8);
}

static uint32_t check_page(const SimDisk *disk, const uint8_t *page, size_t length) {
    if (length == 4 && sim_get(page, 4) == 0)
        return 0;
    if (length != sizeof disk->diagnostic || sim_get(page, 4) != 0x4000000a ||
        disk->setting[SET_TRANSLATE_FROM] == SIM_FROM_NONE ||
        !can_translate(disk, page[4], page[5]))
        return SIM_INVALID_PARAMETER;
    if (page[4] == SIM_SHORT_BLOCK && sim_get(page + 10, 4) != 0)
        return SIM_INVALID_PARAMETER;
    return supplied_block(page) < sim_capacity(disk) ? 0 : BLOCK_OUT_OF_RANGE;
}

void sim_answer_send_diagnostic(SimExchange *exchange) {
    SimDisk *disk = exchange->disk;
    const SimRequest *request = exchange->request;
    if (exchange->cdb[1] != 0x10 || sim_get(exchange->cdb + 3, 2) != request->out_length) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    memset(disk->diagnostic, 0, sizeof disk->diagnostic);
    exchange->sense = check_page(disk, request->out, request->out_length);
    if (!exchange->sense)
        memcpy(disk->diagnostic, request->out, request->out_length);
}

static void put_translation(const SimDisk *disk, Buffer *data) {
    const uint8_t *sent = disk->diagnostic;
    SimFormat format = sent[5];
    uint32_t behaviour = disk->setting[SET_TRANSLATION];
    sim_put(data, sent[4], 1);
    sim_put(data, format | (behaviour == SIM_RESULT_RESERVED ? RESERVED_AREA : 0), 1);

    SimDefect place = sim_place_of(disk, supplied_block(sent));
    int results = behaviour == SIM_RESULT_RESERVED ? 0 : behaviour == SIM_RESULT_SEVERAL ? 4 : 1;
    for (; results > 0; results--, place.sector++) {
        put_address(disk, data, format, place);
        if (format == SIM_BYTES_FROM_INDEX) {
            /* Results in this format come in pairs: the block's first byte, and then its last. */
            put_address(disk, data, format, place);
            sim_patch(data, data->length - 4,
                      (place.sector + UINT64_C(1)) * disk->setting[SET_SECTOR_SIZE] - 1, 4);
        }
    }
}

void sim_answer_receive_diagnostic(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    uint8_t page = exchange->cdb[1] & 1 ? exchange->cdb[2] : disk->diagnostic[0];
    if (page != 0 && page != disk->diagnostic[0]) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    sim_put(data, (uint32_t)page << 24, 4);
    if (page == DIAGNOSTIC_TRANSLATE)
        put_translation(disk, data);
    else if (disk->setting[SET_TRANSLATE_FROM] == SIM_FROM_NONE)
        sim_put(data, 0, 1);
    else
        sim_put(data, DIAGNOSTIC_TRANSLATE, 2);
    sim_patch(data, 2, data->length - 4, 2);
}
