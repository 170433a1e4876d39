/* Command buffers and descriptor sets end with their pool, with no call of their own. Their ids must end then too.
 * The program serialises its use of a pool. */
#pragma once

#include "capture/layer_data.h"

/* `type` is TT_VkCommandPool or TT_VkDescriptorPool. */
void tt_pool_add(tt_layer_data *layer, tt_handle_type type, uint64_t pool, uint64_t child);
void tt_pool_remove(tt_layer_data *layer, tt_handle_type type, uint64_t pool, uint64_t child);

/* Retires all that was added. Destroying the pool does that by itself. */
void tt_pool_empty(tt_layer_data *layer, tt_handle_type type, uint64_t pool);
