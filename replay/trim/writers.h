/* The last writer of each stretch of an allocation. */
#pragma once

#include "format/model/walker.h"

typedef struct {
    tt_range bytes;
    tt_node writer;
} tt_written;

typedef TT_ARRAY(tt_written) tt_writers; /* sorted, with no overlaps */

/* Puts `fresh` in the place of the entries from `first` up to `after`, but for what sticks out of it. */
bool tt_overwrite(tt_writers *list, size_t first, size_t after, tt_written fresh);
