/* What a drive and the way to it can do: learned once, kept until its firmware changes. */
#pragma once

#include "model/pattern.h"

typedef enum {
    PAGE_PENDING,
    PAGE_SCAN,
    PAGE_EXCEPTIONS,
    PAGE_WRITE_ERRORS,
    PAGE_READ_ERRORS,
    PAGE_VERIFY_ERRORS,
    PAGE_FORMAT_STATUS,
    PAGE_FARM,
    PAGE_COUNT,
} LogPage;

#define PAGE_BIT(page) (1U << (page))

typedef enum {
    TRANSLATE_UNTRIED,
    TRANSLATE_LONG_BLOCK,
    TRANSLATE_SHORT_BLOCK,
    TRANSLATE_NEVER,
} Translation;

typedef enum {
    FACTORY_UNREAD,
    FACTORY_STORED,
    FACTORY_UNAVAILABLE,
} FactoryList;

typedef struct {
    unsigned command;  /* READ DEFECT DATA 12 or 10; 0 until one has worked */
    ListFormat format; /* the one to ask for */
    bool no_index;     /* (12) ignores or refuses its descriptor index */
    bool surveyed;     /* the rest has been asked for */
    unsigned pages;    /* PAGE_BIT of each log page that it has */
    Geometry geometry;
    uint32_t standby_after; /* seconds without a command until it spins down; 0 for never */
    Translation translation;
    FactoryList factory;
    uint32_t factory_count;

    /* These last only as long as the process, since their causes may not outlive it. */
    bool twelve_forbidden;
    bool translation_withheld; /* forbidden by the kernel, or it timed out */
    unsigned pages_timed_out;
    uint16_t page_lengths[PAGE_COUNT];
} Profile;
