/* The descriptor bindings that each shader module, pipeline and shader object may write through. */
#pragma once

#include "capture/scope.h"
#include "format/spirv.h"

/* The facts of those objects. One that writes nothing has an empty list. */
typedef struct {
    tt_facts facts;
    size_t count;
    tt_spirv_binding bindings[];
} tt_shader_writes;
