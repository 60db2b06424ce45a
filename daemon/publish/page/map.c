/* Draws the defect map as SVG. Horizontal positions are in percent, so that the map fits any width
 * while its marks and text keep their size. */

#include "publish/fact_words.h"
#include "publish/page/map_grid.h"
#include "publish/page/parts.h"

#define AXIS_HEIGHT 26
#define HOT_SPOTS_FROM 128 /* With fewer cylinders in view, the map itself shows the hot spots. */
#define SPAN_MIN 16        /* No link zooms in to fewer cylinders than this. */

/* Each kind has its own shape, so that the map can be read without colour. */
static const struct {
    const char *name;
    const char *label;
    const char *shape;
    double lane; /* Each kind has its own height within a row, so that it hides no other. */
} kinds[MARK_COUNT] = {
    [MARK_FACTORY] = {"factory", "Factory", "M0-2.5v5", 0.84},
    [MARK_WEAK] = {"weak", "Weak", "M0-3l3.2 5.5h-6.4z", 0.8},
    [MARK_BASELINE] = {"baseline", "Baseline", "M-3.5 0a3.5 3.5 0 107 0a3.5 3.5 0 10-7 0", 0.5},
    [MARK_NEW] = {"new", "New", "M0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z", 0.5},
    [MARK_PENDING] = {"pending", "Pending", "M-4-4l8 8m0-8l-8 8", 0.22},
};

static unsigned row_height(const MapGrid *grid) {
    return grid->row_count <= 12 ? 34 : 24;
}

static uint32_t span_width(Span span) {
    return span.last - span.first + 1;
}

static double map_x(const MapGrid *grid, double cylinder) {
    return 100 * (cylinder - grid->span.first) / span_width(grid->span);
}

static void open_link(Buffer *out, const char *class_name, Span span) {
    html(out, "<a class='%s' href='?first_cylinder=%u&amp;last_cylinder=%u#map'>", class_name,
         span.first, span.last);
}

static void add_span(Buffer *out, Span span) {
    html(out, "%s", html_number(span.first).text);
    if (span.last != span.first)
        html(out, "–%s", html_number(span.last).text);
}

/* Returns `width` cylinders around the middle of `span`, shifted if needed to lie on the disk. */
static Span around(const MapGrid *grid, Span span, uint32_t width) {
    width = MIN(MAX(width, SPAN_MIN), grid->cylinders);
    uint32_t middle = span.first + span_width(span) / 2;
    uint32_t first = MIN(middle - MIN(middle, width / 2), grid->cylinders - width);
    return (Span){first, first + width - 1};
}

static void add_rows(Buffer *out, const MapGrid *grid, const Disk *disk) {
    const Alert *alert = &disk->record.alerts[RULE_HEAD];
    unsigned height = row_height(grid);
    for (unsigned row = 0; row < grid->row_count; row++) {
        bool blamed = alert_blame(alert, grid->heads[row]);
        html(out,
             "<rect class='row%s' y='%u' width='100%%' height='%u'/>"
             "<text class='%s' x='-8' y='%u' text-anchor='end'>%u</text>",
             blamed ? " blamed" : "", row * height + 1, height - 2, blamed ? "strong" : "",
             row * height + height / 2 + 4, (unsigned)grid->heads[row]);
    }
}

static void add_axis(Buffer *out, const MapGrid *grid) {
    unsigned bottom = grid->row_count * row_height(grid);
    uint32_t step = (uint32_t)chart_step(span_width(grid->span), 4);
    for (uint32_t cylinder = (grid->span.first + step - 1) / step * step;
         cylinder <= grid->span.last; cylinder += step) {
        double x = map_x(grid, cylinder + 0.5);
        const char *anchor = x < 8 ? "start" : "middle";
        html(out,
             "<line class='grid' x1='%g%%' x2='%g%%' y2='%u'/>"
             "<text x='%g%%' y='%u' text-anchor='%s'>%s</text>",
             x, x, bottom + 4, x, bottom + AXIS_HEIGHT - 8, x > 92 ? "end" : anchor,
             html_number(cylinder).text);
    }
}

/* Draws a strip behind each mark of merged columns. The marks alone would suggest a regular pattern
 * that is not on the disk. */
static void add_strips(Buffer *out, const MapGrid *grid, MarkKind kind) {
    html(out, "<g class='strips %s'>", kinds[kind].name);
    double width = 100.0 / grid->columns[kind];
    for (unsigned row = 0; row < grid->row_count; row++)
        for (unsigned column = 0; column < grid->columns[kind]; column++) {
            uint32_t count = grid->cells[row][kind][column];
            if (count > 0)
                html(out, "<rect x='%g%%' y='%g' width='%g%%' height='4' opacity='%g'/>",
                     column * width, (row + kinds[kind].lane) * row_height(grid) - 2, width,
                     0.15 + 0.6 * count / grid->merged_peak[kind]);
        }
    html(out, "</g>");
}

