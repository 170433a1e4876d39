/* A set of frames as users write it: "1,50,100-110" or "all". */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    uint32_t first, last;
} tt_frame_range;

/* All zeros is the empty list. Release it with free(list.items). */
typedef TT_ARRAY(tt_frame_range) tt_frame_list;

/* Adds to the list. */
bool tt_parse_frame_list(const char *text, tt_frame_list *list, tt_error *error);

bool tt_frame_list_has(const tt_frame_list *list, uint32_t frame);
