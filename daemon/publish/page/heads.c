#include "publish/page/parts.h"

#define EMPTY_HEADS_UP_TO 32
#define BAR_PITCH 22U
#define BAR_PERCENT 60.0 /* the rest is for its label */

static const char *const counter_titles[COUNTER_COUNT] = {"Reallocated", "Candidates",
                                                          "Unreadable"};
static const char *const counter_words[COUNTER_COUNT] = {"reallocated", "candidates", "unreadable"};

/* The columns in which some head has a figure. */
typedef struct {
    bool defects;
    bool growth;
    bool pending;
    bool weak; /* only if some head has any */
    bool farm[COUNTER_COUNT];
    unsigned farm_count;
    bool element;
} Columns;

static Columns choose_columns(const Surface *surface) {
    Columns columns = {0};
    for (const HeadRow *row = surface->heads; row < surface->heads + surface->head_count; row++) {
        columns.defects |= row->defects != UNKNOWN;
        columns.growth |= row->new_total != UNKNOWN;
        columns.pending |= row->pending != UNKNOWN;
        columns.weak |= row->recovered > 0;
        columns.element |= row->element.health != UNKNOWN;
        for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
            columns.farm[counter] |= farm_count(&row->farm, counter) != UNKNOWN;
    }
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        columns.farm_count += columns.farm[counter];
    return columns;
}

/* The counts overlap, so they cannot be added up. */
static int64_t greatest_count(const HeadRow *row) {
    return MAX(row->farm.reallocated, MAX(row->farm.candidates, row->farm.unrecoverable));
}

static bool is_shown(const Surface *surface, const HeadRow *row) {
    return surface->head_count <= EMPTY_HEADS_UP_TO || row->touched || row->blamed ||
           row->pending > 0 || row->recovered > 0 || greatest_count(row) != UNKNOWN ||
           row->element.notable;
}

static void add_count_cell(Buffer *out, int64_t count) {
    html(out, "<td class='n%s'>", count == 0 ? " dim" : "");
    html_count(out, count);
    html(out, "</td>");
}

static void add_health_cell(Buffer *out, const ElementRow *element) {
    html(out, "<td class='health%s'>", element->notable ? "" : " dim");
    if (element->status)
        html(out, "%s (%u)", element->status, (unsigned)element->health);
    else
        html_count(out, UNKNOWN);
    html(out, "</td>");
}

static void add_titles(Buffer *out, const Columns *columns, bool counted) {
    html(out, "<thead><tr><th rowspan='2'>Head</th>");
    if (columns->defects)
        html(out, "<th class='n' rowspan='2'>Grown</th>");
    if (columns->growth)
        html(out, "<th class='group' colspan='3'>New %sin</th>", counted ? "sectors " : "");
    if (columns->pending)
        html(out, "<th class='n' rowspan='2'>Pending</th>");
    if (columns->weak)
        html(out, "<th class='n' rowspan='2'>Weak spots</th>");
    if (columns->farm_count)
        html(out,
             "<th class='group' colspan='%u'><abbr title='Sectors, by the FARM log of "
             "the drive'>FARM</abbr></th>",
             columns->farm_count);
    if (columns->element)
        html(out, "<th rowspan='2'>Element health</th>");
    html(out, "</tr><tr>");
    if (columns->growth)
        html(out, "<th class='n'>24 h</th><th class='n'>7 d</th><th class='n'>30 d</th>");
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        if (columns->farm[counter])
            html(out, "<th class='n'>%s</th>", counter_titles[counter]);
    html(out, "</tr></thead>");
}

