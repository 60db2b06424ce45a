/* The state of a simulated disk, and the functions that change it. Private to sim/.
 *
 * The functions here do not lock. Their caller holds the disk's lock. */
#pragma once

#include <pthread.h>

#include "sim/disk.h"
#include "util/random.h"
#include "util/text.h"

#define SIM_NAME_MAX 24
#define SIM_LIST_MAX 2000000U
#define SIM_CYLINDER_MAX 0xffffffU
#define SIM_SECTOR_MAX 60000U /* This keeps "bytes from index" within 28 bits. */
#define SIM_WHOLE_TRACK UINT32_MAX
#define SIM_PENDING_MAX 0xf000U
#define SIM_SCAN_MAX 0x800U
#define SIM_FAULTS_MAX 16U
#define SIM_ELEMENT_MAX 0xffffU
#define SIM_FARM_HEADS_MAX 31U
#define SIM_ATA_SERIAL_MAX 20U

/* The address formats of a defect list. Each has the value of its code in the standard. */
typedef enum {
    SIM_SHORT_BLOCK,
    SIM_EXTENDED_BYTES,
    SIM_EXTENDED_SECTOR,
    SIM_LONG_BLOCK,
    SIM_BYTES_FROM_INDEX,
    SIM_PHYSICAL_SECTOR,
    SIM_VENDOR_FORMAT,
} SimFormat;

/* The indexes into SimDisk.setting. The table in settings.c gives the statement that sets each one,
 * and its default. */
typedef enum {
    SET_CYLINDERS,
    SET_HEADS,
    SET_SECTORS,
    SET_SECTOR_SIZE,
    SET_RPM,
    SET_ZONED,
    SET_USB,
    SET_PORTS,
    SET_LUNS,
    SET_COMMANDS,
    SET_OTHER_FORMAT,
    SET_DESCRIPTOR_SENSE,
    SET_EXACT_ALLOCATION,
    SET_INDEX,
    SET_CEILING,
    SET_GENERATION,
    SET_ORDER,
    SET_DUPLICATES,
    SET_VENDOR_LENGTH,
    SET_GROW_WHILE_READ,
    SET_TRANSFER_LIMIT,
    SET_TRUNCATE,
    SET_RESID,
    SET_PRIVILEGE,
    SET_POWER,
    SET_HIDE_STOPPED,
    SET_SUSPENDED,
    SET_STANDBY_TIMER,
    SET_PARK_TIMER,
    SET_AUTOSUSPEND,
    SET_WORKLOAD,
    SET_IO_STATISTICS,
    SET_TRANSLATE_FROM,
    SET_TRANSLATE_TO,
    SET_TRANSLATION,
    SET_GEOMETRY_PAGE,
    SET_POWER_PAGE,
    SET_PENDING_PAGE,
    SET_SCAN_PAGE,
    SET_FORMAT_PAGE,
    SET_ERROR_PAGES,
    SET_EXCEPTIONS_PAGE,
    SET_SELF_TEST_PAGE,
    SET_SUBPAGE_LIST,
    SET_FARM,
    SET_ELEMENTS,
    SET_FIRST_ELEMENT,
    SET_UNCORRECTED_WRITES,
    SET_UNCORRECTED_READS,
    SET_UNCORRECTED_VERIFIES,
    SET_TEMPERATURE,
    SET_POWER_ON_HOURS,
    SET_FARM_HOURS,
    SET_LINK_ERRORS,
    SET_HOURS_WRAP,
    SET_TEMPERATURE_PAGE,
    SET_PORT_PAGE,
    SET_MEMBER,
    SET_SPARE,
    SET_VOLUME,
    SET_IDENTIFY_PAGE,
    SET_SPLIT_MODEL,
    SET_REGISTERS,
    SET_SECTORS_PER_READ,
    SET_SMART,
    SET_ATA_LOGS,
    SET_STATISTICS_LOG,
    SET_STATISTIC_WRAP,
    SET_PHYSICAL_SHIFT, /* The base-2 logarithm of `physical-sectors`. */
    SET_PENDING_HOURS,
    SET_FARM_FOREIGN,
    SET_FARM_SIGNATURE,
    SET_ERROR_LOG,
    SET_ERROR_LOG_SECTORS,
    SET_COUNT,
} SimSetting;

/* The values of the settings that are a choice between words. Each enum is in the order of those
 * words in settings.c. */
