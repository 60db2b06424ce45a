#include "publish/page/html.h"

#include <math.h>
#include <string.h>

#include "rules/command_spans.h"

static void add_escaped(Buffer *out, const char *text) {
    AUTO_BUFFER Buffer printable = {0};
    text_add_printable(&printable, text);
    for (const char *next = buffer_text(&printable); *next; next++) {
        if (strchr("<>&'\"", *next))
            buffer_printf(out, "&#%d;", *next);
        else
            buffer_add_char(out, *next);
    }
}

void html(Buffer *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    for (const char *mark; (mark = strchr(format, '%')); format = mark + 2) {
        buffer_append(out, format, (size_t)(mark - format));
        if (mark[1] == 's')
            add_escaped(out, va_arg(arguments, const char *));
        else if (mark[1] == 'u')
            buffer_add_uint(out, va_arg(arguments, unsigned));
        else if (mark[1] == 'g')
            buffer_printf(out, "%.10g", round(va_arg(arguments, double) * 100) / 100);
        else if (mark[1] == '%')
            buffer_add_char(out, '%');
        else
            abort();
    }
    buffer_add(out, format);
    va_end(arguments);
}

void html_prose(Buffer *out, const char *text) {
    const char *rest = text;
    for (const char *next = text; (next = strchr(next, '`'));) {
        size_t length = command_length(text, next);
        if (length == 0) {
            next++;
            continue;
        }
        AUTO_FREE char *before = xasprintf("%.*s", (int)(next - rest), rest);
        AUTO_FREE char *command = xasprintf("%.*s", (int)length - 2, next + 1);
        html(out, "%s<code class='command'>%s</code>", before, command);
        rest = next += length;
    }
    html(out, "%s", rest);
}

ShortText html_number(uint64_t number) {
    char digits[sizeof(ShortText)] = {0};
    char *start = digits + sizeof(digits) - 1;
    for (unsigned place = 0; place == 0 || number > 0; place++, number /= 10) {
        if (place > 0 && place % 3 == 0)
            *--start = ',';
        *--start = (char)('0' + number % 10);
    }
    ShortText result;
    TEXT_COPY(result.text, start);
    return result;
}

void html_count(Buffer *out, int64_t count) {
    if (count < 0)
        html(out, "<span class='dim' title='unknown' aria-label='unknown'>–</span>");
    else
        html(out, "%s", html_number((uint64_t)count).text);
}

ShortText html_date(int64_t time) {
    ShortText result = text_timestamp(time);
    result.text[strcspn(result.text, "T")] = '\0';
    return result;
}

ShortText html_minute(int64_t time) {
    ShortText result = text_timestamp(time);
    char *separator = strchr(result.text, 'T');
    if (separator) {
        *separator = ' ';
        separator[strlen(" 04:59")] = '\0';
    }
    return result;
}

void html_ago(Buffer *out, int64_t time, int64_t now) {
    html(out, "<time datetime='%s' title='%s UTC'>%s ago</time>", text_timestamp(time).text,
         html_minute(time).text, text_duration(MAX(now - time, 0)).text);
}

void html_begin(Buffer *out, const Frame *frame, const char *title) {
    html(out,
         "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>"
         "<meta name='viewport' content='width=device-width, initial-scale=1'>"
         "<title>%s · %s%s · defectd</title><link rel='stylesheet' href='%sstyle.css'>"
         "<link rel='icon' href='%sicon.svg'></head>\n"
         "<body><header><a class='home' href='%s'>defectd</a><b class='host'>%s</b>",
         title, frame->host, frame->simulated ? " (simulated)" : "", frame->root, frame->root,
         frame->root, frame->host);
    if (frame->simulated)
        html(out, "<span class='simulated'>Simulated disks</span>");
    html(out, "<a class='all' href='%s'>All disks</a></header>\n<main>", frame->root);
}

void html_end(Buffer *out, const Frame *frame) {
    html(out,
         "</main>\n<footer><span>As of %s. Times are UTC. A dash means unknown.</span>"
         "<span><a href='%smetrics'>Metrics</a> · <a href='%sapi/v1/disks'>JSON</a> · defectd %s"
         "</span></footer></body></html>\n",
         html_minute(frame->now).text, frame->root, frame->root, PACKAGE_VERSION);
}
