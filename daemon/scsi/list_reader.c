#include "scsi/list_reader.h"

#include <errno.h>

#include "scsi/defect_list.h"
#include "util/text.h"

/* With its header, a page of the list is 64 KiB, which is the most that some controllers can
 * transfer. It is also the longest list that the (10) command can report, so from that command it
 * means "at least this long". */
#define PAGE_BYTES 0xfff8U
#define SMALLEST_TRANSFER 4096U
#define RESTARTS 3
/* A change of format costs a new baseline, so it is accepted only once it has lasted this long. */
#define OTHER_FORMAT_PATIENCE (30 * MINUTE)

typedef struct {
    Session *session;
    uint8_t list;
    unsigned command; /* READ DEFECT DATA (12) or (10). */
    ListFormat format;
    bool no_index;
    bool refused;      /* The drive has refused a better command or format. */
    ListHeader header; /* The header of the last reply from index 0. */
    /* The header's length is the (10) command's limit, and not the list's length. */
    bool at_ceiling;
    Buffer bytes; /* The descriptors that have been read so far. */
} Reader;

static const char *list_name(uint8_t list) {
    return list == LIST_GROWN ? "grown" : "factory";
}

static unsigned header_size(const Reader *reader) {
    return reader->command == 12 ? LIST_HEADER_12 : LIST_HEADER_10;
}

/* Sends one command, which asks for `length` bytes of descriptors from byte `offset` of the
 * list. */
static Outcome request(Reader *reader, uint32_t offset, uint32_t length, ListHeader *header) {
    Session *session = reader->session;
    uint8_t flags = (uint8_t)(reader->list | reader->format);
    uint32_t index = offset ? offset / format_descriptor_size(reader->format) : 0;
    length += header_size(reader);
    Outcome outcome = session_send(session, reader->command == 12
                                                ? command_read_defects_12(flags, index, length)
                                                : command_read_defects_10(flags, (uint16_t)length));
    if (outcome != OUTCOME_DONE)
        return outcome;

    Error error;
    bool sane = list_header_decode(session->data, session->reply.received, header_size(reader),
                                   header, &error) == 0;
    if (sane && header->lists == reader->list)
        return OUTCOME_DONE;
    if (session->sense.asc == ASC_DEFECT_LIST_NOT_FOUND) {
        sense_describe(session->sense, session->why.text, sizeof(session->why.text));
        return OUTCOME_NO_LIST;
    }
    if (!sane)
        return session_fail(session, OUTCOME_FAILED, "%s", error.text);
    return session_fail(session, OUTCOME_FAILED,
                        "the reply's header does not say that it holds only the %s list",
                        list_name(reader->list));
}

/* Keeps those descriptors of the last reply that can be trusted, and returns their size in
 * bytes. */
static size_t keep_descriptors(Reader *reader, const ListHeader *header) {
    if (header->format == FORMAT_VENDOR)
        return 0;
    const uint8_t *descriptors = reader->session->data + header_size(reader);
    size_t length = MIN(header->length, reader->session->reply.received - header_size(reader));
    length = list_believable_length(descriptors, length, header->format);
    buffer_append(&reader->bytes, descriptors, length);
    return length;
}

/* Reads from the start of the list. On success it replaces all that the reader had. */
static Outcome read_start(Reader *reader, uint32_t length) {
    ListHeader header = {0};
    Outcome outcome = request(reader, 0, length, &header);
    if (outcome != OUTCOME_DONE)
        return outcome;

    reader->at_ceiling =
        reader->command == 10 &&
        (header.length >= PAGE_BYTES ||
         (reader->session->sense.asc == ASC_PARTIAL_DEFECT_LIST && length >= header.length));
    unsigned size = format_descriptor_size(header.format);
    if (size > 0 && header.length % size != 0 && !reader->at_ceiling)
        return session_fail(reader->session, OUTCOME_FAILED,
                            "a list of %u bytes is not a whole number of entries", header.length);
    reader->header = header;
    reader->format = header.format;
    reader->bytes.length = 0;
    keep_descriptors(reader, &header);
    return OUTCOME_DONE;
}

static bool has_all(const Reader *reader) {
    return reader->bytes.length == reader->header.length && !reader->at_ceiling;
}

/* Returns false if only the list's header is of use, because the entries are opaque or too many. */
static bool worth_reading(const Reader *reader) {
    unsigned size = format_descriptor_size(reader->format);
    return size > 0 && !reader->at_ceiling && reader->header.length / size <= LIST_DESCRIPTORS_MAX;
}

