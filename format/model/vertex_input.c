#include "format/model/vertex_input.h"

#include "format/model/pipeline.h"

#define LARGEST_ATTRIBUTE 32u /* four doubles */
#define ANY_COUNT ((uint64_t)1 << 32)

static void add_binding(tt_vertex_layout *layout, uint32_t binding, uint32_t stride, VkVertexInputRate rate)
{
    if (binding >= TT_MOST_VERTEX_BINDINGS)
        return;
    layout->strides[binding] = stride;
    layout->per_instance |= (uint16_t)((rate == VK_VERTEX_INPUT_RATE_INSTANCE) << binding);
}

static void add_attribute(tt_vertex_layout *layout, uint32_t binding, uint32_t offset, VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    if (binding < TT_MOST_VERTEX_BINDINGS)
        layout->sizes[binding] =
            TT_MAX(layout->sizes[binding], offset + (texels ? texels->block_size : LARGEST_ATTRIBUTE));
}

void tt_read_vertex_layout(const VkGraphicsPipelineCreateInfo *info, tt_vertex_layout *layout)
{
    /* With a mesh shader, the state is ignored and its pointer may be anything. */
    if (!(tt_pipeline_subsets(info) & TT_VERTEX_INPUT) || tt_pipeline_stages(info) & VK_SHADER_STAGE_MESH_BIT_EXT)
        return;
    *layout = (tt_vertex_layout){.source = TT_VERTICES_DYNAMIC};
    const VkPipelineVertexInputStateCreateInfo *state = info->pVertexInputState;
    if (tt_pipeline_is_dynamic(info, VK_DYNAMIC_STATE_VERTEX_INPUT_EXT) || !state)
        return;
    layout->source = tt_pipeline_is_dynamic(info, VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE)
                         ? TT_VERTICES_DYNAMIC_STRIDE
                         : TT_VERTICES_STATIC;
    for (uint32_t i = 0; i < state->vertexBindingDescriptionCount; i++) {
        const VkVertexInputBindingDescription *each = &state->pVertexBindingDescriptions[i];
        add_binding(layout, each->binding, each->stride, each->inputRate);
    }
    for (uint32_t i = 0; i < state->vertexAttributeDescriptionCount; i++) {
        const VkVertexInputAttributeDescription *each = &state->pVertexAttributeDescriptions[i];
        add_attribute(layout, each->binding, each->offset, each->format);
    }
}

static void set_layout(tt_vertex_layout *layout, const tt_vkCmdSetVertexInputEXT *a)
{
    *layout = (tt_vertex_layout){.source = TT_VERTICES_DYNAMIC};
    for (uint32_t i = 0; i < a->vertexBindingDescriptionCount; i++) {
        const VkVertexInputBindingDescription2EXT *each = &a->pVertexBindingDescriptions[i];
        add_binding(layout, each->binding, each->stride, each->inputRate);
    }
    for (uint32_t i = 0; i < a->vertexAttributeDescriptionCount; i++) {
        const VkVertexInputAttributeDescription2EXT *each = &a->pVertexAttributeDescriptions[i];
        add_attribute(layout, each->binding, each->offset, each->format);
    }
}

static void bind_vertices(tt_vertex_input *input, const tt_vkCmdBindVertexBuffers2 *a)
{
    for (uint32_t i = 0, binding = a->firstBinding; a->pBuffers && a->pOffsets && i < a->bindingCount; i++, binding++) {
        tt_memory_range bytes =
            input->locate(input->context, a->pBuffers[i], a->pOffsets[i], a->pSizes ? a->pSizes[i] : VK_WHOLE_SIZE);
        if (binding >= TT_MOST_VERTEX_BINDINGS) {
            input->on_read(input->context, bytes);
            continue;
        }
        input->vertices[binding] = bytes;
        input->followed = (input->followed & ~(1u << binding)) | (uint32_t)(bytes.memory != 0) << binding;
        if (a->pStrides)
            input->dynamic.strides[binding] = (uint32_t)a->pStrides[i];
    }
}

static void bind_indices(tt_vertex_input *input, VkBuffer buffer, uint64_t offset, uint64_t size, VkIndexType type)
{
    input->indices = input->locate(input->context, buffer, offset, size);
    input->index_size = type == VK_INDEX_TYPE_UINT8_EXT ? 1 : type == VK_INDEX_TYPE_UINT16 ? 2 : 4;
}

