/* Mapped memory is often write-combined, which is slow for the layer to read. Where the GPU has a type that differs
 * only in being cached, the program gets that one. The trace keeps the type that it asked for. */
#pragma once

#include "capture/forward.h"

#define TT_NO_MEMORY_TYPE UINT32_MAX

/* Makes and records a vkAllocateMemory with such a type, and returns the type. TT_NO_MEMORY_TYPE if there is none, or
 * it has failed: then the call is still to be made. */
uint32_t tt_allocate_cached(const tt_call *call);
