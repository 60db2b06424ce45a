/* The log pages that bear on defects. */
#pragma once

#include "model/drive.h"
#include "model/drive_report.h"

#define LOG_HEADER 4U

typedef struct {
    uint8_t page;
    uint8_t subpage;
} PageCode;

extern const PageCode log_page_codes[PAGE_COUNT];
extern const char *const log_page_names[PAGE_COUNT];

/* The length of the whole page by its header, or 0 if the reply is not that page: some drives
 * ignore the subpage and answer with another. */
size_t log_page_length(const uint8_t *bytes, size_t received, PageCode code);

/* PAGE_BITs from Supported Log Pages (00h), or from Supported Log Pages and Subpages (00h/FFh). */
unsigned log_supported_pages(const uint8_t *bytes, size_t length);

/* Takes what one whole page says into `vitals`. False, with nothing changed, if it lacks the
 * parameter that it is read for. */
bool log_page_decode(LogPage page, const uint8_t *bytes, size_t length, Vitals *vitals);

/* Notes a sense code, from any command or page, and returns whether it tells of the drive's
 * health. */
bool vitals_note_sense(Vitals *vitals, uint8_t asc, uint8_t ascq);

/* Zeroes every FARM parameter that defectd does not read; they hold the serial and the WWN. */
void log_farm_redact(uint8_t *bytes, size_t length);
