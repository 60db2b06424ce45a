#include "publish/metrics.h"

#include <string.h>

#include "rules/assessment.h"
#include "rules/events.h"
#include "rules/rules.h"

#define PART_SIZE 8192

/* Writes one metric for one disk. The format requires all samples of a metric to stand together, so
 * each metric takes its own pass over the disks. */
typedef struct {
    Buffer *text;
    const char *name;
    const Disk *disk;
    const Assessment *assessment;
    const Surface *surface;
    char start[DISK_ID_SIZE + 64]; /* The start of each line: NAME{disk="ID" */
    size_t start_length;
} Writer;

typedef struct {
    const char *name;
    const char *type;
    const char *help;
    void (*write)(Writer *writer);
    bool needs_history;
} Metric;

static void begin(Writer *writer) {
    if (writer->start_length == 0) {
        /* An id needs no escaping. */
        char *end = stpcpy(stpcpy(writer->start, writer->name), "{disk=\"");
        writer->start_length =
            (size_t)(stpcpy(stpcpy(end, writer->disk->record.id), "\"") - writer->start);
    }
    buffer_append(writer->text, writer->start, writer->start_length);
}

/* Values are printable ASCII, so there is no newline to escape. */
static void label(Writer *writer, const char *name, const char *value) {
    Buffer *text = writer->text;
    char *start = buffer_reserve(text, strlen(name) + 2 * strlen(value) + 4);
    char *end = stpcpy(stpcpy(stpcpy(start, ","), name), "=\"");
    for (; *value; value++) {
        if (*value == '"' || *value == '\\')
            *end++ = '\\';
        *end++ = *value;
    }
    *end++ = '"';
    buffer_commit(text, (size_t)(end - start));
}

static void number_label(Writer *writer, const char *name, uint64_t value) {
    label(writer, name, "");
    writer->text->length--;
    buffer_add_uint(writer->text, value);
    buffer_add_char(writer->text, '"');
}

static void end_count(Writer *writer, uint64_t value) {
    buffer_append(writer->text, "} ", 2);
    buffer_add_uint(writer->text, value);
    buffer_add_char(writer->text, '\n');
}

static void end_real(Writer *writer, double value) {
    if (value >= 0 && value < 1e15 && value == (double)(uint64_t)value)
        end_count(writer, (uint64_t)value);
    else
        buffer_printf(writer->text, "} %.9g\n", value);
}

static void plain(Writer *writer, uint64_t value) {
    begin(writer);
    end_count(writer, value);
}

static void if_known(Writer *writer, int64_t value) {
    if (value != UNKNOWN)
        plain(writer, (uint64_t)value);
}

static void per_head(Writer *writer, size_t head, uint64_t value) {
    begin(writer);
    number_label(writer, "head", head);
    end_count(writer, value);
}

/* Writes a rate for each window. `part` is the label of a head or band and `which` its value. For
 * the whole disk, `part` is NULL. */
static void per_window(Writer *writer, const char *part, uint64_t which, const double *per_day) {
    for (size_t window = 0; window < WINDOW_COUNT; window++) {
        if (per_day[window] < 0)
            continue;
        begin(writer);
        if (part)
            number_label(writer, part, which);
        label(writer, "window", window_names[window]);
        end_real(writer, per_day[window]);
    }
}

static void write_info(Writer *writer) {
    const DiskRecord *record = &writer->disk->record;
    begin(writer);
    label(writer, "device", record->location.device);
    label(writer, "vendor", record->identity.vendor);
    label(writer, "model", record->identity.model);
    label(writer, "serial", record->identity.serial);
    label(writer, "firmware", record->identity.firmware);
    label(writer, "enclosure", record->location.enclosure);
    label(writer, "slot", record->location.slot);
    end_count(writer, 1);
}

static void flag(Writer *writer, const char *name, const char *value) {
    begin(writer);
    label(writer, name, value);
    end_count(writer, 1);
}