static void add_row(Buffer *out, const Columns *columns, const HeadRow *row, unsigned head) {
    html(out, "<tr%s><th scope='row'>%u</th>", row->blamed ? " class=blamed" : "", head);
    if (columns->defects)
        add_count_cell(out, row->defects);
    for (Window window = 0; window < WINDOW_COUNT && columns->growth; window++)
        add_count_cell(out, growth_in(row->per_day, window));
    if (columns->pending)
        add_count_cell(out, row->pending);
    if (columns->weak)
        add_count_cell(out, row->recovered);
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        if (columns->farm[counter])
            add_count_cell(out, farm_count(&row->farm, counter));
    if (columns->element)
        add_health_cell(out, &row->element);
    html(out, "</tr>");
}

void heads_add_table(Buffer *out, const Surface *surface) {
    Columns columns = choose_columns(surface);
    bool wide = columns.farm_count > 0 || columns.element;
    if (surface->rates.head_count == 0 && !wide && !columns.weak)
        return;
    html(out, "<section id='heads'%s><h2>Heads</h2><div class='scroll'><table>",
         wide ? " class=wide" : "");
    add_titles(out, &columns, surface->counted);
    html(out, "<tbody>");
    for (unsigned head = 0; head < surface->head_count; head++)
        if (is_shown(surface, &surface->heads[head]))
            add_row(out, &columns, &surface->heads[head], head);
    html(out, "</tbody></table></div></section>\n");
}

static void add_bar(Buffer *out, const HeadRow *row, unsigned head, int64_t most) {
    unsigned top = head * BAR_PITCH;
    double width = BAR_PERCENT * (double)MAX(greatest_count(row), 0) / (double)most;
    const char *weight = row->blamed ? "strong" : "";
    html(out,
         "<rect class='row%s' y='%u' width='100%%' height='%u'/>"
         "<text class='%s' x='-8' y='%u' text-anchor='end'>%u</text>"
         "<rect class='bar' y='%u' width='%g%%' height='%u'/>"
         "<text class='%s' x='%g%%' dx='6' y='%u'>",
         row->blamed ? " blamed" : "", top + 1, BAR_PITCH - 2, weight, top + 15, head, top + 4,
         width, BAR_PITCH - 8, weight, width, top + 15);
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++) {
        int64_t count = farm_count(&row->farm, counter);
        if (count != greatest_count(row) || count <= 0)
            continue;
        html(out, "%s %s", html_number((uint64_t)count).text, counter_words[counter]);
        break;
    }
    html(out, "%s</text>", greatest_count(row) == UNKNOWN ? "unknown" : "");
}

void heads_add_bars(Buffer *out, const Surface *surface) {
    int64_t most = 0;
    for (size_t head = 0; head < surface->head_count; head++)
        most = MAX(most, greatest_count(&surface->heads[head]));
    if (surface->placed || most == 0)
        return;
    html(out,
         "<section id='bars'><h2>Sectors by head</h2><div class='plot'>"
         "<svg height='%u' role='img' aria-label='Sectors by head'>",
         (unsigned)surface->head_count * BAR_PITCH);
    for (unsigned head = 0; head < surface->head_count; head++)
        add_bar(out, &surface->heads[head], head, most);
    html(out, "</svg></div><p class='note'>Each bar is the greatest of the drive's own counts for "
              "that head. One damaged spot can take many sectors.</p></section>\n");
}

void heads_add_elements(Buffer *out, const Assessment *assessment) {
    size_t count = assessment->disk->record.report.element_count;
    if (count == 0 || assess_element(assessment, 0).head != UNKNOWN)
        return;
    html(out, "<section id='elements'><h2>Elements</h2><div class='scroll'><table><thead><tr>"
              "<th>Element</th><th>Health</th></tr></thead><tbody>");
    for (size_t i = 0; i < count; i++) {
        ElementRow element = assess_element(assessment, i);
        html(out, "<tr%s><th scope='row'>%u</th>", element.failing ? " class=blamed" : "",
             element.id);
        add_health_cell(out, &element);
        html(out, "</tr>");
    }
    html(out, "</tbody></table></div><p class='note'>Which head each one stands for is not "
              "known.</p></section>\n");
}