static void add_marks(Buffer *out, const MapGrid *grid, MarkKind kind) {
    const char *name = kinds[kind].name;
    html(out,
         "<defs><path id='%s1' d='%s'/><path id='%s2' d='%s' transform='scale(1.45)'/></defs>"
         "<g class='marks %s'>",
         name, kinds[kind].shape, name, kinds[kind].shape, name);
    for (unsigned row = 0; row < grid->row_count; row++)
        for (unsigned column = 0; column < grid->columns[kind]; column++) {
            uint32_t count = grid->cells[row][kind][column];
            if (count > 0)
                html(out, "<use href='#%s%u' x='%g%%' y='%g'/>", name, count < 5 ? 1U : 2U,
                     100 * (column + 0.5) / grid->columns[kind],
                     (row + kinds[kind].lane) * row_height(grid));
        }
    html(out, "</g>\n");
}

static void add_band_counts(Buffer *out, const Band *band) {
    const char *separator = ": ";
    for (unsigned kind = MARK_COUNT; kind-- > MARK_WEAK;) {
        if (band->counts[kind] == 0)
            continue;
        html(out, "%s%s %s", separator, html_number(band->counts[kind]).text, kinds[kind].name);
        separator = ", ";
    }
}

static void add_band_links(Buffer *out, const MapGrid *grid) {
    for (unsigned band = 0; band < map_grid_band_count(grid); band++) {
        Span span = map_grid_band_span(grid, band);
        double x = map_x(grid, span.first);
        open_link(out, "band", around(grid, span, span_width(span)));
        html(out, "<title>Cylinders ");
        add_span(out, span);
        add_band_counts(out, &grid->bands[band]);
        html(out, "</title><rect x='%g%%' width='%g%%' height='%u'/></a>", x,
             map_x(grid, span.last + 1.0) - x, grid->row_count * row_height(grid));
    }
}

static bool can_zoom(const MapGrid *grid) {
    return span_width(grid->span) > SPAN_MIN && grid->span.first < grid->cylinders;
}

static void add_plot(Buffer *out, const MapGrid *grid, const Disk *disk) {
    html(out, "<div class='plot'><svg height='%u' role='group' aria-label='Head against cylinder'>",
         grid->row_count * row_height(grid) + AXIS_HEIGHT);
    add_rows(out, grid, disk);
    add_axis(out, grid);
    for (unsigned kind = 0; kind < MARK_COUNT; kind++) {
        if (grid->merged_peak[kind] > 0)
            add_strips(out, grid, kind);
        add_marks(out, grid, kind);
    }
    if (can_zoom(grid))
        add_band_links(out, grid);
    html(out, "</svg></div>");
}

static bool grown_are_placed(const History *history) {
    return history->listed && (format_is_physical(history->format) || history->count == 0);
}

static void add_legend(Buffer *out, const MapGrid *grid, const DiskView *view) {
    const History *history = &view->disk->record.history;
    bool known[MARK_COUNT] = {
        [MARK_FACTORY] = view->factory && format_is_physical(view->factory->format),
        [MARK_WEAK] = true,
        [MARK_BASELINE] = grown_are_placed(history),
        [MARK_NEW] = grown_are_placed(history),
        [MARK_PENDING] = view->assessment.pending == 0 || grid->placed[MARK_PENDING] > 0};
    html(out, "<ul class='legend'>");
    for (unsigned kind = MARK_COUNT; kind-- > 0;) {
        if (kind == MARK_WEAK && grid->placed[kind] == 0)
            continue;
        html(out, "<li><svg class='%s' viewBox='-8 -8 16 16'><path d='%s'/></svg>%s <b>",
             kinds[kind].name, kinds[kind].shape, kinds[kind].label);
        html_count(out, known[kind] ? (int64_t)grid->totals[kind] : UNKNOWN);
        html(out, "</b></li>");
    }
    html(out, "</ul>");
}

static void add_navigation(Buffer *out, const MapGrid *grid) {
    Span span = grid->span;
    uint32_t width = span_width(span);
    html(out, "<nav><a class='button' href='?#map'>Whole disk</a>");
    if (width * 8 < grid->cylinders) {
        open_link(out, "button", around(grid, span, width * 8));
        html(out, "Zoom out</a>");
    }
    if (span.first > 0 && span.first < grid->cylinders) {
        uint32_t first = span.first - MIN(span.first, width);
        open_link(out, "button", (Span){first, first + width - 1});
        html(out, "← Lower</a>");
    }
    if (span.last + 1 < grid->cylinders) {
        uint32_t last = MIN(span.last + width, grid->cylinders - 1);
        open_link(out, "button", (Span){last + 1 - width, last});
        html(out, "Higher →</a>");
    }
    html(out, "</nav>");
}

