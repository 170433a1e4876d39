/* Some GPUs cannot have robustBufferAccess beside the features that update a buffer's descriptor after it is bound
 * (VUID-VkDeviceCreateInfo-robustBufferAccess-10247). Those features go if the trace never uses them, and robustness
 * goes if it does. The recorded GPU gets what the program gave it. */
#pragma once

#include "format/stream/source.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

/* It takes `source` over, even on failure. The GPU must outlive the result. */
tt_source *tt_fit_robustness(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error);
