/* The operations of a fragment shader that have a direction. OpFwidth has none: it adds up both. */
#include <spirv/unified1/GLSL.std.450.h>
#include <string.h>

#include "rotate/spirv/editor.h"

static tt_affine directions(const tt_editor *editor)
{
    return tt_transform_affine(editor->turn->turn, (VkExtent2D){0, 0});
}

/* Each DPdy opcode follows its DPdx. A step along an upright axis is a step along one of the turned ones. */
static void patch_derivative(tt_editor *editor, tt_instruction each, SpvOp along_x)
{
    tt_affine map = directions(editor);
    int to_x = each.op == along_x ? map.xx : map.xy, to_y = each.op == along_x ? map.yx : map.yy;
    bool reversed = to_x + to_y < 0;
    uint32_t type = tt_word(each, 1), result = tt_word(each, 2);
    uint32_t turned = tt_compute(&editor->out, to_x ? along_x : (SpvOp)(along_x + 1), type, reversed ? 0 : result,
                                 TT_WORDS(tt_word(each, 3)));
    if (reversed)
        tt_compute(&editor->out, SpvOpFNegate, type, result, TT_WORDS(turned));
}

static bool is_standard_set(const tt_editor *editor, uint32_t id)
{
    tt_instruction set = tt_definition(editor, id);
    return set.op == SpvOpExtInstImport && !strcmp(tt_spirv_string(set, 2, NULL), "GLSL.std.450");
}

static bool patch_offset(tt_editor *editor, tt_instruction each)
{
    if (each.count != 7 || each.words[4] != GLSLstd450InterpolateAtOffset || !is_standard_set(editor, each.words[3]))
        return false;
    uint32_t vector =
        tt_type(&editor->out, SpvOpTypeVector, TT_WORDS(tt_type(&editor->out, SpvOpTypeFloat, TT_WORDS(32)), 2));
    uint32_t offset = tt_map_xy(editor, vector, each.words[6], directions(editor));
    tt_compute(&editor->out, each.op, each.words[1], each.words[2],
               TT_WORDS(each.words[3], each.words[4], each.words[5], offset));
    return true;
}

/* A quad's invocations are numbered x + 2y. */
static uint32_t turned_quad_index(const tt_editor *editor, uint32_t index)
{
    VkRect2D pixel = {{(int32_t)(index & 1), (int32_t)(index >> 1 & 1)}, {1, 1}};
    VkOffset2D turned = tt_transform_rect(editor->turn->turn, pixel, (VkExtent2D){2, 2}).offset;
    return (uint32_t)(turned.x + 2 * turned.y);
}

static uint32_t turned_broadcast_index(tt_editor *editor, uint32_t index)
{
    uint32_t value, table = 0;
    if (tt_constant_value(editor, index, &value))
        return tt_uint_constant(&editor->out, turned_quad_index(editor, value));
    for (uint32_t i = 0; i < 4; i++)
        table |= turned_quad_index(editor, i) << 2 * i;
    uint32_t type = tt_type(&editor->out, SpvOpTypeInt, TT_WORDS(32, 0));
    uint32_t shift = TT_COMPUTE(&editor->out, IAdd, type, index, index);
    uint32_t entry = TT_COMPUTE(&editor->out, ShiftRightLogical, type, tt_uint_constant(&editor->out, table), shift);
    return TT_COMPUTE(&editor->out, BitwiseAnd, type, entry, tt_uint_constant(&editor->out, 3));
}

static bool patch_quad(tt_editor *editor, tt_instruction each)
{
    uint32_t last = tt_word(each, 5), direction;
    if (each.count != 6)
        return false;
    if (each.op == SpvOpGroupNonUniformQuadBroadcast)
        last = turned_broadcast_index(editor, last);
    else if (tt_swaps_axes(editor->turn->turn) && tt_constant_value(editor, last, &direction) && direction < 2)
        last = tt_uint_constant(&editor->out, 1 - direction);
    else
        return false;
    tt_compute(&editor->out, each.op, each.words[1], each.words[2], TT_WORDS(each.words[3], each.words[4], last));
    return true;
}

bool tt_patch_direction(tt_editor *editor, tt_instruction each)
{
    static const SpvOp derivatives[] = {SpvOpDPdx, SpvOpDPdxFine, SpvOpDPdxCoarse};
    for (size_t i = 0; i < TT_COUNT(derivatives); i++) {
        if (each.op == derivatives[i] || each.op == derivatives[i] + 1) {
            patch_derivative(editor, each, derivatives[i]);
            return true;
        }
    }
    if (each.op == SpvOpGroupNonUniformQuadBroadcast || each.op == SpvOpGroupNonUniformQuadSwap)
        return patch_quad(editor, each);
    return each.op == SpvOpExtInst && patch_offset(editor, each);
}
