/* Reads a module, finds its built-ins, and passes each instruction by the patches. */
#include <stdlib.h>
#include <string.h>

#include "rotate/spirv/editor.h"

bool tt_spirv_reads_frag_coord(tt_spirv module)
{
    TT_FOR_EACH_INSTRUCTION (each, module) {
        uint32_t at = each.op == SpvOpDecorate ? 2 : each.op == SpvOpMemberDecorate ? 3 : 0;
        if (at && tt_word(each, at) == SpvDecorationBuiltIn && tt_word(each, at + 1) == SpvBuiltInFragCoord)
            return true;
    }
    return false;
}

static bool is_of_stage(uint32_t model, VkShaderStageFlagBits stage)
{
    switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT:
        return model == SpvExecutionModelVertex;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT:
        return model == SpvExecutionModelTessellationEvaluation;
    case VK_SHADER_STAGE_GEOMETRY_BIT:
        return model == SpvExecutionModelGeometry;
    case VK_SHADER_STAGE_MESH_BIT_EXT:
        return model == SpvExecutionModelMeshEXT || model == SpvExecutionModelMeshNV;
    default:
        return model == SpvExecutionModelFragment;
    }
}

static bool depends_on_turn(const tt_editor *editor, uint32_t builtin, bool is_fragment)
{
    bool swaps = tt_swaps_axes(editor->turn->turn);
    if (!is_fragment)
        return builtin == SpvBuiltInPosition || (builtin == SpvBuiltInPrimitiveShadingRateKHR && swaps);
    return builtin == SpvBuiltInFragCoord || builtin == SpvBuiltInPointCoord || builtin == SpvBuiltInSamplePosition ||
           ((builtin == SpvBuiltInShadingRateKHR || builtin == SpvBuiltInFragSizeEXT) && swaps);
}

/* editor->turned_builtins has the decoration of each variable or block that holds one, by id, or else this. */
#define SEVERAL_BUILTINS UINT64_MAX

static void index_builtin(tt_editor *editor, tt_instruction each, bool is_fragment)
{
    uint32_t at = each.op == SpvOpDecorate ? 2 : each.op == SpvOpMemberDecorate ? 3 : 0, id = tt_word(each, 1);
    if (at && tt_word(each, at) == SpvDecorationBuiltIn &&
        depends_on_turn(editor, tt_word(each, at + 1), is_fragment) &&
        !tt_map_set(&editor->turned_builtins, id,
                    tt_map_get(&editor->turned_builtins, id) ? SEVERAL_BUILTINS : (uintptr_t)each.words))
        tt_out_of_memory(editor->error);
}

static void index_module(tt_editor *editor, VkShaderStageFlagBits stage, const char *entry)
{
    TT_FOR_EACH_INSTRUCTION (each, editor->module) {
        bool has_typed_result = each.op == SpvOpConstant || each.op == SpvOpConstantNull || each.op == SpvOpVariable ||
                                each.op == SpvOpAccessChain || each.op == SpvOpInBoundsAccessChain ||
                                each.op == SpvOpCopyObject;
        if (tt_is_core_type(each.op))
            tt_know_type(&editor->out, each);
        index_builtin(editor, each, stage == VK_SHADER_STAGE_FRAGMENT_BIT);
        uint32_t id = tt_is_core_type(each.op) || each.op == SpvOpExtInstImport ? tt_word(each, 1)
                      : has_typed_result                                        ? tt_word(each, 2)
                                                                                : 0;
        if (id && id < editor->bound)
            editor->definitions[id] = each.words;
        if (each.op == SpvOpEntryPoint && is_of_stage(tt_word(each, 1), stage) &&
            !strcmp(tt_spirv_string(each, 3, NULL), entry))
            editor->entry_point = each;
    }
}

/* A variable is a built-in itself, or a block with one, or in a mesh shader an array of either. */
static void find_route(tt_editor *editor, uint32_t id, bool is_fragment)
{
    tt_instruction variable = tt_definition(editor, id);
    if (variable.op != SpvOpVariable ||
        tt_word(variable, 3) != (is_fragment ? SpvStorageClassInput : SpvStorageClassOutput))
        return;
    tt_route route = {.variable = id, .value_type = tt_word(tt_definition(editor, tt_word(variable, 1)), 3)};
    route.through_array = tt_definition(editor, route.value_type).op == SpvOpTypeArray;
    uint32_t element = route.value_type =
        route.through_array ? tt_word(tt_definition(editor, route.value_type), 2) : route.value_type;
    uint64_t own = tt_map_get(&editor->turned_builtins, id),
             found = own ? own : tt_map_get(&editor->turned_builtins, element);
    if (found == SEVERAL_BUILTINS) {
        tt_fail(editor->error, TT_UNSUPPORTED,
                "cannot turn a shader with two turned built-ins in one block; use --strategy compose");
    } else if (found) {
        tt_instruction decoration = tt_instruction_at(editor->module, tt_pointer(found));
        bool of_member = decoration.op == SpvOpMemberDecorate;
        route.leads = true;
        route.builtin = (SpvBuiltIn)tt_word(decoration, of_member ? 4 : 3);
        route.through_block = of_member;
        route.member = of_member ? tt_word(decoration, 2) & 0xFFFF : 0;
        route.value_type = of_member ? tt_word(tt_definition(editor, element), 2 + route.member) : element;
    }
    editor->routes[id] = route;
}

