#include "scsi/dialect.h"

#include "model/drive_json.h"

_Static_assert(DRIVE_QUESTIONS + UNITS_MAX * UNIT_QUESTIONS <= QUESTIONS_MAX, "no room");

Unit drive_unit(const Drive *drive, size_t number) {
    return (Unit){&((Dialect *)drive->dialect)->units[number],
                  (Question *)&drive->questions[DRIVE_QUESTIONS + number * UNIT_QUESTIONS],
                  (DriveReport *)&drive->reports[number]};
}

static bool is_failing(const Unit *unit, LogPage page) {
    const Question *question = &unit->questions[page];
    return question->failures > 0 && !question_hopeless(question);
}

/* The count of pending blocks is outdated if the best of its three sources is failing. If that
 * source has never answered, the others can show that there are pending blocks, but not that there
 * are none. */
static bool pending_is_outdated(const Unit *unit) {
    static const LogPage sources[] = {PAGE_PENDING, PAGE_SCAN, PAGE_FARM};
    if (unit->report->candidates_doubted && !unit->questions[PAGE_PENDING].answered)
        return true;
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        if (unit->questions[sources[i]].answered)
            return is_failing(unit, sources[i]);
        if (is_failing(unit, sources[i]))
            return unit->report->pending_count <= 0;
    }
    return false;
}

void dialect_mark_outdated(Drive *drive) {
    for (size_t i = 0; i < UNITS_MAX; i++) {
        Unit unit = drive_unit(drive, i);
        unsigned figures = pending_is_outdated(&unit) ? FIGURE_PENDING : 0;
        for (LogPage page = 0; page < PAGE_COUNT; page++)
            figures |= is_failing(&unit, page) ? page_figure(page) : 0;
        if (drive->questions[ASK_EXTRAS].failures > 0)
            figures =
                FIGURE_PENDING | FIGURE_PREDICTION | FIGURE_SELF_TEST | FIGURE_FARM | FIGURE_ERRORS;
        if (unit.report->element_count > 0 && (unit.questions[ASK_ELEMENTS].failures > 0 ||
                                               drive->questions[ASK_EXTRAS].failures > 0))
            figures |= FIGURE_ELEMENTS;
        unit.report->outdated = figures;
    }
}

void dialect_report_capacity(Drive *drive) {
    const Dialect *dialect = drive->dialect;
    const UnitDialect *units = dialect->units;
    bool whole = units[0].capacity_bytes && (units[1].capacity_bytes || !dialect->has_two_units);
    for (size_t i = 0; i < UNITS_MAX; i++)
        drive->reports[i].facts.capacity_bytes =
            whole && units[i].capacity_bytes ? units[i].capacity_bytes : UNKNOWN;
}

void dialect_keep_units(Drive *fresh, const Drive *old) {
    Dialect *kept = fresh->dialect;
    const Dialect *known = old->dialect;
    kept->has_two_units = known->has_two_units;
    for (size_t i = 0; i < UNITS_MAX; i++)
        kept->units[i].response = known->units[i].response;
}

static const char *const translation_names[] = {"untried", "long_block", "short_block"};
static const char *const drive_question_names[DRIVE_QUESTIONS] = {
    "list", "identity", "geometry", "standby_timer", "factory_list", "extras",
};

static const char *unit_question_name(size_t question) {
    static const char *const others[] = {"page_list", "subpage_list", "translation", "elements",
                                         "capacity"};
    return question < PAGE_COUNT ? log_page_names[question] : others[question - PAGE_COUNT];
}

