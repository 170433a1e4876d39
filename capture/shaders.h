/* The descriptor bindings that each shader module, pipeline and shader object may write through, and what it reads
 * without descriptors. */
#pragma once

#include "capture/forward.h"
#include "format/model/spirv.h"
#include "format/model/vertex_input.h"

/* The state of those objects. One that writes nothing has an empty list. They never change, so need no lock. */
typedef struct {
    tt_object_header state;
    bool uses_addresses;
    tt_vertex_layout vertices; /* of a graphics pipeline */
    size_t count;
    tt_spirv_binding bindings[];
} tt_shader_state;

/* Gives their state to the modules, pipelines or shader objects that the call has made. */
void tt_note_shaders(const tt_call *call);
