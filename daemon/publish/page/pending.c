#include "publish/page/parts.h"

#define POSITIONS 400
#define RUNS_SHOWN 10

/* Draws one mark for each position that has any pending block, so the page stays small however many
 * there are. */
static void add_strip(Buffer *out, const DriveReport *report, uint64_t blocks) {
    enum {
        OLD = 1,
        NEW = 2
    };
    uint8_t marks[POSITIONS] = {0};
    for (size_t i = 0; i < report->pending_listed; i++) {
        const PendingBlock *pending = &report->pending[i];
        if (pending->block < blocks)
            marks[pending->block * POSITIONS / blocks] |= pending->baseline ? OLD : NEW;
    }
    html(out,
         "<div class='plot strip'><svg height='52' role='img' aria-label='Pending blocks along "
         "the disk'><rect class='row' width='100%%' height='32'/>");
    for (unsigned at = 0; at < POSITIONS; at++)
        if (marks[at])
            html(out, "<rect class='%s' x='%g%%' y='4' width='3' height='24'/>",
                 marks[at] & NEW ? "new" : "old", 100.0 * at / POSITIONS);
    html(
        out,
        "<text y='48'>block 0</text><text x='100%%' y='48' text-anchor='end'>%s</text></svg></div>",
        html_number(blocks - 1).text);
}

/* Returns the index after the run that begins at `start`. A run is a series of consecutive blocks
 * that were first seen at the same time. */
static size_t end_of_run(const DriveReport *report, size_t start) {
    const PendingBlock *pending = report->pending;
    size_t end = start + 1;
    while (end < report->pending_listed && pending[end].block == pending[end - 1].block + 1 &&
           pending[end].first_seen == pending[start].first_seen)
        end++;
    return end;
}

static void add_run(Buffer *out, const Assessment *assessment, const PendingBlock *first,
                    size_t count) {
    html(out, "<tr><td><code>");
    buffer_add_uint(out, first->block);
    html(out, "</code>");
    if (count > 1)
        html(out, " <span class='dim'>and the next %s</span>", html_number(count - 1).text);
    html(out, "</td><td class='n'>");
    if (first->baseline && !first->dated)
        html(out, "<span class='dim'>at the first read</span>");
    else
        html_ago(out, first->first_seen, assessment->now);
    if (first->dated)
        html(out, " <span class='dim'>by the drive's clock</span>");
    html(out, "</td></tr>");
}

/* Lists the newest runs first, and those of one poll in order of block. Returns how many blocks
 * they cover. */
static size_t add_runs(Buffer *out, const Assessment *assessment) {
    const DriveReport *report = &assessment->disk->record.report;
    AUTO_FREE bool *shown = xcalloc(report->pending_listed, sizeof(bool));
    size_t blocks = 0;
    for (unsigned runs = 0; runs < RUNS_SHOWN && blocks < report->pending_listed; runs++) {
        size_t newest = SIZE_MAX;
        for (size_t at = 0; at < report->pending_listed; at = end_of_run(report, at))
            if (!shown[at] && (newest == SIZE_MAX ||
                               report->pending[at].first_seen > report->pending[newest].first_seen))
                newest = at;
        size_t count = end_of_run(report, newest) - newest;
        add_run(out, assessment, &report->pending[newest], count);
        shown[newest] = true;
        blocks += count;
    }
    return blocks;
}

void pending_add_section(Buffer *out, const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    const DriveReport *report = &record->report;
    uint64_t blocks = record->drive.blocks;
    if (blocks == 0 || report->pending_listed == 0 || assessment->pending == UNKNOWN)
        return;
    html(out, "<section id='pending'><h2>Pending blocks along the disk</h2>");
    add_strip(out, report, blocks);
    html(out,
         "<div class='scroll'><table><thead><tr><th>Block</th><th class='n'>First seen</th></tr>"
         "</thead><tbody>");
    size_t shown = add_runs(out, assessment);
    html(out,
         "</tbody></table></div><p class='note'>Blue marks were there when defectd first read the "
         "disk, and orange ones came later. The table shows %s of the %s blocks that the drive "
         "lists.%s "
         "<a href='../api/v1/disks/%s/defects?list=pending'>All as JSON</a></p></section>\n",
         html_number(shown).text, html_number(report->pending_listed).text,
         report->pending[report->pending_listed - 1].block >= blocks
             ? " Some lie beyond the end of the disk, and are not drawn."
             : "",
         record->id);
}
