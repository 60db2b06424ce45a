/* A line is a date followed by fields, and each of these ends in a semicolon. A tab, shown here as
 * <TAB>, comes before each group of fields. An ATA group is an attribute's id, normalized value and
 * raw value. A SCSI group is a name and a value.
 *
 *     2026-03-01 12:30:00;<TAB>5;100;8;<TAB>197;100;0;
 *     2026-03-01 12:30:00;<TAB>read-total-unc-errors;2;
 */
#include "kinds/smartd_log.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

#include "ata/attribute.h"
#include "ata/dialect.h"
#include "ata/reader.h"

#define RAW_MAX ((INT64_C(1) << 48) - 1)

/* In a file name, smartd writes _ for every byte that is not a letter or a digit. An Identity
 * spells some bytes as \xNN, which therefore becomes a single _. */
static void add_name_part(Buffer *name, const char *text) {
    for (; *text; text++) {
        buffer_add_char(name, isalnum((unsigned char)*text) ? *text : '_');
        if (strncmp(text, "\\x", 2) == 0 && strspn(text + 2, "0123456789abcdefABCDEF") >= 2)
            text += 3;
    }
}

char *smartd_log_pattern(const Identity *identity, const Drive *drive) {
    /* The two units of a dual-actuator drive count their own errors, and share one file. */
    if (!identity->serial[0] || drive->reports[1].uncorrected[OPERATION_READ] != UNKNOWN)
        return NULL;
    Buffer name = {0};
    buffer_add(&name, "attrlog.");
    if (drive->kind == &ata_kind) {
        /* Without IDENTIFY DEVICE, only the start of the model's name is known. */
        const char *whole = ((const AtaDialect *)drive->dialect)->model;
        ShortText start = model_of(identity);
        add_name_part(&name, whole[0] ? whole : start.text);
        buffer_add(&name, whole[0] ? "-" : "*-");
    } else {
        add_name_part(&name, identity->vendor);
        buffer_add_char(&name, '-');
        add_name_part(&name, identity->model);
        buffer_add_char(&name, '-');
    }
    add_name_part(&name, identity->serial);
    buffer_add(&name, drive->kind == &ata_kind ? ".ata.csv" : ".scsi.csv");
    return buffer_take(&name);
}

/* A Slice is a part of the text. It need not end in NUL. */
typedef struct {
    const char *start;
    const char *end;
} Slice;

static bool take_text(Slice *rest, const char *text) {
    size_t length = strlen(text);
    if ((size_t)(rest->end - rest->start) < length || memcmp(rest->start, text, length) != 0)
        return false;
    rest->start += length;
    return true;
}

/* Takes a whole number and the character that must follow it. Returns UNKNOWN if there is none. */
static int64_t take_number(Slice *rest, int64_t limit, char follower) {
    const char *next = rest->start;
    int64_t number = 0;
    for (; next < rest->end && *next >= '0' && *next <= '9'; next++) {
        if (number > (INT64_MAX - 9) / 10)
            return UNKNOWN;
        number = number * 10 + (*next - '0');
    }
    if (next == rest->start || next == rest->end || *next != follower || number > limit)
        return UNKNOWN;
    rest->start = next + 1;
    return number;
}

typedef struct {
    const Drive *drive;
    /* mktime() is slow, so the offset of local time is worked out once for each day. */
    int64_t offset_day;
    int64_t offset;
} Parser;

/* Dates are taken as local time, although smartd wrote UTC before version 7.1. Nothing in the file
 * tells which it is, and a few hours matter little in a window of 30 days. */
static int64_t take_date(Parser *parser, Slice *rest) {
    static const char followers[] = "-- ::;";
    static const int limits[] = {9999, 12, 31, 23, 59, 60};
    int parts[COUNT_OF(limits)];
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if ((parts[i] = (int)take_number(rest, limits[i], followers[i])) == UNKNOWN)
            return UNKNOWN;
    struct tm date = {.tm_year = parts[0] - 1900, .tm_mon = parts[1] - 1, .tm_mday = parts[2]};
    int64_t day = timegm(&date);
    if (day < 0 || date.tm_mon != parts[1] - 1)
        return UNKNOWN;
    if (day != parser->offset_day) {
        date.tm_hour = 12;
        date.tm_isdst = -1;
        parser->offset = mktime(&date) - (day + 12 * HOUR);
        parser->offset_day = day;
    }
    return MAX(day + parser->offset + parts[3] * HOUR + parts[4] * MINUTE + parts[5], 0);
}

