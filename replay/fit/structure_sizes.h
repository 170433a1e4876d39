/* An acceleration structure is created with a size that only its recorded driver meant. This stage looks ahead for what
 * is built or copied into each, and puts that before its creation as ttSizeStructure, so that the replayer can ask its
 * own driver. It reads ahead once, at the first structure, so other traces pay nothing. */
#pragma once

#include "format/stream/source.h"
#include "replay/gpu.h"

/* It takes `source` over, even on failure. */
tt_source *tt_size_structures(tt_source *source, const tt_gpu *gpu, tt_error *error);
