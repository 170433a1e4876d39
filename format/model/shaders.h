/* The descriptor bindings that a shader module, a pipeline or a shader object may write through. */
#pragma once

#include "format/codec/schema.h"
#include "format/model/addresses.h"

typedef struct {
    void *context;
    void (*on_binding)(void *context, tt_spirv_binding binding);
    /* A module or a pipeline library that the object is made of, and whose bindings count too. */
    void (*on_part)(void *context, tt_handle_type type, uint64_t handle);
    bool is_binary; /* set for a shader object without SPIR-V, which may write anything */
} tt_shader_visitor;

/* For the object at `index` of those that the call creates. False if memory ran out. */
bool tt_visit_written_bindings(tt_shader_visitor *visitor, tt_command_id command, const void *arguments, size_t index);

/* What that object's own code may reach by device address: bits of addresses.h. Its parts are not counted. */
unsigned tt_reach_of_code(tt_command_id command, const void *arguments, size_t index);
