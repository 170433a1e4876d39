#include "capture/shaders.h"

#include <stdlib.h>

#include "capture/stream.h"
#include "format/model/shaders.h"

typedef struct {
    tt_layer_data *layer;
    TT_ARRAY(tt_spirv_binding) bindings;
} search;

static void add_binding(void *context, tt_spirv_binding binding)
{
    tt_check_memory(TT_APPEND(&((search *)context)->bindings, binding));
}

static void add_part(void *context, tt_handle_type type, uint64_t handle)
{
    tt_layer_data *layer = ((search *)context)->layer;
    const tt_shader_writes *part = tt_state_by_id(layer, type, tt_id_of(layer, type, handle));
    for (size_t i = 0; part && i < part->count; i++)
        add_binding(context, part->bindings[i]);
}

void tt_note_shaders(const tt_call *call)
{
    tt_handle_type type = tt_subject_of(call->command)->type;
    for (size_t i = 0, count = tt_subject_count(call); i < count; i++) {
        search found = {.layer = call->layer};
        tt_shader_visitor visitor = {&found, add_binding, add_part, false};
        tt_check_memory(tt_visit_written_bindings(&visitor, call->command, call->arguments, i));
        if (visitor.is_binary)
            tt_warn(call->layer, "the program makes shader objects from binaries, which only this driver can read");
        size_t size = found.bindings.count * sizeof(tt_spirv_binding);
        tt_id id = tt_id_of(call->layer, type, tt_subject_at(call, i));
        tt_shader_writes *writes = tt_add_state(call->layer, type, id, sizeof *writes + size);
        if (writes && size) {
            memcpy(writes->bindings, found.bindings.items, size);
            writes->count = found.bindings.count;
        }
        free(found.bindings.items);
    }
}
