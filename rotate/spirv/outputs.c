/* Vertex, tessellation and geometry shaders: the outputs are turned at each way out, and at each emitted vertex.
 * Transform feedback reads outputs after that, so it gets a variable of its own with the upright position. */
#include "rotate/spirv/editor.h"

#define DEEPEST_TYPE 16

static const tt_route *position_of(const tt_editor *editor, const tt_outputs *outputs)
{
    TT_FOR_EACH (variable, &outputs->variables)
        if (tt_route_of(editor, *variable)->builtin == SpvBuiltInPosition)
            return tt_route_of(editor, *variable);
    return NULL;
}

/* The index of the decoration's word, if the instruction decorates the built-in or the variable around it. */
static uint32_t decoration_of(const tt_editor *editor, const tt_route *route, tt_instruction each)
{
    if (each.op == SpvOpDecorate && tt_word(each, 1) == route->variable)
        return 2;
    bool of_member = each.op == SpvOpMemberDecorate && route->through_block && tt_word(each, 2) == route->member;
    return of_member && tt_word(each, 1) == tt_pointee_of(editor, route->variable) ? 3 : 0;
}

/* Never too few. */
static uint32_t locations_in(const tt_editor *editor, uint32_t id, unsigned depth, unsigned *budget)
{
    tt_instruction type = depth < DEEPEST_TYPE && *budget ? tt_definition(editor, id) : (tt_instruction){0};
    uint32_t count = 0;
    *budget -= *budget > 0;
    switch (type.op) {
    case SpvOpTypeArray:
        tt_constant_value(editor, tt_word(type, 3), &count);
        return TT_MAX(count, 1u) * locations_in(editor, tt_word(type, 2), depth + 1, budget);
    case SpvOpTypeMatrix:
        return tt_word(type, 3) * locations_in(editor, tt_word(type, 2), depth + 1, budget);
    case SpvOpTypeStruct:
        for (uint32_t i = 2; i < type.count; i++)
            count += locations_in(editor, type.words[i], depth + 1, budget);
        return count;
    case SpvOpTypeVector:
        return tt_word(type, 3) > 2 && tt_word(tt_definition(editor, tt_word(type, 2)), 2) == 64 ? 2 : 1;
    default:
        return 1;
    }
}

static uint32_t first_free_location(const tt_editor *editor)
{
    uint32_t first = 0;
    unsigned budget = 65536;
    TT_FOR_EACH_INSTRUCTION (each, editor->module) {
        tt_instruction target = tt_definition(editor, tt_word(each, 1));
        uint32_t end = 0;
        if (each.op == SpvOpDecorate && tt_word(each, 2) == SpvDecorationLocation &&
            tt_word(target, 3) == SpvStorageClassOutput)
            end = tt_word(each, 3) + locations_in(editor, tt_pointee_of(editor, tt_word(each, 1)), 0, &budget);
        if (each.op == SpvOpMemberDecorate && tt_word(each, 3) == SpvDecorationLocation)
            end = tt_word(each, 4) + locations_in(editor, tt_word(target, 2 + (tt_word(each, 2) & 0xFFFF)), 0, &budget);
        first = TT_MAX(first, end);
    }
    return first;
}

void tt_prepare_outputs(tt_editor *editor, tt_outputs *outputs)
{
    static const SpvDecoration moved[] = {SpvDecorationOffset, SpvDecorationXfbBuffer, SpvDecorationXfbStride,
                                          SpvDecorationStream};
    const tt_route *position = outputs->position = position_of(editor, outputs);
    uint32_t values[TT_COUNT(moved)];
    bool found[TT_COUNT(moved)] = {0};
    TT_FOR_EACH_INSTRUCTION (each, editor->module) {
        uint32_t at = position ? decoration_of(editor, position, each) : 0;
        for (size_t i = 0; at && i < TT_COUNT(moved); i++) {
            if (tt_word(each, at) == moved[i]) {
                values[i] = tt_word(each, at + 1);
                found[i] = true;
            }
        }
    }
    if (!found[0] || !found[1] || editor->turn->ignores_feedback)
        return;
    uint32_t pointer = tt_type(&editor->out, SpvOpTypePointer, TT_WORDS(SpvStorageClassOutput, position->value_type));
    uint32_t variable = outputs->feedback_variable = editor->new_interface = editor->out.next_id++;
    tt_put_instruction(&editor->out.new_globals, SpvOpVariable, TT_WORDS(pointer, variable, SpvStorageClassOutput));
    tt_put_instruction(&editor->out.annotations, SpvOpDecorate,
                       TT_WORDS(variable, SpvDecorationLocation, first_free_location(editor)));
    for (size_t i = 0; i < TT_COUNT(moved); i++)
        if (found[i])
            tt_put_instruction(&editor->out.annotations, SpvOpDecorate, TT_WORDS(variable, moved[i], values[i]));
}

/* An output with no Offset is not captured. */
bool tt_drops_decoration(const tt_editor *editor, const tt_outputs *outputs, tt_instruction each)
{
    uint32_t at = outputs->feedback_variable ? decoration_of(editor, outputs->position, each) : 0;
    return at && tt_word(each, at) == SpvDecorationOffset;
}

typedef struct {
    uint32_t pointer, upright;
} turned_output;

static turned_output turn_output(tt_editor *editor, const tt_outputs *outputs, const tt_route *route)
{
    turned_output output = {route->variable, 0};
    if (route->through_block)
        output.pointer =
            TT_COMPUTE(&editor->out, AccessChain,
                       tt_type(&editor->out, SpvOpTypePointer, TT_WORDS(SpvStorageClassOutput, route->value_type)),
                       route->variable, tt_uint_constant(&editor->out, route->member));
    output.upright = TT_COMPUTE(&editor->out, Load, route->value_type, output.pointer);
    if (outputs->feedback_variable && route->builtin == SpvBuiltInPosition)
        tt_put_instruction(&editor->out.functions, SpvOpStore, TT_WORDS(outputs->feedback_variable, output.upright));
    uint32_t turned = tt_convert_builtin(editor, route, output.upright, true);
    tt_put_instruction(&editor->out.functions, SpvOpStore, TT_WORDS(output.pointer, turned));
    return output;
}

bool tt_patch_exit(tt_editor *editor, const tt_outputs *outputs, tt_instruction each, bool in_entry_function)
{
    bool is_geometry = tt_word(editor->entry_point, 1) == SpvExecutionModelGeometry;
    bool leaves = is_geometry ? each.op == SpvOpEmitVertex || each.op == SpvOpEmitStreamVertex
                              : each.op == SpvOpReturn && in_entry_function;
    if (!leaves)
        return false;
    turned_output turned[2]; /* the position and the shading rate */
    size_t count = TT_MIN(outputs->variables.count, TT_COUNT(turned));
    for (size_t i = 0; i < count; i++)
        turned[i] = turn_output(editor, outputs, tt_route_of(editor, outputs->variables.items[i]));
    tt_copy_instruction(&editor->out.functions, each);
    /* Outputs are undefined after a vertex, but they stay on most GPUs, and shaders come to rely on that. */
    for (size_t i = 0; is_geometry && i < count; i++)
        tt_put_instruction(&editor->out.functions, SpvOpStore, TT_WORDS(turned[i].pointer, turned[i].upright));
    return true;
}
