/* Rewrites that put something else in the place of what a GPU, or the replayer, does not have. Each takes `source`
 * over, even on failure, and reads no command buffer until the trace makes an object that needs a stand-in. */
#pragma once

#include "format/stream/source.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

#define TT_FIRST_STAND_IN_ID 0xC0000000u
#define TT_STAND_IN_ID_COUNT 0x10000000u

/* For images, transfers and queries. It is the first half of tt_fit, and may rewind `source` once. */
tt_source *tt_add_stand_ins(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error);

/* An image that the program has bound to a swapchain's memory becomes that swapchain's own. This comes before turning.
 */
tt_source *tt_merge_swapchain_aliases(tt_source *source, tt_error *error);
