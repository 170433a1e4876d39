/* Which host-visible memory a submission may read. */
#pragma once

#include "capture/layer_data.h"

/* Tells memory.h, for a vkQueueSubmit or a vkQueueSubmit2. The device's lock must be held. */
void tt_find_reads(tt_layer_data *layer, tt_command_id command, const void *arguments);
