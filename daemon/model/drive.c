#include "model/drive.h"

Profile profile_unknown(void) {
    Profile profile = {0};
    for (size_t i = 0; i < UNITS_MAX; i++)
        profile.units[i].vitals = vitals_unknown();
    return profile;
}

Profile profile_copy(const Profile *profile) {
    Profile copy = *profile;
    for (size_t i = 0; i < UNITS_MAX; i++)
        copy.units[i].vitals = vitals_copy(&profile->units[i].vitals);
    return copy;
}

void profile_free(Profile *profile) {
    for (size_t i = 0; i < UNITS_MAX; i++)
        vitals_free(&profile->units[i].vitals);
}

bool profile_differs(const Profile *a, const Profile *b) {
    for (size_t i = 0; i < UNITS_MAX; i++) {
        const Unit *left = &a->units[i];
        const Unit *right = &b->units[i];
        if (left->pages != right->pages || left->translation != right->translation ||
            questions_differ(left->questions, right->questions, UNIT_QUESTIONS) ||
            vitals_differ(&left->vitals, &right->vitals))
            return true;
    }
    return a->command != b->command || a->format != b->format || a->no_index != b->no_index ||
           a->other_format_since != b->other_format_since || a->standby_after != b->standby_after ||
           a->suspend_after != b->suspend_after || a->factory_stored != b->factory_stored ||
           questions_differ(a->questions, b->questions, DRIVE_QUESTIONS);
}

void profile_unlearn(Profile *profile) {
    Profile fresh = {.factory_stored = profile->factory_stored,
                     .factory_count = profile->factory_count};
    for (size_t i = 0; i < UNITS_MAX; i++)
        fresh.units[i].vitals = profile->units[i].vitals;
    *profile = fresh;
}

static void hasten(Question *questions, size_t count, bool costly) {
    for (size_t i = 0; i < count; i++)
        if (costly || !questions[i].costly)
            question_hasten(&questions[i]);
}

void profile_hasten(Profile *profile, bool costly) {
    hasten(profile->questions, DRIVE_QUESTIONS, costly);
    for (size_t i = 0; i < UNITS_MAX; i++)
        hasten(profile->units[i].questions, UNIT_QUESTIONS, costly);
}

static bool is_failing(const Unit *unit, LogPage page) {
    const Question *question = &unit->questions[page];
    return question->failures > 0 && !question_hopeless(question);
}

/* The count of pending blocks stands and falls with the best of its three sources. While that has
 * yet to answer, the others can show that there are some, but not that there are none. */
static bool pending_is_outdated(const Unit *unit) {
    static const LogPage sources[] = {PAGE_PENDING, PAGE_SCAN, PAGE_FARM};
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        if (unit->questions[sources[i]].answered)
            return is_failing(unit, sources[i]);
        if (is_failing(unit, sources[i]))
            return unit->vitals.pending_count <= 0;
    }
    return false;
}

unsigned page_figure(LogPage page) {
    static const unsigned figures[PAGE_COUNT] = {
        [PAGE_EXCEPTIONS] = FIGURE_VERDICT,
        [PAGE_SELF_TESTS] = FIGURE_SELF_TEST,
        [PAGE_WRITE_ERRORS] = FIGURE_ERRORS_OF(OPERATION_WRITE),
        [PAGE_READ_ERRORS] = FIGURE_ERRORS_OF(OPERATION_READ),
        [PAGE_VERIFY_ERRORS] = FIGURE_ERRORS_OF(OPERATION_VERIFY),
        [PAGE_FARM] = FIGURE_FARM,
    };
    return figures[page];
}

static unsigned outdated_figures(const Unit *unit) {
    unsigned figures = pending_is_outdated(unit) ? FIGURE_PENDING : 0;
    for (LogPage page = 0; page < PAGE_COUNT; page++)
        figures |= is_failing(unit, page) ? page_figure(page) : 0;
    return figures;
}

Vitals profile_vitals(const Profile *profile) {
    Vitals vitals = vitals_unknown();
    for (size_t i = 0; i < UNITS_MAX; i++) {
        vitals_merge(&vitals, &profile->units[i].vitals);
        vitals.outdated |= outdated_figures(&profile->units[i]);
    }
    if (profile->questions[ASK_EXTRAS].failures > 0)
        vitals.outdated =
            FIGURE_PENDING | FIGURE_VERDICT | FIGURE_SELF_TEST | FIGURE_FARM | FIGURE_ERRORS;
    return vitals;
}
