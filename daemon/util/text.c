#include "util/text.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void text_copy(char *target, size_t size, const char *source) {
    size_t length = strnlen(source, size - 1);
    memmove(target, source, length);
    target[length] = '\0';
}

static bool is_padding(uint8_t byte) {
    return byte == ' ' || byte == '\0';
}

void text_from_device(char *target, size_t size, const uint8_t *bytes, size_t length) {
    size_t start = 0;
    while (start < length && is_padding(bytes[start]))
        start++;
    while (length > start && is_padding(bytes[length - 1]))
        length--;

    size_t used = 0;
    for (size_t i = start; i < length; i++) {
        bool plain = bytes[i] >= 0x20 && bytes[i] < 0x7f;
        if (used + (plain ? 1 : 4) >= size)
            break;
        if (plain)
            target[used++] = (char)bytes[i];
        else
            used += (size_t)snprintf(target + used, size - used, "\\x%02x", bytes[i]);
    }
    target[used] = '\0';
}

/* Returns the length of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t printable_length(const uint8_t *text) {
    if (text[0] < 0x80)
        return text[0] >= 0x20 && text[0] != 0x7f;
    if (text[0] < 0xc2 || text[0] > 0xf4)
        return 0;
    size_t length = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
    uint32_t code = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    static const uint32_t lowest[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= lowest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void text_add_printable(Buffer *buffer, const char *text) {
    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        size_t length = printable_length(next);
        if (length > 0)
            buffer_append(buffer, next, length);
        else
            buffer_printf(buffer, "\\x%02x", *next);
        next += MAX(length, 1);
    }
}

int text_parse_uint(const char *text, uint64_t limit, uint64_t *number) {
    if (!*text || text[strspn(text, "0123456789")])
        return -EINVAL;
    errno = 0;
    uint64_t value = strtoull(text, NULL, 10);
    if (errno || value > limit)
        return -ERANGE;
    *number = value;
    return 0;
}

/* Returns the number of seconds in a unit such as "min", or 0 for an unknown unit. */
static double unit_seconds(const char *unit, size_t length) {
    static const struct {
        const char *names[5];
        double seconds;
    } units[] = {
        {{"ms", "msec"}, 0.001},
        {{"s", "sec", "secs", "second", "seconds"}, 1},
        {{"m", "min", "mins", "minute", "minutes"}, MINUTE},
        {{"h", "hr", "hrs", "hour", "hours"}, HOUR},
        {{"d", "day", "days"}, DAY},
        {{"w", "week", "weeks"}, 7 * DAY},
        {{"y", "year", "years"}, 365 * DAY},
    };
    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (size_t j = 0; j < COUNT_OF(units[i].names) && units[i].names[j]; j++)
            if (strlen(units[i].names[j]) == length &&
                strncasecmp(units[i].names[j], unit, length) == 0)
                return units[i].seconds;
    return 0;
}

/* Parses digits with an optional fraction, and returns where they end. strtod() would also accept
 * signs, exponents and hex. */
static const char *parse_decimal(const char *text, double *number) {
    *number = 0;
    for (; isdigit((unsigned char)*text); text++)
        *number = *number * 10 + (*text - '0');
    if (*text == '.' && isdigit((unsigned char)text[1])) {
        double weight = 1;
        for (text++; isdigit((unsigned char)*text); text++) {
            weight /= 10;
            *number += (*text - '0') * weight;
        }
    }
    return text;
}

int text_parse_duration(const char *text, int64_t *microseconds) {
    double total = 0;
    if (strcmp(text, "0") != 0) {
        do {
            if (!isdigit((unsigned char)*text))
                return -EINVAL;
            double number = 0;
            text = parse_decimal(text, &number);
            text += strspn(text, " \t");
            size_t length = 0;
            while (isalpha((unsigned char)text[length]))
                length++;
            double unit = unit_seconds(text, length);
            if (unit <= 0)
                return -EINVAL;
            total += number * unit;
            text += length;
            text += strspn(text, " \t");
        } while (*text);
    }
    if (total > 1000.0 * 365 * DAY)
        return -ERANGE;
    *microseconds = (int64_t)(total * 2 * USEC_PER_SECOND + 1) / 2;
    return 0;
}

