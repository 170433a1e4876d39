/* Checks a shader's SPIR-V version, capabilities and extensions against the GPU. */
#include "format/model/spirv.h"
#include "replay/fit/fitter.h"

/* Checks `extension`, or else `capability`. One that vk.xml does not list is left to the driver. */
static void check_requirement(tt_fitter *fitter, int32_t capability, const char *extension)
{
    const tt_spirv_need *unmet = NULL;
    for (const tt_spirv_need *need = tt_known_spirv_needs; need < tt_known_spirv_needs + tt_known_spirv_need_count;
         need++) {
        if (extension ? strcmp(need->name, extension) != 0 : need->capability != capability)
            continue;
        if (need->feature ? tt_has_feature(&fitter->gpu->capabilities, need->feature)
                          : tt_gpu_has(fitter, need->origin))
            return;
        unmet = unmet ? unmet : need;
    }
    if (unmet)
        tt_refuse_missing(fitter, "%s for shaders with %s",
                          unmet->feature ? unmet->feature : tt_origin_name(unmet->origin).text, unmet->name);
}

static void check_version(tt_fitter *fitter, uint32_t version)
{
    static const unsigned newest_spirv[] = {0, 3, 5, 6};
    unsigned vulkan = VK_API_VERSION_MINOR(fitter->gpu->properties->apiVersion), minor = version >> 8 & 0xFF;
    if (vulkan < TT_COUNT(newest_spirv) && minor > newest_spirv[vulkan] &&
        !(minor == 4 && tt_has_extension(&fitter->gpu->capabilities, VK_KHR_SPIRV_1_4_EXTENSION_NAME)))
        tt_refuse_missing(fitter, "SPIR-V 1.%u", minor);
}

static void note_store(void *stores, TT_UNUSED tt_spirv_binding binding)
{
    *(bool *)stores = true;
}

/* These two features have no SPIR-V capability. If any entry point of the module may store, all stores count as its. */
static void check_stores(tt_fitter *fitter, tt_spirv module)
{
    const char *missing = NULL;
    TT_FOR_EACH_INSTRUCTION (each, module) {
        if (each.op != SpvOpEntryPoint)
            continue;
        uint32_t model = tt_word(each, 1);
        missing = model == SpvExecutionModelFragment ? "fragmentStoresAndAtomics" : "vertexPipelineStoresAndAtomics";
        if (model > SpvExecutionModelFragment || !tt_is_dropped(fitter, missing))
            return;
    }
    bool stores = false;
    if (missing && tt_require_memory(fitter->stage.error, tt_spirv_written_bindings(module, note_store, &stores)) &&
        stores)
        tt_refuse_missing(fitter, "the feature %s", missing);
}

void tt_check_shader(tt_fitter *fitter, const void *code, size_t size)
{
    tt_spirv module = {code, code ? size / 4 : 0};
    check_stores(fitter, module);
    if (!fitter->device->recorded.is_same && tt_spirv_bound(module))
        check_version(fitter, module.words[1]);
    TT_FOR_EACH_INSTRUCTION (each, module) {
        if (each.op == SpvOpFunction)
            break;
        fitter->device->reads_draw_index |= each.op == SpvOpDecorate && tt_word(each, 2) == SpvDecorationBuiltIn &&
                                            tt_word(each, 3) == SpvBuiltInDrawIndex;
        if (!fitter->device->recorded.is_same && (each.op == SpvOpCapability || each.op == SpvOpExtension))
            check_requirement(fitter, (int32_t)(tt_word(each, 1) & INT32_MAX),
                              each.op == SpvOpExtension ? tt_spirv_string(each, 1, NULL) : NULL);
    }
}
