#include "publish/head_layout.h"
#include "publish/page/parts.h"

#define EMPTY_HEADS_UP_TO 32
#define BAR_PITCH 22U
#define BAR_PERCENT 60.0 /* The longest bar's share of the width. The rest is for its label. */

static const char *const counter_titles[COUNTER_COUNT] = {"Reallocated", "Candidates",
                                                          "Unreadable"};
static const char *const counter_words[COUNTER_COUNT] = {"reallocated", "candidates", "unreadable"};

/* The page has room for healthy heads too, unless the drive claims very many. */
static bool has_row(const Surface *surface, const HeadRow *row) {
    return surface->head_count <= EMPTY_HEADS_UP_TO || head_is_notable(row) || row->touched ||
           head_farm_greatest(row) != UNKNOWN;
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

static void add_titles(Buffer *out, const HeadLayout *layout, bool counted) {
    html(out, "<thead><tr><th rowspan='2'>Head</th>");
    if (layout->defects)
        html(out, "<th class='n' rowspan='2'>Grown</th>");
    if (layout->growth)
        html(out, "<th class='group' colspan='3'>New %sin</th>", counted ? "sectors " : "");
    if (layout->pending)
        html(out, "<th class='n' rowspan='2'>Pending</th>");
    if (layout->weak)
        html(out, "<th class='n' rowspan='2'>Weak spots</th>");
    if (farm_column_count(layout))
        html(out,
             "<th class='group' colspan='%u'><abbr title='Sectors, as counted in the Seagate FARM "
             "log'>FARM</abbr></th>",
             farm_column_count(layout));
    if (layout->element)
        html(out, "<th rowspan='2'>Element health</th>");
    html(out, "</tr><tr>");
    if (layout->growth)
        html(out, "<th class='n'>24 h</th><th class='n'>7 d</th><th class='n'>30 d</th>");
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        if (layout->farm[counter])
            html(out, "<th class='n'>%s</th>", counter_titles[counter]);
    html(out, "</tr></thead>");
}

static void add_row(Buffer *out, const HeadLayout *layout, const HeadRow *row, unsigned head) {
    html(out, "<tr%s><th scope='row'>%u</th>", row->blamed ? " class=blamed" : "", head);
    if (layout->defects)
        add_count_cell(out, row->defects);
    for (Window window = 0; window < WINDOW_COUNT && layout->growth; window++)
        add_count_cell(out, growth_in(row->per_day, window));
    if (layout->pending)
        add_count_cell(out, row->pending);
    if (layout->weak)
        add_count_cell(out, row->recovered);
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        if (layout->farm[counter])
            add_count_cell(out, farm_count(&row->farm, counter));
    if (layout->element)
        add_health_cell(out, &row->element);
    html(out, "</tr>");
}

void heads_add_table(Buffer *out, const Surface *surface) {
    HeadLayout layout = head_layout(surface->heads, surface->head_count);
    bool wide = farm_column_count(&layout) > 0 || layout.element;
    if (surface->rates.head_count == 0 && !wide && !layout.weak)
        return;
    html(out, "<section id='heads'%s><h2>Heads</h2><div class='scroll'><table>",
         wide ? " class=wide" : "");
    add_titles(out, &layout, surface->counted);
    html(out, "<tbody>");
    for (unsigned head = 0; head < surface->head_count; head++)
        if (has_row(surface, &surface->heads[head]))
            add_row(out, &layout, &surface->heads[head], head);
    html(out, "</tbody></table></div></section>\n");
}

static void add_bar(Buffer *out, const HeadRow *row, unsigned head, int64_t most) {
    unsigned top = head * BAR_PITCH;
    double width = BAR_PERCENT * (double)MAX(head_farm_greatest(row), 0) / (double)most;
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
        if (count != head_farm_greatest(row) || count <= 0)
            continue;
        html(out, "%s %s", html_number((uint64_t)count).text, counter_words[counter]);
        break;
    }
    html(out, "%s</text>", head_farm_greatest(row) == UNKNOWN ? "unknown" : "");
}

void heads_add_bars(Buffer *out, const Surface *surface) {
    int64_t most = head_layout(surface->heads, surface->head_count).longest_bar;
    if (most == 0)
        return;
    html(out,
         "<section id='bars'><h2>Sectors by head</h2><div class='plot'>"
         "<svg height='%u' role='img' aria-label='Sectors by head'>",
         (unsigned)surface->head_count * BAR_PITCH);
    for (unsigned head = 0; head < surface->head_count; head++)
        add_bar(out, &surface->heads[head], head, most);
    html(out, "</svg></div><p class='note'>The drive counts reallocated, candidate and unreadable "
              "sectors for each head. The bar shows the largest of the three. One damaged spot can "
              "cover many sectors.</p></section>\n");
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
    html(out, "</tbody></table></div><p class='note'>An element is one recording surface. For this "
              "drive it is not known which head each element belongs to.</p></section>\n");
}
