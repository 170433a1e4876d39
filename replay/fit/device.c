/* Creating the device with as much of what the program enabled as the GPU has. */
#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "replay/fit/fitter.h"

typedef struct {
    const char **items;
    size_t count, capacity;
    tt_map hashes; /* a trace may list any number of names */
} name_list;

static uint64_t hash_of(const char *name)
{
    return XXH3_64bits(name, strlen(name));
}

static bool is_listed(const name_list *list, const char *name)
{
    return tt_map_get(&list->hashes, hash_of(name));
}

static void add_name(tt_fitter *fitter, name_list *list, const char *name)
{
    if (!is_listed(list, name))
        tt_require_memory(fitter->stage.error, TT_APPEND(list, name) && tt_map_set(&list->hashes, hash_of(name), 1));
}

static void free_names(name_list *list)
{
    free(list->items);
    tt_map_free(&list->hashes, NULL);
}

static void note_list(tt_fitter *fitter, const char *what, const name_list *list)
{
    tt_buffer text = {0};
    TT_FOR_EACH (name, list) {
        tt_buffer_append(&text, " ", 1);
        tt_buffer_append(&text, *name, strlen(*name));
    }
    if (tt_require_memory(fitter->stage.error, !text.failed) && text.size)
        tt_add_note(fitter->notes, "%s that the program enabled and this GPU lacks:%.*s", what, (int)text.size,
                    text.data);
    tt_buffer_free(&text);
}

static unsigned minor_version(const tt_fitter *fitter)
{
    return VK_API_VERSION_MINOR(fitter->gpu->properties->apiVersion);
}

static bool can_enable(const tt_fitter *fitter, tt_extension_id id)
{
    /* These depend on instance extensions for surfaces, which replay does not enable. */
    static const char *const for_windows[] = {"swapchain", "present", "display", "hdr_metadata", "full_screen"};
    if (id == TT_EXTENSION_COUNT || tt_extensions[id].hidden_because ||
        !tt_has_extension(&fitter->gpu->capabilities, tt_extensions[id].name))
        return false;
    for (size_t i = 0; i < TT_COUNT(for_windows); i++)
        if (strstr(tt_extensions[id].name, for_windows[i]))
            return id == TT_VK_KHR_swapchain && fitter->gpu->has_swapchains;
    return true;
}

static void choose_extensions(tt_fitter *fitter, const VkDeviceCreateInfo *info, name_list *chosen)
{
    name_list dropped = {0};
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        const char *name = info->ppEnabledExtensionNames[i];
        tt_extension_id id = tt_extension_named(name),
                        successor = id == TT_EXTENSION_COUNT ? id : tt_extensions[id].successor;
        bool is_core = id != TT_EXTENSION_COUNT && tt_extensions[id].core <= minor_version(fitter);
        if (can_enable(fitter, id) || can_enable(fitter, successor))
            add_name(fitter, chosen, tt_extensions[can_enable(fitter, id) ? id : successor].name);
        else if (!is_core && (id == TT_EXTENSION_COUNT || !tt_has_extension(&fitter->gpu->capabilities, name)))
            add_name(fitter, &dropped, name);
    }
    /* What was core for the program may be an extension here. VK_KHR_portability_subset has to be enabled where it
     * exists (VUID-VkDeviceCreateInfo-pProperties-04451). */
    for (tt_extension_id id = 0; id < TT_EXTENSION_COUNT; id++) {
        bool was_core = tt_extensions[id].core > minor_version(fitter) &&
                        tt_extensions[id].core <= fitter->device->recorded.minor_version;
        if ((was_core || id == TT_VK_KHR_swapchain || id == TT_VK_KHR_portability_subset) && can_enable(fitter, id))
            add_name(fitter, chosen, tt_extensions[id].name);
    }
    fitter->gpu_differs |= dropped.count > 0;
    note_list(fitter, "extensions", &dropped);
    free_names(&dropped);
}

typedef struct {
    tt_fitter *fitter;
    name_list names;
} feature_gathering;

