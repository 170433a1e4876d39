/* The bodies are walked when they are submitted, since descriptors may be updated after they were bound. */
#include "capture/reads.h"

#include "capture/descriptors.h"
#include "capture/memory.h"
#include "capture/recording.h"
#include "capture/shaders.h"
#include "format/util/clock.h"
#include "generated/hot.h"

/* Walking a byte of a body costs about as much as reading a byte of uncached memory. So a walk is given up once it has
 * cost more than it can save, though never before this many bytes. */
#define SHORT_WALK 4096u

typedef struct {
    tt_layer_data *layer;
    tt_decoder decoder;
    tt_reach reach;
    uint64_t walked, longest_walk;

    /* The latest of each, which the next call mostly names again. */
    tt_tracked_allocation *allocation;
    tt_tracked_set *set;
    tt_id set_id;
    tt_memory_range resource;
    uint64_t resource_key;
} search;

static void reach(search *s, tt_reach least)
{
    s->reach = TT_MAX(s->reach, least);
}

static inline void note_bytes(void *context, tt_memory_range bytes)
{
    search *s = context;
    if (!bytes.memory)
        return;
    if (!s->allocation || s->allocation->id != bytes.memory)
        s->allocation = tt_state_by_id(s->layer, TT_VkDeviceMemory, bytes.memory);
    if (s->allocation)
        tt_note_read(s->layer, s->allocation, bytes.range);
}

static inline tt_memory_range locate(search *s, tt_handle_type type, tt_id id, uint64_t offset, uint64_t size)
{
    if (s->resource_key != tt_object_key(type, id)) {
        s->resource_key = tt_object_key(type, id);
        s->resource = tt_memory_range_of(s->layer, type, id, 0, VK_WHOLE_SIZE);
    }
    return (tt_memory_range){s->resource.memory, tt_range_part(s->resource.range, offset, size)};
}

static tt_memory_range locate_buffer(void *context, VkBuffer buffer, uint64_t offset, uint64_t size)
{
    return locate(context, TT_VkBuffer, TT_ID(buffer), offset, size);
}

/* A sparse buffer has no place, and is covered by the reach. */
static void note_buffer(void *context, TT_UNUSED tt_access access, VkBuffer buffer, uint64_t offset, uint64_t size)
{
    reach(context, TT_REACHES_IMAGES);
    note_bytes(context, locate_buffer(context, buffer, offset, size));
}

static void note_addresses(void *context, TT_UNUSED unsigned reached)
{
    reach(context, TT_REACHES_ADDRESSES);
}

static VkFormat format_of(void *context, VkImage image)
{
    return tt_format_of_image(((search *)context)->layer, TT_ID(image));
}

static inline void note_descriptor(search *s, const tt_descriptor *descriptor, uint64_t dynamic_offset)
{
    if (descriptor->handle && descriptor->type != TT_VkImageView)
        note_bytes(s, locate(s, descriptor->type, (tt_id)descriptor->handle, descriptor->offset + dynamic_offset,
                             descriptor->size));
}

/* A bound descriptor counts as read, and so does each element of an array. */
static inline void note_sets(search *s, const VkDescriptorSet *sets, uint32_t count, const uint32_t *offsets,
                             uint32_t offset_count)
{
    for (uint32_t i = 0, first_offset = 0; sets && i < count; i++) {
        if (s->set_id != TT_ID(sets[i]))
            s->set = tt_state_by_id(s->layer, TT_VkDescriptorSet, s->set_id = TT_ID(sets[i]));
        if (!s->set)
            continue;
        tt_descriptor_set *set = &s->set->set;
        bool is_new = set->visited_by != s->layer->memory->last_walk;
        set->visited_by = s->layer->memory->last_walk;
        for (size_t d = 0; (is_new || set->dynamic_count) && d < set->descriptors.count; d++) {
            const tt_descriptor *descriptor = &set->descriptors.items[d];
            if (offsets && (uint64_t)first_offset + descriptor->dynamic_index < offset_count)
                note_descriptor(s, descriptor, offsets[first_offset + descriptor->dynamic_index]);
            else if (is_new)
                note_descriptor(s, descriptor, 0);
        }
        first_offset += set->dynamic_count;
    }
}

static void note_set_bind(search *s, const tt_set_bind *bind)
{
    note_sets(s, bind->sets, bind->set_count, bind->offsets, bind->offset_count);
    for (uint32_t w = 0; w < bind->write_count; w++) {
        for (uint32_t i = 0, count = tt_element_count(&bind->writes[w]); i < count; i++) {
            tt_descriptor pushed = tt_descriptor_in(&bind->writes[w], i);
            note_descriptor(s, &pushed, 0);
        }
    }
}

static void note_shader(void *context, tt_handle_type type, VkShaderStageFlagBits stage, tt_id id)
{
    static const tt_vertex_layout unknown;
    tt_vertex_input *input = context;
    search *s = input->context;
    const tt_shader_state *shader = tt_state_by_id(s->layer, type, id);
    if (shader && shader->uses_addresses)
        reach(s, TT_REACHES_ADDRESSES);
    if (tt_bind_point_of_stage(stage) == TT_BINDS_GRAPHICS)
        input->pipeline = type != TT_VkPipeline ? NULL : shader ? &shader->vertices : &unknown;
}