enum {
    SIM_HAS_10 = 1,
    SIM_HAS_12 = 2
};
enum {
    SIM_OTHER_1C00,
    SIM_OTHER_1C01,
    SIM_OTHER_1C02,
    SIM_OTHER_SILENT,
    SIM_OTHER_REFUSED
};
enum {
    SIM_INDEX_HONOURED,
    SIM_INDEX_IGNORED,
    SIM_INDEX_REFUSED
};
enum {
    SIM_CEILING_REFUSED,
    SIM_CEILING_PARTIAL,
    SIM_CEILING_SILENT
};
enum {
    SIM_SORTED,
    SIM_OCCURRENCE,
    SIM_SHUFFLED
};
enum {
    SIM_RESID_EXACT,
    SIM_RESID_ZERO,
    SIM_RESID_STALE
};
enum {
    SIM_FROM_ANY,
    SIM_FROM_SHORT,
    SIM_FROM_LONG,
    SIM_FROM_NONE
};
enum {
    SIM_TO_ANY,
    SIM_TO_SECTOR,
    SIM_TO_BYTES
};
enum {
    SIM_RESULT_SINGLE,
    SIM_RESULT_SEVERAL,
    SIM_RESULT_RESERVED
};
enum {
    SIM_NO_VOLUME,
    SIM_VOLUME,
    SIM_VOLUME_HIDING
};
enum {
    SIM_REGISTERS_DESCRIPTOR,
    SIM_REGISTERS_FIXED,
    SIM_REGISTERS_MISPLACED,
    SIM_REGISTERS_NONE,
    SIM_REGISTERS_REFUSED,
    SIM_REGISTERS_BUSY,
    SIM_REGISTERS_HOST_ERROR
};
enum {
    SIM_NO_ERROR_LOG,
    SIM_SUMMARY_ERROR_LOG,
    SIM_BOTH_ERROR_LOGS
};
enum {
    SIM_ACTIVE,
    SIM_IDLE_A,
    SIM_IDLE_B,
    SIM_IDLE_C,
    SIM_STANDBY_Y,
    SIM_STANDBY,
    SIM_STOPPED,
    SIM_STANDBY_BY_TIMER,
};

/* The indexes into SimDisk.text. */
typedef enum {
    SIM_VENDOR,
    SIM_MODEL,
    SIM_FIRMWARE,
    SIM_SERIAL,
    SIM_WWN,
    SIM_ENCLOSURE,
    SIM_BAY_NAME,
    SIM_SLOT,
    SIM_LOG_FILE,
    SIM_LIST_TAIL,
    SIM_TEXT_COUNT,
} SimText;

/* A string of bytes, which may contain NULs. One more NUL follows its end. */
typedef struct {
    uint8_t *bytes;
    size_t length;
} SimBytes;

typedef struct {
    uint32_t cylinder;
    uint32_t sector; /* SIM_WHOLE_TRACK if the whole track is bad. */
    /* The end of a range, or 0 if this is not a range. It is a cylinder for whole tracks, and
     * otherwise a sector. */
    uint32_t last;
    uint32_t sequence; /* The order in which the defects were added. */
    uint8_t head;
} SimDefect;

/* A defect list. It is sorted by cylinder, head and sector, and has no duplicates. */
typedef struct {
    SimDefect *items;
    size_t count;
} SimList;

/* An entry of the Pending Defects or Background Scan page. */
typedef struct {
    uint64_t block;
    uint32_t minutes;
    uint8_t status;
    uint8_t lun;    /* The only LUN that lists the block, from 1; or 0 if all do. */
    uint32_t sense; /* Sense key, ASC and ASCQ; or 0 for the usual sense of that status. */
} SimBadBlock;

#define SIM_SELF_TESTS_MAX 20

/* An entry of the self-test log. */
typedef struct {
    uint8_t kind; /* From 0: default, short, long, conveyance or selective. */
    uint8_t result;
    uint16_t hours;
    uint64_t block; /* The block that failed, or UINT64_MAX if there is none. */
} SimSelfTest;

#define SIM_ERRORS_MAX 256U

/* An entry of a SATA drive's error log. */
typedef struct {
    uint8_t bits; /* The value of the ERROR register. */
    uint16_t hours;
    uint64_t block;
} SimLoggedError;

enum {
    SIM_REALLOCATED,
    SIM_CANDIDATES,
    SIM_UNRECOVERABLE,
    SIM_FARM_COUNTS
};

