/* Defects are grouped by the read that first showed them, and each group is one string: a JSON
 * value for every entry would take ten times the memory. */
#include "store/history_json.h"

#include <string.h>

#include "model/notation.h"
#include "util/text.h"

enum {
    GROUP_PRESENT,
    GROUP_GONE,
    GROUP_RETIRED,
    GROUP_COUNT
};
static const char *const group_keys[GROUP_COUNT] = {"present", "gone", "retired"};

typedef struct {
    Buffer groups[GROUP_COUNT];
    ListFormat format;
} SightingText;

static void encode_sighting(json_object *object, const Sighting *sighting, SightingText *text) {
    json_add_int(object, "after", sighting->after);
    json_add_int(object, "at", sighting->at);
    json_add_bool(object, "baseline", sighting->baseline);
    if (sighting->level)
        json_add_bool(object, "level", true);
    json_add_int(object, "new", sighting->count);
    if (sighting->unplaced > 0)
        json_add_int(object, "unplaced", sighting->unplaced);
    if (sighting->bytes > 0)
        json_add_int(object, "bytes", sighting->bytes);
    for (size_t group = 0; group < GROUP_COUNT; group++) {
        if (text->groups[group].length == 0)
            continue;
        json_add_string(object, "format", format_names[text->format]);
        json_add_string(object, group_keys[group], text->groups[group].data);
        buffer_free(&text->groups[group]);
    }
}

static json_object *encode_seen(json_object *array, const Sighting *seen) {
    json_object *object = json_append_object(array);
    encode_sighting(object, seen, &(SightingText){0});
    return object;
}

static void encode_earlier(json_object *object, const EarlierHistory *earlier) {
    json_add_string(object, "file", earlier->file);
    json_add_int(object, "since", earlier->since);
    json_add_int(object, "until", earlier->until);
    json_add_int(object, "counted_since", earlier->counted_since);
    json_add_int(object, "steady_since", earlier->steady_since);
    json_object *rises = json_add_array(object, "rises");
    for (size_t i = 0; i < earlier->rise_count; i++)
        encode_seen(rises, &earlier->rises[i]);
}

void history_encode(json_object *object, const History *history) {
    json_add_string(object, "format", format_names[history->format]);
    json_add_bool(object, "listed", history->listed);
    json_add_bool(object, "complete", history->complete);
    json_add_known(object, "count", history->countable ? history->count : (int64_t)UNKNOWN);
    json_add_int(object, "bytes", history->bytes);
    json_add_int(object, "descriptors", history->descriptors);
    json_add_int(object, "peak", history->peak);
    json_add_bool(object, "at_ceiling", history->at_ceiling);
    json_add_int(object, "listed_at", history->listed_at);
    json_add_int(object, "read_at", history->read_at);
    json_add_uint(object, "entries", history_size(history));
    if (history->earlier.file)
        encode_earlier(json_add_object(object, "earlier"), &history->earlier);

    AUTO_FREE SightingText *texts = xcalloc(history->sighting_count, sizeof(SightingText));
    for (size_t i = 0; i < history_size(history); i++) {
        const HistoryEntry *entry = history_entry(history, i);
        SightingText *text = &texts[entry->sighting];
        Buffer *group = &text->groups[i >= history->entry_count ? GROUP_RETIRED
                                      : entry->present          ? GROUP_PRESENT
                                                                : GROUP_GONE];
        if (group->length > 0)
            buffer_add_char(group, ' ');
        text->format = entry->format;
        notation_add(group, &entry->defect, text->format);
    }
    json_object *sightings = json_add_array(object, "sightings");
    for (size_t i = 0; i < history->sighting_count; i++)
        encode_sighting(json_append_object(sightings), &history->sightings[i], &texts[i]);
}

static void decode_group(JsonReader *reader, json_object *object, unsigned group,
                         History *history) {
    const char *key = group_keys[group];
    HistoryEntry entry = {.sighting = (uint32_t)history->sighting_count - 1,
                          .format = (uint8_t)JSON_GET_NAME(reader, object, "format", format_names),
                          .present = group == GROUP_PRESENT};
    if (group != GROUP_RETIRED && entry.format != history->format)
        json_complain(reader, key, "is not in the format of the list");
    for (const char *text = json_get_string(reader, object, key); *text && !reader->failed;) {
        text = notation_parse(text, entry.format, &entry.defect);
        if (!text) {
            json_complain(reader, key, "holds something that is not a defect");
            return;
        }
        if (history_size(history) == ENTRIES_MAX)
            json_complain(reader, key, "holds more than the limit of entries");
        if (group == GROUP_RETIRED)
            ARRAY_PUSH(history->retired, history->retired_count, entry);
        else
            ARRAY_PUSH(history->entries, history->entry_count, entry);
    }
}

