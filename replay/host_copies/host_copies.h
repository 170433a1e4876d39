/* Rewrites that replace host image copies by ordinary ones, from staging buffers. The copies that follow each other in
 * the trace are submitted together, and waited for. Both take `source` over, even on failure. */
#pragma once

#include "format/stream/source.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

/* Replaces those that the GPU cannot do, and refuses damaged ones. The GPU must outlive the result. */
tt_source *tt_fit_host_copies(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error);

/* Replaces all before that frame, so that a prologue has only submissions to choose from. */
tt_source *tt_replace_host_copies_before(tt_source *source, uint32_t frame, tt_error *error);