/* FARM counts that a scenario has fixed. Those that are not `given` are counted from the lists. */
typedef struct {
    uint32_t count[SIM_FARM_COUNTS];
    bool given[SIM_FARM_COUNTS];
} SimFarmCounts;

typedef struct {
    uint64_t by_head[SIM_FARM_COUNTS][UINT8_MAX + 1];
    uint64_t total[SIM_FARM_COUNTS];
} SimFarmTally;

/* How a scenario overrides a SMART attribute or a device statistic. */
typedef struct {
    enum {
        SIM_OVERRIDE_AUTO, /* The number follows from the disk's state. */
        SIM_OVERRIDE_ABSENT,
        SIM_OVERRIDE_FIXED
    } source;
    /* For a statistic, its "normalized" flag. For an attribute, whether `value` is set. */
    bool normalized;
    uint8_t value;
    uint8_t threshold; /* An attribute's threshold, or 0 for its usual one. */
    uint64_t number;
} SimOverride;

typedef enum {
    SIM_STATISTIC_REALLOCATED,
    SIM_STATISTIC_CANDIDATES,
    SIM_STATISTIC_UNCORRECTABLE,
    SIM_STATISTIC_ELEMENT_CHANGES,
    SIM_STATISTICS
} SimStatistic;

/* A physical element whose health a scenario has set. */
typedef struct {
    uint32_t id;
    uint8_t health;
} SimElement;

/* Values of the PHYSICAL ELEMENT HEALTH field. */
#define SIM_HEALTHY 0x01
#define SIM_HEALTH_LIMIT 0x64 /* The last value that is within the maker's limits. */
#define SIM_REMOVED 0xff

/* The order is that of FAULT_NAMES in statement.c, and applies_by_default() relies on it too. */
typedef enum {
    SIM_FAULT_NOT_FOUND,
    SIM_FAULT_MEDIUM_ERROR,
    SIM_FAULT_GLISTV_CLEAR,
    SIM_FAULT_PLISTV_SET,
    SIM_FAULT_SHORT,
    SIM_FAULT_STALE,
    SIM_FAULT_CORRUPT,
    SIM_FAULT_REJECTED,
    SIM_FAULT_UNIT_ATTENTION,
    SIM_FAULT_BECOMING_READY,
    SIM_FAULT_FORMATTING,
    SIM_FAULT_SENSE,
    SIM_FAULT_BUSY,
    SIM_FAULT_RESERVATION_CONFLICT,
    SIM_FAULT_HOST_ERROR,
    SIM_FAULT_TIMEOUT,
    SIM_FAULT_DEAD,
    SIM_FAULT_DENIED,
    SIM_FAULT_HANG,
    SIM_FAULT_NONE,
} SimFaultKind;

/* Which commands a fault applies to. The order is that of SCOPE_NAMES in statement.c. */
typedef enum {
    SIM_ON_USUAL, /* The default for the kind of fault. */
    SIM_ON_ALL,
    SIM_ON_POWER,
    SIM_ON_INQUIRY,
    SIM_ON_MODE,
    SIM_ON_LOG,
    SIM_ON_TRANSLATE,
    SIM_ON_LIST,
    SIM_ON_LIST_10,
    SIM_ON_LIST_12,
    SIM_ON_ENTRIES,
    SIM_ON_FACTORY,
    SIM_ON_ELEMENTS,
    SIM_ON_PREDICTION,
} SimScope;

typedef struct {
    SimFaultKind kind;
    SimScope scope;
    uint32_t sense; /* Sense key, ASC and ASCQ, one byte each. */
    uint32_t count; /* How many more commands fail, or 0 for no limit. */
    uint32_t after; /* How many commands succeed first. */
    uint32_t path;  /* The only path that fails, from 1; or 0 for all paths. */
} SimFault;

struct SimDisk {
    pthread_mutex_t lock;
    char name[SIM_NAME_MAX + 8];
    uint32_t ordinal; /* The disk's number within its `disks` group, from 1. */
    Random random;
    uint32_t setting[SET_COUNT];
    SimBytes text[SIM_TEXT_COUNT];
    char *node[SIM_PATHS_MAX]; /* The device name of each path, or NULL for the default. */
    uint32_t unplugged;        /* One bit for each path. */