static void walk_body(search *s, const tt_recording *recording);

static void follow_call(search *s, tt_vertex_input *input, const tt_record *record)
{
    tt_command_id command = record->command;
    const void *arguments = tt_decode(&s->decoder, record, &(tt_error){0});
    const tt_vkCmdExecuteCommands *execute = arguments;
    tt_set_bind bind;
    if (!arguments) {
        reach(s, TT_REACHES_EVERYTHING);
    } else if (command == TT_vkCmdExecuteCommands) {
        /* Their calls get an arena of their own, since this one is still in use. */
        tt_arena outer = s->decoder.arena;
        s->decoder.arena = (tt_arena){0};
        for (uint32_t i = 0; i < execute->commandBufferCount; i++)
            walk_body(s, tt_state_by_id(s->layer, TT_VkCommandBuffer, TT_ID(execute->pCommandBuffers[i])));
        tt_arena_free(&s->decoder.arena);
        s->decoder.arena = outer;
    } else if (tt_class_of(command) == TT_CLASS_BIND_SHADERS) {
        tt_visit_bound_shaders(command, arguments, note_shader, input);
    } else if (tt_sets_vertex_input(command)) {
        tt_set_vertex_input(input, command, arguments);
    } else if (tt_read_set_bind(command, arguments, &bind)) {
        note_set_bind(s, &bind);
    } else {
        tt_visit_accesses(&(tt_access_visitor){s, note_buffer, .format_of = format_of, .on_addresses = note_addresses},
                          command, arguments);
        if (tt_is_draw(command))
            tt_read_vertices(input, command, arguments);
    }
    tt_arena_reset(&s->decoder.arena);
}

static inline bool names_memory(search *s, const tt_vertex_input *input, tt_command_id command)
{
    switch (tt_class_of(command)) {
    case TT_CLASS_UNKNOWN:
    case TT_CLASS_HIDDEN:
    case TT_CLASS_HOST:
        reach(s, TT_REACHES_EVERYTHING);
        return false;
    case TT_CLASS_DRAW:
        reach(s, TT_REACHES_IMAGES);
        return tt_meanings[command].visit || tt_follows_vertices(input);
    case TT_CLASS_TRANSFER:
    case TT_CLASS_DISPATCH:
    case TT_CLASS_BEGIN_PASS:
    case TT_CLASS_BARRIER:
        reach(s, TT_REACHES_IMAGES);
        return tt_meanings[command].visit != NULL;
    case TT_CLASS_BIND_SHADERS:
    case TT_CLASS_BIND_SETS:
    case TT_CLASS_PUSH_SETS:
        return true;
    case TT_CLASS_ORIENTED_STATE:
        return false;
    default:
        return command != TT_vkCmdPushConstants && (tt_meanings[command].visit || command == TT_vkCmdExecuteCommands ||
                                                    command == TT_vkCmdSetVertexInputEXT);
    }
}

static void walk_body(search *s, const tt_recording *recording)
{
    s->walked += recording ? recording->encoder.out.size : 0;
    if (s->walked > SHORT_WALK && !s->longest_walk)
        s->longest_walk = SHORT_WALK + tt_cost_of_comparing_all(s->layer);
    if (!recording || (s->longest_walk && s->walked > s->longest_walk))
        reach(s, TT_REACHES_EVERYTHING);
    if (!recording || s->reach == TT_REACHES_EVERYTHING)
        return;
    tt_vertex_input input = {.context = s, .locate = locate_buffer, .on_read = note_bytes};
    TT_FOR_EACH_RECORD (record, recording->encoder.out.data, recording->encoder.out.size) {
        tt_vkCmdBindDescriptorSets bind;
        if (record.command == TT_vkCmdBindDescriptorSets &&
            tt_decode_vkCmdBindDescriptorSets(&s->decoder, record.arguments, &bind)) {
            note_sets(s, bind.pDescriptorSets, bind.descriptorSetCount, bind.pDynamicOffsets, bind.dynamicOffsetCount);
            tt_arena_reset(&s->decoder.arena);
        } else if (names_memory(s, &input, record.command)) {
            tt_record kept = record; /* so that the loop's own can stay in registers */
            follow_call(s, &input, &kept);
        }
    }
    /* From the submission on, changes there count as the GPU's, so the program's have to be recorded first. */
    TT_FOR_EACH (written, &recording->writes)
        note_bytes(s, *written);
}

void tt_find_reads(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    if (!layer->memory->mapped.count)
        return;
    uint64_t start = tt_now_ns();
    search s = {.layer = layer, .decoder = {.skips_unknown_structs = true}};
    layer->memory->last_walk = layer->memory->last_walk % UINT32_MAX + 1;
    for (tt_submitted each = {0}; tt_next_submitted(command, arguments, &each);)
        walk_body(&s, tt_recording_of(each.commands));
    tt_arena_free(&s.decoder.arena);
    tt_note_reach(layer, s.reach);
    tt_charge_tracking(layer, start);
}
