/* The layer compresses lightly, to leave the game its time. Packing does the job properly afterwards. */
#pragma once

#include "format/error.h"

/* In place, as hard as about that much time allows, which may be not at all. */
bool tt_pack_within(const char *path, double seconds, tt_error *error);
