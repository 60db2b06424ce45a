#include "model/notation.h"

static void add_address(Buffer *buffer, uint64_t address, ListFormat format) {
    if (!format_is_physical(format)) {
        buffer_add_uint(buffer, address);
        return;
    }
    buffer_add_uint(buffer, address_cylinder(address));
    buffer_add_char(buffer, '/');
    buffer_add_uint(buffer, address_head(address));
    buffer_add_char(buffer, '/');
    if (address_offset(address) == WHOLE_TRACK)
        buffer_add_char(buffer, '*');
    else
        buffer_add_uint(buffer, address_offset(address));
}

void notation_add(Buffer *buffer, const Defect *defect, ListFormat format) {
    add_address(buffer, defect->first, format);
    if (defect->last != defect->first) {
        buffer_add_char(buffer, '-');
        add_address(buffer, defect->last, format);
    }
}

static bool take_char(const char **text, char wanted) {
    if (**text != wanted)
        return false;
    (*text)++;
    return true;
}

static bool take_number(const char **text, uint64_t limit, uint64_t *number) {
    const char *start = *text;
    for (*number = 0; **text >= '0' && **text <= '9'; (*text)++)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, **text - '0', number))
            return false;
    return *text > start && *number <= limit;
}

static bool take_address(const char **text, ListFormat format, uint64_t *address) {
    if (!format_is_physical(format))
        return take_number(text, UINT64_MAX, address);
    uint64_t cylinder = 0;
    uint64_t head = 0;
    uint64_t offset = WHOLE_TRACK;
    if (!take_number(text, CYLINDER_MAX, &cylinder) || !take_char(text, '/') ||
        !take_number(text, UINT8_MAX, &head) || !take_char(text, '/') ||
        !(take_char(text, '*') || take_number(text, UINT32_MAX, &offset)))
        return false;
    *address = address_make((uint32_t)cylinder, (unsigned)head, (uint32_t)offset);
    return true;
}

const char *notation_parse(const char *text, ListFormat format, Defect *defect) {
    if (!take_address(&text, format, &defect->first))
        return NULL;
    defect->last = defect->first;
    if (format_has_ranges(format) && take_char(&text, '-') &&
        !(take_address(&text, format, &defect->last) && defect_is_valid_range(defect)))
        return NULL;
    if (*text && *text != ' ')
        return NULL;
    while (*text == ' ')
        text++;
    return text;
}
