#pragma once

#include "capture/layer_data.h"

/* Warns if replay may refuse the call, or cannot show what the program did. It is for every call that is recorded
 * outside a command buffer. */
void tt_warn_of_refusal(tt_layer_data *layer, tt_command_id command, const void *arguments);
