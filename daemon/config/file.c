/* Reads configuration files, as people type them, into settings. */
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <ini.h>
#include <string.h>
#include <unistd.h>

#include "config/config.h"
#include "util/file.h"
#include "util/text.h"

#define CONFIG_FILE_MAX ((size_t)1 << 20)
#define CONFIG_LINE_MAX 65536

typedef struct {
    Config *config;
    const char *rest; /* of the text */
    int line;
    char section[16];
    Error cause;
    bool failed;
} Parser;

static char *trim(char *text) {
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text;
}

/* Word processors and web pages turn quotes into U+2018, U+2019, U+201C and U+201D. */
static void straighten_quotes(char *line) {
    char *out = line;
    for (const char *in = line; *in; in++) {
        if (strncmp(in, "\xe2\x80", 2) == 0 && in[2] && strchr("\x98\x99\x9c\x9d", in[2])) {
            *out++ = strchr("\x98\x99", in[2]) ? '\'' : '"';
            in += 2;
        } else {
            *out++ = *in;
        }
    }
    *out = '\0';
}

/* Outside quotes, ; and # start a comment at the start of a word. False for a ; within one, as in
 * "sda; sdb", which may be meant as a comment or as a list. */
static bool cut_comment(char *line) {
    char quote = 0;
    for (char *next = line; *next; next++) {
        bool starts_word = next == line || isspace((unsigned char)next[-1]);
        if (quote && *next == quote) {
            quote = 0;
        } else if (!quote && (*next == '"' || *next == '\'')) {
            quote = *next;
        } else if (!quote && (*next == ';' || (*next == '#' && starts_word))) {
            bool ends_line = !next[1 + strspn(next + 1, " \t")];
            *next = '\0';
            return starts_word || ends_line;
        }
    }
    return true;
}

/* "Total Warning" and "total-warning" are total_warning. */
static void normalise_name(char *name) {
    for (; *name; name++)
        *name = (char)(strchr("- \t", *name) ? '_' : tolower((unsigned char)*name));
}

static int start_section(Parser *parser, char *header) {
    size_t length = strlen(header);
    if (header[length - 1] != ']')
        return error_set(&parser->cause, -EINVAL, "a section header must end in ]");
    header[length - 1] = '\0';
    AUTO_WORDS Words words = {0};
    if (words_split(&words, header + 1, " \t") < 0 || words.count == 0)
        return error_set(&parser->cause, -EINVAL, "the section has no name, or an open quote");
    char *name = words.items[0];
    normalise_name(name);
    TEXT_COPY(parser->section, name);

    if (strcmp(name, "disk") == 0) {
        if (words.count != 2)
            return error_set(
                &parser->cause, -EINVAL,
                "[disk] needs one id, serial, model or node, in quotes if it has spaces");
        ARRAY_PUSH(parser->config->sections, parser->config->section_count,
                   (DiskSection){.pattern = xstrdup(words.items[1])});
        return 0;
    }
    if (words.count == 1 && config_has_section(name))
        return 0;
    return error_set(&parser->cause, -EINVAL,
                     "unknown section [%.60s]; there are [daemon], [alerts], [http] and [disk ID]",
                     header + 1);
}

/* inih would take an indented line for more of the last value, a comment mark inside quotes for a
 * comment, and the first 49 characters of a section name for all of it. So it gets each line
 * trimmed and without its comment, and sections are followed here. */
static char *next_line(char *room, int room_size, void *stream) {
    Parser *parser = stream;
    if (!*parser->rest || parser->failed)
        return NULL;
    size_t length = strcspn(parser->rest, "\n");
    AUTO_FREE char *copy = xasprintf("%.*s", (int)length, parser->rest);
    parser->rest += length + (parser->rest[length] == '\n');
    parser->line++;

    straighten_quotes(copy);
    bool clear = cut_comment(copy);
    char *line = trim(copy);
    room[0] = '\0';
    if (!clear)
        parser->failed =
            error_set(&parser->cause, 1,
                      "a comment needs a space before its ;, and a list is separated by spaces");
    else if (*line == '[')
        parser->failed = start_section(parser, line) < 0;
    else if (strlen(line) + 2 > (size_t)room_size)
        parser->failed =
            error_set(&parser->cause, 1, "the line is longer than %d characters", room_size - 2);
    else if (*line && !strpbrk(line, "=:"))
        parser->failed =
            error_set(&parser->cause, 1, "'%.60s' is not of the form NAME = VALUE", line);
    else
        text_copy(room, (size_t)room_size, line);
    return room;
}

static int take_setting(void *user, const char *section, const char *name, const char *value) {
    (void)section;
    Parser *parser = user;
    AUTO_FREE char *key = xstrdup(name);
    normalise_name(key);
    parser->failed = config_set(parser->config, parser->section, key, value, &parser->cause) < 0;
    return !parser->failed;
}

int config_parse(Config *config, const char *file_name, const char *text, Error *error) {
#if HAVE_DECL_INI_MAX_LINE /* Debian's inih takes these at run time */
    ini_max_line = CONFIG_LINE_MAX;
    ini_allow_inline_comments = false;
#endif
    Parser parser = {.config = config, .rest = text, .cause = {"the line cannot be understood"}};
    int bad_line = ini_parse_stream(next_line, &parser, take_setting, &parser);
    if (!parser.failed && bad_line == 0)
        return 0;
    return error_set(error, -EINVAL, "%s:%d: %s", file_name, parser.failed ? parser.line : bad_line,
                     parser.cause.text);
}

static int read_file(Config *config, const char *path, Error *error) {
    AUTO_BUFFER Buffer text = {0};
    int r = file_read_text(path, CONFIG_FILE_MAX, &text, error);
    return r < 0 ? r : config_parse(config, path, buffer_text(&text), error);
}

static int is_drop_in(const struct dirent *entry) {
    const char *suffix = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && suffix && strcmp(suffix, ".conf") == 0;
}

int config_read(Config *config, const char *path, bool required, Error *error) {
    int r = read_file(config, path, error);
    if (r < 0 && (required || r != -ENOENT))
        return r;

    AUTO_FREE char *directory = xasprintf("%s.d", path);
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(directory, &entries, is_drop_in, alphasort);
    if (count < 0 && errno != ENOENT)
        return error_set(error, -errno, "%s: %s", directory, strerror(errno));
    r = 0;
    for (int i = 0; i < count; i++) {
        AUTO_FREE char *drop_in = xasprintf("%s/%s", directory, entries[i]->d_name);
        if (r == 0)
            r = read_file(config, drop_in, error);
        free(entries[i]);
    }
    return r;
}
