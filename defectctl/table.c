#include "table.h"

#include <string.h>

#include "reply.h"

#define GAP 2
/* Columns are dropped until the last one has this much room, or all that it needs. */
#define ROOM_FOR_LIST 30
#define ROOM_FOR_PROSE 60
#define MORE ", ..."

void table_add(Table *table, Style style, const char *text) {
    Buffer safe = {0};
    text_add_printable(&safe, text);
    ARRAY_PUSH(table->cells, table->cell_count, (Cell){buffer_take(&safe), style});
}

void table_add_tally(Table *table, json_object *object, const char *key) {
    table_add(table, STYLE_PLAIN, format_count(number_of(object, key)).text);
    for (Window window = 0; window < WINDOW_COUNT; window++)
        table_add(table, STYLE_PLAIN, format_growth(growth_of(object, window)).text);
}

void table_clear(Table *table) {
    for (size_t i = 0; i < table->cell_count; i++)
        free(table->cells[i].text);
    free(table->cells);
    table->cells = NULL;
    table->cell_count = 0;
}

/* Returns the width that the last column needs to show the first item of each of its lists. */
static size_t room_for_first_items(const Table *table) {
    size_t room = 0;
    for (size_t i = table->column_count - 1; i < table->cell_count; i += table->column_count) {
        const char *text = table->cells[i].text;
        room = MAX(room, MIN(strlen(text), strcspn(text, ",") + strlen(MORE)));
    }
    return room;
}

/* A column that is not shown gets a width of 0. */
static void choose_widths(const Table *table, size_t *widths) {
    size_t last = table->column_count - 1;
    for (size_t i = 0; i < table->cell_count; i++) {
        size_t column = i % table->column_count;
        size_t length = strlen(table->cells[i].text);
        if (length > 0)
            widths[column] = MAX(widths[column], MAX(length, strlen(table->columns[column].title)));
    }
    for (;;) {
        size_t needed = 0;
        size_t victim = last;
        for (size_t i = 0; i < last; i++) {
            needed += widths[i] ? widths[i] + GAP : 0;
            if (widths[i] && table->columns[i].dispensable > table->columns[victim].dispensable)
                victim = i;
        }
        size_t wanted = table->columns[victim].dispensable <= table->last_resort
                            ? room_for_first_items(table)
                            : widths[last];
        needed += MIN(wanted, table->one_line ? ROOM_FOR_LIST : ROOM_FOR_PROSE);
        if (needed <= screen_width() || victim == last)
            return;
        widths[victim] = 0;
    }
}

static void put_shortened_list(const Cell *cell, size_t start) {
    const char *text = cell->text;
    const char *cut = start + strlen(text) > screen_width() ? strchr(text, ',') : NULL;
    for (const char *next = cut; next; next = strchr(next + 1, ','))
        if (start + (size_t)(next - text) + strlen(MORE) <= screen_width())
            cut = next;
    if (cut)
        put(cell->style, "%.*s%s", (int)(cut - text), text, MORE);
    else
        put(cell->style, "%s", text);
    put_newline();
}

static void print_row(const Table *table, const size_t *widths, const Cell *cells) {
    size_t start = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        const char *text = widths[i] ? cells[i].text : "";
        put_at(start + (table->columns[i].numeric ? widths[i] - strlen(text) : 0));
        if (i + 1 < table->column_count)
            put(cells[i].style, "%s", text);
        else if (table->one_line && *text)
            put_shortened_list(&cells[i], start);
        else
            put_line(cells[i].style, "%s", text);
        start += widths[i] ? widths[i] + GAP : 0;
    }
}

void table_print(const Table *table) {
    if (table->cell_count == 0)
        return;
    size_t widths[TABLE_COLUMNS_MAX] = {0};
    choose_widths(table, widths);
    Cell titles[TABLE_COLUMNS_MAX];
    for (size_t i = 0; i < table->column_count; i++)
        titles[i] = (Cell){(char *)table->columns[i].title, STYLE_DIM};
    put_newline();
    print_row(table, widths, titles);
    for (size_t i = 0; i < table->cell_count; i += table->column_count)
        print_row(table, widths, table->cells + i);
}
