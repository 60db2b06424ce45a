/* One entry of a defect list, and lists as sorted sets. */
#pragma once

#include "util/base.h"

/* Up to FORMAT_VENDOR, the values are the format codes of SBC. The other two are for drives that
 * keep only a count, and name the source of that count. A change of source takes a new baseline. */
typedef enum {
    FORMAT_SHORT_BLOCK,
    FORMAT_EXTENDED_BYTES_FROM_INDEX,
    FORMAT_EXTENDED_PHYSICAL_SECTOR,
    FORMAT_LONG_BLOCK,
    FORMAT_BYTES_FROM_INDEX,
    FORMAT_PHYSICAL_SECTOR,
    FORMAT_VENDOR,
    FORMAT_SMART_ATTRIBUTE,
    FORMAT_DEVICE_STATISTICS,
    FORMAT_COUNT,
} ListFormat;

extern const char *const format_names[FORMAT_COUNT];

static inline bool format_is_list(ListFormat format) {
    return format <= FORMAT_VENDOR;
}

/* True if entries have a cylinder and a head; the block formats have only an opaque number. */
bool format_is_physical(ListFormat format);
/* True if an entry's offset counts bytes from the index, false if it is a sector number. */
bool format_counts_bytes(ListFormat format);
/* True if two descriptors can form one range (MADS). */
bool format_has_ranges(ListFormat format);
/* Returns the bytes in one descriptor, or 0 for the vendor format, whose size is unknown. */
unsigned format_descriptor_size(ListFormat format);

/* A physical address packs the cylinder (24 bits), the head (8) and the offset (32), so addresses
 * sort in that order. */
#define WHOLE_TRACK UINT32_MAX
#define CYLINDER_MAX 0xffffffU

static inline uint64_t address_make(uint32_t cylinder, unsigned head, uint32_t offset) {
    return (uint64_t)cylinder << 40 | (uint64_t)head << 32 | offset;
}

static inline uint32_t address_cylinder(uint64_t address) {
    return (uint32_t)(address >> 40);
}

static inline unsigned address_head(uint64_t address) {
    return (unsigned)(address >> 32) & 0xff;
}

static inline uint32_t address_offset(uint64_t address) {
    return (uint32_t)address;
}

/* A set of head numbers. */
typedef struct {
    uint64_t bits[4];
} HeadSet;

static inline bool head_set_has(const HeadSet *set, unsigned head) {
    return set->bits[head / 64] >> head % 64 & 1;
}

static inline void head_set_add(HeadSet *set, unsigned head) {
    set->bits[head / 64] |= UINT64_C(1) << head % 64;
}

/* A range of cylinders that includes both ends. */
typedef struct {
    uint32_t first;
    uint32_t last;
} Span;

#define EVERY_CYLINDER ((Span){0, CYLINDER_MAX})

/* A sector, a whole track, or a range of either on one head. */
typedef struct {
    uint64_t first;
    uint64_t last; /* equal to `first` unless this is a range */
} Defect;

static inline int defect_compare(const Defect *a, const Defect *b) {
    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    return (a->last > b->last) - (a->last < b->last);
}

static inline bool span_meets(Span span, const Defect *defect) {
    return address_cylinder(defect->last) >= span.first &&
           address_cylinder(defect->first) <= span.last;
}

/* True for a run of sectors on one track, and for a run of whole tracks on one head. */
bool defect_is_valid_range(const Defect *defect);

/* The items are sorted and free of duplicates once defect_set_normalise() has run. */
typedef struct {
    Defect *items;
    size_t count;
    ListFormat format;
} DefectSet;

void defect_set_normalise(DefectSet *set);
/* Equal sets have the same fingerprint, which is never 0. */
uint64_t defect_set_fingerprint(const DefectSet *set);
void defect_set_free(DefectSet *set);

/* What one read of a list gave. */
typedef struct {
    enum {
        LIST_WHOLE,      /* `set` is the list */
        LIST_COUNT_ONLY, /* only part was read: `descriptors` is the header's count */
        LIST_OPAQUE,     /* vendor format: only `bytes` is known */
    } extent;
    DefectSet set; /* Its format is valid for every extent. */
    uint32_t descriptors;
    uint32_t bytes;
    bool at_ceiling; /* the header could not count higher: there are at least `descriptors` */
    /* The count has a new source that was earlier seen at 0, so all of it is growth. */
    bool began_at_zero;
} ListRead;

/* Makes the ListRead of a drive that keeps only a count. */
static inline ListRead list_of_count(ListFormat format, uint32_t count) {
    return (ListRead){.extent = LIST_COUNT_ONLY, .set.format = format, .descriptors = count};
}

typedef struct {
    unsigned heads;     /* 0 if unknown. It may be nominal, so entries can lie beyond it. */
    uint32_t cylinders; /* The same holds here. */
} Geometry;

/* A drive that claims more heads than this gives a nominal figure. */
#define MOST_REAL_HEADS 32U

/* The longest list that is read whole. */
#define LIST_DESCRIPTORS_MAX 1048576U