static void write_used_by(Writer *writer) {
    const Usage *usage = &writer->assessment->usage;
    for (size_t i = 0; i < usage->count; i++) {
        begin(writer);
        label(writer, "kind", user_kind_names[usage->users[i].kind]);
        label(writer, "name", usage->users[i].name);
        end_count(writer, 1);
    }
}

/* Only a disk with an alert gets this metric, because each answer takes a pass over the fleet. */
static void write_safe_to_pull(Writer *writer) {
    if (writer->assessment->leading != RULE_COUNT)
        if_known(writer, assessment_safe_to_pull(writer->assessment));
}

static void write_state(Writer *writer) {
    if (writer->disk->live.state != STATE_UNKNOWN)
        flag(writer, "state", state_names[writer->disk->live.state]);
}

static void write_status(Writer *writer) {
    flag(writer, "status", status_names[writer->assessment->status]);
}

static void write_action(Writer *writer) {
    if (writer->assessment->action)
        flag(writer, "action", action_names[writer->assessment->action]);
}

static void write_verdict(Writer *writer) {
    const Assessment *assessment = writer->assessment;
    if (!assessment->action)
        return;
    AUTO_FREE char *headline = assessment_headline(assessment);
    AUTO_FREE char *advice = assessment_advice(assessment);
    AUTO_BUFFER Buffer subject = {0};
    disk_add_subject(&subject, writer->disk, text_host_name().text, assessment->status, headline);
    begin(writer);
    label(writer, "urgency", urgency_names[assessment->urgency]);
    label(writer, "subject", buffer_text(&subject));
    label(writer, "advice", advice);
    end_count(writer, 1);
}

static void write_watch_status(Writer *writer) {
    DiskStatus status = writer->assessment->watch_status;
    if (status != writer->assessment->status && status != DISK_FINE)
        flag(writer, "status", status_names[status]);
}

static void write_rank(Writer *writer) {
    plain(writer, writer->assessment->rank);
}

static void write_activity(Writer *writer) {
    if (writer->assessment->activity)
        flag(writer, "activity", activity_names[writer->assessment->activity]);
}

static void write_hides(Writer *writer) {
    if (writer->assessment->why_hidden)
        plain(writer, 1);
}

static void write_health(Writer *writer) {
    if_known(writer, writer->assessment->health);
}

static void write_alerts_if(Writer *writer, bool acknowledged_only) {
    for (size_t rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &writer->disk->record.alerts[rule];
        if (!alert->severity || (acknowledged_only && !alert_is_acknowledged(alert)))
            continue;
        begin(writer);
        label(writer, "rule", rule_name((Rule)rule));
        label(writer, "severity", severity_names[alert->severity]);
        end_count(writer, 1);
    }
}

static void write_alerts(Writer *writer) {
    write_alerts_if(writer, false);
}

static void write_acknowledged(Writer *writer) {
    write_alerts_if(writer, true);
}

static void write_alert_heads(Writer *writer) {
    for (size_t rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &writer->disk->record.alerts[rule];
        if (!alert->severity || alert->head == UNKNOWN)
            continue;
        begin(writer);
        label(writer, "rule", rule_name((Rule)rule));
        number_label(writer, "head", (uint64_t)alert->head);
        end_count(writer, 1);
    }
}

static void write_failing_heads(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        if (writer->surface->heads[head].blamed)
            per_head(writer, head, 1);
}

static void write_grown(Writer *writer) {
    if_known(writer, writer->assessment->grown);
}

static void write_complete(Writer *writer) {
    if_known(writer, writer->assessment->list_complete);
}

static void write_bytes(Writer *writer) {
    if_known(writer, writer->assessment->list_bytes);
}

static void write_new_total(Writer *writer) {
    if_known(writer, writer->assessment->new_total);
}

static void write_growth(Writer *writer) {
    per_window(writer, NULL, 0, writer->assessment->per_day);
}

