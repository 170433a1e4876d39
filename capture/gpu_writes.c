/* What commands write to the resources that they name. shader_writes.c has the rest. */
#include "capture/gpu_writes.h"

#include "capture/recording.h"
#include "capture/shaders.h"
#include "format/codec/decode.h"

typedef struct {
    tt_layer_data *layer;
    tt_written_list *writes;
    bool shaders_write;
} search;

static void note_buffer(void *context, tt_access access, VkBuffer buffer, uint64_t offset, uint64_t size)
{
    search *s = context;
    if (access != TT_READS)
        tt_note_written(s->writes, tt_memory_range_of(s->layer, TT_VkBuffer, TT_ID(buffer), offset, size));
}

static void note_image(void *context, tt_access access, VkImage image, TT_UNUSED VkImageSubresourceRange range,
                       TT_UNUSED VkExtent2D covered)
{
    search *s = context;
    if (access != TT_READS)
        tt_note_written(s->writes, tt_memory_range_of(s->layer, TT_VkImage, TT_ID(image), 0, VK_WHOLE_SIZE));
}

static VkFormat format_of(void *context, VkImage image)
{
    return tt_format_of_image(((search *)context)->layer, TT_ID(image));
}

static void note_shader(void *context, tt_handle_type type, TT_UNUSED VkShaderStageFlagBits stage, tt_id id)
{
    search *s = context;
    const tt_shader_state *shader = tt_state_by_id(s->layer, type, id);
    s->shaders_write |= shader && shader->count;
}

static void note_secondaries(search *s, const tt_vkCmdExecuteCommands *a)
{
    for (uint32_t i = 0; i < a->commandBufferCount; i++) {
        const tt_recording *secondary = tt_state_by_id(s->layer, TT_VkCommandBuffer, TT_ID(a->pCommandBuffers[i]));
        if (secondary)
            TT_FOR_EACH (place, &secondary->writes)
                tt_note_written(s->writes, *place);
    }
}

void tt_find_gpu_writes(tt_layer_data *layer, tt_cursor body, const tt_call_offsets *writers, tt_written_list *writes)
{
    search s = {.layer = layer, .writes = writes};
    const tt_access_visitor visitor = {&s, note_buffer, note_image, .format_of = format_of};
    tt_decoder decoder = {0};
    writes->count = 0;
    TT_FOR_EACH (offset, writers) {
        tt_record record;
        if (!tt_take_record(&(tt_cursor){body.at + *offset, body.end, false}, &record))
            continue;
        bool binds = tt_class_of(record.command) == TT_CLASS_BIND_SHADERS;
        if (binds && s.shaders_write)
            continue;
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_decode(&decoder, &record, &(tt_error){0});
        if (arguments && binds) {
            tt_visit_bound_shaders(record.command, arguments, note_shader, &s);
        } else if (arguments) {
            pthread_mutex_lock(&layer->lock);
            tt_visit_accesses(&visitor, record.command, arguments);
            if (record.command == TT_vkCmdExecuteCommands)
                note_secondaries(&s, arguments);
            pthread_mutex_unlock(&layer->lock);
        }
    }
    tt_arena_free(&decoder.arena);
    if (s.shaders_write)
        tt_find_shader_writes(layer, body, writes);
}
