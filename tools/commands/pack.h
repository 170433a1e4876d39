/* The layer compresses lightly, to leave the game its time. Packing does the job properly afterwards. */
#pragma once

#include "format/util/error.h"

/* In place, in a time that is in proportion to the CPU time of the recorded program. That may mean not at all. */
bool tt_pack_within(const char *path, double program_seconds, tt_error *error);
