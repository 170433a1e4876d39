/* The extensions, features and limits that the program is told of: nothing that cannot be recorded, and nothing that a
 * target device lacks. */
#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/platform.h"
#include "capture/targets.h"
#include "format/codec/visit.h"

static bool is_recordable(const char *extension)
{
    return !tt_why_hidden(tt_extension_named(extension));
}

/* Replay has a swapchain of its own, and leaves other processes out, so a target need not have these. */
static bool is_on_all_targets(const char *extension)
{
    if (!strcmp(extension, VK_KHR_SWAPCHAIN_EXTENSION_NAME) || strstr(extension, "_external_"))
        return true;
    TT_FOR_EACH (target, tt_targets())
        if (!tt_has_extension(*target, extension))
            return false;
    return true;
}

static void say_hidden_once(const VkExtensionProperties *all, uint32_t count)
{
    static atomic_flag said = ATOMIC_FLAG_INIT;
    uint32_t hidden = 0;
    for (uint32_t i = 0; i < count; i++)
        hidden += !is_recordable(all[i].extensionName);
    if (hidden && !atomic_flag_test_and_set(&said))
        tt_say("hiding extensions that cannot be recorded: %u of this GPU's %u", hidden, count);
}

void tt_enumerate_device_extensions(const tt_call *call)
{
    tt_vkEnumerateDeviceExtensionProperties *a = call->arguments;
    PFN_vkEnumerateDeviceExtensionProperties list = TT_NEXT(call->layer, vkEnumerateDeviceExtensionProperties);
    uint32_t count = 0, reported = 0;
    if ((a->result = list(a->physicalDevice, a->pLayerName, &count, NULL)) < 0)
        return;
    VkExtensionProperties *all = calloc(count + 1, sizeof *all);
    a->result = all ? list(a->physicalDevice, a->pLayerName, &count, all) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (a->result >= 0) {
        if (!a->pLayerName)
            say_hidden_once(all, count);
        for (uint32_t i = 0; i < count; i++) {
            /* A later revision may have more commands. */
            uint32_t known = tt_known_spec_version(tt_extension_named(all[i].extensionName));
            all[i].specVersion = TT_MIN(all[i].specVersion, known);
            if (is_recordable(all[i].extensionName) && is_on_all_targets(all[i].extensionName))
                all[reported++] = all[i];
        }
        a->result = a->pProperties && *a->pPropertyCount < reported ? VK_INCOMPLETE : VK_SUCCESS;
        if (a->result == VK_SUCCESS)
            *a->pPropertyCount = reported;
        if (a->pProperties)
            memcpy(a->pProperties, all, *a->pPropertyCount * sizeof *all);
        tt_record_made_call(call);
    }
    free(all);
}

static bool is_less(const tt_member *member, const void *a, const void *b)
{
    if (member->kind == TT_KIND_FLOAT)
        return *(const float *)a < *(const float *)b;
    if (member->kind == TT_KIND_SINT)
        return tt_load_signed(a, member->size) < tt_load_signed(b, member->size);
    return tt_load(a, member->size) < tt_load(b, member->size);
}

/* Narrows each limit in `reported` to what `target` allows too. An extent takes the kind of limit of its parent. */
static void narrow_limits(const tt_struct *layout, char *reported, const char *target, tt_limit inherited)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        tt_limit limit = member->limit ? member->limit : inherited;
        for (size_t i = 0; !member->pointer && i < TT_MAX(member->fixed_count, 1u); i++) {
            char *own = reported + member->offset + i * member->size;
            const char *other = target + (own - reported);
            bool is_lower = limit == TT_LIMIT_LOWER || (limit == TT_LIMIT_RANGE && i == 0);
            if (member->kind == TT_KIND_STRUCT)
                narrow_limits(&tt_structs[member->type], own, other, limit);
            else if (limit == TT_LIMIT_MASK)
                tt_store(own, member->size, tt_load(own, member->size) & tt_load(other, member->size));
            else if (limit && (is_lower ? is_less(member, own, other) : is_less(member, other, own)))
                memcpy(own, other, member->size);
        }
    }
}

