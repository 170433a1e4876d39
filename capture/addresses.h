/* Device addresses hide in buffers and push constants, so a replay has to get the same ones again.
 * Where the driver offers that, the layer asks for it, and records what a replay must pass back. */
#pragma once

#include "capture/forward.h"
#include "format/util/arena.h"

/* Turns on bufferDeviceAddressCaptureReplay if the program uses addresses. The new create info lives in `arena`. */
bool tt_enable_address_capture(tt_layer_data *instance, tt_vkCreateDevice *call, tt_arena *arena);

/* Each is tt_forward, for a buffer or for memory that may have an address. */
bool tt_forward_buffer(const tt_call *call);
bool tt_forward_allocation(const tt_call *call);