const char *text_plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

const char *text_list_separator(size_t index, size_t count) {
    return index == 0 ? "" : index + 1 < count ? ", " : " and ";
}

void text_add_sentence(Buffer *text, const char *format, ...) {
    buffer_add(text, text->length > 0 ? " " : "");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(text, format, arguments);
    va_end(arguments);
}

void text_add_clause_as_sentence(Buffer *text, const char *clause) {
    bool is_our_name = strncmp(clause, PACKAGE_NAME, strlen(PACKAGE_NAME)) == 0;
    if (*clause)
        text_add_sentence(text, "%c%s.", is_our_name ? *clause : toupper((unsigned char)*clause),
                          clause + 1);
}

/* A container's own host name is random, so the host's /etc/hostname is mounted into it as
 * /run/host/hostname. This holds the name from that file, if there is one. */
static char name_outside_container[HOST_NAME_MAX + 1];

static void read_name_outside_container(void) {
    FILE *file = fopen("/run/host/hostname", "re");
    if (!file)
        return;
    char line[256];
    while (!name_outside_container[0] && fgets(line, sizeof(line), file))
        snprintf(name_outside_container, sizeof(name_outside_container), "%.*s",
                 (int)strcspn(line, "# \t\r\n"), line);
    fclose(file);
}

HostName text_host_name(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_name_outside_container);
    char raw[HOST_NAME_MAX + 1] = "";
    memcpy(raw, name_outside_container, sizeof(raw));
    if (!raw[0])
        gethostname(raw, sizeof(raw) - 1);
    HostName name;
    text_from_device(name.text, sizeof(name.text), (const uint8_t *)raw, strlen(raw));
    return name;
}

int text_lookup(const char *name, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (names[i] && strcmp(names[i], name) == 0)
            return (int)i;
    return -1;
}

ShortText text_duration(int64_t seconds) {
    ShortText result;
    if (seconds < 2 * MINUTE)
        snprintf(result.text, sizeof(result.text), "%" PRId64 " s", seconds);
    else if (seconds < 2 * HOUR)
        snprintf(result.text, sizeof(result.text), "%" PRId64 " min", seconds / MINUTE);
    else if (seconds < 2 * DAY)
        snprintf(result.text, sizeof(result.text), "%" PRId64 " h", seconds / HOUR);
    else
        snprintf(result.text, sizeof(result.text), "%" PRId64 " days", seconds / DAY);
    return result;
}

ShortText text_timestamp(int64_t unix_seconds) {
    ShortText result = {"unknown"};
    time_t seconds = (time_t)unix_seconds;
    struct tm parts;
    if (gmtime_r(&seconds, &parts))
        strftime(result.text, sizeof(result.text), "%Y-%m-%dT%H:%M:%SZ", &parts);
    return result;
}

/* Returns the Levenshtein distance between two words. Both must be shorter than 64 bytes. */
static size_t edit_distance(const char *a, const char *b) {
    size_t row[64];
    size_t width = strlen(b);
    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (size_t i = 0; a[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < width; j++) {
            size_t changed = diagonal + (a[i] != b[j]);
            diagonal = row[j + 1];
            row[j + 1] = MIN(changed, MIN(row[j], row[j + 1]) + 1);
        }
    }
    return row[width];
}

const char *text_closest(const char *word, const char *const *names, size_t count) {
    const char *closest = NULL;
    size_t best = MAX(strlen(word) / 3, 2) + 1;
    for (size_t i = 0; i < count && strlen(word) < 64; i++) {
        bool part = strlen(word) >= 4 && (strstr(names[i], word) || strstr(word, names[i]));
        size_t distance = edit_distance(word, names[i]);
        if (distance < best || (part && !closest)) {
            best = MIN(best, distance);
            closest = names[i];
        }
    }
    return closest;
}
