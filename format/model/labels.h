/* The name that a pass has in every result: the debug labels of its primary command buffer, and its size. */
#pragma once

#include "format/codec/schema.h"

#define TT_DEEPEST_LABEL 16

/* All zeros is outside any label. */
typedef struct {
    char text[256];
    size_t ends[TT_DEEPEST_LABEL];
    size_t depth;
} tt_labels;

typedef struct {
    char text[328];
} tt_pass_name;

static inline bool tt_changes_labels(tt_command_id command)
{
    return command == TT_vkCmdBeginDebugUtilsLabelEXT || command == TT_vkCmdEndDebugUtilsLabelEXT;
}

void tt_follow_label(tt_labels *labels, tt_command_id command, const void *arguments);

/* For a decoded call that begins a pass, and for work outside passes. */
tt_pass_name tt_name_pass(const tt_labels *labels, tt_command_id command, const void *arguments);
tt_pass_name tt_name_other_work(const tt_labels *labels);
