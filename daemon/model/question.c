#include "model/question.h"

#include "util/text.h"

static const int64_t after_refusals[] = {1, HOUR, 4 * HOUR, DAY};
/* These waits are longer, because each timeout can reset the disk. The last one is only for a
 * question that has never been answered. */
static const int64_t after_timeouts[] = {HOUR, DAY, 4 * DAY, 4 * DAY, 4 * DAY, 4 * DAY, 30 * DAY};

static bool is_due(const Question *question, int64_t now) {
    size_t step = question->failures - 1U;
    int64_t wait =
        question->costly
            ? after_timeouts[MIN(step, COUNT_OF(after_timeouts) - 1 - question->answered)]
            : after_refusals[MIN(step, COUNT_OF(after_refusals) - 1)];
    return question->failed_at == 0 || now - question->failed_at >= wait;
}

bool question_wanted(const Question *question, bool routinely, int64_t now) {
    if (question->failures == 0)
        return routinely;
    return is_due(question, now) || (routinely && question->answered && !question->costly);
}

void question_answer(Question *question) {
    *question = (Question){.answered = true};
}

void question_fail(Question *question, bool costly, int64_t now) {
    if (question->failures > 0 && !costly && !is_due(question, now))
        return;
    /* Refusals and timeouts are counted separately, so the count restarts when one follows the
     * other. */
    if (costly != question->costly)
        question->failures = 0;
    question->failures = (uint8_t)MIN(question->failures + 1U, COUNT_OF(after_timeouts));
    question->costly = costly;
    question->failed_at = now;
}

void question_hasten(Question *question) {
    question->failed_at = 0;
}

bool question_hopeless(const Question *question) {
    return !question->answered && question->failures >= COUNT_OF(after_refusals);
}
