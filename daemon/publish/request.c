#include "publish/request.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/eventfd.h>

#include "util/text.h"

int request_number(const Request *request, const char *name, uint64_t lowest, uint64_t highest,
                   uint64_t *value, Error *error) {
    const char *text = request->parameter(request->context, name);
    if (!text || (text_parse_uint(text, highest, value) == 0 && *value >= lowest))
        return 0;
    return error_set(error, -EINVAL, "%s must be a whole number from %" PRIu64 " to %" PRIu64, name,
                     lowest, highest);
}

int request_cylinders(const Request *request, uint32_t *first, uint32_t *last, Error *error) {
    uint64_t low = 0;
    uint64_t high = CYLINDER_MAX;
    if (request_number(request, "first_cylinder", 0, CYLINDER_MAX, &low, error) < 0 ||
        request_number(request, "last_cylinder", low, CYLINDER_MAX, &high, error) < 0)
        return -EINVAL;
    *first = (uint32_t)low;
    *last = (uint32_t)high;
    return 0;
}

uint64_t look_ask(Fleet *fleet, const char *id) {
    LookRequests *looks = &fleet->looks;
    pthread_mutex_lock(&fleet->lock);
    if (id && fleet_find(fleet, id) && !words_have(&looks->ids, id))
        words_add(&looks->ids, xstrdup(id));
    looks->at_all |= !id;
    looks->asked = looks->begun + 1;
    uint64_t ticket = looks->asked;
    pthread_mutex_unlock(&fleet->lock);
    if (looks->wake_fd > 0)
        eventfd_write(looks->wake_fd, 1);
    return ticket;
}

bool look_is_over(Fleet *fleet, uint64_t ticket) {
    pthread_mutex_lock(&fleet->lock);
    bool over = fleet->looks.ended >= ticket;
    pthread_mutex_unlock(&fleet->lock);
    return over;
}

bool look_await(Fleet *fleet, const Request *request, const char *id) {
    if (!request->look_ticket)
        return true;
    if (*request->look_ticket == 0)
        *request->look_ticket = look_ask(fleet, id);
    return look_is_over(fleet, *request->look_ticket);
}
