/* Telling a crash of the validation layer from one of the driver. */
#pragma once

#include <stdbool.h>

/* From now on a crash sets the flag if it is the layer's, and then takes its usual course. */
void tt_watch_validation_layer(_Atomic bool *has_crashed);