/* Finds a format that the drive takes with the present command. */
static Outcome negotiate_format(Reader *reader) {
    const Dialect *dialect = reader->session->drive->dialect;
    const ListFormat by_preference[] = {
        reader->format,
        FORMAT_PHYSICAL_SECTOR,
        FORMAT_BYTES_FROM_INDEX,
        FORMAT_EXTENDED_PHYSICAL_SECTOR,
        FORMAT_EXTENDED_BYTES_FROM_INDEX,
        dialect->command ? dialect->format : FORMAT_LONG_BLOCK,
        FORMAT_LONG_BLOCK,
        FORMAT_SHORT_BLOCK,
        FORMAT_VENDOR,
    };
    Outcome outcome = OUTCOME_REJECTED;
    unsigned tried = 0;
    for (size_t i = 0; i < COUNT_OF(by_preference); i++) {
        if (tried >> by_preference[i] & 1 ||
            (outcome != OUTCOME_REJECTED && outcome != OUTCOME_NO_LIST))
            continue;
        reader->format = by_preference[i];
        tried |= 1U << reader->format;
        outcome = read_start(reader, 0);
        reader->refused |= outcome_is_refusal(outcome);
    }
    if (outcome != OUTCOME_DONE)
        reader->format = by_preference[0];
    return outcome;
}

/* The (10) command refuses a list that is too long for it just as it refuses a bad field. Asking
 * for neither list tells the two apart. */
static bool too_long_for_ten(Reader *reader) {
    Session *session = reader->session;
    return session_send(session, command_read_defects_10((uint8_t)reader->format,
                                                         LIST_HEADER_10)) == OUTCOME_DONE;
}

/* Reads the header with whichever command works, starting with the one in `reader`. */
static Outcome negotiate(Reader *reader, Dialect *dialect) {
    Outcome first = negotiate_format(reader);
    dialect->twelve_forbidden |= first == OUTCOME_FORBIDDEN;
    bool other_possible = reader->command == 12 || !dialect->twelve_forbidden;
    if (!outcome_is_refusal(first) && first != OUTCOME_FORBIDDEN)
        return first;

    Error first_why = reader->session->why;
    Outcome second = OUTCOME_FORBIDDEN;
    if (other_possible) {
        reader->command = reader->command == 12 ? 10 : 12;
        second = negotiate_format(reader);
        dialect->twelve_forbidden |= second == OUTCOME_FORBIDDEN;
    }
    if (!outcome_is_refusal(second) && second != OUTCOME_FORBIDDEN)
        return second;
    Outcome of_ten = reader->command == 10 && other_possible ? second : first;
    if (of_ten == OUTCOME_REJECTED && too_long_for_ten(reader))
        return session_fail(
            reader->session, OUTCOME_FAILED,
            "it seems to have over 8191 entries, too many for READ DEFECT DATA (10), and (12) %s",
            dialect->twelve_forbidden ? "needs CAP_SYS_RAWIO" : "is refused");
    /* The drive may well have a list behind the command that we are not allowed to send. */
    if (dialect->twelve_forbidden)
        return session_fail(reader->session, OUTCOME_DENIED,
                            "the disk refuses READ DEFECT DATA (10), and the kernel refuses (12) "
                            "without CAP_SYS_RAWIO");
    reader->session->why = first_why;
    return first;
}

/* A passing fault during the negotiation could leave a worse command or format than the drive
 * supports. So a result that followed refusals is accepted only if it comes twice in a row. */
static Outcome negotiate_until_stable(Reader *reader, Dialect *dialect) {
    const Reader preferred = *reader;
    Reader last = {0};
    for (unsigned attempt = 0;; attempt++) {
        reader->command = dialect->twelve_forbidden ? 10 : preferred.command;
        reader->format = preferred.format;
        reader->refused = false;
        Outcome outcome = negotiate(reader, dialect);
        if (outcome != OUTCOME_DONE || !reader->refused || attempt == RESTARTS ||
            (reader->command == last.command && reader->format == last.format))
            return outcome;
        last = *reader;
    }
}

/* Fetches the rest of the list by index. Returns OUTCOME_REPEAT if the list has changed meanwhile.
 * If the drive does not support the index, it sets `no_index` and returns OUTCOME_DONE. */
static Outcome read_pages(Reader *reader) {
    /* A controller that cut the first page short will cut the others at the same length. */
    uint32_t page = (uint32_t)MIN(reader->bytes.length, PAGE_BYTES);
    buffer_reserve(&reader->bytes, reader->header.length - reader->bytes.length);
    while (!has_all(reader)) {
        uint32_t offset = (uint32_t)reader->bytes.length;
        uint32_t left = reader->header.length - offset;
        ListHeader header = {0};
        Outcome outcome = request(reader, offset, MIN(left, page), &header);
        if (outcome_is_refusal(outcome) ||
            (outcome == OUTCOME_DONE && header.length == reader->header.length &&
             header.generation == reader->header.generation)) {
            reader->no_index = true;
            return OUTCOME_DONE;
        }
        if (outcome != OUTCOME_DONE)
            return outcome;
        if (header.length != left || header.generation != reader->header.generation ||
            header.format != reader->format)
            return OUTCOME_REPEAT;
        if (keep_descriptors(reader, &header) == 0)
            break;
    }
    return OUTCOME_DONE;
}

