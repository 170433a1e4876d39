/* Trackers tell which pages of a mapping the program may have written. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void tt_pages_found(void *context, const uint8_t *begin, const uint8_t *end);

/* Addresses are page-aligned. The device's lock is held. */
typedef struct {
    const char *name;
    /* False if it cannot watch this mapping. */
    bool (*watch)(uint8_t *begin, uint8_t *end);
    /* Reports the pages written since they were last collected, and watches them anew. May report too many. */
    void (*collect)(uint8_t *begin, uint8_t *end, tt_pages_found *found, void *context);
    void (*unwatch)(uint8_t *begin, uint8_t *end);
} tt_tracker;

/* Asks the kernel, which notes writes by itself from Linux 6.7 on. No signal, and no privilege. */
extern const tt_tracker tt_pagemap_tracker;

/* Takes a SIGSEGV for the first write to each page. read() into the mapping fails, so it is used only on request. */
extern const tt_tracker tt_mprotect_tracker;

/* Watches nothing and suspects every page, which leaves all to the comparison with a copy. It always works. */
extern const tt_tracker tt_compare_tracker;

/* The one that the settings ask for. */
const tt_tracker *tt_chosen_tracker(void);