static void write_head_defects(Writer *writer) {
    const HeadRow *rows = writer->surface->heads;
    for (size_t head = 0; head < writer->surface->head_count; head++)
        if (rows[head].touched && rows[head].defects != UNKNOWN)
            per_head(writer, head, (uint64_t)rows[head].defects);
}

static void write_head_new_total(Writer *writer) {
    const HeadRow *rows = writer->surface->heads;
    for (size_t head = 0; head < writer->surface->head_count; head++)
        if (rows[head].touched && rows[head].new_total != UNKNOWN)
            per_head(writer, head, (uint64_t)rows[head].new_total);
}

static void write_head_growth(Writer *writer) {
    const HeadRow *rows = writer->surface->heads;
    for (size_t head = 0; head < writer->surface->head_count; head++)
        if (rows[head].touched)
            per_window(writer, "head", head, rows[head].per_day);
}

static void write_band_defects(Writer *writer) {
    const Surface *surface = writer->surface;
    for (size_t head = 0; head < surface->rates.head_count && surface->placed; head++) {
        const HeadRates *rates = &surface->rates.heads[head];
        for (unsigned band = 0; band < BANDS_MAX; band++) {
            if (!(rates->bands_touched & 1U << band))
                continue;
            begin(writer);
            number_label(writer, "head", head);
            number_label(writer, "first_cylinder",
                         (uint64_t)band * writer->disk->record.band_width);
            end_count(writer, rates->band_defects[band]);
        }
    }
}

static void write_band_growth(Writer *writer) {
    const Tally *bands = writer->surface->rates.bands;
    for (unsigned band = 0; band < BANDS_MAX; band++)
        if (bands[band].touched)
            per_window(writer, "first_cylinder", (uint64_t)band * writer->disk->record.band_width,
                       bands[band].per_day);
}

static void write_pending(Writer *writer) {
    if_known(writer, writer->assessment->pending);
}

static void per_head_if_any(Writer *writer, size_t head, int64_t value) {
    if (value > 0)
        per_head(writer, head, (uint64_t)value);
}

static void write_head_pending(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        per_head_if_any(writer, head, writer->surface->heads[head].pending);
}

static void write_head_recovered(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        per_head_if_any(writer, head, writer->surface->heads[head].recovered);
}

static void write_temperature(Writer *writer) {
    if (writer->assessment->facts.temperature == NO_TEMPERATURE)
        return;
    begin(writer);
    end_real(writer, writer->assessment->facts.temperature);
}

static void write_power_on(Writer *writer) {
    int64_t minutes = writer->assessment->facts.power_on_minutes;
    if_known(writer, minutes == UNKNOWN ? UNKNOWN : minutes * MINUTE);
}

static void write_capacity(Writer *writer) {
    if_known(writer, writer->assessment->facts.capacity_bytes);
}

static void write_link_errors(Writer *writer) {
    if_known(writer, writer->assessment->facts.link_errors);
}

static void write_test_ages(Writer *writer) {
    for (TestKind kind = 0; kind < TEST_KIND_COUNT; kind++) {
        int64_t age = assessment_test_age(writer->assessment, kind);
        if (age == UNKNOWN)
            continue;
        begin(writer);
        label(writer, "kind", test_names[kind]);
        end_count(writer, (uint64_t)age);
    }
}

static void write_factory(Writer *writer) {
    if (writer->disk->record.drive.factory_stored)
        plain(writer, writer->disk->record.drive.factory_count);
}

static void write_prediction(Writer *writer) {
    if_known(writer, writer->assessment->failure_predicted);
}

static void write_spares_exhausted(Writer *writer) {
    if (writer->assessment->spares_exhausted == true)
        plain(writer, 1);
}

static void write_self_test(Writer *writer) {
    if_known(writer, writer->assessment->self_test_failed);
}

