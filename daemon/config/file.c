/* Parses configuration files. The syntax is forgiving about letter case, quotes and separators, but
 * anything ambiguous is an error. */
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <string.h>

#include "config/config.h"
#include "util/file.h"
#include "util/text.h"

#define CONFIG_FILE_MAX ((size_t)1 << 20)
/* The longest line with a setting, not counting its indentation and comment. */
#define CONFIG_LINE_MAX 65534

typedef struct {
    Config *config;
    char section[16];
    Error cause;
} Parser;

static void trim_end(char *text) {
    size_t length = strlen(text);
    while (length > 0 && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
}

static char *trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    trim_end(text);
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

/* Cuts the comment off a line. Outside quotes, a word that begins with ; or # starts a comment.
 * Returns false for a ; that is attached to a word and has more text after it, as in "sda; sdb",
 * because that could be meant as a comment or as a list. */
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

/* Turns "Total Warning" and "total-warning" into "total_warning". */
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
        return error_set(&parser->cause, -EINVAL,
                         "the section header has no name, or has a quote that is not closed");
    char *name = words.items[0];
    normalise_name(name);
    TEXT_COPY(parser->section, name);

    if (strcmp(name, "disk") == 0) {
        if (words.count != 2)
            return error_set(&parser->cause, -EINVAL,
                             "[disk] needs one id, serial, model or device name, as in [disk sda]; "
                             "put it in quotes if it has spaces");
        ARRAY_PUSH(parser->config->sections, parser->config->section_count,
                   (DiskSection){.glob = xstrdup(words.items[1])});
        return 0;
    }
    if (words.count == 1 && config_has_section(name))
        return 0;
    return error_set(
        &parser->cause, -EINVAL,
        "unknown section [%.60s]; the sections are [daemon], [alerts], [http] and [disk ID]",
        header + 1);
}

/* Parses "NAME = VALUE" or "NAME: VALUE". */
static int take_setting(Parser *parser, char *line) {
    if (strlen(line) > CONFIG_LINE_MAX)
        return error_set(&parser->cause, -EINVAL, "the line is longer than %d characters",
                         CONFIG_LINE_MAX);
    char *separator = strpbrk(line, "=:");
    if (!separator)
        return error_set(&parser->cause, -EINVAL, "'%.60s' is not of the form NAME = VALUE", line);
    *separator = '\0';
    char *key = trim(line);
    normalise_name(key);
    return config_set(parser->config, parser->section, key, trim(separator + 1), &parser->cause);
}

static int parse_line(Parser *parser, char *line) {
    straighten_quotes(line);
    if (!cut_comment(line))
        return error_set(&parser->cause, -EINVAL,
                         "the line has a ';' with no space before it; add the space to start a "
                         "comment, or use a space instead to separate a list");
    line += strspn(line, " \t");
    trim_end(line);
    if (!*line)
        return 0;
    return *line == '[' ? start_section(parser, line) : take_setting(parser, line);
}

int config_parse(Config *config, const char *file_name, const char *text, Error *error) {
    Parser parser = {.config = config};
    AUTO_FREE char *copy = xstrdup(text);
    char *rest = copy;
    for (int line = 1; rest; line++)
        if (parse_line(&parser, strsep(&rest, "\n")) < 0)
            return error_set(error, -EINVAL, "%s:%d: %s", file_name, line, parser.cause.text);
    return 0;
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
