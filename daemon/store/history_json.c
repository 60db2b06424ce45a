#include "store/history_json.h"

#include "model/drive_json.h"
#include "model/notation.h"

static void check_sighting(JsonReader *reader, json_object *object, void *owner) {
    (void)object;
    const Sighting *sighting = owner;
    if (sighting->after > sighting->at)
        json_complain(reader, "after", "is later than \"at\"");
    if (sighting->unplaced > sighting->count)
        json_complain(reader, "unplaced", "is out of range");
}

static const Field sighting_fields[] = {
    {"after", TIME(Sighting, after)},
    {"at", TIME(Sighting, at)},
    {"baseline", BOOL(Sighting, baseline)},
    {"level", BOOL(Sighting, level), .flags = OMIT_EMPTY},
    {"new", NUMBER(Sighting, count)},
    {"unplaced", NUMBER(Sighting, unplaced), .flags = OMIT_EMPTY},
    {"bytes", NUMBER(Sighting, bytes), .flags = OMIT_EMPTY},
    {AFTER_READING(check_sighting)},
    {0},
};

/* Each defect is stored with the sighting that first showed it, in one of three groups. A group is
 * one string, because a JSON value for each defect would take ten times the memory. */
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

static void encode_groups(json_object *object, SightingText *text) {
    for (size_t group = 0; group < GROUP_COUNT; group++) {
        if (text->groups[group].length == 0)
            continue;
        json_add_string(object, "format", format_names[text->format]);
        json_add_string(object, group_keys[group], text->groups[group].data);
        buffer_free(&text->groups[group]);
    }
}

static void encode_sightings(json_object *object, const void *owner) {
    const History *history = owner;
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
    for (size_t i = 0; i < history->sighting_count; i++) {
        json_object *sighting = json_append_object(sightings);
        fields_encode(sighting, sighting_fields, &history->sightings[i]);
        encode_groups(sighting, &texts[i]);
    }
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
            json_complain(reader, key, "holds more defects than a history may have");
        if (group == GROUP_RETIRED)
            ARRAY_PUSH(history->retired, history->retired_count, entry);
        else
            ARRAY_PUSH(history->entries, history->entry_count, entry);
    }
}

