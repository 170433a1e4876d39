/* Adapts a source of calls to a GPU. It drops extensions and features that were enabled but are missing, substitutes
 * equivalents, maps queue families and formats, and refuses the rest by name. Its only Vulkan calls are queries. */
#pragma once

#include "format/stream/source.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

/* `notes` gets what was changed. It takes `source` over, even on failure. The GPU must outlive the result. */
tt_source *tt_fit(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error);

/* Reads a source up to `last_frame`, or all of it for 0, so that a refusal comes before the first frame is replayed. It
 * closes the source, which may be NULL after a failure. */
bool tt_check_fit(tt_source *source, const tt_gpu *gpu, uint32_t last_frame, tt_error *error);

/* Whether a trace with these index notes was recorded on a GPU just like this one, and so needs no such check. */
bool tt_fits_exactly(const tt_buffer *trace_notes, const tt_gpu *gpu);