static void encode_pages(json_object *object, const void *unit) {
    json_object *pages = json_add_object(object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        json_add_bool(pages, log_page_names[page],
                      ((const UnitDialect *)unit)->pages & PAGE_BIT(page));
}

static void decode_pages(JsonReader *reader, json_object *object, void *unit) {
    json_object *pages = json_get_object(reader, object, "log_pages");
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        if (json_member(pages, log_page_names[page]) &&
            json_get_bool(reader, pages, log_page_names[page]))
            ((UnitDialect *)unit)->pages |= PAGE_BIT(page);
}

static void encode_response(json_object *object, const void *unit) {
    json_add_bool(object, "silent", ((const UnitDialect *)unit)->response == UNIT_SILENT);
}

static void decode_response(JsonReader *reader, json_object *object, void *unit) {
    if (json_member(object, "silent") && json_get_bool(reader, object, "silent"))
        ((UnitDialect *)unit)->response = UNIT_SILENT;
}

static const Field unit_fields[] = {
    {"log_pages", BY_HAND(UnitDialect, pages), .encode = encode_pages, .decode = decode_pages},
    {"translation", NAME(UnitDialect, translation, translation_names)},
    {"capacity_bytes", NUMBER(UnitDialect, capacity_bytes), .max = INT64_MAX, .flags = OPTIONAL},
    {"silent", BY_HAND(UnitDialect, response), .encode = encode_response,
     .decode = decode_response},
    {NOT_STORED(UnitDialect, page_lengths)},
    {0},
};

static const Field dialect_fields[] = {
    {"command", NUMBER(Dialect, command), .max = 12},
    {"format", NAME(Dialect, format, format_names)},
    {"no_index", BOOL(Dialect, no_index)},
    {"has_two_units", BOOL(Dialect, has_two_units), .flags = OPTIONAL},
    {BY_HAND(Dialect, units)}, /* Each is stored with its questions and its report. */
    {NOT_STORED(Dialect, detour)},
    {NOT_STORED(Dialect, twelve_forbidden)},
    {NOT_STORED(Dialect, translation_forbidden)},
    {0},
};

static void encode_unit(json_object *object, const Unit *unit) {
    fields_encode(object, unit_fields, unit->dialect);
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < UNIT_QUESTIONS; i++)
        question_encode(questions, unit_question_name(i), &unit->questions[i]);
    fields_encode(json_add_object(object, "vitals"), report_fields, unit->report);
}

static void decode_unit(JsonReader *reader, json_object *object, Unit *unit) {
    fields_decode(reader, object, unit_fields, unit->dialect);
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < UNIT_QUESTIONS; i++)
        unit->questions[i] = question_decode(reader, questions, unit_question_name(i));
    /* An older release knew fewer log pages, so the drive's list of pages is read again. */
    if (!json_member(json_member(object, "log_pages"), log_page_names[PAGE_COUNT - 1]))
        unit->questions[ASK_PAGE_LIST].answered = false;
    fields_decode(reader, json_get_object(reader, object, "vitals"), report_fields, unit->report);
}

static bool was_reached(const Unit *unit) {
    const Question *first = &unit->questions[ASK_PAGE_LIST];
    return first->answered || first->failures > 0 || report_has_figures(unit->report);
}

void dialect_encode(json_object *object, const Drive *drive) {
    const Dialect *dialect = drive->dialect;
    fields_encode(object, dialect_fields, dialect);
    json_object *questions = json_add_object(object, "questions");
    for (size_t i = 0; i < DRIVE_QUESTIONS; i++)
        question_encode(questions, drive_question_names[i], &drive->questions[i]);
    json_object *units = json_add_array(object, "units");
    for (size_t i = 0; i < UNITS_MAX; i++) {
        Unit unit = drive_unit(drive, i);
        if (i == 0 || dialect->has_two_units || was_reached(&unit))
            encode_unit(json_append_object(units), &unit);
    }
}

void dialect_decode(JsonReader *reader, json_object *object, Drive *drive) {
    Dialect *dialect = drive->dialect;
    fields_decode(reader, object, dialect_fields, dialect);
    json_object *questions = json_get_object(reader, object, "questions");
    for (size_t i = 0; i < DRIVE_QUESTIONS; i++)
        drive->questions[i] = question_decode(reader, questions, drive_question_names[i]);
    json_object *units = NULL;
    size_t count = json_get_array(reader, object, "units", &units);
    if (!json_member(object, "has_two_units"))
        dialect->has_two_units = count > 1;
    for (size_t i = 0; i < MIN(count, UNITS_MAX); i++) {
        Unit unit = drive_unit(drive, i);
        decode_unit(reader, json_object_array_get_idx(units, i), &unit);
    }
    dialect_mark_outdated(drive);
}
