#include "ata/models.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

/* The facts come from the drive database of smartmontools, and from public reports. INQUIRY gives
 * only the first 16 characters of the model and half of the firmware version. So no row depends on
 * the rest of the model, or on the firmware. */
static const struct {
    const char *pattern;
    unsigned quirks;
} quirky_models[] = {
    /* These can drop cached writes when they get IDENTIFY DEVICE, and the fixed firmware has the
     * same version. The third is the same drive under Seagate's name, and is listed as a
     * precaution. */
    {"SAMSUNG HD155UI*", QUIRK_NO_IDENTIFY},
    {"SAMSUNG HD204UI*", QUIRK_NO_IDENTIFY},
    {"ST2000DL004 HD20*", QUIRK_NO_IDENTIFY},
    /* The IDENTIFY data of these has a wrong checksum, so it would always be rejected. */
    {"FUJITSU MH[LM]2???A*", QUIRK_NO_IDENTIFY},
    /* Intel's 320 and 710 can freeze when the directory is read. */
    {"INTEL SSDSA[12][BCN]*", QUIRK_NO_LOG_DIRECTORY},
    /* The second generation of Intel's X18 and X25 can hang when the self-test log is read. */
    {"INTEL SSDSA[12]M*", QUIRK_NO_SELF_TEST_LOG},
    {"KINGSTON SSDNow*", QUIRK_NO_SELF_TEST_LOG},
    /* These swap bytes in their logs, so a test's kind would be read as its result. */
    {"SAMSUNG SV????H*", QUIRK_NO_SELF_TEST_LOG | QUIRK_NO_ERROR_LOG},
    {"SAMSUNG SP[48]0??H*", QUIRK_NO_SELF_TEST_LOG | QUIRK_NO_ERROR_LOG},
    /* The SpinPoint P80 and P120 can report a finished self-test as running. */
    {"SAMSUNG SP????[CN]*", QUIRK_TEST_NEVER_ENDS},
    /* The SpinPoint V80, and some firmware of the P80, swap the bytes of the count of errors. */
    {"SAMSUNG S[PV]????[CN]*", QUIRK_ODD_ERROR_COUNT},
    /* The SpinPoint T166 never lowers its count of pending sectors. */
    {"SAMSUNG HD@(080G|160H|252K|32[01]K|403L|50[01]L)J*", QUIRK_PENDING_STAYS},
    /* In these old series, the unit of power-on time is a second, half a minute, a minute or an
     * hour, depending on model and firmware. Some also keep other values in the count of link
     * errors. */
    {"FUJITSU M*", QUIRK_ODD_COUNTERS},
    {"MAXTOR [2-9]*", QUIRK_ODD_COUNTERS},
    {"SAMSUNG @(S[PV]|MP|HM???[HIJ][CI]|HD081GJ|HD161HJ)*", QUIRK_ODD_COUNTERS},
    {"@(HITACHI_DK|HT[AC]42|HE[JN]42)*", QUIRK_ODD_COUNTERS},
    {"TOSHIBA MK????GS*", QUIRK_ODD_COUNTERS},
    /* These give the temperature in tenths of a degree, or in an unknown unit. */
    {"SAMSUNG SV????H*", QUIRK_ODD_TEMPERATURE},
    {"MAXTOR @(2B|4[DG])*", QUIRK_ODD_TEMPERATURE},
};

/* Each maker's part numbers tell the interface. A SAS disk must match none of these. */
static const char *const sata_models[] = {
    /* A Seagate SAS disk has the vendor SEAGATE, or that of a server's maker. */
    "ST[0-9][0-9][0-9]*",
    /* The part numbers of WD's own SAS disks end in G. */
    "WDC WD[0-9]!(*[A-Z][A-Z]G?(-*))",
    /* Ultrastar and its relatives have LA, LE or LN where those for SAS have L4, L5 or S. */
    "* [HW][MSU][AHS][57]??????L[AEN][0-9]*",
    /* Deskstar, Travelstar and CinemaStar. */
    "H* H[CDT][EPNST][0-9]*",
    /* Toshiba's SAS disks have S in place of this A. */
    "TOSHIBA M[DGN][0-9][0-9]A*",
    /* These series have no SAS model. */
    "TOSHIBA DT0*",
    "TOSHIBA HDW*",
    "TOSHIBA MQ0*",
    "TOSHIBA MK????[GT]S*",
    "SAMSUNG H[DEM][0-9]*",
    "SAMSUNG S[PV][0-9]*",
    "MAXTOR STM*",
    "MAXTOR [67][A-Z][0-9]*",
    "FUJITSU M[HJ]?2*",
};

static bool matches(const char *pattern, const char *model) {
    return fnmatch(pattern, model, FNM_CASEFOLD | FNM_EXTMATCH) == 0;
}

unsigned model_quirks(const char *model) {
    unsigned quirks = 0;
    for (size_t i = 0; i < COUNT_OF(quirky_models); i++)
        if (matches(quirky_models[i].pattern, model))
            quirks |= quirky_models[i].quirks;
    return quirks;
}

/* Older Adaptec cards give the first word of the name as the vendor, or its first 8 characters. */
ShortText model_of(const Identity *identity) {
    const size_t vendor_room = 8;
    const char *vendor = strcmp(identity->vendor, ATA_VENDOR) == 0 ? "" : identity->vendor;
    bool cut_in_a_word = strlen(vendor) == vendor_room && strpbrk(vendor, "0123456789");
    ShortText model;
    snprintf(model.text, sizeof(model.text), "%.8s%s%.20s", vendor,
             !vendor[0] || cut_in_a_word ? "" : " ", identity->model);
    return model;
}

bool model_is_sata(const Identity *identity) {
    if (strcmp(identity->vendor, ATA_VENDOR) == 0)
        return true;
    if (!identity->vendor[0])
        return false;
    ShortText model = model_of(identity);
    for (size_t i = 0; i < COUNT_OF(sata_models); i++)
        if (matches(sata_models[i], model.text))
            return true;
    return false;
}