static Sighting decode_seen(JsonReader *reader, json_object *object) {
    Sighting seen = {.after = json_get_time(reader, object, "after"),
                     .at = json_get_time(reader, object, "at"),
                     .count = json_get_u32(reader, object, "new"),
                     .baseline = json_get_bool(reader, object, "baseline"),
                     .level =
                         json_member(object, "level") && json_get_bool(reader, object, "level")};
    if (seen.after > seen.at)
        json_complain(reader, "after", "is later than \"at\"");
    return seen;
}

static void decode_sighting(JsonReader *reader, json_object *object, History *history) {
    Sighting sighting = decode_seen(reader, object);
    sighting.unplaced =
        (uint32_t)MAX(json_get_known(reader, object, "unplaced", sighting.count), 0);
    sighting.bytes = (uint32_t)MAX(json_get_known(reader, object, "bytes", UINT32_MAX), 0);
    ARRAY_PUSH(history->sightings, history->sighting_count, sighting);
    history->new_total += sighting.count;

    size_t before = history_size(history);
    for (unsigned group = 0; group < GROUP_COUNT; group++)
        if (json_member(object, group_keys[group]))
            decode_group(reader, object, group, history);
    if (sighting.count !=
        (sighting.baseline ? 0 : history_size(history) - before + sighting.unplaced))
        json_complain(reader, "new", "does not match the defects listed with it");
}

static void decode_earlier(JsonReader *reader, json_object *object, EarlierHistory *earlier) {
    earlier->file = xstrdup(json_get_string(reader, object, "file"));
    earlier->since = json_get_time(reader, object, "since");
    earlier->until = json_get_time(reader, object, "until");
    earlier->counted_since = json_get_time(reader, object, "counted_since");
    earlier->steady_since = json_get_time(reader, object, "steady_since");
    json_object *rises = NULL;
    for (size_t i = 0, n = json_get_array(reader, object, "rises", &rises); i < n; i++)
        ARRAY_PUSH(earlier->rises, earlier->rise_count,
                   decode_seen(reader, json_object_array_get_idx(rises, i)));
}

static int compare_entries(const void *a, const void *b) {
    return defect_compare(&((const HistoryEntry *)a)->defect, &((const HistoryEntry *)b)->defect);
}

void history_decode(JsonReader *reader, json_object *object, History *history) {
    history->format = JSON_GET_NAME(reader, object, "format", format_names);
    history->listed = json_get_bool(reader, object, "listed");
    history->complete = json_get_bool(reader, object, "complete");
    int64_t count = json_get_known(reader, object, "count", UINT32_MAX);
    history->countable = count != UNKNOWN;
    history->count = (uint32_t)MAX(count, 0);
    history->bytes = (uint32_t)json_get_int(reader, object, "bytes", 0, UINT32_MAX);
    history->descriptors = (uint32_t)json_get_int(reader, object, "descriptors", 0, UINT32_MAX);
    int64_t peak = json_get_known(reader, object, "peak", UINT32_MAX);
    history->peak = (uint32_t)MAX(peak, history->countable ? history->descriptors : history->bytes);
    history->at_ceiling = json_get_bool(reader, object, "at_ceiling");
    history->listed_at = json_get_time(reader, object, "listed_at");
    history->read_at = json_get_time(reader, object, "read_at");
    if (json_member(object, "earlier"))
        decode_earlier(reader, json_get_object(reader, object, "earlier"), &history->earlier);

    json_object *sightings = NULL;
    size_t length = json_get_array(reader, object, "sightings", &sightings);
    for (size_t i = 0; i < length && !reader->failed; i++)
        decode_sighting(reader, json_object_array_get_idx(sightings, i), history);

    history->entries = xreallocarray(history->entries, history->entry_count, sizeof(HistoryEntry));
    qsort(history->entries, history->entry_count, sizeof(HistoryEntry), compare_entries);
    for (size_t i = 1; i < history->entry_count; i++)
        if (compare_entries(&history->entries[i - 1], &history->entries[i]) == 0)
            json_complain(reader, "sightings", "names a defect twice");
    if (length == 0 || json_get_uint(reader, object, "entries") != history_size(history) ||
        (!history->listed && history->entry_count > 0))
        json_complain(reader, "sightings", "does not match the count of entries");
}