static bool narrow_properties(TT_UNUSED void *context, const tt_struct *layout, void *data)
{
    if (layout->role != TT_ROLE_PROPERTIES && layout != &tt_structs[TT_VkPhysicalDeviceProperties])
        return true;
    TT_FOR_EACH (target, tt_targets()) {
        const void *other = tt_find_capabilities(*target, layout);
        if (other)
            narrow_limits(layout, data, other, TT_LIMIT_NONE);
    }
    if (layout->role != TT_ROLE_PROPERTIES) {
        uint32_t *version = &((VkPhysicalDeviceProperties *)data)->apiVersion;
        if (VK_API_VERSION_MINOR(*version) > VK_API_VERSION_MINOR(tt_known_version()))
            *version = tt_known_version();
        TT_FOR_EACH (target, tt_targets())
            *version = TT_MIN(*version, (*target)->pProperties->properties.apiVersion);
    }
    return false;
}

void tt_get_properties(const tt_call *call)
{
    tt_call_next(call);
    tt_visit_call(&(tt_visitor){.on_struct = narrow_properties}, call->command, call->arguments);
    tt_record_made_call(call);
}

static bool has_recordable_origin(const tt_origin *origin)
{
    for (unsigned i = 0; i < origin->extension_count; i++)
        if (!tt_why_hidden(origin->extensions[i]))
            return true;
    return origin->core <= VK_API_VERSION_MINOR(tt_known_version());
}

/* These lead to calls of the class HIDDEN in commands.txt, or to data that only the recorded driver can read. */
static bool is_hidden_feature(const char *name)
{
    static const char *const hidden[] = {"accelerationStructureCaptureReplay",
                                         "accelerationStructureIndirectBuild",
                                         "accelerationStructureHostCommands",
                                         "rayTracingPipelineShaderGroupHandleCaptureReplay",
                                         "rayTracingPipelineShaderGroupHandleCaptureReplayMixed",
                                         "rayTracingPipelineTraceRaysIndirect2"};
    for (size_t i = 0; i < TT_COUNT(hidden); i++)
        if (!strcmp(name, hidden[i]))
            return true;
    return false;
}

static bool narrow_features(TT_UNUSED void *context, const tt_struct *layout, void *data)
{
    if (layout->role != TT_ROLE_FEATURES && layout != &tt_structs[TT_VkPhysicalDeviceFeatures])
        return true;
    bool is_recordable_struct = has_recordable_origin(layout->origin) &&
                                (layout->stype == TT_NO_STYPE || tt_reader_knows_struct(layout->stype));
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->kind != TT_KIND_BOOL)
            continue;
        bool reported = is_recordable_struct;
        TT_FOR_EACH (target, tt_targets())
            reported = reported && tt_has_feature(*target, member->name);
        if (!reported || is_hidden_feature(member->name))
            tt_store((char *)data + member->offset, member->size, VK_FALSE);
    }
    return false;
}

static bool is_lavapipe(const VkPhysicalDeviceProperties *properties)
{
    return properties->vendorID == VK_VENDOR_ID_MESA && properties->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
}

/* Lavapipe's anisotropic filter blurs even textures that are drawn texel for pixel, which no other driver repeats. */
static void hide_blurring_anisotropy(const tt_call *call)
{
    tt_vkGetPhysicalDeviceFeatures *first = call->arguments;
    tt_vkGetPhysicalDeviceFeatures2 *second = call->arguments;
    bool is_first = call->command == TT_vkGetPhysicalDeviceFeatures;
    VkPhysicalDeviceFeatures *reported = is_first ? first->pFeatures : &second->pFeatures->features;
    VkPhysicalDevice gpu = is_first ? first->physicalDevice : second->physicalDevice;
    VkPhysicalDeviceProperties own;
    TT_NEXT(call->layer, vkGetPhysicalDeviceProperties)(gpu, &own);
    TT_FOR_EACH (target, tt_targets())
        if (is_lavapipe(&own) && !is_lavapipe(&(*target)->pProperties->properties))
            reported->samplerAnisotropy = VK_FALSE;
}

void tt_get_features(const tt_call *call)
{
    tt_call_next(call);
    hide_blurring_anisotropy(call);
    tt_visit_call(&(tt_visitor){.on_struct = narrow_features}, call->command, call->arguments);
    tt_record_made_call(call);
}
