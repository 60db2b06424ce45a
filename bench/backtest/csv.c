#include "csv.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "util/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

int error_at(Error *error, Position at, const char *format, ...) {
    AUTO_BUFFER Buffer cause = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&cause, format, arguments);
    va_end(arguments);
    return error_set(error, -EINVAL, "%s:%" PRIu64 ": %s", at.path, at.line, buffer_text(&cause));
}

int csv_open(Csv **csv, const char *path, Error *error) {
    *csv = xcalloc(1, sizeof(Csv));
    (*csv)->at.path = path;
    (*csv)->file = gzopen(path, "rbe");
    if (!(*csv)->file)
        return error_set(error, -EIO, "%s: %s", path, strerror(errno));
    gzbuffer((*csv)->file, 1 << 17);
    return 0;
}

void csv_close(Csv **csv) {
    if (*csv && (*csv)->file)
        gzclose((*csv)->file);
    free(*csv);
    *csv = NULL;
}

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static int check_stream(const Csv *csv, Error *error) {
    int code;
    gzerror(csv->file, &code);
    if (code == Z_OK)
        return 0;
    return error_at(error, csv->at, "%s",
                    code == Z_ERRNO       ? strerror(errno)
                    : code == Z_BUF_ERROR ? "the gzip data is cut off"
                                          : "the gzip data is damaged");
}

/* Reads one line into `csv->text`, without its line ending. Returns the same as csv_next(). */
static int read_line(Csv *csv, Error *error) {
    csv->at.line++;
    char *text = csv->text;
    z_off_t start = gztell(csv->file);
    if (!gzgets(csv->file, text, sizeof(csv->text)))
        return check_stream(csv, error);
    if (csv->at.line == 1 && starts_with(text, "PK\3\4"))
        return error_at(error, csv->at, "this is a zip file; unpack it, and give the directory");

    size_t length = strlen(text);
    if ((z_off_t)length != gztell(csv->file) - start)
        return error_at(error, csv->at, "this is not text in ASCII or UTF-8");
    if (length == sizeof(csv->text) - 1)
        return error_at(error, csv->at, "the line is too long; lines must end in LF or CRLF");
    if (text[length - 1] != '\n' && check_stream(csv, error) < 0)
        return -EINVAL;
    while (length > 0 && (text[length - 1] == '\n' || text[length - 1] == '\r'))
        text[--length] = '\0';
    if (strchr(text, '\r'))
        return error_at(error, csv->at, "lines must end in LF or CRLF, not in CR alone");
    return 1;
}

/* Unquotes, trims and terminates the field at `cursor`, in place. Returns the start of the next
 * field, or NULL if this was the last. `quoted` stays set if a quote is not closed. */
static char *cut_field(char *cursor, bool *quoted) {
    char *start = cursor;
    char *end = cursor;
    for (; *cursor && (*cursor != ',' || *quoted); cursor++) {
        if (*cursor == '"' && *quoted && cursor[1] == '"')
            *end++ = *cursor++;
        else if (*cursor == '"' && (*quoted || end == start))
            *quoted = !*quoted;
        else if (*cursor != ' ' || end > start)
            *end++ = *cursor;
    }
    char *next = *cursor ? cursor + 1 : NULL;
    while (end > start && end[-1] == ' ')
        end--;
    *end = '\0';
    return next;
}

static void split(Csv *csv, char *cursor) {
    bool quoted = false;
    for (csv->count = 0; cursor && csv->count < CSV_FIELDS_MAX; cursor = cut_field(cursor, &quoted))
        csv->fields[csv->count++] = cursor;
    if (quoted || cursor)
        csv->count = 0;
}

int csv_next(Csv *csv, Error *error) {
    int result;
    while ((result = read_line(csv, error)) > 0) {
        char *text = csv->text;
        if (starts_with(text, BYTE_ORDER_MARK))
            text += strlen(BYTE_ORDER_MARK);
        if (text[strspn(text, ", \t")]) {
            split(csv, text);
            break;
        }
    }
    return result;
}