static void write_uncorrected(Writer *writer) {
    for (size_t operation = 0; operation < OPERATION_COUNT; operation++) {
        if (writer->assessment->uncorrected[operation] == UNKNOWN)
            continue;
        begin(writer);
        label(writer, "operation", operation_names[operation]);
        end_count(writer, (uint64_t)writer->assessment->uncorrected[operation]);
    }
}

static void write_farm_heads(Writer *writer) {
    if (writer->assessment->farm_heads > 0)
        plain(writer, writer->assessment->farm_heads);
}

static void write_farm_reallocated(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        per_head_if_any(writer, head, writer->surface->heads[head].farm.reallocated);
}

static void write_farm_candidates(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        per_head_if_any(writer, head, writer->surface->heads[head].farm.candidates);
}

static void write_farm_unrecoverable(Writer *writer) {
    for (size_t head = 0; head < writer->surface->head_count; head++)
        per_head_if_any(writer, head, writer->surface->heads[head].farm.unrecoverable);
}

static void write_head_health(Writer *writer) {
    const HeadRow *rows = writer->surface->heads;
    for (size_t head = 0; head < writer->surface->head_count; head++)
        if (rows[head].element.notable)
            per_head(writer, head, (uint64_t)rows[head].element.health);
}

static void write_element_health(Writer *writer) {
    for (size_t i = 0; i < writer->disk->record.report.element_count; i++) {
        ElementRow element = assess_element(writer->assessment, i);
        if (!element.notable)
            continue;
        begin(writer);
        number_label(writer, "element", element.id);
        end_count(writer, (uint64_t)element.health);
    }
}

static void write_baseline_time(Writer *writer) {
    begin(writer);
    end_real(writer, (double)history_since(&writer->disk->record.history));
}

static void write_read_time(Writer *writer) {
    begin(writer);
    end_real(writer, (double)writer->disk->record.history.read_at);
}

static void write_poll_duration(Writer *writer) {
    if (writer->disk->live.poll_seconds <= 0)
        return;
    begin(writer);
    end_real(writer, writer->disk->live.poll_seconds);
}

static void write_poll_period(Writer *writer) {
    if (writer->disk->live.poll_period > 0)
        plain(writer, (uint64_t)writer->disk->live.poll_period);
}

static void write_poll_errors(Writer *writer) {
    plain(writer, writer->disk->live.poll_errors);
}

static void write_state_saved(Writer *writer) {
    plain(writer, !writer->disk->live.unsaved);
}

#define GAUGE(name) "defectd_" name, "gauge"
#define COUNTER(name) "defectd_" name, "counter"

