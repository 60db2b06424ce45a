#include "model/smart_report.h"

#include "util/text.h"

void sticky_update(StickyCount *sticky, int64_t count, int64_t hours, int64_t long_passed_hour) {
    if (count != UNKNOWN) {
        if (count > sticky->count)
            sticky->rose_hour = (uint32_t)MAX(MAX(hours, long_passed_hour), 0);
        sticky->count = (uint32_t)count;
        sticky->discounted = sticky->known ? MIN(sticky->discounted, sticky->count) : sticky->count;
        sticky->known = true;
    }
    if (long_passed_hour > sticky->rose_hour)
        sticky->discounted = sticky->count;
}

/* An attribute has a name here only if the makers of hard disks agree on its meaning. */
static const char *const attribute_names[UINT8_MAX + 1] = {
    [1] = "read error rate",
    [2] = "throughput",
    [3] = "spin-up time",
    [4] = "starts and stops",
    [5] = "reallocated sectors",
    [7] = "seek error rate",
    [8] = "seek time",
    [9] = "power-on time",
    [10] = "spin-up retries",
    [11] = "calibration retries",
    [12] = "power cycles",
    [22] = "helium level",
    [184] = "end-to-end errors",
    [187] = "uncorrectable errors",
    [188] = "command timeouts",
    [190] = "airflow temperature",
    [191] = "shocks",
    [192] = "emergency head unloads",
    [193] = "head loads",
    [194] = "temperature",
    [196] = "reallocation events",
    [197] = "pending sectors",
    [198] = "offline uncorrectable sectors",
    [199] = "link errors",
};

static bool is_in(const FailingAttribute *attribute, AttributeGroup group) {
    if (group == ATTRIBUTES_OF_FAILURE)
        return attribute->pre_failure;
    return attribute->warns == (group == ATTRIBUTES_THAT_WARN);
}

size_t attributes_count(const FailingAttributes *failing, AttributeGroup group) {
    size_t count = 0;
    for (size_t i = 0; i < failing->count; i++)
        count += is_in(&failing->items[i], group);
    return count;
}

void attributes_add_clause(Buffer *text, const FailingAttributes *failing, AttributeGroup group) {
    size_t count = attributes_count(failing, group);
    buffer_printf(text, "attribute%s ", text_plural(count));
    for (size_t i = 0, named = 0; i < failing->count; i++) {
        unsigned id = failing->items[i].id;
        if (!is_in(&failing->items[i], group))
            continue;
        buffer_printf(text, "%s%u", text_list_separator(named++, count), id);
        if (attribute_names[id])
            buffer_printf(text, " (%s)", attribute_names[id]);
    }
    buffer_add(text, count == 1 ? " is at its threshold" : " are at their thresholds");
}

static bool warns_of(const FailingAttributes *failing, uint8_t id) {
    for (size_t i = 0; i < failing->count; i++)
        if (failing->items[i].id == id && failing->items[i].warns)
            return true;
    return false;
}

bool smart_report_has_news(const SmartReport *report, const SmartReport *before) {
    const FailingAttributes *failing = &report->failing;
    for (size_t i = 0; i < failing->count && before->failing.known; i++)
        if (failing->items[i].warns && !warns_of(&before->failing, failing->items[i].id))
            return true;
    return false;
}
