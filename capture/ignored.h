/* Pointers that the specification calls ignored may hold garbage. This decides when each may be followed.
 * Ignored handles need no rule: they are looked up, never followed, and an unknown one is stored as null. */
#pragma once

#include "capture/scope.h"
#include "format/codec/encode.h"

/* Makes the encoder fit for the live calls of a scope, which has to outlive its use. */
void tt_prepare_encoder(tt_encoder *encoder, tt_scope *scope);
