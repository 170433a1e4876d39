/* What the shaders of a command buffer write: the storage descriptors that are bound where they store. */
#include <stdlib.h>

#include "capture/descriptors.h"
#include "capture/gpu_writes.h"
#include "capture/shaders.h"
#include "capture/stream.h"
#include "format/model/binds.h"

#define MOST_SETS 32
#define MOST_STAGES 32

typedef struct {
    const tt_tracked_set *state;
    TT_ARRAY(uint32_t) dynamic_offsets;
    TT_ARRAY(tt_storage_descriptor) pushed;
} bound_set;

typedef struct {
    const tt_shader_writes *shaders[MOST_STAGES]; /* by stage bit; a pipeline takes the first place */
    bound_set sets[MOST_SETS];
    bool changed;
} bind_point;

typedef struct {
    tt_scope *scope;
    tt_written_list *writes;
    bind_point points[2]; /* graphics and compute */
} search;

static void note_binding(search *s, const bound_set *set, uint32_t binding)
{
    TT_FOR_EACH (pushed, &set->pushed)
        if (pushed->binding == binding)
            tt_note_written(s->writes, pushed->place);
    if (!set->state)
        return;
    TT_FOR_EACH_ENTRY (entry, &set->state->descriptors) {
        const tt_storage_descriptor *descriptor = tt_pointer(entry->value);
        if (descriptor->binding != binding)
            continue;
        tt_place place = descriptor->place;
        uint32_t index = tt_dynamic_index(set->state, descriptor);
        if (index < set->dynamic_offsets.count)
            place.range = tt_range_part((tt_range){place.range.begin, descriptor->limit},
                                        set->dynamic_offsets.items[index], place.range.end - place.range.begin);
        tt_note_written(s->writes, place);
    }
}

static void note_work(search *s, bind_point *point)
{
    for (size_t stage = 0; point->changed && stage < MOST_STAGES; stage++) {
        const tt_shader_writes *shader = point->shaders[stage];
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
        set->state = tt_state_by_id(s->scope, TT_VkDescriptorSet, TT_ID(bind->sets[i]));
        set->pushed.count = set->dynamic_offsets.count = 0;
        while (set->state && set->dynamic_offsets.count < set->state->dynamic_count && offset < bind->offset_count &&
               tt_check_memory(TT_APPEND(&set->dynamic_offsets, bind->offsets[offset])))
            offset++;
    }
}

static void push_descriptor(bound_set *set, tt_storage_descriptor descriptor)
{
    TT_FOR_EACH (known, &set->pushed) {
        if (known->binding == descriptor.binding && known->element == descriptor.element) {
            *known = descriptor;
            return;
        }
    }
    tt_check_memory(TT_APPEND(&set->pushed, descriptor));
}

static void push_set(search *s, bound_set *set, const tt_set_bind *bind)
{
    set->state = NULL;
    for (const VkWriteDescriptorSet *write = bind->writes; write < bind->writes + bind->write_count; write++) {
        for (uint32_t i = 0; i < write->descriptorCount; i++) {
            tt_storage_descriptor descriptor = tt_storage_in(s->scope, write, i, false);
            descriptor.element = write->dstArrayElement + i;
            push_descriptor(set, descriptor);
        }
    }
}

static void bind_shader(search *s, bool compute, unsigned place, const tt_shader_writes *shader)
{
    s->points[compute].shaders[place] = shader;
    s->points[compute].changed = true;
}

static void follow_bind(search *s, tt_command_id command, const void *arguments)
{
    tt_set_bind bind;
    if (tt_read_set_bind(command, arguments, &bind)) {
        for (unsigned i = 0; i < TT_COUNT(s->points); i++) {
            if (!(bind.bind_points >> i & 1) || bind.first_set >= MOST_SETS)
                continue;
            s->points[i].changed = true;
            if (bind.writes)
                push_set(s, &s->points[i].sets[bind.first_set], &bind);
            else
                bind_sets(s, &s->points[i], &bind);
        }
    } else if (command == TT_vkCmdBindPipeline) {
        const tt_vkCmdBindPipeline *a = arguments;
        bool compute = a->pipelineBindPoint == VK_PIPELINE_BIND_POINT_COMPUTE;
        memset(s->points[compute].shaders, 0, sizeof s->points[compute].shaders);
        bind_shader(s, compute, 0, tt_state_by_id(s->scope, TT_VkPipeline, TT_ID(a->pipeline)));
    }
#ifdef VK_EXT_shader_object
    const tt_vkCmdBindShadersEXT *a = arguments;
    for (uint32_t i = 0; command == TT_vkCmdBindShadersEXT && i < a->stageCount; i++)
        bind_shader(s, a->pStages[i] == VK_SHADER_STAGE_COMPUTE_BIT, (unsigned)__builtin_ctz(a->pStages[i] | 1u << 31),
                    a->pShaders ? tt_state_by_id(s->scope, TT_VkShaderEXT, TT_ID(a->pShaders[i])) : NULL);
#endif
}

void tt_find_shader_writes(tt_scope *scope, tt_cursor body, tt_written_list *writes)
{
    search s = {.scope = scope, .writes = writes};
    tt_decoder decoder = {0};
    tt_record record;
    pthread_mutex_lock(&scope->lock);
    while (tt_take_record(&body, &record)) {
        if (tt_command_is(record.command, TT_COMMAND_DRAWS) || tt_is_dispatch(record.command)) {
            note_work(&s, &s.points[tt_is_dispatch(record.command)]);
        } else if (tt_binds_sets(record.command) || tt_binds_shaders(record.command)) {
            tt_arena_reset(&decoder.arena);
            const void *arguments = tt_decode(&decoder, &record, &(tt_error){0});
            if (arguments)
                follow_bind(&s, record.command, arguments);
        }
    }
    pthread_mutex_unlock(&scope->lock);
    tt_arena_free(&decoder.arena);
    for (size_t i = 0; i < TT_COUNT(s.points) * MOST_SETS; i++) {
        free(s.points[i / MOST_SETS].sets[i % MOST_SETS].dynamic_offsets.items);
        free(s.points[i / MOST_SETS].sets[i % MOST_SETS].pushed.items);
    }
}
