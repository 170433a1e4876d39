#include "rotate/spirv/editor.h"

#include <string.h>
#include <xxhash.h>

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

static void put_word(tt_buffer *section, uint32_t word)
{
    tt_buffer_append(section, &word, sizeof word);
}

static void put_opcode(tt_buffer *section, SpvOp op, size_t operand_count)
{
    section->failed |= operand_count >= UINT16_MAX;
    put_word(section, (uint32_t)(operand_count + 1) << SpvWordCountShift | op);
}

void tt_put_instruction(tt_buffer *section, SpvOp op, const uint32_t *operands, size_t count)
{
    put_opcode(section, op, count);
    tt_buffer_append(section, operands, count * sizeof *operands);
}

void tt_copy_instruction(tt_buffer *section, tt_instruction instruction)
{
    tt_buffer_append(section, instruction.words, instruction.count * sizeof *instruction.words);
}

uint32_t tt_compute(tt_editor *editor, SpvOp op, uint32_t type, uint32_t result, const uint32_t *operands, size_t count)
{
    result = result ? result : editor->next_id++;
    put_opcode(&editor->functions, op, count + 2);
    put_word(&editor->functions, type);
    put_word(&editor->functions, result);
    tt_buffer_append(&editor->functions, operands, count * sizeof *operands);
    editor->changed = true;
    return result;
}

static uint32_t remember(tt_editor *editor, uint64_t hash, uint32_t id)
{
    editor->new_globals.failed |= !tt_map_set(&editor->known_globals, hash, id);
    return id;
}

void tt_know_type(tt_editor *editor, tt_instruction type)
{
    if (type.count < 2)
        return;
    uint64_t hash = XXH3_64bits_withSeed(type.words + 2, (type.count - 2) * sizeof *type.words, type.op);
    if (!tt_map_get(&editor->known_globals, hash))
        remember(editor, hash, type.words[1]);
}

/* SPIR-V forbids declaring a scalar or a vector type twice. */
uint32_t tt_type(tt_editor *editor, SpvOp op, const uint32_t *operands, size_t count)
{
    uint64_t hash = XXH3_64bits_withSeed(operands, count * sizeof *operands, op);
    uint32_t id = (uint32_t)tt_map_get(&editor->known_globals, hash);
    if (id)
        return id;
    put_opcode(&editor->new_globals, op, count + 1);
    put_word(&editor->new_globals, editor->next_id);
    tt_buffer_append(&editor->new_globals, operands, count * sizeof *operands);
    return remember(editor, hash, editor->next_id++);
}

static uint32_t constant(tt_editor *editor, uint32_t type, uint32_t bits)
{
    uint64_t hash = XXH3_64bits_withSeed((uint32_t[]){type, bits}, 2 * sizeof bits, SpvOpConstant);
    uint32_t id = (uint32_t)tt_map_get(&editor->known_globals, hash);
    if (id)
        return id;
    tt_put_instruction(&editor->new_globals, SpvOpConstant, TT_WORDS(type, editor->next_id, bits));
    return remember(editor, hash, editor->next_id++);
}

uint32_t tt_uint_constant(tt_editor *editor, uint32_t value)
{
    return constant(editor, tt_type(editor, SpvOpTypeInt, TT_WORDS(32, 0)), value);
}

static uint32_t float_constant(tt_editor *editor, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return constant(editor, tt_type(editor, SpvOpTypeFloat, TT_WORDS(32)), bits);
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
    uint32_t scalar = tt_type(editor, SpvOpTypeFloat, TT_WORDS(32));
    uint32_t value = TT_COMPUTE(editor, CompositeExtract, scalar, vector, from_x ? 0 : 1);
    if (from_x + from_y > 0)
        return value;
    return offset ? TT_COMPUTE(editor, FSub, scalar, float_constant(editor, (float)offset), value)
                  : TT_COMPUTE(editor, FNegate, scalar, value);
}

uint32_t tt_map_xy(tt_editor *editor, uint32_t vector_type, uint32_t vector, tt_affine map)
{
    uint32_t x = map_component(editor, vector, map.xx, map.xy, map.x0),
             y = map_component(editor, vector, map.yx, map.yy, map.y0);
    uint32_t half = TT_COMPUTE(editor, CompositeInsert, vector_type, x, vector, 0);
    return TT_COMPUTE(editor, CompositeInsert, vector_type, y, half, 1);
}

/* A shading rate with its horizontal and vertical bits exchanged. */
static uint32_t swap_rate(tt_editor *editor, uint32_t type, uint32_t rate)
{
    uint32_t two = tt_uint_constant(editor, 2), three = tt_uint_constant(editor, 3);
    uint32_t vertical = TT_COMPUTE(editor, BitwiseAnd, type, rate, three);
    uint32_t shifted = TT_COMPUTE(editor, ShiftRightLogical, type, rate, two);
    uint32_t horizontal = TT_COMPUTE(editor, BitwiseAnd, type, shifted, three);
    uint32_t raised = TT_COMPUTE(editor, ShiftLeftLogical, type, vertical, two);
    return TT_COMPUTE(editor, BitwiseOr, type, raised, horizontal);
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
        return TT_COMPUTE(editor, VectorShuffle, route->value_type, value, value, 1, 0);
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
