#include "publish/request.h"

#include <errno.h>
#include <inttypes.h>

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