void head_history_encode(json_object *object, const HeadHistory *history) {
    json_add_int(object, "counted_at", history->counted_at);
    json_add_int(object, "pending_at", history->pending_at);
    json_add_int(object, "undated", history->undated);
    json_object *heads = json_add_array(object, "heads");
    for (size_t i = 0; i < history->head_count; i++) {
        json_object *head = json_append_object(heads);
        for (size_t counter = 0; counter < COUNTER_COUNT; counter++)
            json_add_known(head, counter_names[counter], history->heads[i].counted[counter]);
        json_object *peaks = json_add_object(head, "peaks");
        for (size_t counter = 0; counter < COUNTER_COUNT; counter++)
            json_add_int(peaks, counter_names[counter], history->heads[i].peak[counter]);
        json_add_uint(head, "reallocated_since", history->heads[i].reallocated_since);
    }
    json_object *rises = json_add_array(object, "rises");
    for (size_t i = 0; i < history->rise_count; i++) {
        json_object *rise = encode_seen(rises, &history->rises[i].seen);
        json_add_int(rise, "head", history->rises[i].head);
        json_add_string(rise, "counter", counter_names[history->rises[i].counter]);
    }
    json_object *places = json_add_array(object, "places");
    for (size_t i = 0; i < history->place_count; i++) {
        uint64_t address = history->places[i].address;
        AUTO_BUFFER Buffer text = {0};
        notation_add(&text, &(Defect){address, address}, FORMAT_PHYSICAL_SECTOR);
        json_add_string(encode_seen(places, &history->places[i].seen), "place", text.data);
    }
}

static void decode_place(JsonReader *reader, json_object *object, HeadHistory *history) {
    Defect place = {0};
    if (!notation_parse(json_get_string(reader, object, "place"), FORMAT_PHYSICAL_SECTOR, &place))
        json_complain(reader, "place", "is not an address");
    if (history->place_count > 0 &&
        place.first <= history->places[history->place_count - 1].address)
        json_complain(reader, "places", "are out of order");
    ARRAY_PUSH(history->places, history->place_count,
               (PendingPlace){decode_seen(reader, object), place.first});
}

void head_history_decode(JsonReader *reader, json_object *object, HeadHistory *history) {
    const int64_t limit = INT64_C(1) << 56;
    history->counted_at = json_get_time(reader, object, "counted_at");
    history->pending_at = json_get_time(reader, object, "pending_at");
    history->undated = json_get_u32(reader, object, "undated");
    json_object *array = NULL;
    size_t heads = json_get_array(reader, object, "heads", &array);
    for (size_t i = 0; i < MIN(heads, UINT8_MAX); i++) {
        json_object *item = json_object_array_get_idx(array, i);
        CountedHead head = {.reallocated_since = (uint64_t)json_get_int(
                                reader, item, "reallocated_since", 0, limit)};
        json_object *peaks =
            json_member(item, "peaks") ? json_get_object(reader, item, "peaks") : item;
        for (size_t counter = 0; counter < COUNTER_COUNT; counter++) {
            const char *name = counter_names[counter];
            head.counted[counter] = json_get_known(reader, item, name, limit);
            head.peak[counter] = MAX(json_get_known(reader, peaks, name, limit), 0);
        }
        ARRAY_PUSH(history->heads, history->head_count, head);
    }
    for (size_t i = 0, n = json_get_array(reader, object, "rises", &array); i < n; i++) {
        json_object *item = json_object_array_get_idx(array, i);
        ARRAY_PUSH(history->rises, history->rise_count,
                   (HeadRise){decode_seen(reader, item),
                              (uint8_t)json_get_int(reader, item, "head", 0, UINT8_MAX),
                              JSON_GET_NAME(reader, item, "counter", counter_names)});
    }
    for (size_t i = 0, n = json_get_array(reader, object, "places", &array); i < n; i++)
        decode_place(reader, json_object_array_get_idx(array, i), history);
}
