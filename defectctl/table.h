/* Prints a table in aligned columns that fit the screen. */
#pragma once

#include "screen.h"

#define TABLE_COLUMNS_MAX 13

typedef struct {
    const char *title;
    bool numeric;
    /* If the screen is too narrow, the column with the highest number is dropped first. A column
     * with 0 is never dropped. */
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
    /* A column whose `dispensable` is at most this number is dropped only if even the first item of
     * the list would not fit. */
    unsigned last_resort;
    Cell *cells;
    size_t cell_count;
} Table;

#define AUTO_TABLE CLEANUP(table_clear)

/* Adds a cell. Cells fill each row from left to right. */
void table_add(Table *table, Style style, const char *text);
/* Adds four cells: the count that `object` has under `key`, and its growth in each window. */
void table_add_tally(Table *table, json_object *object, const char *key);
/* Prints an empty line and then the table. It prints nothing if the table has no rows. */
void table_print(const Table *table);
/* Frees the rows. The table can then be filled again. */
void table_clear(Table *table);
