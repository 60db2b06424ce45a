/* A question is something that defectd asks a drive, such as one log page. This decides when to ask
 * again after a refusal or a timeout. No question is given up for good, because a passing fault
 * looks just like a missing feature. */
#pragma once

#include "util/base.h"

typedef struct {
    bool answered;     /* the drive has answered it at least once */
    bool costly;       /* the last failure was one that disturbs the disk, as a timeout does */
    bool faulted;      /* the last failure was a medium or hardware error, which is no refusal */
    uint8_t failures;  /* failures in a row; a refusal before the wait is over does not count */
    int64_t failed_at; /* the time of the last failure that counted */
} Question;

/* True if the question should be asked now. `routinely` says whether it would be asked if it had
 * never failed. */
bool question_wanted(const Question *question, bool routinely, int64_t now);

void question_answer(Question *question);
void question_fail(Question *question, bool costly, int64_t now);
/* Ends the wait after a failure. */
void question_hasten(Question *question);

/* True once the question has failed for hours and has never worked. The drive then probably lacks
 * the feature. */
bool question_hopeless(const Question *question);