static bool take_attribute(const AtaDialect *dialect, Slice *rest, LoggedCounts *line) {
    static const unsigned ids[ATA_COUNTS] = {[COUNT_REALLOCATED] = ATTRIBUTE_REALLOCATED,
                                             [COUNT_PENDING] = ATTRIBUTE_PENDING,
                                             [COUNT_UNCORRECTABLE] = ATTRIBUTE_UNCORRECTABLE};
    int64_t *const targets[ATA_COUNTS] = {[COUNT_REALLOCATED] = &line->defects,
                                          [COUNT_PENDING] = &line->pending,
                                          [COUNT_UNCORRECTABLE] = &line->errors[OPERATION_READ]};
    int64_t id = take_number(rest, UINT8_MAX, ';');
    if (id == UNKNOWN || take_number(rest, UINT8_MAX, ';') == UNKNOWN)
        return false;
    int64_t raw = take_number(rest, RAW_MAX, ';');
    /* On these models attribute 197 never falls, so it is not the count of pending blocks. */
    if (id == ATTRIBUTE_PENDING && dialect->quirks & QUIRK_PENDING_STAYS)
        return raw != UNKNOWN;
    /* As in a live read, the first of two attributes with one id counts. */
    for (AtaCount count = 0; count < ATA_COUNTS && raw != UNKNOWN; count++)
        if (id == ids[count] && dialect->sources[count] == SOURCE_ATTRIBUTE &&
            *targets[count] == UNKNOWN)
            *targets[count] = attribute_count(dialect->features.family, ids[count], (uint64_t)raw);
    return raw != UNKNOWN;
}

/* Takes a field that holds only those characters, and at least one. */
static bool skip_field(Slice *rest, const char *characters) {
    const char *first = rest->start;
    while (rest->start < rest->end && *rest->start && strchr(characters, *rest->start))
        rest->start++;
    return rest->start > first && take_text(rest, ";");
}

/* smartd logs neither the grown defects nor the pending blocks of a SCSI disk. */
static bool take_counter(Slice *rest, LoggedCounts *line) {
    static const char *const names[OPERATION_COUNT] = {
        [OPERATION_READ] = "read-total-unc-errors;",
        [OPERATION_WRITE] = "write-total-unc-errors;",
        [OPERATION_VERIFY] = "verify-total-unc-errors;"};
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        if (take_text(rest, names[i]))
            return (line->errors[i] = take_number(rest, INT64_MAX, ';')) != UNKNOWN;
    return skip_field(rest, "-abcdefghijklmnopqrstuvwxyz") && skip_field(rest, "0123456789.");
}

/* If a crash cut a line short, the next line is joined to it. So one bad field discards the whole
 * line. */
static bool parse_line(Parser *parser, Slice rest, LoggedCounts *line) {
    *line = (LoggedCounts){take_date(parser, &rest), UNKNOWN, UNKNOWN, {UNKNOWN, UNKNOWN, UNKNOWN}};
    bool sound = line->at != UNKNOWN;
    while (sound && rest.start < rest.end)
        sound = take_text(&rest, "\t") && (parser->drive->kind == &ata_kind
                                               ? take_attribute(parser->drive->dialect, &rest, line)
                                               : take_counter(&rest, line));
    return sound;
}

void smartd_log_parse(const char *text, size_t length, const Drive *drive, int64_t clock_lead,
                      CountLog *log) {
    Parser parser = {.drive = drive, .offset_day = UNKNOWN};
    Slice rest = {text, text + length};
    take_text(&rest, "\xef\xbb\xbf"); /* An editor may have left a byte-order mark. */
    while (rest.start < rest.end) {
        const char *newline = memchr(rest.start, '\n', (size_t)(rest.end - rest.start));
        Slice line = {rest.start, newline ? newline : rest.end};
        rest.start = newline ? newline + 1 : rest.end;
        while (line.end > line.start && isspace((unsigned char)line.end[-1]))
            line.end--;
        LoggedCounts counts;
        if (parse_line(&parser, line, &counts)) {
            counts.at += clock_lead;
            ARRAY_PUSH(log->lines, log->line_count, counts);
        } else {
            log->malformed += line.end > line.start;
        }
    }
}
