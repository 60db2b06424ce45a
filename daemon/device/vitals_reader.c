#include "device/vitals_reader.h"

#include <string.h>

#include "scsi/log_page.h"
#include "scsi/mode_page.h"
#include "scsi/translate.h"

#define LOG_FIRST_GUESS 512U
#define LOG_LENGTH_MAX 0xfffcU
#define TRANSLATIONS_PER_POLL 32

/* Fetches a log page into dialogue->data and sets `length`. `guess` remembers how long the page
 * is, so that one command will do next time. */
static Outcome fetch_page(Dialogue *dialogue, PageCode code, uint16_t *guess, size_t *length) {
    for (unsigned attempt = 0; attempt < 3; attempt++) {
        uint16_t asked = (uint16_t)MAX(*guess, LOG_FIRST_GUESS);
        Outcome outcome =
            dialogue_send(dialogue, command_log_sense(code.page, code.subpage, asked));
        if (outcome != OUTCOME_DONE)
            return outcome;
        *length =
            MIN(log_page_length(dialogue->data, dialogue->reply.received, code), LOG_LENGTH_MAX);
        if (*length == 0)
            return OUTCOME_FAILED;
        /* Some controllers dislike odd lengths. */
        *guess = (uint16_t)((*length + 3) & ~(size_t)3);
        if (*length <= asked)
            return *length <= dialogue->reply.received ? OUTCOME_DONE : OUTCOME_FAILED;
    }
    return OUTCOME_FAILED;
}

/* False if the question has to be put again some other time. */
static bool answered(Outcome outcome) {
    return outcome == OUTCOME_DONE || outcome_is_refusal(outcome);
}

void vitals_survey(Dialogue *dialogue, Profile *profile, const char *vendor) {
    static const PageCode directories[] = {{0x00, 0x00}, {0x00, 0xff}};
    profile->surveyed = true;
    for (size_t i = 0; i < COUNT_OF(directories); i++) {
        uint16_t guess = 0;
        size_t length = 0;
        Outcome outcome = fetch_page(dialogue, directories[i], &guess, &length);
        if (outcome == OUTCOME_DONE)
            profile->pages |= log_supported_pages(dialogue->data, length);
        /* A drive that knows no subpages may answer with the plain list, and always will. */
        profile->surveyed &= answered(dialogue->outcome);
    }
    /* Other vendors give that page number another meaning. */
    if (strcmp(vendor, "SEAGATE") != 0)
        profile->pages &= ~PAGE_BIT(PAGE_FARM);

    Outcome outcome = dialogue_send(dialogue, command_mode_sense(MODE_PAGE_GEOMETRY));
    if (outcome == OUTCOME_DONE)
        mode_decode_geometry(dialogue->data, dialogue->reply.received, &profile->geometry);
    /* Each timeout can reset the disk, which no figure is worth twice. */
    profile->surveyed = (profile->surveyed && answered(outcome)) || dialogue->timed_out;
}

void vitals_read_standby_timer(Dialogue *dialogue, Profile *profile) {
    if (dialogue_send(dialogue, command_mode_sense(MODE_PAGE_POWER)) == OUTCOME_DONE)
        mode_decode_standby_timer(dialogue->data, dialogue->reply.received,
                                  &profile->standby_after);
}

void vitals_read_pages(Dialogue *dialogue, Profile *profile, unsigned pages) {
    pages &= profile->pages & ~profile->pages_timed_out;
    if (dialogue->predicts_failure && dialogue->vitals->prediction > 0)
        pages &= ~PAGE_BIT(PAGE_EXCEPTIONS);
    for (unsigned page = 0; page < PAGE_COUNT && !dialogue->timed_out; page++) {
        if (!(pages & PAGE_BIT(page)))
            continue;
        size_t length = 0;
        Outcome outcome =
            fetch_page(dialogue, log_page_codes[page], &profile->page_lengths[page], &length);
        if (outcome == OUTCOME_DONE)
            log_page_decode((LogPage)page, dialogue->data, length, dialogue->vitals);
        else if (outcome_is_refusal(outcome))
            profile->pages &= ~PAGE_BIT(page);
        else if (outcome == OUTCOME_TIMED_OUT)
            profile->pages_timed_out |= PAGE_BIT(page); /* each timeout can reset the disk */
    }
}

/* The two commands stay adjacent, since another program's could get between them. */
static Outcome translate(Dialogue *dialogue, Translation method, ListFormat wanted,
                         PendingBlock *pending) {
    ListFormat supplied = method == TRANSLATE_LONG_BLOCK ? FORMAT_LONG_BLOCK : FORMAT_SHORT_BLOCK;
    if (supplied == FORMAT_SHORT_BLOCK && pending->block > UINT32_MAX)
        return OUTCOME_REJECTED;
    Outcome outcome = dialogue_send(
        dialogue, command_send_translation(pending->block, (uint8_t)supplied, (uint8_t)wanted));
    if (outcome == OUTCOME_DONE)
        outcome = dialogue_send(dialogue, command_receive_translation());
    if (outcome != OUTCOME_DONE)
        return outcome;
    pending->placement = translate_decode(dialogue->data, dialogue->reply.received, supplied,
                                          wanted, &pending->address);
    return pending->placement == PLACE_UNASKED ? OUTCOME_FAILED : OUTCOME_DONE;
}

/* Tries the ways of asking on one block, and notes the one that the drive takes. */
static Outcome learn_translation(Dialogue *dialogue, Profile *profile, PendingBlock *pending) {
    static const ListFormat wanted[] = {FORMAT_PHYSICAL_SECTOR, FORMAT_BYTES_FROM_INDEX};
    static const Translation methods[] = {TRANSLATE_LONG_BLOCK, TRANSLATE_SHORT_BLOCK};
    const uint8_t block_out_of_range = 0x21;
    Outcome outcome = OUTCOME_REJECTED;
    for (size_t i = 0; i < COUNT_OF(wanted) * COUNT_OF(methods) && outcome == OUTCOME_REJECTED;
         i++) {
        outcome = translate(dialogue, methods[i % 2], wanted[i / 2], pending);
        if (outcome == OUTCOME_DONE) {
            profile->translation = methods[i % 2];
            dialogue->vitals->pending_format = wanted[i / 2];
        } else if (dialogue->sense.asc == block_out_of_range) {
            return outcome; /* that is about the block, and says nothing of the drive */
        }
    }
    if (outcome_is_refusal(outcome))
        profile->translation = TRANSLATE_NEVER;
    return outcome;
}

void vitals_place_pending(Dialogue *dialogue, Profile *profile) {
    Vitals *vitals = dialogue->vitals;
    unsigned budget = TRANSLATIONS_PER_POLL;
    for (size_t i = 0; i < vitals->pending_listed && budget > 0; i++) {
        PendingBlock *pending = &vitals->pending[i];
        if (dialogue->timed_out || profile->translation_withheld ||
            profile->translation == TRANSLATE_NEVER)
            return;
        if (pending->placement != PLACE_UNASKED)
            continue;
        budget--;
        Outcome outcome =
            profile->translation == TRANSLATE_UNTRIED
                ? learn_translation(dialogue, profile, pending)
                : translate(dialogue, profile->translation, vitals->pending_format, pending);
        profile->translation_withheld =
            outcome == OUTCOME_FORBIDDEN || outcome == OUTCOME_TIMED_OUT;
        if (!answered(outcome) && outcome != OUTCOME_FAILED)
            return;
        if (outcome != OUTCOME_DONE)
            pending->placement = PLACE_NONE;
    }
}