    SimList grown;
    SimList factory;
    SimDefect scratch; /* The next place that the latest scratch will reach. */
    uint32_t sequence; /* The SimDefect.sequence of the next defect. */
    uint16_t generation;
    uint8_t formats; /* The formats that the disk supports: one bit for each SimFormat. */
    uint8_t default_format;
    uint64_t shuffle_seed;

    SimBadBlock *pending;
    size_t pending_count;
    SimBadBlock *scanned;
    size_t scanned_count;
    SimSelfTest self_tests[SIM_SELF_TESTS_MAX]; /* The newest comes first. */
    size_t self_test_count;                     /* The total over the disk's life. */
    uint32_t exception;     /* The ASC and ASCQ of the informational exception. */
    uint8_t diagnostic[14]; /* The page that SEND DIAGNOSTIC last sent. */

    SimFarmCounts farm_heads[SIM_FARM_HEADS_MAX];
    SimFarmCounts farm_totals;
    SimElement *elements;
    size_t element_count;

    SimOverride *attributes; /* Indexed by id. NULL until one is overridden. */
    SimOverride statistics[SIM_STATISTICS];
    SimLoggedError *errors; /* A ring of SIM_ERRORS_MAX entries. NULL until one is logged. */
    size_t error_count;     /* The total over the disk's life. */

    Usage usage;

    SimFault *faults;
    size_t fault_count;

    /* These three times are in seconds, on the clock of sim_disk_set_time(). */
    int64_t now;
    int64_t last_used;
    int64_t last_opened;
    uint64_t io_count;
    uint64_t commands;
    uint64_t wakes;
    uint32_t head_loads;
    uint32_t formatted_at;    /* The time of the last format, in power-on minutes. */
    uint32_t element_changes; /* How often an element's health has gone beyond its limit. */
    bool log_failed;
};

/* settings.c */
void sim_settings_reset(SimDisk *disk);

/* disk.c */
void sim_set_text(SimDisk *disk, SimText which, const void *bytes, size_t length);
bool sim_is_sata(const SimDisk *disk);
/* Returns the part of a text that INQUIRY shows. The result points into the disk's own text, and
 * may not end in a NUL. */
SimBytes sim_inquiry_text(const SimDisk *disk, SimText which);
/* Gives the disk a serial and a WWN that are derived from `seed`. */
void sim_set_identity(SimDisk *disk, uint64_t seed);
/* Writes the NAA designator of the path's logical unit. Returns its length, or 0 if the disk has no
 * WWN. */
size_t sim_designator(const SimDisk *disk, unsigned path, uint8_t designator[16]);
uint32_t sim_power_on_minutes(const SimDisk *disk);
/* Makes the disk active, and restarts its power timers. Returns true if it was spun down. */
bool sim_use(SimDisk *disk);

/* medium.c */
typedef struct {
    int64_t head; /* Negative for any head. */
    uint32_t first_cylinder;
    uint32_t last_cylinder;
} SimRegion;

#define SIM_ANYWHERE ((SimRegion){-1, 0, SIM_CYLINDER_MAX})

/* Returns the number of blocks. */
uint64_t sim_capacity(const SimDisk *disk);
uint64_t sim_block_of(const SimDisk *disk, SimDefect place);
SimDefect sim_place_of(const SimDisk *disk, uint64_t block);
SimDefect sim_random_place(SimDisk *disk, SimRegion region);
/* Adds `defects` to a list, and sorts that array as a side effect. It skips duplicates, and defects
 * for which the list has no room. */
void sim_list_add(SimDisk *disk, SimList *list, SimDefect *defects, size_t count);
void sim_list_remove(SimDisk *disk, SimDefect defect);
void sim_grow(SimDisk *disk, size_t count, SimRegion region);
/* Removes the `count` newest entries from the grown list. */
void sim_shrink(SimDisk *disk, size_t count);
/* Extends the latest scratch by that many cylinders. */
void sim_spread(SimDisk *disk, size_t cylinders);
void sim_add_factory_defects(SimDisk *disk, size_t count);
void sim_format_unit(SimDisk *disk);
void sim_set_element_health(SimDisk *disk, uint32_t id, uint8_t health);
uint8_t sim_head_health(const SimDisk *disk, uint32_t head);
/* Returns FARM's counts for the first `heads` heads, and their totals. */
SimFarmTally sim_farm_tally(const SimDisk *disk, size_t heads);
int sim_compare_sequence(const void *a, const void *b);
