#include "capture/pools.h"

#include "capture/stream.h"

typedef struct {
    tt_object_header state;
    tt_handle_type child_type;
    tt_map children; /* a set of handles */
} pool_state;

static pool_state *state_of(tt_layer_data *layer, tt_handle_type type, uint64_t pool)
{
    return tt_state_by_id(layer, type, tt_id_of(layer, type, pool));
}

static void retire_children(tt_layer_data *layer, void *state)
{
    pool_state *pool = state;
    TT_FOR_EACH_ENTRY (child, &pool->children)
        tt_retire_object(layer, pool->child_type, child->key);
    tt_map_free(&pool->children, NULL);
}

void tt_pool_add(tt_layer_data *layer, tt_handle_type type, uint64_t pool, uint64_t child)
{
    pool_state *state = state_of(layer, type, pool);
    if (!state && (state = tt_add_state(layer, type, tt_id_of(layer, type, pool), sizeof *state))) {
        state->state.release = retire_children;
        state->child_type = type == TT_VkCommandPool ? TT_VkCommandBuffer : TT_VkDescriptorSet;
    }
    if (state)
        tt_check_memory(tt_map_set(&state->children, child, 1));
}

void tt_pool_remove(tt_layer_data *layer, tt_handle_type type, uint64_t pool, uint64_t child)
{
    pool_state *state = state_of(layer, type, pool);
    if (state)
        tt_map_remove(&state->children, child);
}

void tt_pool_empty(tt_layer_data *layer, tt_handle_type type, uint64_t pool)
{
    pool_state *state = state_of(layer, type, pool);
    if (state)
        retire_children(layer, state);
}
