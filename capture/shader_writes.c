/* What the shaders of a command buffer write: the storage descriptors that are bound where they store. */
#include <stdlib.h>

#include "capture/descriptors.h"
#include "capture/gpu_writes.h"
#include "capture/shaders.h"
#include "capture/stream.h"
#include "format/codec/decode.h"

#define MOST_SETS 32
#define MOST_STAGES 32

typedef struct {
    uint32_t element;
    tt_descriptor descriptor;
} pushed_descriptor;

typedef struct {
    const tt_tracked_set *state;
    TT_ARRAY(uint32_t) dynamic_offsets;
    TT_ARRAY(pushed_descriptor) pushed;
} bound_set;

typedef struct {
    const tt_shader_state *shaders[MOST_STAGES]; /* by stage bit; a pipeline stands at its first stage */
    bound_set sets[MOST_SETS];
    bool changed;
} bind_point;

typedef struct {
    tt_layer_data *layer;
    tt_written_list *writes;
    bind_point points[TT_BIND_POINT_COUNT];
} search;

static void note_descriptor(search *s, const bound_set *set, const tt_descriptor *descriptor)
{
    uint64_t offset = descriptor->offset;
    if (descriptor->dynamic_index < set->dynamic_offsets.count)
        offset += set->dynamic_offsets.items[descriptor->dynamic_index];
    tt_note_written(
        s->writes, tt_memory_range_of(s->layer, descriptor->type, (tt_id)descriptor->handle, offset, descriptor->size));
}

static void note_binding(search *s, const bound_set *set, uint32_t binding)
{
    TT_FOR_EACH (pushed, &set->pushed)
        if (pushed->descriptor.binding == binding)
            note_descriptor(s, set, &pushed->descriptor);
    const tt_layout_binding *array = set->state ? tt_find_binding(&set->state->set, binding) : NULL;
    /* A bindless array holds all of a program's buffers, those that it uploads to among them, and nothing tells which a
     * shader stores to. To count them all as written by the GPU would lose the uploads. */
    for (uint32_t i = 0; array && !array->is_bindless && i < array->count; i++) {
        uint64_t position = tt_map_get(&set->state->set.positions, array->first_index + i);
        if (position)
            note_descriptor(s, set, &set->state->set.descriptors.items[position - 1]);
    }
}

static void note_draw_or_dispatch(search *s, bind_point *point)
{
    for (size_t stage = 0; point->changed && stage < MOST_STAGES; stage++) {
        const tt_shader_state *shader = point->shaders[stage];
        for (size_t i = 0; shader && i < shader->count; i++)
            if (shader->bindings[i].set < MOST_SETS)
                note_binding(s, &point->sets[shader->bindings[i].set], shader->bindings[i].binding);
    }
    point->changed = false;
}

static void bind_sets(search *s, bind_point *point, const tt_set_bind *bind)
{
    uint32_t offset = 0;
    for (uint32_t i = 0; i < bind->set_count && bind->first_set + i < MOST_SETS; i++) {
        bound_set *set = &point->sets[bind->first_set + i];
        set->state = tt_state_by_id(s->layer, TT_VkDescriptorSet, TT_ID(bind->sets[i]));
        set->pushed.count = set->dynamic_offsets.count = 0;
        while (set->state && set->dynamic_offsets.count < set->state->set.dynamic_count &&
               offset < bind->offset_count && tt_check_memory(TT_APPEND(&set->dynamic_offsets, bind->offsets[offset])))
            offset++;
    }
}

static void push_descriptor(bound_set *set, pushed_descriptor fresh)
{
    TT_FOR_EACH (known, &set->pushed) {
        if (known->descriptor.binding == fresh.descriptor.binding && known->element == fresh.element) {
            *known = fresh;
            return;
        }
    }
    tt_check_memory(TT_APPEND(&set->pushed, fresh));
}

static void push_set(bound_set *set, const tt_set_bind *bind)
{
    set->state = NULL;
    TT_FOR_EACH_OF (write, bind->writes, bind->write_count)
        for (uint32_t i = 0; i < tt_element_count(write); i++)
            push_descriptor(set, (pushed_descriptor){write->dstArrayElement + i, tt_descriptor_in(write, i)});
}

static void bind_shader(void *context, tt_handle_type type, VkShaderStageFlagBits stage, tt_id id)
{
    search *s = context;
    bind_point *point = &s->points[tt_bind_point_of_stage(stage)];
    if (type == TT_VkPipeline)
        memset(point->shaders, 0, sizeof point->shaders);
    point->shaders[__builtin_ctz((unsigned)stage | 1u << 31)] = tt_state_by_id(s->layer, type, id);
    point->changed = true;
}

static void follow_bind(search *s, tt_command_id command, const void *arguments)
{
    tt_set_bind bind;
    if (!tt_read_set_bind(command, arguments, &bind)) {
        tt_visit_bound_shaders(command, arguments, bind_shader, s);
        return;
    }
    for (unsigned i = 0; i < TT_COUNT(s->points); i++) {
        if (!(bind.bind_points >> i & 1) || bind.first_set >= MOST_SETS)
            continue;
        s->points[i].changed = true;
        if (bind.writes)
            push_set(&s->points[i].sets[bind.first_set], &bind);
        else
            bind_sets(s, &s->points[i], &bind);
    }
}

void tt_find_shader_writes(tt_layer_data *layer, tt_cursor body, tt_written_list *writes)
{
    search s = {.layer = layer, .writes = writes};
    tt_decoder decoder = {0};
    pthread_mutex_lock(&layer->lock);
    TT_FOR_EACH_RECORD (record, body.at, tt_remaining(&body)) {
        if (tt_is_draw(record.command) || tt_is_dispatch(record.command)) {
            note_draw_or_dispatch(&s, &s.points[tt_bind_point_of_work(record.command)]);
        } else if (tt_binds_sets(record.command) || tt_class_of(record.command) == TT_CLASS_BIND_SHADERS) {
            tt_arena_reset(&decoder.arena);
            const void *arguments = tt_decode(&decoder, &record, &(tt_error){0});
            if (arguments)
                follow_bind(&s, record.command, arguments);
        }
    }
    pthread_mutex_unlock(&layer->lock);
    tt_arena_free(&decoder.arena);
    for (size_t i = 0; i < TT_COUNT(s.points) * MOST_SETS; i++) {
        free(s.points[i / MOST_SETS].sets[i % MOST_SETS].dynamic_offsets.items);
        free(s.points[i / MOST_SETS].sets[i % MOST_SETS].pushed.items);
    }
}