/* Reads `length` bytes from the start of the list. Returns OUTCOME_REPEAT if the list has grown
 * meanwhile. If the controller cannot transfer that much, the reader keeps what it had. */
static Outcome read_again(Reader *reader, uint32_t length) {
    uint32_t total = reader->header.length;
    Outcome outcome = read_start(reader, length);
    bool too_large = length > PAGE_BYTES &&
                     (outcome == OUTCOME_REJECTED || reader->session->reply.error == -EIO);
    if (outcome == OUTCOME_TOO_LARGE || too_large)
        return OUTCOME_DONE;
    return outcome == OUTCOME_DONE && reader->header.length > total ? OUTCOME_REPEAT : outcome;
}

/* Reads as many as it can of the descriptors that the header announces. It never asks for more than
 * there are, because some Hitachi drives refuse that. */
static Outcome read_descriptors(Reader *reader, uint32_t already_asked) {
    if (has_all(reader) || !worth_reading(reader))
        return OUTCOME_DONE;
    Outcome outcome = OUTCOME_DONE;
    uint32_t first_page = MIN(reader->header.length, PAGE_BYTES);
    if (already_asked < first_page)
        outcome = read_again(reader, first_page);
    /* A few controllers cannot transfer even one page, so the request is halved until it fits. */
    for (uint32_t transfer = (PAGE_BYTES + 8) / 2;
         reader->session->outcome == OUTCOME_TOO_LARGE && transfer >= SMALLEST_TRANSFER;
         transfer /= 2)
        if (transfer - 8 < first_page)
            outcome = read_again(reader, transfer - 8);
    if (outcome != OUTCOME_DONE || reader->command != 12 || !worth_reading(reader))
        return outcome;

    if (!reader->no_index && reader->bytes.length > 0)
        outcome = read_pages(reader);
    if (outcome == OUTCOME_DONE && reader->no_index && reader->header.length > PAGE_BYTES)
        outcome = read_again(reader, reader->header.length);
    return outcome;
}

static Outcome read_list(Reader *reader, Dialect *dialect, uint32_t expected_bytes) {
    uint32_t asked =
        dialect->command && reader->format != FORMAT_VENDOR ? MIN(expected_bytes, PAGE_BYTES) : 0;
    Outcome outcome = asked ? read_start(reader, asked) : OUTCOME_REJECTED;
    /* If the list has shrunk, that request was too long, which drives report in several ways. */
    if (outcome_is_refusal(outcome) || outcome == OUTCOME_FORBIDDEN || outcome == OUTCOME_FAILED ||
        outcome == OUTCOME_TOO_LARGE) {
        asked = 0;
        outcome = negotiate_until_stable(reader, dialect);
    }
    if (outcome != OUTCOME_DONE)
        return outcome;

    outcome = read_descriptors(reader, asked);
    for (unsigned restart = 0; outcome == OUTCOME_REPEAT && restart < RESTARTS; restart++) {
        outcome = read_start(reader, 0);
        if (outcome == OUTCOME_DONE)
            outcome = read_descriptors(reader, 0);
    }
    if (outcome == OUTCOME_REPEAT)
        return session_fail(reader->session, OUTCOME_BUSY, "the list keeps changing as it is read");
    /* The header arrived, so the drive has the list, and a refusal of its entries is a fault. */
    return outcome_is_refusal(outcome) ? OUTCOME_FAILED : outcome;
}

static Outcome decode_result(Reader *reader, ListRead *read) {
    unsigned size = format_descriptor_size(reader->format);
    uint32_t length = reader->header.length;
    *read = (ListRead){.set.format = reader->format,
                       .descriptors = size ? length / size : 0,
                       .bytes = length,
                       .at_ceiling = reader->at_ceiling};
    if (has_all(reader)) {
        read->extent = LIST_WHOLE;
        if (list_decode((const uint8_t *)reader->bytes.data, length, reader->format, &read->set,
                        &reader->session->why) < 0)
            return OUTCOME_FAILED;
    } else if (size == 0) {
        read->extent = LIST_OPAQUE;
    } else if (length >= PAGE_BYTES && length != UINT32_MAX) {
        read->extent = LIST_COUNT_ONLY;
    } else {
        /* Every controller can transfer a list this short, so the header cannot be trusted
         * either. */
        return session_fail(reader->session, OUTCOME_FAILED,
                            "the disk announced %u bytes of defects, but sent only %zu", length,
                            reader->bytes.length);
    }
    return OUTCOME_DONE;
}