static bool holds_features(TT_UNUSED void *context, const tt_struct *layout, TT_UNUSED void *data)
{
    return layout->role == TT_ROLE_FEATURES || layout == &tt_structs[TT_VkDeviceCreateInfo] ||
           layout == &tt_structs[TT_VkPhysicalDeviceFeatures2] || layout == &tt_structs[TT_VkPhysicalDeviceFeatures];
}

static void gather_feature(void *context, const tt_member *member, void *value)
{
    feature_gathering *gathering = context;
    if (member->kind == TT_KIND_BOOL && *(VkBool32 *)value)
        add_name(gathering->fitter, &gathering->names, member->name);
}

/* These extensions had no feature until they became core. */
static const struct {
    const char *extension, *feature;
} implied[] = {
    {VK_KHR_SHADER_DRAW_PARAMETERS_EXTENSION_NAME, "shaderDrawParameters"},
    {VK_KHR_DRAW_INDIRECT_COUNT_EXTENSION_NAME, "drawIndirectCount"},
    {VK_KHR_SAMPLER_MIRROR_CLAMP_TO_EDGE_EXTENSION_NAME, "samplerMirrorClampToEdge"},
    {VK_EXT_DESCRIPTOR_INDEXING_EXTENSION_NAME, "descriptorIndexing"},
    {VK_EXT_SAMPLER_FILTER_MINMAX_EXTENSION_NAME, "samplerFilterMinmax"},
    {VK_EXT_SHADER_VIEWPORT_INDEX_LAYER_EXTENSION_NAME, "shaderOutputViewportIndex"},
    {VK_EXT_SHADER_VIEWPORT_INDEX_LAYER_EXTENSION_NAME, "shaderOutputLayer"},
    {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, "pushDescriptor"},
};

/* These features of extensions are part of Vulkan 1.3, where no feature bit enables them. */
static const char *const always_on_in_1_3[] = {"extendedDynamicState", "extendedDynamicState2", "texelBufferAlignment"};

static void add_implied_features(tt_fitter *fitter, const VkDeviceCreateInfo *info, name_list *features)
{
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        for (size_t j = 0; j < TT_COUNT(implied); j++)
            if (!strcmp(info->ppEnabledExtensionNames[i], implied[j].extension) &&
                tt_has_feature(&fitter->gpu->capabilities, implied[j].feature))
                add_name(fitter, features, implied[j].feature);
    for (size_t i = 0;
         fitter->device->recorded.minor_version >= 3 && minor_version(fitter) < 3 && i < TT_COUNT(always_on_in_1_3);
         i++)
        if (tt_has_feature(&fitter->gpu->capabilities, always_on_in_1_3[i]))
            add_name(fitter, features, always_on_in_1_3[i]);
}

/* From 1.2 on, VkPhysicalDeviceVulkan1xFeatures hold the core features, and the structs that they replace may not be
 * in the same chain (VUID-VkDeviceCreateInfo-pNext-02829, 02830 and 06532). */
static bool belongs_in_chain(const tt_fitter *fitter, const tt_struct *layout, const name_list *extensions)
{
    if (layout->origin->core <= minor_version(fitter))
        return minor_version(fitter) < 2 ||
               !strncmp(layout->name, "VkPhysicalDeviceVulkan1", strlen("VkPhysicalDeviceVulkan1"));
    for (unsigned i = 0; i < layout->origin->extension_count; i++)
        if (is_listed(extensions, tt_extensions[layout->origin->extensions[i]].name))
            return true;
    return false;
}

/* A copy of the GPU's feature struct with only the wanted features enabled, or NULL if that leaves none. */
static void *copy_wanted_features(tt_fitter *fitter, const tt_struct *layout, const void *offered,
                                  const name_list *wanted)
{
    char *copy = tt_rewrite_scratch(&fitter->stage, 1, layout->size);
    bool any = false;
    for (const tt_member *member = layout->members; copy && member < layout->members + layout->member_count; member++) {
        bool on = member->kind == TT_KIND_BOOL && tt_load((const char *)offered + member->offset, member->size) &&
                  is_listed(wanted, member->name);
        if (on || member->kind == TT_KIND_STYPE)
            memcpy(copy + member->offset, (const char *)offered + member->offset, member->size);
        any |= on;
    }
    return any ? copy : NULL;
}

