#include "capture/shaders.h"

#include <stdlib.h>

#include "capture/stream.h"
#include "format/model/shaders.h"

typedef struct {
    tt_layer_data *layer;
    TT_ARRAY(tt_spirv_binding) bindings;
    bool uses_addresses;
    tt_vertex_layout vertices;
} search;

static void add_binding(void *context, tt_spirv_binding binding)
{
    tt_check_memory(TT_APPEND(&((search *)context)->bindings, binding));
}

static void add_part(void *context, tt_handle_type type, uint64_t handle)
{
    search *s = context;
    const tt_shader_state *part = tt_state_by_id(s->layer, type, tt_id_of(s->layer, type, handle));
    if (!part)
        return;
    s->uses_addresses |= part->uses_addresses;
    if (part->vertices.source != TT_VERTICES_UNKNOWN)
        s->vertices = part->vertices;
    for (size_t i = 0; i < part->count; i++)
        add_binding(context, part->bindings[i]);
}

void tt_note_shaders(const tt_call *call)
{
    tt_handle_type type = tt_subject_of(call->command)->type;
    for (size_t i = 0, count = tt_subject_count(call); i < count; i++) {
        search found = {.layer = call->layer};
        tt_shader_visitor visitor = {&found, add_binding, .on_part = add_part};
        tt_check_memory(tt_visit_written_bindings(&visitor, call->command, call->arguments, i));
        if (visitor.is_binary)
            tt_warn(call->layer, "the program makes shader objects from binaries, which only this driver can read");
        if (call->command == TT_vkCreateGraphicsPipelines)
            tt_read_vertex_layout(&((const tt_vkCreateGraphicsPipelines *)call->arguments)->pCreateInfos[i],
                                  &found.vertices);
        size_t size = found.bindings.count * sizeof(tt_spirv_binding);
        tt_id id = tt_id_of(call->layer, type, tt_subject_at(call, i));
        tt_shader_state *state = tt_add_state(call->layer, type, id, sizeof *state + size);
        if (state) {
            state->uses_addresses =
                found.uses_addresses || tt_reach_of_code(call->command, call->arguments, i) & TT_ADDRESSED_BUFFERS;
            state->vertices = found.vertices;
            state->count = found.bindings.count;
            tt_copy_bytes(state->bindings, found.bindings.items, size);
        }
        free(found.bindings.items);
    }
}
