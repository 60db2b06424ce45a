/* Something that a drive is asked, and when to ask again after a refusal or a timeout. Nothing is
 * given up for good, since a passing fault looks just like a missing feature. */
#pragma once

#include "util/base.h"

typedef struct {
    bool answered;     /* ever */
    bool costly;       /* the last failure was one that disturbs the disk, as a timeout does */
    bool faulted;      /* the last failure was a medium or hardware error, which is no refusal */
    uint8_t failures;  /* in a row; tries between two that were due do not count */
    int64_t failed_at; /* the last that counted */
} Question;

/* Whether to ask now. `routinely` says that it would be asked if it had never failed. */
bool question_wanted(const Question *question, bool routinely, int64_t now);

void question_answer(Question *question);
void question_fail(Question *question, bool costly, int64_t now);
/* Ends the wait after a failure. */
void question_hasten(Question *question);

/* True once it has failed for hours and never worked: the drive probably lacks the feature. */
bool question_hopeless(const Question *question);