bool tt_sets_vertex_input(tt_command_id command)
{
#ifdef VK_KHR_maintenance5
    if (command == TT_vkCmdBindIndexBuffer2KHR)
        return true;
#endif
    return command == TT_vkCmdBindIndexBuffer || command == TT_vkCmdBindVertexBuffers ||
           command == TT_vkCmdBindVertexBuffers2 || command == TT_vkCmdSetVertexInputEXT;
}

void tt_set_vertex_input(tt_vertex_input *input, tt_command_id command, const void *arguments)
{
    if (command == TT_vkCmdBindVertexBuffers) {
        const tt_vkCmdBindVertexBuffers *a = arguments;
        bind_vertices(input, &(tt_vkCmdBindVertexBuffers2){a->commandBuffer, a->firstBinding, a->bindingCount,
                                                           a->pBuffers, a->pOffsets, NULL, NULL});
    } else if (command == TT_vkCmdBindVertexBuffers2) {
        bind_vertices(input, arguments);
    } else if (command == TT_vkCmdBindIndexBuffer) {
        const tt_vkCmdBindIndexBuffer *a = arguments;
        bind_indices(input, a->buffer, a->offset, VK_WHOLE_SIZE, a->indexType);
#ifdef VK_KHR_maintenance5
    } else if (command == TT_vkCmdBindIndexBuffer2KHR) {
        const tt_vkCmdBindIndexBuffer2KHR *a = arguments;
        bind_indices(input, a->buffer, a->offset, a->size, a->indexType);
#endif
    } else {
        set_layout(&input->dynamic, arguments);
    }
}

static void read_part(const tt_vertex_input *input, tt_memory_range bound, uint64_t offset, uint64_t size)
{
    if (bound.memory)
        input->on_read(input->context, (tt_memory_range){bound.memory, tt_range_part(bound.range, offset, size)});
}

/* An instance divisor only makes a draw read fewer elements, from the same first one. */
static void read_bindings(tt_vertex_input *input, tt_range vertices, tt_range instances)
{
    const tt_vertex_layout *layout =
        input->pipeline && input->pipeline->source != TT_VERTICES_DYNAMIC ? input->pipeline : &input->dynamic;
    const uint32_t *strides = layout->source == TT_VERTICES_STATIC ? layout->strides : input->dynamic.strides;
    for (uint32_t rest = input->followed; rest; rest &= rest - 1) {
        int binding = __builtin_ctz(rest);
        tt_range elements = layout->per_instance >> binding & 1 ? instances : vertices;
        uint64_t count = elements.end - elements.begin;
        if (layout->source == TT_VERTICES_UNKNOWN || (layout->sizes[binding] && count == ANY_COUNT)) {
            read_part(input, input->vertices[binding], 0, VK_WHOLE_SIZE);
            input->followed &= ~(1u << binding);
        } else if (layout->sizes[binding] && count) {
            read_part(input, input->vertices[binding], elements.begin * strides[binding],
                      (count - 1) * strides[binding] + layout->sizes[binding]);
        }
    }
}

static tt_range counted(uint64_t first, uint64_t count)
{
    return (tt_range){first, first + count};
}

void tt_read_vertices(tt_vertex_input *input, tt_command_id draw, const void *arguments)
{
    if (draw == TT_vkCmdDraw) {
        const tt_vkCmdDraw *a = arguments;
        read_bindings(input, counted(a->firstVertex, a->vertexCount), counted(a->firstInstance, a->instanceCount));
    } else if (draw == TT_vkCmdDrawIndexed) {
        const tt_vkCmdDrawIndexed *a = arguments;
        uint64_t size = input->index_size;
        read_part(input, input->indices, a->firstIndex * size, a->indexCount * size);
        /* The GPU may write the indices, so only their type says how far they reach. */
        read_bindings(input, counted((uint64_t)TT_MAX(a->vertexOffset, 0), size ? (uint64_t)1 << 8 * size : ANY_COUNT),
                      counted(a->firstInstance, a->instanceCount));
    } else {
        read_part(input, input->indices, 0, VK_WHOLE_SIZE);
        input->indices.memory = 0;
        read_bindings(input, counted(0, ANY_COUNT), counted(0, ANY_COUNT));
    }
}
