#pragma once

#include "format/util/frame_list.h"

/* `output` may be the trace itself. */
bool tt_trim_file(const char *path, tt_frame_range frames, const char *output, tt_error *error);
