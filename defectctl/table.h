/* Aligned columns that fit the screen. */
#pragma once

#include "screen.h"

#define TABLE_COLUMNS_MAX 13

typedef struct {
    const char *title;
    bool numeric;
    /* If the screen is too narrow, the column with the highest number goes first; 0 stays. */
    unsigned dispensable;
} Column;

typedef struct {
    char *text;
    Style style;
} Cell;

/* Set the first four members, and leave the rest zero. A column of empty cells is not shown. */
typedef struct {
    const Column *columns;
    size_t column_count;
    /* The last column holds a list, which is cut short after a comma instead of being wrapped. */
    bool one_line;
    /* Columns that are no more dispensable than this go only to make room for the list's first
     * item. */
    unsigned last_resort;
    Cell *cells;
    size_t cell_count;
} Table;

#define AUTO_TABLE CLEANUP(table_clear)

/* Cells go from left to right, and then on to the next row. */
void table_add(Table *table, Style style, const char *text);
/* Four cells: the count that `object` has under `key`, and its growth in each window. */
void table_add_tally(Table *table, json_object *object, const char *key);
/* Begins with an empty line. Prints nothing for a table without rows. */
void table_print(const Table *table);
/* Drops the rows. */
void table_clear(Table *table);
