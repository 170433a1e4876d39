/* Pointers that the specification calls ignored may hold garbage. This decides when each may be followed.
 * Ignored handles need no rule: they are looked up, never followed, and an unknown one is stored as null. */
#pragma once

#include "capture/layer_data.h"
#include "format/codec/encode.h"

/* Makes the encoder fit for the live calls of an instance or a device, whose layer data has to outlive its use. */
void tt_prepare_encoder(tt_encoder *encoder, tt_layer_data *layer);
