/* The state of turning one shader, for the files of this folder. */
#pragma once

#include "format/model/spirv_writer.h"
#include "rotate/spirv/patch.h"

/* Where an id leads, on the way from a variable down to a built-in within it. */
typedef struct {
    SpvBuiltIn builtin;
    bool leads;         /* the id is such a pointer */
    bool through_array; /* an array index comes first */
    bool through_block; /* then `member` */
    bool at_component;  /* it has gone past the built-in, to one component */
    uint32_t member;
    uint32_t variable;
    uint32_t value_type; /* of the built-in */
} tt_route;

typedef struct {
    tt_spirv module;
    const tt_shader_turn *turn;
    tt_error *error;
    uint32_t bound;
    const uint32_t **definitions; /* of imports, types, constants, variables and access chains, by id */
    tt_route *routes;             /* by id */
    tt_map turned_builtins;       /* see patch.c */
    tt_instruction entry_point;

    tt_spirv_writer out;
    uint32_t new_interface; /* a variable for the entry point to list, or 0 */
} tt_editor;

/* Its count is 0 for any other id. */
tt_instruction tt_definition(const tt_editor *editor, uint32_t id);

/* The type that a variable or another pointer points to. */
static inline uint32_t tt_pointee_of(const tt_editor *editor, uint32_t pointer)
{
    return tt_word(tt_definition(editor, tt_word(tt_definition(editor, pointer), 1)), 3);
}

/* Never NULL. Id 0, which an absent operand reads as, leads nowhere. */
const tt_route *tt_route_of(const tt_editor *editor, uint32_t id);

/* The value of a plain 32-bit constant. */
bool tt_constant_value(const tt_editor *editor, uint32_t id, uint32_t *value);

/* The vector with its first two components, which are 32-bit floats, taken through the map. */
uint32_t tt_map_xy(tt_editor *editor, uint32_t vector_type, uint32_t vector, tt_affine map);

/* The built-in's value as the turned pass has it, from the upright one; or back. */
uint32_t tt_convert_builtin(tt_editor *editor, const tt_route *route, uint32_t value, bool to_turned);

/* Each of these emits what stands for the instruction and returns true, or leaves it to the caller. */

/* loads_and_stores.c: converts a built-in wherever it is loaded or stored. */
bool tt_patch_access(tt_editor *editor, tt_instruction each);

/* fragment.c: derivatives, offsets and quads. */
bool tt_patch_direction(tt_editor *editor, tt_instruction each);

/* outputs.c: converts outputs as a vertex leaves. */
typedef struct {
    TT_ARRAY(uint32_t) variables; /* one for each built-in */
    const tt_route *position;     /* or NULL */
    uint32_t feedback_variable;
} tt_outputs;

void tt_prepare_outputs(tt_editor *editor, tt_outputs *outputs);
bool tt_drops_decoration(const tt_editor *editor, const tt_outputs *outputs, tt_instruction each);
bool tt_patch_exit(tt_editor *editor, const tt_outputs *outputs, tt_instruction each, bool in_entry_function);
