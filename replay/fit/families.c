/* Maps the recorded queue family indices to this GPU's, in every struct that has one. */
#include "replay/fit/fitter.h"
#include "replay/fit/support.h"

#define CAPABILITIES (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)
#define NO_FAMILY UINT32_MAX

static VkQueueFlags capabilities_of(const VkQueueFamilyProperties *family)
{
    VkQueueFlags flags = family->queueFlags & CAPABILITIES;
    return flags ? flags | VK_QUEUE_TRANSFER_BIT : 0;
}

/* The least capable family that suffices, so that async compute and transfers stay on queues of their own. */
static uint32_t choose_family(const tt_gpu *gpu, const VkQueueFamilyProperties *recorded)
{
    uint32_t best = NO_FAMILY;
    for (uint32_t i = 0; i < gpu->family_count; i++) {
        const VkQueueFamilyProperties *own = &gpu->families[i];
        bool copies_any_region =
            own->minImageTransferGranularity.width == 1 && own->minImageTransferGranularity.height == 1;
        if (!own->queueCount || capabilities_of(recorded) & ~capabilities_of(own) || !copies_any_region ||
            (recorded->timestampValidBits && !own->timestampValidBits && i))
            continue;
        if (best == NO_FAMILY ||
            __builtin_popcount(capabilities_of(own)) < __builtin_popcount(capabilities_of(&gpu->families[best])))
            best = i;
    }
    return best;
}

void tt_map_families(tt_fitter *fitter, const tt_ttDescribeGpu *description, tt_recorded_gpu *recorded)
{
    recorded->family_count = TT_MIN(description->queueFamilyCount, TT_MOST_FAMILIES);
    for (uint32_t i = 0; i < recorded->family_count; i++) {
        const VkQueueFamilyProperties *family = &description->pQueueFamilies[i];
        bool is_there = i < fitter->gpu->family_count && fitter->gpu->families[i].queueFlags == family->queueFlags;
        recorded->families[i] = recorded->is_same && is_there ? i : choose_family(fitter->gpu, family);
        fitter->gpu_differs |= recorded->families[i] != i;
    }
}

static uint32_t find_family(const tt_fitter *fitter, uint32_t family)
{
    return family < fitter->device->recorded.family_count ? fitter->device->recorded.families[family] : NO_FAMILY;
}

static uint32_t map_family(tt_fitter *fitter, uint32_t family)
{
    uint32_t own = find_family(fitter, family);
    if (own == NO_FAMILY)
        tt_refuse_unavoidable(fitter->stage.error, fitter->gpu, "a queue like those of its family %u", family);
    fitter->changed |= own != family;
    return own == NO_FAMILY ? 0 : own;
}

void tt_fit_queue_requests(tt_fitter *fitter, VkDeviceCreateInfo *info)
{
    VkDeviceQueueCreateInfo *requests = tt_mutable(info->pQueueCreateInfos);
    uint32_t count = 0;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        VkDeviceQueueCreateInfo request = requests[i];
        request.queueFamilyIndex = map_family(fitter, request.queueFamilyIndex);
        request.queueCount = TT_MIN(request.queueCount, fitter->gpu->families[request.queueFamilyIndex].queueCount);
        request.pNext = NULL;
        request.flags = 0;
        uint32_t place = 0;
        while (place < count && requests[place].queueFamilyIndex != request.queueFamilyIndex)
            place++;
        if (place == count || requests[place].queueCount < request.queueCount)
            requests[place] = request;
        count += place == count;
        fitter->device->queue_counts[request.queueFamilyIndex] = requests[place].queueCount;
    }
    info->queueCreateInfoCount = count;
}

static void fit_queue(tt_fitter *fitter, uint32_t *family, uint32_t *index)
{
    *family = map_family(fitter, *family);
    if (!fitter->device->queue_counts[*family])
        tt_fail(fitter->stage.error, TT_BAD_FILE, "the device was made without this queue");
    if (*index >= fitter->device->queue_counts[*family]) {
        *index = TT_MAX(fitter->device->queue_counts[*family], 1u) - 1;
        fitter->changed = true;
    }
}

