/* The layer compresses lightly, so as not to slow the game. Packing compresses the trace harder afterwards. */
#pragma once

#include "format/util/error.h"

/* Packs the trace in place, at the hardest level whose time is in proportion to the recorded program's CPU time. If no
 * level is quick enough, it does nothing. */
bool tt_pack_within(const char *path, double program_seconds, tt_error *error);
