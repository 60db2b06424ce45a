#include "publish/page/parts.h"

#include <math.h>

#include "rules/rules.h"

/* The axis goes at least this high, so that one defect does not look dramatic. */
#define TOP_MIN 10
#define SPARKLINE_SAMPLES 30
#define TIMELINE_SAMPLES 300
#define TIMELINE_TOP 10 /* This size and the next two are in pixels. */
#define TIMELINE_HEIGHT 150
#define TIMELINE_FOOT 26
#define TIME_LABELS 3

/* A curve is drawn in a box of 100 by 100, which the browser stretches to fit. */
typedef struct {
    int64_t start;
    int64_t end;
    double top;
    unsigned samples;
} Plot;

uint64_t chart_step(uint64_t span, unsigned parts) {
    static const unsigned factors[] = {1, 2, 5};
    for (uint64_t power = 1;; power *= 10)
        for (size_t i = 0; i < COUNT_OF(factors); i++)
            if (power * factors[i] * parts >= span)
                return power * factors[i];
}

static double plot_x(const Plot *plot, int64_t time) {
    return 100.0 * (double)(time - plot->start) / (double)(plot->end - plot->start);
}

static void add_curve(Buffer *out, const Plot *plot, const History *history) {
    int64_t first = MAX(plot->start, history_known_since(history));
    int64_t last = MAX(first, MIN(plot->end, history->read_at));
    double all = history_growth(history, plot->end, plot->end - plot->start);
    AUTO_BUFFER Buffer points = {0};
    for (unsigned i = 0; i <= plot->samples; i++) {
        int64_t time = first + (last - first) * i / plot->samples;
        double later = history_growth(history, plot->end, plot->end - time);
        html(&points, " %g,%g", plot_x(plot, time), 100 - 100 * (all - later) / plot->top);
    }
    html(out,
         "<polygon class='area' points='%g,100%s %g,100'/><polyline class='curve' points='%s'/>",
         plot_x(plot, first), points.data, plot_x(plot, last), points.data);
}

void chart_add_sparkline(Buffer *out, const Assessment *assessment) {
    int64_t now = assessment->now;
    int64_t growth = growth_in(assessment->per_day, WINDOW_MONTH);
    if (growth < 0)
        return;
    Plot plot = {now - 30 * DAY, now, (double)MAX(growth, TOP_MIN), SPARKLINE_SAMPLES};
    html(out,
         "<svg class='spark%s' viewBox='0 0 100 100' preserveAspectRatio='none' role='img' "
         "aria-label='%s new in 30 days'>",
         growth ? "" : " flat", html_number((uint64_t)growth).text);
    add_curve(out, &plot, &assessment->disk->record.history);
    html(out, "</svg>");
}

static void add_axes(Buffer *out, const Plot *plot, uint64_t step) {
    static const char *const anchors[TIME_LABELS] = {"start", "middle", "end"};
    for (uint64_t value = 0; value <= (uint64_t)plot->top; value += step) {
        double y = TIMELINE_TOP + TIMELINE_HEIGHT * (1 - (double)value / plot->top);
        html(out,
             "<line class='grid' x2='100%%' y1='%g' y2='%g'/>"
             "<text x='-8' y='%g' text-anchor='end'>%s</text>",
             y, y, y + 4, html_number(value).text);
    }
    int64_t span = plot->end - plot->start;
    /* The labels of a brief span include the time of day, which leaves no room for the middle
     * one. */
    bool brief = span < 3 * DAY;
    for (unsigned i = 0; i < TIME_LABELS; i += brief ? 2 : 1) {
        int64_t time = plot->start + span * i / (TIME_LABELS - 1);
        html(out, "<text x='%g%%' y='%u' text-anchor='%s'>%s</text>", plot_x(plot, time),
             (unsigned)(TIMELINE_TOP + TIMELINE_HEIGHT + TIMELINE_FOOT - 6), anchors[i],
             (brief ? html_minute(time) : html_date(time)).text);
    }
}

/* Marks when each alert began. Each label has its own line, so that alerts that began together stay
 * legible. The latest is on top, so that no other alert's line crosses a label that extends to the
 * left. */
static void add_onsets(Buffer *out, const Plot *plot, const Disk *disk) {
    const Alert *alerts = disk->record.alerts;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &alerts[rule];
        if (!alert->severity || alert->since < plot->start || alert->since > plot->end)
            continue;
        unsigned y = TIMELINE_TOP + 15;
        for (Rule other = 0; other < RULE_COUNT; other++)
            if (alerts[other].severity && (alerts[other].since > alert->since ||
                                           (alerts[other].since == alert->since && other < rule)))
                y += 15;
        double x = plot_x(plot, alert->since);
        html(out,
             "<line class='onset' x1='%g%%' x2='%g%%' y1='%u' y2='%u'/>"
             "<text class='halo' x='%g%%' y='%u' dx='%s' text-anchor='%s'>%s alert</text>",
             x, x, y - 10, (unsigned)(TIMELINE_TOP + TIMELINE_HEIGHT), x, y, x < 40 ? "5" : "-5",
             x < 40 ? "start" : "end", rule_name(rule));
    }
}

void chart_add_timeline(Buffer *out, const Disk *disk, int64_t now) {
    const History *history = &disk->record.history;
    uint64_t earlier = history_earlier_total(history);
    uint64_t total = earlier + history->new_total;
    if (!history_started(history) || (!history_growth_known(history) && total == 0))
        return;
    html(out, "<section id='growth'><h2>Growth</h2>");
    if (total == 0) {
        html(out, "<p>No new defects between the baseline of %s and the last read.",
             html_minute(history_since(history)).text);
        if (history->earlier.counted_since)
            html(out, " Before that, smartd's log shows none since %s.",
                 html_date(history_known_since(history)).text);
        html(out, "</p></section>\n");
        return;
    }
    uint64_t most = MAX(total, TOP_MIN);
    uint64_t step = chart_step(most, 4);
    uint64_t top = (most + step - 1) / step * step;
    Plot plot = {MIN(history_known_since(history), now - MINUTE), now, (double)top,
                 TIMELINE_SAMPLES};
    html(out, "<div class='plot%s'><svg height='%u' role='img' aria-label='New defects over time'>",
         top >= 10000 ? " wide-labels" : "",
         (unsigned)(TIMELINE_TOP + TIMELINE_HEIGHT + TIMELINE_FOOT));
    add_axes(out, &plot, step);
    html(out, "<svg y='%u' height='%u' viewBox='0 0 100 100' preserveAspectRatio='none'>",
         (unsigned)TIMELINE_TOP, (unsigned)TIMELINE_HEIGHT);
    add_curve(out, &plot, history);
    html(out, "</svg>");
    add_onsets(out, &plot, disk);
    html(out,
         "</svg></div><p class='note'>%s new since the baseline, which is defectd's first read of "
         "the disk.",
         html_number(history->new_total).text);
    if (history->earlier.counted_since)
        html(out, " The curve before %s is from smartd's log, which shows %s more.",
             html_date(history_since(history)).text, html_number(earlier).text);
    html(out, "</p></section>\n");
}