static void decode_sighting(JsonReader *reader, json_object *object, History *history) {
    Sighting sighting = {0};
    fields_decode(reader, object, sighting_fields, &sighting);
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

static int compare_entries(const void *a, const void *b) {
    return defect_compare(&((const HistoryEntry *)a)->defect, &((const HistoryEntry *)b)->defect);
}

static void decode_sightings(JsonReader *reader, json_object *object, void *owner) {
    History *history = owner;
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

/* The number of entries is stored so that a lost defect is noticed when the file is read. */
static void encode_entry_count(json_object *object, const void *history) {
    json_add_uint(object, "entries", history_size(history));
}

static void encode_count(json_object *object, const void *owner) {
    const History *history = owner;
    json_add_known(object, "count", history->countable ? history->count : (int64_t)UNKNOWN);
}

static void decode_count(JsonReader *reader, json_object *object, void *owner) {
    History *history = owner;
    int64_t count = json_get_known(reader, object, "count", UINT32_MAX);
    history->countable = count != UNKNOWN;
    history->count = (uint32_t)MAX(count, 0);
}

/* An older release stored no peak. */
static void raise_peak(JsonReader *reader, json_object *object, void *owner) {
    (void)reader, (void)object;
    History *history = owner;
    history->peak = MAX(history->peak, history->countable ? history->descriptors : history->bytes);
}

static const Field earlier_fields[] = {
    {"file", STRING(EarlierHistory, file), .flags = MARKS_PRESENCE},
    {"since", TIME(EarlierHistory, since)},
    {"until", TIME(EarlierHistory, until)},
    {"counted_since", TIME(EarlierHistory, counted_since)},
    {"steady_since", TIME(EarlierHistory, steady_since)},
    {"rises", LIST(EarlierHistory, rises, rise_count, sighting_fields, NO_LIMIT), .flags = MINOR},
    {0},
};

/* The lists are too long to hash at every poll, so `revision` stands for them in the digest. */
const Field history_fields[] = {
    {"format", NAME(History, format, format_names)},
    {"listed", BOOL(History, listed)},
    {"complete", BOOL(History, complete)},
    {"count", NUMBER(History, count), .encode = encode_count, .decode = decode_count},
    {BY_HAND(History, countable)},
    {"bytes", NUMBER(History, bytes)},
    {"descriptors", NUMBER(History, descriptors)},
    {"peak", NUMBER(History, peak), .flags = OPTIONAL},
    {AFTER_READING(raise_peak)},
    {"at_ceiling", BOOL(History, at_ceiling)},
    {"listed_at", TIME(History, listed_at), .flags = MINOR},
    {"read_at", TIME(History, read_at), .flags = MINOR},
    {"entries", BY_HAND(History, entry_count), .encode = encode_entry_count},
    {"earlier", OBJECT(History, earlier, earlier_fields)},
    {"sightings", LIST(History, sightings, sighting_count, sighting_fields, NO_LIMIT),
     .flags = MINOR, .encode = encode_sightings, .decode = decode_sightings},
    {BY_HAND(History, entries)},
    {BY_HAND(History, retired)},
    {BY_HAND(History, retired_count)},
    {NUMBER(History, revision), .flags = NO_JSON},
    {NOT_STORED(History, new_total)},
    {0},
};

/* The history of the heads */

/* An older release stored no peaks. */
static void default_peaks(JsonReader *reader, json_object *object, void *owner) {
    (void)reader;
    CountedHead *head = owner;
    if (json_member(object, "peaks"))
        return;
    for (size_t counter = 0; counter < COUNTER_COUNT; counter++)
        head->peak[counter] = MAX(head->counted[counter], 0);
}

static const Field counted_head_fields[] = {
    {KNOWN(CountedHead, counted[0], FARM_COUNT_MAX), MAP(counter_key, COUNTER_COUNT)},
    {"peaks", NUMBER(CountedHead, peak[0]), MAP(counter_key, COUNTER_COUNT), .max = FARM_COUNT_MAX,
     .flags = OPTIONAL},
    {AFTER_READING(default_peaks)},
    {"reallocated_since", NUMBER(CountedHead, reallocated_since), .max = FARM_COUNT_MAX},
    {0},
};

static const Field head_rise_fields[] = {
    {OBJECT(HeadRise, seen, sighting_fields)},
    {"head", NUMBER(HeadRise, head)},
    {"counter", NAME(HeadRise, counter, counter_names)},
    {0},
};

static void encode_address(json_object *object, const void *place) {
    place_encode(object, ((const PendingPlace *)place)->address);
}

static void decode_address(JsonReader *reader, json_object *object, void *place) {
    ((PendingPlace *)place)->address = place_decode(reader, object);
}

static const Field place_fields[] = {
    {OBJECT(PendingPlace, seen, sighting_fields)},
    {"place", BY_HAND(PendingPlace, address), .encode = encode_address, .decode = decode_address},
    {0},
};

static void check_order_of_places(JsonReader *reader, json_object *object, void *owner) {
    (void)object;
    const HeadHistory *history = owner;
    for (size_t i = 1; i < history->place_count; i++)
        if (history->places[i].address <= history->places[i - 1].address)
            json_complain(reader, "places", "are out of order");
}

/* Here too, `revision` stands for the lists in the digest. */
const Field head_history_fields[] = {
    {"counted_at", TIME(HeadHistory, counted_at), .flags = MINOR},
    {"pending_at", TIME(HeadHistory, pending_at), .flags = MINOR},
    {"undated", NUMBER(HeadHistory, undated)},
    {"heads", LIST(HeadHistory, heads, head_count, counted_head_fields, UINT8_MAX), .flags = MINOR},
    {"rises", LIST(HeadHistory, rises, rise_count, head_rise_fields, NO_LIMIT), .flags = MINOR},
    {"places", LIST(HeadHistory, places, place_count, place_fields, NO_LIMIT), .flags = MINOR},
    {AFTER_READING(check_order_of_places)},
    {NUMBER(HeadHistory, revision), .flags = NO_JSON},
    {0},
};