/* Ranks a format by what it tells: 0 for only a length, 1 for a count, and 2 for physical
 * addresses. */
static unsigned format_worth(ListFormat format) {
    return format_is_physical(format) ? 2 : format != FORMAT_VENDOR;
}

/* Returns true while the list has only recently changed to a format that is no better than the old
 * one. It records when the change was first seen. */
static bool other_format_is_new(const Reader *reader, Dialect *dialect) {
    Drive *drive = reader->session->drive;
    int64_t now = reader->session->now;
    bool other = dialect->command && reader->format != dialect->format &&
                 reader->header.length > 0 &&
                 format_worth(reader->format) <= format_worth(dialect->format);
    if (!other || drive->other_format_since == 0)
        drive->other_format_since = other ? now : 0;
    return other && now - drive->other_format_since < OTHER_FORMAT_PATIENCE;
}

/* Records what worked. If there is a better way to read the list, the question counts as refused,
 * so that the better way is tried again later. */
static void remember_dialect(const Reader *reader, Dialect *dialect) {
    Drive *drive = reader->session->drive;
    bool is_best = format_is_physical(reader->format) && !reader->no_index &&
                   (reader->command == 12 || dialect->twelve_forbidden);
    session_note(reader->session, &drive->questions[ASK_LIST],
                 is_best ? OUTCOME_DONE : OUTCOME_REJECTED);
    /* The daemon may have the privilege for (12) the next time it starts. */
    dialect->command = dialect->twelve_forbidden ? 12 : reader->command;
    dialect->format = reader->format;
    dialect->no_index = reader->no_index;
    drive->other_format_since = 0;
}

/* ILLEGAL REQUEST shows that a drive lacks the list only if its code is about the command. A
 * translator gives other codes, such as 21h, for a disk that has failed. */
static bool blames_the_command(Sense sense) {
    return sense.asc == 0 || sense.asc == ASC_INVALID_OPCODE || sense.asc == ASC_INVALID_FIELD ||
           sense.asc == ASC_INVALID_PARAMETER || sense.asc == ASC_PARAMETER_LENGTH ||
           sense.asc == ASC_DEFECT_LIST_NOT_FOUND || sense.asc == ASC_DEFECT_LIST_ERROR;
}

Outcome list_probe(Session *session) {
    const Dialect *dialect = session->drive->dialect;
    uint8_t flags =
        (uint8_t)(LIST_GROWN | (dialect->command ? dialect->format : FORMAT_PHYSICAL_SECTOR));
    Outcome outcome = session_send(session, dialect->command == 12 && !dialect->twelve_forbidden
                                                ? command_read_defects_12(flags, 0, LIST_HEADER_12)
                                                : command_read_defects_10(flags, LIST_HEADER_10));
    if (outcome == OUTCOME_REJECTED && !blames_the_command(session->sense))
        return OUTCOME_FAILED;
    return outcome_is_refusal(outcome) ? OUTCOME_DONE : outcome;
}

Outcome list_read(Session *session, uint8_t list, uint32_t expected_bytes, ListRead *read) {
    Drive *drive = session->drive;
    Dialect *dialect = drive->dialect;
    bool renegotiates =
        !dialect->command ||
        (list == LIST_GROWN && question_wanted(&drive->questions[ASK_LIST], false, session->now));
    /* All physical formats are equally good, and keeping to one keeps the history comparable. */
    bool keep_format = dialect->command && (!renegotiates || format_is_physical(dialect->format));
    Reader reader = {
        .session = session,
        .list = list,
        .command = dialect->twelve_forbidden || (dialect->command == 10 && !renegotiates) ? 10 : 12,
        .format = keep_format ? dialect->format : FORMAT_PHYSICAL_SECTOR,
        .no_index = dialect->no_index && !renegotiates};
    Outcome outcome = read_list(&reader, dialect, keep_format ? expected_bytes : 0);
    if (outcome == OUTCOME_REJECTED && !blames_the_command(session->sense))
        outcome = OUTCOME_FAILED;
    if (outcome == OUTCOME_DONE && list == LIST_GROWN && other_format_is_new(&reader, dialect))
        outcome = session_fail(
            session, OUTCOME_BUSY,
            "the list has changed to the %s format, which is accepted if it lasts 30 minutes",
            format_names[reader.format]);
    if (outcome == OUTCOME_DONE)
        outcome = decode_result(&reader, read);
    buffer_free(&reader.bytes);

    if (list == LIST_GROWN && outcome == OUTCOME_DONE)
        remember_dialect(&reader, dialect);
    else if (list == LIST_GROWN && outcome_is_refusal(outcome) && !dialect->command)
        session_note(session, &drive->questions[ASK_LIST], outcome);
    return outcome;
}