static void copy_entry_point(tt_editor *editor, tt_instruction each)
{
    size_t start = editor->out.preamble.size;
    tt_copy_instruction(&editor->out.preamble, each);
    if (each.words != editor->entry_point.words || !editor->new_interface ||
        !tt_buffer_append(&editor->out.preamble, &editor->new_interface, 4))
        return;
    uint32_t longer = each.words[0] + (1u << SpvWordCountShift);
    memcpy(editor->out.preamble.data + start, &longer, sizeof longer);
}

static void patch_instructions(tt_editor *editor, VkShaderStageFlagBits stage, const tt_outputs *outputs)
{
    bool is_fragment = stage == VK_SHADER_STAGE_FRAGMENT_BIT,
         converts_each_access = is_fragment || stage == VK_SHADER_STAGE_MESH_BIT_EXT;
    bool in_globals = false;
    uint32_t function = 0;
    TT_FOR_EACH_INSTRUCTION (each, editor->module) {
        function = each.op == SpvOpFunction ? TT_MAX(tt_word(each, 2), 1u) : function;
        in_globals |= !tt_precedes_types(each.op);
        if (function) {
            bool patched = converts_each_access
                               ? tt_patch_access(editor, each) || (is_fragment && tt_patch_direction(editor, each))
                               : tt_patch_exit(editor, outputs, each, function == tt_word(editor->entry_point, 2));
            if (!patched)
                tt_copy_instruction(&editor->out.functions, each);
        } else if (in_globals) {
            tt_copy_instruction(&editor->out.globals, each);
        } else if (each.op == SpvOpEntryPoint) {
            copy_entry_point(editor, each);
        } else if (!tt_is_annotation(each.op) || !tt_drops_decoration(editor, outputs, each)) {
            tt_copy_instruction(&editor->out.preamble, each);
        }
    }
}

static void patch(tt_editor *editor, VkShaderStageFlagBits stage, const char *entry, tt_buffer *out)
{
    index_module(editor, stage, entry);
    if (!editor->entry_point.count) {
        tt_fail(editor->error, TT_BAD_FILE, "a shader lacks the entry point that its pipeline names");
        return;
    }
    tt_outputs outputs = {0};
    uint32_t first;
    tt_spirv_string(editor->entry_point, 3, &first);
    for (uint32_t i = first; i < editor->entry_point.count; i++) {
        uint32_t id = editor->entry_point.words[i];
        bool is_new = !tt_route_of(editor, id)->leads;
        find_route(editor, id, stage == VK_SHADER_STAGE_FRAGMENT_BIT);
        if (is_new && tt_route_of(editor, id)->leads && !TT_APPEND(&outputs.variables, id))
            tt_out_of_memory(editor->error);
    }
    if (stage != VK_SHADER_STAGE_FRAGMENT_BIT && stage != VK_SHADER_STAGE_MESH_BIT_EXT)
        tt_prepare_outputs(editor, &outputs);
    patch_instructions(editor, stage, &outputs);
    if (editor->out.next_id > TT_SPIRV_ID_LIMIT || (editor->new_interface && editor->entry_point.count == UINT16_MAX))
        tt_fail(editor->error, TT_UNSUPPORTED,
                "cannot turn a shader that is at a limit of SPIR-V; use --strategy compose");
    else if (editor->out.changed)
        tt_require_memory(editor->error, tt_assemble(&editor->out, editor->module, out));
    free(outputs.variables.items);
}

bool tt_patch_shader(tt_spirv module, VkShaderStageFlagBits stage, const char *entry, const tt_shader_turn *turn,
                     tt_buffer *out, tt_error *error)
{
    if (!tt_spirv_is_whole(module))
        return tt_fail(error, TT_BAD_FILE, "a shader is not valid SPIR-V");
    tt_editor editor = {.module = module,
                        .turn = turn,
                        .error = error,
                        .bound = tt_spirv_bound(module),
                        .out = {.next_id = tt_spirv_bound(module)}};
    editor.definitions = tt_allocate(editor.bound, sizeof *editor.definitions, error);
    editor.routes = tt_allocate(editor.bound, sizeof *editor.routes, error);
    if (editor.definitions && editor.routes)
        patch(&editor, stage, entry, out);
    free(editor.definitions);
    free(editor.routes);
    tt_spirv_writer_free(&editor.out);
    tt_map_free(&editor.turned_builtins, NULL);
    return !error->status;
}
