/* Telling a crash of the validation layer from one of the driver. */
#pragma once

#include <stdbool.h>

/* From now on, a crash inside the validation layer sets the flag. Every crash then goes to the handler that it had
 * before. */
void tt_watch_validation_layer(_Atomic bool *has_crashed);
