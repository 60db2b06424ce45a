#include "screen.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "reply.h"
#include "rules/command_spans.h"

#define UNLIMITED 100000
/* Wrapping into fewer columns than this is harder to read than an overlong line. */
#define WRAP_AT_LEAST 20

static struct {
    bool coloured;
    size_t width;
    size_t height;
    bool simulated;
    size_t line;
    size_t column;
    size_t wanted_column;
    int (*report)(const char *problem, const void *context);
    const void *context;
} screen;

void screen_open(void) {
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    screen.coloured = isatty(STDOUT_FILENO) && !(no_colour && *no_colour) && terminal &&
                      strcmp(terminal, "dumb") != 0;

    const char *columns = getenv("COLUMNS");
    uint64_t width = 0;
    if (columns)
        text_parse_uint(columns, UNLIMITED, &width);
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    screen.width = width ? width : size.ws_col ? size.ws_col : UNLIMITED;
    screen.height = size.ws_row ? size.ws_row : UINT32_MAX;
}

static void put_banner(void) {
    put_line(STYLE_DOUBT, "[simulated] These are not this machine's disks.");
}

bool screen_close(void) {
    if (screen.simulated && screen_lines_left() < 0)
        put_banner(); /* The first banner has scrolled away. */
    if (fflush(stdout) == 0 && !ferror(stdout))
        return true;
    complain("cannot write the output: %s", strerror(errno));
    return false;
}

size_t screen_width(void) {
    return screen.width;
}

int64_t screen_lines_left(void) {
    const int64_t prompt = 1;
    return (int64_t)screen.height - (int64_t)screen.line - prompt;
}

static PRINTF_LIKE(1, 0) char *printable(const char *format, va_list arguments) {
    AUTO_BUFFER Buffer raw = {0};
    buffer_vprintf(&raw, format, arguments);
    Buffer safe = {0};
    text_add_printable(&safe, buffer_text(&raw));
    return buffer_take(&safe);
}

static void write_styled(Style style, const char *text, size_t length) {
    static const char *const codes[] = {
        [STYLE_BOLD] = "1",     [STYLE_DIM] = "2",        [STYLE_GOOD] = "32",
        [STYLE_DOUBT] = "1;35", [STYLE_WARNING] = "1;33", [STYLE_CRITICAL] = "1;31"};
    if (length == 0)
        return;
    for (; screen.column < screen.wanted_column; screen.column++)
        putchar(' ');
    if (screen.coloured && style != STYLE_PLAIN)
        printf("\033[%sm%.*s\033[0m", codes[style], (int)length, text);
    else
        fwrite(text, 1, length, stdout);
    screen.column += length;
}

void put(Style style, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = printable(format, arguments);
    va_end(arguments);
    write_styled(style, text, strlen(text));
}

/* Returns the end of the piece at `word` that must stay on one line. That is a word, so that an id
 * or a path can be copied; a whole command, because half of one might do something else; or a noun
 * with its number, as in "head 2" and "slot 2". */
static const char *end_of_word(const char *text, const char *word) {
    const char *end = word + command_length(text, word);
    end += strcspn(end, " ");
    const char *noun = end - MIN(end - word, 4);
    bool numbered = (strncmp(noun, "head ", 5) == 0 || strncmp(noun, "slot ", 5) == 0) &&
                    isdigit((unsigned char)noun[5]);
    return numbered ? end + 1 + strcspn(end + 1, " ") : end;
}

/* Returns how much of `rest` goes on the next line, which is at least one word. `rest` points into
 * `text`. */
static size_t part_that_fits(const char *text, const char *rest, size_t room) {
    const char *end = end_of_word(text, rest);
    while (*end) {
        const char *further = end_of_word(text, end + strspn(end, " "));
        if ((size_t)(further - rest) > room)
            break;
        end = further;
    }
    return (size_t)(end - rest);
}

void put_line(Style style, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = printable(format, arguments);
    va_end(arguments);
    size_t indent = MAX(screen.column, screen.wanted_column);
    size_t room = MAX(screen.width, indent + WRAP_AT_LEAST) - indent;
    const char *rest = text;
    do {
        size_t length = part_that_fits(text, rest, room);
        /* A command that is too long for its column starts further left. */
        bool outdented = length > room && command_length(text, rest) > 0;
        put_at(outdented ? screen.width - MIN(length, screen.width) : indent);
        write_styled(style, rest, length);
        put_newline();
        rest += length + strspn(rest + length, " ");
    } while (*rest);
}

void put_newline(void) {
    putchar('\n');
    screen.line++;
    screen.column = screen.wanted_column = 0;
}

void put_at(size_t column) {
    screen.wanted_column = column;
}

void put_json(json_object *document) {
    AUTO_BUFFER Buffer text = {0};
    json_print(&text, document, true);
    fputs(text.data, stdout);
}

void put_simulation_mark(json_object *reply) {
    screen.simulated = flag_of(reply, "simulated");
    if (screen.simulated)
        put_banner();
}

ShortText format_count(int64_t count) {
    ShortText result = {"-"};
    if (count != UNKNOWN)
        snprintf(result.text, sizeof(result.text), "%" PRId64, count);
    return result;
}

ShortText format_growth(int64_t count) {
    ShortText result = format_count(count);
    if (count > 0)
        snprintf(result.text, sizeof(result.text), "+%" PRId64, count);
    return result;
}

ShortText format_time(int64_t unix_seconds) {
    ShortText result = {"-"};
    time_t seconds = (time_t)unix_seconds;
    struct tm parts;
    if (unix_seconds != UNKNOWN && localtime_r(&seconds, &parts))
        strftime(result.text, sizeof(result.text), "%Y-%m-%d %H:%M", &parts);
    return result;
}

void complain(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = printable(format, arguments);
    va_end(arguments);
    fflush(stdout);
    fprintf(stderr, "defectctl: %s\n", text);
}

void fail(const char *format, ...) {
    Buffer problem = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&problem, format, arguments);
    va_end(arguments);
    int status = EXIT_FAILURE;
    if (screen.report)
        status = screen.report(problem.data, screen.context);
    else
        complain("%s", problem.data);
    fflush(stdout);
    _exit(status); /* exit() would make a leak checker report the callers' memory. */
}

void fail_through(int (*report)(const char *problem, const void *context), const void *context) {
    screen.report = report;
    screen.context = context;
}