static void add_spot_count(Buffer *out, const char **separator, int64_t count, const char *what) {
    if (count <= 0)
        return;
    html(out, "%s%s %s", *separator, html_number((uint64_t)count).text, what);
    *separator = ", ";
}

/* On a touch screen these buttons are the way to zoom, because the bands are too narrow to tap. */
static void add_hot_spots(Buffer *out, const MapGrid *grid, const DiskView *view) {
    HotSpot spots[HOT_SPOTS_MAX];
    size_t count = assess_hot_spots(&view->assessment, view->zoom, spots);
    if (count == 0)
        return;
    html(out, "<nav class='spots'><span>Hot cylinders</span>");
    for (const HotSpot *spot = spots; spot < spots + count; spot++) {
        const char *separator = ": ";
        open_link(out, "button",
                  around(grid, spot->cylinders, span_width(spot->cylinders) * 3 / 2));
        add_span(out, spot->cylinders);
        add_spot_count(out, &separator, spot->tally.defects, "grown");
        add_spot_count(out, &separator, growth_in(spot->tally.per_day, WINDOW_MONTH),
                       "new in 30 days");
        add_spot_count(out, &separator, spot->pending, "pending");
        html(out, "</a>");
    }
    html(out, "</nav>");
}

/* Returns a sentence on why the map lacks grown defects, or NULL if it has them all. */
static const char *why_incomplete(const History *history) {
    if (!history_started(history))
        return "The grown list has not been read.";
    if (!history->countable)
        return "The grown list is in a vendor's own format, so its defects cannot be mapped.";
    if (!history->listed)
        return "Only the length of the grown list can be read, so its defects cannot be mapped.";
    if (!grown_are_placed(history))
        return "The grown list gives block numbers, which name no head or cylinder.";
    return history->complete ? NULL
                             : "The map lacks any defects that appeared after the grown list was "
                               "last read in full.";
}

static void add_notes(Buffer *out, const MapGrid *grid, const DiskView *view) {
    const Disk *disk = view->disk;
    html(out,
         "<p class='note'>Each row is a head, and cylinders run from left to right. A large mark "
         "stands for five or more entries.%s",
         can_zoom(grid) ? " Select a part of the map to zoom in." : "");
    uint32_t merged = 0;
    for (unsigned kind = 0; kind < MARK_COUNT; kind++)
        merged |= grid->merged_peak[kind];
    if (merged)
        html(out, " There are too many entries to draw singly, so a mark stands for all those in "
                  "the strip behind it. A stronger colour means more entries.");
    if (disk->record.drive.geometry.cylinders < grid->cylinders)
        html(out, " The drive's true number of cylinders is not known, so the map ends at the last "
                  "entry.");
    int64_t unplaced = disk->record.report.pending_count - grid->placed[MARK_PENDING];
    if (unplaced > 0)
        html(out, " Pending blocks whose head and cylinder are unknown: %s.",
             html_number((uint64_t)unplaced).text);
    if (view->assessment.recovered > 0)
        html(out, " Weak spots are blocks %s. They raise no alert.", WEAK_SPOTS_EXPLAINED);
    unplaced = view->assessment.recovered - grid->placed[MARK_WEAK];
    if (unplaced > 0)
        html(out, " Weak spots whose head and cylinder are unknown: %s.",
             html_number((uint64_t)unplaced).text);
    html(out, "</p>");
}

void map_add(Buffer *out, const DiskView *view) {
    const Disk *disk = view->disk;
    const History *history = &disk->record.history;
    CLEANUP(map_grid_free) MapGrid grid = map_grid_new(view);
    const char *limits = assessment_head_limits(&view->assessment);
    if (limits) {
        html(out, "<section id='map'><p>%s</p></section>\n", limits);
        return;
    }
    const char *missing = why_incomplete(history);
    /* If the list gives no places, draw no map: an empty one would look like a clean disk. */
    bool drawn = grid.row_count > 0 &&
                 (grown_are_placed(history) || grid.placed[MARK_PENDING] || grid.placed[MARK_WEAK]);
    if (!drawn && (!missing || !history_started(history)))
        return;
    html(out, "<section id='map'><div class='heading'><h2>Defect map");
    if (drawn && view->zoomed) {
        html(out, " <span class='dim'>cylinders ");
        add_span(out, grid.span);
        html(out, "</span>");
    }
    html(out, "</h2>");
    if (drawn)
        add_legend(out, &grid, view);
    html(out, "</div>");
    if (missing)
        html(out, "<p class='caveat'>%s</p>", missing);
    if (drawn) {
        if (view->zoomed)
            add_navigation(out, &grid);
        add_plot(out, &grid, disk);
        if (span_width(grid.span) >= HOT_SPOTS_FROM)
            add_hot_spots(out, &grid, view);
        add_notes(out, &grid, view);
    }
    html(out, "</section>\n");
}
