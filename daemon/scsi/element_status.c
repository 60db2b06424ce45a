#include "scsi/element_status.h"

enum {
    TYPE_RESERVED,
    TYPE_STORAGE,
    TYPE_PARTLY_USABLE_STORAGE,
};

bool element_status_decode(const uint8_t *bytes, size_t length, uint32_t (*number_at)(const void *),
                           DriveReport *report) {
    if (length < ELEMENT_HEADER)
        return false;
    uint32_t returned = number_at(bytes + 4);
    if (returned != number_at(bytes) || returned > ELEMENTS_MAX ||
        returned > (length - ELEMENT_HEADER) / ELEMENT_DESCRIPTOR)
        return false;

    Element elements[ELEMENTS_MAX];
    size_t count = 0;
    uint32_t previous = 0;
    for (size_t i = 0; i < returned; i++) {
        const uint8_t *descriptor = bytes + ELEMENT_HEADER + i * ELEMENT_DESCRIPTOR;
        uint32_t id = number_at(descriptor + 4);
        uint8_t type = descriptor[14];
        /* A short transfer that the driver reports as whole ends in such descriptors. */
        if (id <= previous || type == TYPE_RESERVED)
            return false;
        previous = id;
        if (type == TYPE_STORAGE || type == TYPE_PARTLY_USABLE_STORAGE)
            elements[count++] = (Element){id, descriptor[15]};
    }
    if (count == 0)
        return false;
    report_set_elements(report, xmemdup(elements, count, sizeof(Element)), count);
    return true;
}
