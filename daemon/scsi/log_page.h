/* Decodes the log pages that concern a drive's health, and those that give plain facts. */
#pragma once

#include "model/drive_report.h"

#define LOG_HEADER 4U

/* The pages are read in this order. Self-tests come before the scan results, because a test that
 * has passed clears older results. */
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
    /* These give only plain facts, so their failure says nothing about the drive's health. */
    PAGE_TEMPERATURE,
    PAGE_PORTS,
    PAGE_COUNT,
} LogPage;

#define HEALTH_PAGE_COUNT PAGE_TEMPERATURE

#define PAGE_BIT(page) (1U << (page))

/* Returns the FIGURE_ bit that only this page gives, or 0. */
unsigned page_figure(LogPage page);

typedef struct {
    uint8_t page;
    uint8_t subpage;
} PageCode;

extern const PageCode log_page_codes[PAGE_COUNT];
extern const char *const log_page_names[PAGE_COUNT];

/* Returns the length of the whole page, as its header gives it. Returns 0 if the reply is another
 * page, as it is from drives that ignore the subpage. */
size_t log_page_length(const uint8_t *bytes, size_t received, PageCode code);

/* Returns the PAGE_BIT of each page that a list of supported pages (00h or 00h/FFh) names. */
unsigned log_supported_pages(const uint8_t *bytes, size_t length);

/* Puts the contents of one whole page into `report`. Returns false, and changes nothing, if the
 * page lacks the parameter that it is read for. */
bool log_page_decode(LogPage page, const uint8_t *bytes, size_t length, DriveReport *report);

/* Returns the drive's power-on minutes from the Background Scan page, or UNKNOWN. */
int64_t log_scan_minutes(const uint8_t *bytes, size_t length);

/* Decodes the self-test log as log_page_decode() does, but dates the tests by `minutes_now`. That
 * is the result of log_scan_minutes() in the same poll, and may be UNKNOWN. */
bool log_self_tests_decode(const uint8_t *bytes, size_t length, int64_t minutes_now,
                           DriveReport *report);

/* If a sense code from any command or page concerns the drive's health, this records it in `report`
 * and returns true. */
bool report_note_sense(DriveReport *report, uint8_t asc, uint8_t ascq);

/* Zeroes every FARM value that defectd does not read; among them are the serial and the WWN. */
void log_farm_redact(uint8_t *bytes, size_t length);

/* Zeroes the SAS addresses of the drive and its adapter in the Protocol Specific Port page. */
void log_ports_redact(uint8_t *bytes, size_t length);
