#include "publish/page/survey.h"

#define EMPTY_ROWS_UP_TO 32 /* beyond that many heads, only those with an entry get a row */
#define CELLS_MAX 700       /* of one kind; columns are merged until no more are filled */

typedef struct {
    Survey survey;
    bool has_entry[SURVEY_HEADS];
    uint8_t row_of[SURVEY_HEADS];
} Surveyor;

typedef void Visit(Surveyor *surveyor, Kind kind, const Defect *defect);

static void visit_entries(Surveyor *surveyor, const DiskView *view, Visit *visit) {
    const DefectSet *factory = view->factory;
    for (size_t i = 0; factory && format_is_physical(factory->format) && i < factory->count; i++)
        visit(surveyor, KIND_FACTORY, &factory->items[i]);
    const History *history = &view->disk->record.history;
    for (size_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        if (entry->present && format_is_physical(entry->format))
            visit(surveyor, history->sightings[entry->sighting].baseline ? KIND_BASELINE : KIND_NEW,
                  &entry->defect);
    }
    const DriveReport *report = &view->disk->record.report;
    for (const PendingBlock *block = report->pending;
         block && block < report->pending + report->pending_listed; block++)
        if (block->placement == PLACE_KNOWN)
            visit(surveyor, KIND_PENDING, &(Defect){block->address, block->address});
}

static void measure(Surveyor *surveyor, Kind kind, const Defect *defect) {
    surveyor->has_entry[address_head(defect->first)] = true;
    Survey *survey = &surveyor->survey;
    survey->cylinders = MAX(survey->cylinders, address_cylinder(defect->last) + 1);
    survey->placed_pending += kind == KIND_PENDING;
}

static void choose_rows(Surveyor *surveyor, unsigned heads) {
    for (unsigned head = heads; head < SURVEY_HEADS; head++)
        if (surveyor->has_entry[head])
            heads = head + 1;
    Survey *survey = &surveyor->survey;
    for (unsigned head = 0; head < MIN(heads, SURVEY_HEADS); head++) {
        if (!surveyor->has_entry[head] && heads > EMPTY_ROWS_UP_TO)
            continue;
        surveyor->row_of[head] = (uint8_t)survey->row_count;
        survey->heads[survey->row_count++] = (uint8_t)head;
    }
}

static unsigned column_of(const Survey *survey, Kind kind, uint32_t cylinder) {
    return (unsigned)((uint64_t)(cylinder - survey->span.first) * survey->columns[kind] /
                      (survey->span.last - survey->span.first + 1));
}

/* A range fills every column that it crosses. Cells hold differences until settle(), so that a
 * long range costs no more than a sector. */
static void count(Surveyor *surveyor, Kind kind, const Defect *defect) {
    Survey *survey = &surveyor->survey;
    if (!span_meets(survey->span, defect))
        return;
    Span part = {MAX(address_cylinder(defect->first), survey->span.first),
                 MIN(address_cylinder(defect->last), survey->span.last)};
    uint32_t *cells = survey->cells[surveyor->row_of[address_head(defect->first)]][kind];
    cells[column_of(survey, kind, part.first)]++;
    unsigned beyond = column_of(survey, kind, part.last) + 1;
    if (beyond < survey->columns[kind])
        cells[beyond]--;

    survey->totals[kind]++;
    Band *band =
        &survey->bands[part.first / survey->band_width - survey->span.first / survey->band_width];
    band->counts[kind]++;
}

static size_t filled_cells(const Survey *survey, Kind kind) {
    size_t filled = 0;
    for (unsigned row = 0; row < survey->row_count; row++)
        for (unsigned column = 0; column < survey->columns[kind]; column++)
            filled += survey->cells[row][kind][column] > 0;
    return filled;
}

static void settle(Survey *survey, Kind kind) {
    for (unsigned row = 0; row < survey->row_count; row++)
        for (unsigned column = 1; column < survey->columns[kind]; column++)
            survey->cells[row][kind][column] += survey->cells[row][kind][column - 1];
    while (filled_cells(survey, kind) > CELLS_MAX) {
        size_t old = survey->columns[kind];
        for (unsigned row = 0; row < survey->row_count; row++) {
            uint32_t *cells = survey->cells[row][kind];
            for (size_t i = 0; i < old; i += 2) {
                cells[i / 2] = cells[i] + (i + 1 < old ? cells[i + 1] : 0);
                survey->merged_peak[kind] = MAX(survey->merged_peak[kind], cells[i / 2]);
            }
        }
        survey->columns[kind] = (unsigned)(old + 1) / 2;
    }
}

Survey survey_take(const DiskView *view) {
    Geometry geometry = view->disk->record.drive.geometry;
    Surveyor surveyor = {.survey.cylinders = MIN(geometry.cylinders, CYLINDER_MAX + 1)};
    Survey *survey = &surveyor.survey;
    visit_entries(&surveyor, view, measure);
    if (survey->cylinders == 0)
        return *survey;
    choose_rows(&surveyor, geometry.heads);

    survey->span = view->zoom;
    if (survey->span.first < survey->cylinders)
        survey->span.last = MIN(survey->span.last, survey->cylinders - 1);
    for (survey->band_width = 1; survey_band_count(survey) > SURVEY_BANDS;)
        survey->band_width *= 2;
    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        survey->columns[kind] = MIN(survey->span.last - survey->span.first + 1, SURVEY_COLUMNS);
    survey->cells = xcalloc(survey->row_count, sizeof(survey->cells[0]));

    visit_entries(&surveyor, view, count);
    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        settle(survey, kind);
    return *survey;
}

void survey_free(Survey *survey) {
    free(survey->cells);
}

unsigned survey_band_count(const Survey *survey) {
    return survey->span.last / survey->band_width - survey->span.first / survey->band_width + 1;
}

Span survey_band_span(const Survey *survey, unsigned band) {
    uint32_t first = (survey->span.first / survey->band_width + band) * survey->band_width;
    return (Span){MAX(first, survey->span.first),
                  MIN(first + survey->band_width - 1, survey->span.last)};
}
