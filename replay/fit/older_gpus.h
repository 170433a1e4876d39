/* A step of fitting. Calls and structs of newer Vulkan become their plain equals where the GPU lacks them,
 * and dynamic state that it lacks goes where that has no effect. What is left is for tt_fit to refuse. */
#pragma once

#include "format/stream/source.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

/* It takes `source` over, even on failure. The GPU must outlive the result. */
tt_source *tt_fit_down(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error);