static const Metric metrics[] = {
    {GAUGE("disk_info"), "Always 1. The labels identify the disk and give its location.",
     write_info, false},
    {GAUGE("disk_used_by"), "1 for each array, pool or mount that uses the disk.", write_used_by,
     false},
    {GAUGE("disk_safe_to_pull"),
     "1 if the disk's arrays can do without it now, else 0. Only for a disk with an alert.",
     write_safe_to_pull, false},
    {GAUGE("disk_state"), "1 for the disk's state, which is what its last poll found.", write_state,
     false},
    {GAUGE("disk_status"), "1 for the disk's overall status, such as fine, stale or critical.",
     write_status, false},
    {GAUGE("disk_action"),
     "1 for the action that the disk needs: replace, plan, repair, watch or check.", write_action,
     false},
    {GAUGE("disk_verdict_info"),
     "1 for a disk that needs an action. The labels give the verdict in words.", write_verdict,
     false},
    {GAUGE("disk_watch_status"),
     "1 for the status that the disk would have without its alerts, if they hide one such as "
     "stale.",
     write_watch_status, false},
    {GAUGE("disk_rank"), "A number to sort disks by, also across hosts. Higher is worse.",
     write_rank, false},
    {GAUGE("disk_activity"), "1 for a normal activity that the disk is in, such as a self-test.",
     write_activity, false},
    {GAUGE("volume_hides_disks"), "1 for a RAID volume whose disks are not watched.", write_hides,
     false},
    {GAUGE("disk_health"), "The disk's worst unacknowledged alert: 0 none, 1 warning, 2 critical.",
     write_health, false},
    {GAUGE("alert"), "1 while the rule fires for the disk, whether or not it is acknowledged.",
     write_alerts, false},
    {GAUGE("alert_acknowledged"), "1 while the alert is acknowledged.", write_acknowledged, false},
    {GAUGE("alert_head"), "1 for the head that the alert names.", write_alert_heads, false},
    {GAUGE("head_failing"), "1 for each head that the head rule finds to be failing.",
     write_failing_heads, false},
    {GAUGE("grown_defects"), "Defects in the grown list; on SATA, reallocated sectors.",
     write_grown, true},
    {GAUGE("glist_complete"), "1 if the whole grown list could be read, 0 if only part of it.",
     write_complete, true},
    {GAUGE("glist_bytes"), "Length of the grown list in bytes, as the drive reports it.",
     write_bytes, true},
    {COUNTER("new_defects_total"), "Defects that appeared after defectd first read the disk.",
     write_new_total, true},
    {GAUGE("growth_per_day"), "New defects per day, averaged over the window.", write_growth, true},
    {GAUGE("head_defects"), "Grown defects on the head.", write_head_defects, true},
    {COUNTER("head_new_defects_total"),
     "Defects that appeared on the head after defectd first read the disk.", write_head_new_total,
     false},
    {GAUGE("head_growth_per_day"), "New defects per day on the head, averaged over the window.",
     write_head_growth, false},
    {GAUGE("band_defects"), "Grown defects on the head in the band that starts at first_cylinder.",
     write_band_defects, true},
    {GAUGE("band_growth_per_day"),
     "New defects per day in the band of cylinders, averaged over the window.", write_band_growth,
     true},
    {GAUGE("pending_defects"), "Unreadable blocks not yet reassigned.", write_pending, false},
    {GAUGE("head_pending_defects"), "Unreadable blocks on the head that are not yet reassigned.",
     write_head_pending, false},
    {GAUGE("head_recovered_errors"),
     "Blocks on the head that needed error recovery in the drive's background scan.",
     write_head_recovered, false},
    {GAUGE("temperature_celsius"), "The drive's temperature.", write_temperature, false},
    {GAUGE("power_on_seconds"), "The drive's total power-on time.", write_power_on, false},
    {GAUGE("capacity_bytes"), "The drive's capacity.", write_capacity, false},
    {COUNTER("link_errors_total"), "Errors on the cable or backplane, as counted by the drive.",
     write_link_errors, false},
    {GAUGE("self_test_age_seconds"), "Power-on time since the last self-test of that kind ended.",
     write_test_ages, false},
    {GAUGE("factory_defects"), "Defects in the factory list.", write_factory, false},
    {GAUGE("failure_predicted"), "1 if the drive predicts its own failure.", write_prediction,
     false},
    {GAUGE("spares_exhausted"), "1 once the drive has reported that it has no spare sectors left.",
     write_spares_exhausted, false},
    {GAUGE("self_test_failed"), "1 if a self-test failed, and none as thorough has passed since.",
     write_self_test, false},
    {COUNTER("uncorrected_errors_total"),
     "Errors that the drive could not correct, as counted by the drive.", write_uncorrected, false},
    {GAUGE("farm_heads"), "Number of heads in the drive's Seagate FARM log.", write_farm_heads,
     false},
    {GAUGE("farm_head_reallocated_sectors"), "Sectors reallocated on the head, from the FARM log.",
     write_farm_reallocated, false},
    {GAUGE("farm_head_reallocation_candidates"),
     "Sectors on the head that await reallocation, from the FARM log.", write_farm_candidates,
     false},
    {GAUGE("farm_head_unrecoverable_reads"),
     "Distinct sectors on the head that could not be read, from the FARM log.",
     write_farm_unrecoverable, false},
    {GAUGE("head_element_health"),
     "Health that the drive reports for the head: 100 at limit, 101 to 207 failing, 255 removed.",
     write_head_health, false},
    {GAUGE("element_health"),
     "Health that the drive reports for the physical element: 100 at limit, 101 to 207 failing, "
     "255 removed.",
     write_element_health, false},
    {GAUGE("baseline_timestamp_seconds"), "When the grown list was first read.",
     write_baseline_time, true},
    {GAUGE("last_success_timestamp_seconds"), "When the grown list was last read.", write_read_time,
     true},
    {GAUGE("poll_duration_seconds"), "How long the last poll took.", write_poll_duration, false},
    {GAUGE("poll_period_seconds"), "Longest time between reads of the disk while it is awake.",
     write_poll_period, true},
    {COUNTER("poll_errors_total"), "Polls that failed since defectd started.", write_poll_errors,
     false},
    {GAUGE("state_saved"), "0 while the disk's state file cannot be written.", write_state_saved,
     false},
};

