/* Which bytes of the bound index and vertex buffers the draws of a command buffer can read. */
#pragma once

#include "format/model/binds.h"

#define TT_MOST_VERTEX_BINDINGS 16 /* a buffer at a later binding counts as read to its end */

typedef enum {
    TT_VERTICES_UNKNOWN,
    TT_VERTICES_STATIC,
    TT_VERTICES_DYNAMIC_STRIDE,
    TT_VERTICES_DYNAMIC
} tt_vertex_source;

typedef struct {
    tt_vertex_source source;
    uint16_t per_instance; /* a bit for each binding */
    uint32_t strides[TT_MOST_VERTEX_BINDINGS];
    uint32_t sizes[TT_MOST_VERTEX_BINDINGS]; /* how far the attributes of one vertex reach; 0 if there are none */
} tt_vertex_layout;

/* Leaves `layout` as it is if the pipeline has no vertex input state of its own. */
void tt_read_vertex_layout(const VkGraphicsPipelineCreateInfo *info, tt_vertex_layout *layout);

/* The state of one command buffer. It starts as zeros, with the callbacks set. */
typedef struct {
    void *context;
    /* Where a part of a buffer lies. One that the caller does not care about has no memory. */
    tt_memory_range (*locate)(void *context, VkBuffer buffer, uint64_t offset, uint64_t size);
    void (*on_read)(void *context, tt_memory_range bytes);

    const tt_vertex_layout
        *pipeline; /* the caller sets it: the bound graphics pipeline's, or NULL for shader objects */
    tt_vertex_layout dynamic;
    tt_memory_range indices, vertices[TT_MOST_VERTEX_BINDINGS];
    uint32_t index_size;
    uint32_t followed; /* a bit for each binding that has memory, until all of that is reported */
} tt_vertex_input;

/* Whether the command binds index or vertex buffers, or sets their layout. */
bool tt_sets_vertex_input(tt_command_id command);
void tt_set_vertex_input(tt_vertex_input *input, tt_command_id command, const void *arguments);

/* While this is false, draws need not be passed on. */
static inline bool tt_follows_vertices(const tt_vertex_input *input)
{
    return input->followed || input->indices.memory;
}

/* Conservative: a draw whose parameters are not in the call reads the buffers to their ends. */
void tt_read_vertices(tt_vertex_input *input, tt_command_id draw, const void *arguments);
