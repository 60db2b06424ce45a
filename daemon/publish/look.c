#include "publish/look.h"

#include <sys/eventfd.h>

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