static void add_heading(Buffer *text, const char *name, const char *type, const char *help) {
    buffer_printf(text, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void render_daemon(Buffer *text, const Fleet *fleet) {
    add_heading(text, GAUGE("build_info"), "The version of defectd.");
    buffer_add(text, "defectd_build_info{version=\"" PACKAGE_VERSION "\"} 1\n");
    add_heading(text, GAUGE("simulated"), "1 if the disks are simulated or replayed.");
    buffer_printf(text, "defectd_simulated %d\n", fleet->simulated);
    add_heading(text, GAUGE("unwatched_devices"),
                "Disks left out because they have no serial or WWN, or there are too many.");
    buffer_printf(text, "defectd_unwatched_devices %zu\n", fleet->unwatched);

    size_t in_state[STATE_COUNT] = {0};
    for (size_t i = 0; i < fleet->count; i++)
        in_state[fleet->disks[i]->live.state]++;
    add_heading(text, GAUGE("disks"), "Number of disks in each state.");
    for (size_t state = STATE_OK; state < STATE_COUNT; state++)
        buffer_printf(text, "defectd_disks{state=\"%s\"} %zu\n", state_names[state],
                      in_state[state]);
}

void metrics_render(Buffer *text, const Fleet *fleet, int64_t now) {
    metrics_render_in_parts(text, fleet, now, NULL, NULL);
}

void metrics_render_in_parts(Buffer *text, const Fleet *fleet, int64_t now, MetricsDrain *drain,
                             void *argument) {
    render_daemon(text, fleet);
    AUTO_FREE Assessment *assessments = xreallocarray(NULL, fleet->count, sizeof(Assessment));
    AUTO_FREE Surface *surfaces = xreallocarray(NULL, fleet->count, sizeof(Surface));
    for (size_t i = 0; i < fleet->count; i++) {
        assessments[i] = assess(fleet, fleet->disks[i], now);
        surfaces[i] = assess_surface(&assessments[i]);
    }

    for (const Metric *metric = metrics; metric < metrics + COUNT_OF(metrics); metric++) {
        add_heading(text, metric->name, metric->type, metric->help);
        Writer writer = {.text = text, .name = metric->name};
        for (size_t i = 0; i < fleet->count; i++) {
            writer.disk = fleet->disks[i];
            writer.assessment = &assessments[i];
            writer.surface = &surfaces[i];
            writer.start_length = 0;
            if (!metric->needs_history || history_started(&writer.disk->record.history))
                metric->write(&writer);
            if (drain && text->length >= PART_SIZE)
                drain(text, argument);
        }
    }
    for (size_t i = 0; i < fleet->count; i++)
        surface_free(&surfaces[i]);
}