static bool is_enabled_implicitly(const tt_fitter *fitter, const char *feature, const name_list *extensions)
{
    for (size_t i = 0; i < TT_COUNT(always_on_in_1_3); i++)
        if (!strcmp(feature, always_on_in_1_3[i]))
            return minor_version(fitter) >= 3;
    for (size_t i = 0; i < TT_COUNT(implied); i++)
        if (!strcmp(feature, implied[i].feature))
            return is_listed(extensions, implied[i].extension);
    return false;
}

static void drop_features(tt_fitter *fitter, name_list *wanted, const name_list *extensions)
{
    name_list dropped = {0};
    feature_gathering gpu = {.fitter = fitter};
    tt_visit(&(tt_visitor){.on_value = gather_feature, .context = &gpu}, &tt_structs[TT_VkPhysicalDeviceFeatures2],
             tt_mutable(fitter->gpu->capabilities.pFeatures));
    TT_FOR_EACH (name, wanted) {
        bool offered = is_listed(&gpu.names, *name);
        if (!strcmp(*name, "bufferDeviceAddressCaptureReplay"))
            fitter->device->replays_addresses = offered && fitter->device->recorded.is_same;
        else if (!offered && !is_enabled_implicitly(fitter, *name, extensions))
            add_name(fitter, &dropped, *name);
    }
    TT_FOR_EACH (name, &dropped)
        if (!tt_is_dropped(fitter, *name))
            TT_ADD(fitter->stage.error, &fitter->device->dropped_features, *name);
    fitter->gpu_differs |= dropped.count > 0;
    note_list(fitter, "features", &dropped);
    free_names(&dropped);
    free_names(&gpu.names);
    tt_prepare_feature_rules(fitter);
}

void tt_fit_device(tt_fitter *fitter, tt_vkCreateDevice *call)
{
    VkDeviceCreateInfo *info = tt_mutable(call->pCreateInfo);
    const VkPhysicalDeviceFeatures2 *offered = fitter->gpu->capabilities.pFeatures;
    name_list extensions = {0};
    feature_gathering wanted = {.fitter = fitter};
    choose_extensions(fitter, info, &extensions);
    tt_visit(&(tt_visitor){holds_features, gather_feature, .context = &wanted}, &tt_structs[TT_VkDeviceCreateInfo],
             info);
    add_implied_features(fitter, info, &wanted.names);
    drop_features(fitter, &wanted.names, &extensions);
    /* The rest of the pNext chain does not apply to replay, and a trace may never enable a layer. */
    *info = (VkDeviceCreateInfo){
        .sType = info->sType,
        .queueCreateInfoCount = info->queueCreateInfoCount,
        .pQueueCreateInfos = info->pQueueCreateInfos,
        .enabledExtensionCount = (uint32_t)extensions.count,
        .ppEnabledExtensionNames =
            tt_arena_copy(&fitter->stage.decoder.arena, extensions.items, extensions.count * sizeof(char *)),
        .pEnabledFeatures =
            copy_wanted_features(fitter, &tt_structs[TT_VkPhysicalDeviceFeatures], &offered->features, &wanted.names)};
    for (const VkBaseInStructure *node = offered->pNext; node; node = node->pNext) {
        const tt_struct *layout = tt_struct_of(node->sType);
        void *enabled = belongs_in_chain(fitter, layout, &extensions)
                            ? copy_wanted_features(fitter, layout, node, &wanted.names)
                            : NULL;
        if (enabled)
            tt_chain_add(info, enabled);
    }
    tt_require_memory(fitter->stage.error, info->ppEnabledExtensionNames != NULL);
    tt_fit_queue_requests(fitter, info);
    fitter->changed = true;
    free_names(&extensions);
    free_names(&wanted.names);
}
