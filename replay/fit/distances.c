/* Shaders that use clip or cull distances without declaring the capability, as Zink's do for user clip planes. */
#include "format/model/spirv.h"
#include "replay/fit/fitter.h"
#include "replay/quirks.h"

#define WHOLE_VARIABLE UINT64_MAX

static uint64_t key_at(tt_instruction instruction, uint32_t index)
{
    return (uint64_t)tt_word(instruction, index) + 1;
}

/* A decoration is not enough: every gl_PerVertex has the members, and unwritten ones must not start to clip. */
static bool uses_undeclared(tt_fitter *fitter, tt_spirv module, SpvBuiltIn built_in, SpvCapability capability)
{
    tt_map places = {0}; /* by id + 1: the built-in's member index + 1, WHOLE_VARIABLE, or a constant + 1 */
    bool used = false;
    TT_FOR_EACH_INSTRUCTION (each, module) {
        uint64_t key = key_at(each, 1), place = 0;
        if (used || (each.op == SpvOpCapability && tt_word(each, 1) == capability))
            break;
        switch (each.op) {
        case SpvOpDecorate:
            place = tt_word(each, 2) == SpvDecorationBuiltIn && tt_word(each, 3) == built_in ? WHOLE_VARIABLE : 0;
            break;
        case SpvOpMemberDecorate:
            place = tt_word(each, 3) == SpvDecorationBuiltIn && tt_word(each, 4) == built_in ? key_at(each, 2) : 0;
            break;
        case SpvOpTypePointer:
            place = tt_map_get(&places, key_at(each, 3));
            break;
        case SpvOpVariable:
        case SpvOpConstant:
            place = each.op == SpvOpConstant ? key_at(each, 3) : tt_map_get(&places, key);
            key = key_at(each, 2);
            break;
        case SpvOpAccessChain:
        case SpvOpInBoundsAccessChain: {
            uint64_t base = tt_map_get(&places, key_at(each, 3));
            used = base == WHOLE_VARIABLE || (base && base == tt_map_get(&places, key_at(each, 4)));
            break;
        }
        case SpvOpLoad:
        case SpvOpStore:
        case SpvOpCopyMemory:
            used = tt_map_get(&places, each.op == SpvOpLoad ? key_at(each, 3) : key) == WHOLE_VARIABLE;
            break;
        default:
            break;
        }
        if (place && !tt_map_put(fitter->stage.error, &places, key, place))
            break;
    }
    tt_map_free(&places, NULL);
    return used;
}

static void declare(tt_fitter *fitter, VkShaderModuleCreateInfo *info, SpvBuiltIn built_in, SpvCapability capability)
{
    tt_spirv module = {info->pCode, info->pCode ? info->codeSize / 4 : 0};
    if (!uses_undeclared(fitter, module, built_in, capability))
        return;
    uint32_t *words = tt_rewrite_scratch(&fitter->stage, module.count + 2, sizeof *words);
    if (!words)
        return;
    memcpy(words, module.words, TT_SPIRV_HEADER_WORDS * sizeof *words);
    words[TT_SPIRV_HEADER_WORDS] = 2u << SpvWordCountShift | SpvOpCapability;
    words[TT_SPIRV_HEADER_WORDS + 1] = capability;
    memcpy(words + TT_SPIRV_HEADER_WORDS + 2, module.words + TT_SPIRV_HEADER_WORDS,
           (module.count - TT_SPIRV_HEADER_WORDS) * sizeof *words);
    info->pCode = words;
    info->codeSize = (module.count + 2) * sizeof *words;
    fitter->changed = true;
    tt_add_note(fitter->notes, "shaders that use clip or cull distances are made to declare them");
}

void tt_declare_distances(tt_fitter *fitter, VkShaderModuleCreateInfo *info)
{
    if (fitter->device->recorded.is_same || !tt_gpu_ignores_undeclared_distances(fitter->gpu))
        return;
    declare(fitter, info, SpvBuiltInClipDistance, SpvCapabilityClipDistance);
    declare(fitter, info, SpvBuiltInCullDistance, SpvCapabilityCullDistance);
}
