#include "rotate/spirv/editor.h"

#include <string.h>

tt_instruction tt_definition(const tt_editor *editor, uint32_t id)
{
    const uint32_t *words = id < editor->bound ? editor->definitions[id] : NULL;
    return words ? tt_instruction_at(editor->module, words) : (tt_instruction){0};
}

const tt_route *tt_route_of(const tt_editor *editor, uint32_t id)
{
    static const tt_route nowhere;
    return id && id < editor->bound ? &editor->routes[id] : &nowhere;
}

static uint32_t float_constant(tt_editor *editor, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return tt_constant(&editor->out, tt_type(&editor->out, SpvOpTypeFloat, TT_WORDS(32)), bits);
}

bool tt_constant_value(const tt_editor *editor, uint32_t id, uint32_t *value)
{
    tt_instruction constant = tt_definition(editor, id);
    *value = tt_word(constant, 3);
    return constant.op == SpvOpConstant || constant.op == SpvOpConstantNull;
}

/* Negating and exchanging are exact, so an invariant position stays invariant. */
static uint32_t map_component(tt_editor *editor, uint32_t vector, int from_x, int from_y, int64_t offset)
{
    uint32_t scalar = tt_type(&editor->out, SpvOpTypeFloat, TT_WORDS(32));
    uint32_t value = TT_COMPUTE(&editor->out, CompositeExtract, scalar, vector, from_x ? 0 : 1);
    if (from_x + from_y > 0)
        return value;
    return offset ? TT_COMPUTE(&editor->out, FSub, scalar, float_constant(editor, (float)offset), value)
                  : TT_COMPUTE(&editor->out, FNegate, scalar, value);
}

uint32_t tt_map_xy(tt_editor *editor, uint32_t vector_type, uint32_t vector, tt_affine map)
{
    uint32_t x = map_component(editor, vector, map.xx, map.xy, map.x0),
             y = map_component(editor, vector, map.yx, map.yy, map.y0);
    uint32_t half = TT_COMPUTE(&editor->out, CompositeInsert, vector_type, x, vector, 0);
    return TT_COMPUTE(&editor->out, CompositeInsert, vector_type, y, half, 1);
}

/* A shading rate with its horizontal and vertical bits exchanged. */
static uint32_t swap_rate(tt_editor *editor, uint32_t type, uint32_t rate)
{
    uint32_t two = tt_uint_constant(&editor->out, 2), three = tt_uint_constant(&editor->out, 3);
    uint32_t vertical = TT_COMPUTE(&editor->out, BitwiseAnd, type, rate, three);
    uint32_t shifted = TT_COMPUTE(&editor->out, ShiftRightLogical, type, rate, two);
    uint32_t horizontal = TT_COMPUTE(&editor->out, BitwiseAnd, type, shifted, three);
    uint32_t raised = TT_COMPUTE(&editor->out, ShiftLeftLogical, type, vertical, two);
    return TT_COMPUTE(&editor->out, BitwiseOr, type, raised, horizontal);
}

uint32_t tt_convert_builtin(tt_editor *editor, const tt_route *route, uint32_t value, bool to_turned)
{
    const tt_shader_turn *turn = editor->turn;
    tt_transform transform = route->builtin == SpvBuiltInPosition ? turn->clip : turn->turn;
    VkExtent2D size = {0, 0};
    switch (route->builtin) {
    case SpvBuiltInShadingRateKHR:
    case SpvBuiltInPrimitiveShadingRateKHR:
        return swap_rate(editor, route->value_type, value);
    case SpvBuiltInFragSizeEXT:
        return TT_COMPUTE(&editor->out, VectorShuffle, route->value_type, value, value, 1, 0);
    case SpvBuiltInFragCoord:
        size = turn->upright;
        break;
    case SpvBuiltInPointCoord:
    case SpvBuiltInSamplePosition:
        size = (VkExtent2D){1, 1};
        break;
    default:
        break;
    }
    return tt_map_xy(editor, route->value_type, value,
                     to_turned ? tt_transform_affine(transform, size)
                               : tt_transform_affine(tt_invert(transform), tt_transform_extent(transform, size)));
}
