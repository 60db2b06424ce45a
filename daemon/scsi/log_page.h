/* The log pages that bear on defects, and those that give plain facts. */
#pragma once

#include "model/drive_report.h"

#define LOG_HEADER 4U

/* In the order of reading: the scan results are weighed by the self-tests. */
typedef enum {
    PAGE_EXCEPTIONS,
    PAGE_SELF_TESTS,
    PAGE_PENDING,
    PAGE_SCAN,
    PAGE_WRITE_ERRORS,
    PAGE_READ_ERRORS,
    PAGE_VERIFY_ERRORS,
    PAGE_FORMAT_STATUS,
    PAGE_FARM,
    /* These give only plain facts, so that their failure says nothing of the drive's health. */
    PAGE_TEMPERATURE,
    PAGE_PORTS,
    PAGE_COUNT,
} LogPage;

#define HEALTH_PAGE_COUNT PAGE_TEMPERATURE

#define PAGE_BIT(page) (1U << (page))

/* The FIGURE_ bit that this page alone gives, or 0. */
unsigned page_figure(LogPage page);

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

/* Takes what one whole page says into `report`. False, with nothing changed, if it lacks the
 * parameter that it is read for. */
bool log_page_decode(LogPage page, const uint8_t *bytes, size_t length, DriveReport *report);

/* The drive's power-on minutes from the Background Scan page, or UNKNOWN. */
int64_t log_scan_minutes(const uint8_t *bytes, size_t length);

/* As log_page_decode(), but dates the tests by log_scan_minutes() of the same poll, if known. */
bool log_self_tests_decode(const uint8_t *bytes, size_t length, int64_t minutes_now,
                           DriveReport *report);

/* Notes a sense code, from any command or page, and returns whether it tells of the drive's
 * health. */
bool report_note_sense(DriveReport *report, uint8_t asc, uint8_t ascq);

/* Zeroes every FARM value that defectd does not read; among them are the serial and the WWN. */
void log_farm_redact(uint8_t *bytes, size_t length);

/* Zeroes the SAS addresses, the drive's and its adapter's, in the Protocol Specific Port page. */
void log_ports_redact(uint8_t *bytes, size_t length);