static void fit_sharing(tt_fitter *fitter, VkSharingMode *mode, uint32_t *count, const uint32_t *recorded)
{
    uint32_t *families = tt_mutable(recorded), kept = 0;
    uint64_t seen = 0;
    if (*mode != VK_SHARING_MODE_CONCURRENT || !families)
        return;
    for (uint32_t i = 0; i < *count; i++) {
        uint32_t family = find_family(fitter, families[i]);
        if (family != NO_FAMILY && !(seen >> family & 1)) {
            seen |= (uint64_t)1 << family;
            families[kept++] = family;
        }
    }
    *mode = kept > 1 ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE;
    *count = kept > 1 ? kept : 0;
    fitter->changed = true;
}

/* An ownership transfer names its layout transition in both the release and the acquire barrier. If both families
 * become one, these are two plain barriers, and only the release may do the transition. */
static void fit_ownership_transfer(tt_fitter *fitter, uint32_t *from, uint32_t *to, VkImageLayout *old_layout,
                                   VkImageLayout new_layout)
{
    if (*from == *to && *from >= fitter->device->recorded.family_count)
        return;
    bool acquires = *from != *to && *to == fitter->body_family,
         both_ours = *from < fitter->device->recorded.family_count && *to < fitter->device->recorded.family_count;
    fitter->changed = true;
    if (both_ours && (*from = map_family(fitter, *from)) != (*to = map_family(fitter, *to)))
        return;
    if (old_layout && acquires && both_ours)
        *old_layout = new_layout;
    *from = *to = VK_QUEUE_FAMILY_IGNORED;
}

#define FIT_BARRIER(type) \
    fit_ownership_transfer(fitter, &((type *)data)->srcQueueFamilyIndex, &((type *)data)->dstQueueFamilyIndex, NULL, 0)
#define FIT_IMAGE_BARRIER(type) \
    fit_ownership_transfer(fitter, &((type *)data)->srcQueueFamilyIndex, &((type *)data)->dstQueueFamilyIndex, \
                           &((type *)data)->oldLayout, ((type *)data)->newLayout)
#define FIT_SHARING(type) \
    fit_sharing(fitter, &((type *)data)->sharingMode, &((type *)data)->queueFamilyIndexCount, \
                ((type *)data)->pQueueFamilyIndices)

void tt_fit_families(tt_fitter *fitter, const tt_struct *layout, void *data)
{
    if (layout == &tt_commands[TT_vkGetDeviceQueue].arguments)
        fit_queue(fitter, &((tt_vkGetDeviceQueue *)data)->queueFamilyIndex, &((tt_vkGetDeviceQueue *)data)->queueIndex);
    switch (layout->stype) {
    case VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2:
        fit_queue(fitter, &((VkDeviceQueueInfo2 *)data)->queueFamilyIndex, &((VkDeviceQueueInfo2 *)data)->queueIndex);
        break;
    case VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO:
        if (((VkCommandPoolCreateInfo *)data)->flags & VK_COMMAND_POOL_CREATE_PROTECTED_BIT)
            tt_fail(fitter->stage.error, TT_UNSUPPORTED, "the trace has protected work, which cannot be replayed");
        ((VkCommandPoolCreateInfo *)data)->queueFamilyIndex =
            map_family(fitter, ((VkCommandPoolCreateInfo *)data)->queueFamilyIndex);
        break;
    case VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO:
        FIT_SHARING(VkBufferCreateInfo);
        break;
    case VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO:
        FIT_SHARING(VkImageCreateInfo);
        break;
    case VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER:
        FIT_BARRIER(VkBufferMemoryBarrier);
        break;
    case VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2:
        FIT_BARRIER(VkBufferMemoryBarrier2);
        break;
    case VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER:
        FIT_IMAGE_BARRIER(VkImageMemoryBarrier);
        break;
    case VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2:
        FIT_IMAGE_BARRIER(VkImageMemoryBarrier2);
        break;
    default:
        break;
    }
}
