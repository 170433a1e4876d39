#include "replay/present/choice.h"

#include "format/model/extensions.h"
#include "format/model/swapchain.h"

#define MOST_OFFERS 128

const char *const tt_present_mode_names[4] = {"immediate", "mailbox", "fifo", "fifo-relaxed"};

typedef struct {
    tt_replayer *replayer;
    tt_surface *surface;
    VkSurfaceCapabilitiesKHR offered;
    const VkSwapchainCreateInfoKHR *recorded;
    VkSwapchainCreateInfoKHR *info;
    char why_copied[256];
} chooser;

#define NOTE(self, ...) tt_add_note(&(self)->replayer->result->notes, __VA_ARGS__)
#define GPU(self) ((self)->replayer->gpu->handle)

static TT_PRINTF(2) void require_copy(chooser *self, const char *format, ...)
{
    if (!self->why_copied[0])
        TT_FORMAT(self->why_copied, format);
}

static bool choose_extent(chooser *self)
{
    tt_surface *surface = self->surface;
    const VkSurfaceCapabilitiesKHR *offered = &self->offered;
    VkExtent2D wanted = self->recorded->imageExtent;
    VkExtent2D extent = surface->arrange ? surface->arrange(surface, wanted, self->recorded->preTransform) : wanted;
    if (!tt_check_result(self->replayer,
                         vkGetPhysicalDeviceSurfaceCapabilitiesKHR(GPU(self), surface->handle, &self->offered)))
        return false;
    extent.width = TT_MIN(TT_MAX(extent.width, offered->minImageExtent.width), offered->maxImageExtent.width);
    extent.height = TT_MIN(TT_MAX(extent.height, offered->minImageExtent.height), offered->maxImageExtent.height);
    self->info->imageExtent = extent;
    if (!tt_same_extent(extent, wanted))
        require_copy(self, "the window takes %ux%u pixels and not the trace's %ux%u", extent.width, extent.height,
                     wanted.width, wanted.height);
    return (extent.width && extent.height) || tt_fail(self->replayer->error, TT_UNSUPPORTED, "the window has no size");
}

static void choose_transform(chooser *self, tt_presentation *presented)
{
    const tt_surface *surface = self->surface;
    VkSurfaceTransformFlagBitsKHR transform = self->recorded->preTransform;
    bool driver_takes_it = self->offered.supportedTransforms & transform;
    bool is_handed_over = driver_takes_it || surface->takes_transform;
    VkExtent2D upright = tt_extent_across(transform, self->info->imageExtent);
    self->info->preTransform = driver_takes_it ? transform : self->offered.currentTransform;
    presented->compositor_turns = is_handed_over && transform != surface->transform;
    if (!is_handed_over)
        NOTE(self, "this window system cannot be told of a transform, so the frames are shown as they are turned");
    if (surface->size.width && !tt_same_extent(upright, surface->size)) {
        presented->scaled = true;
        NOTE(self, "the compositor scales the frames from %ux%u to a screen of %ux%u, which has a cost of its own",
             upright.width, upright.height, surface->size.width, surface->size.height);
    }
}

static bool is_srgb(VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    return texels && texels->component_count && !strcmp(texels->components[0].numeric, "SRGB");
}

/* A blit between an sRGB format and another would change the colours. */
static int likeness(VkFormat format, VkFormat recorded)
{
    const tt_texel_format *own = tt_texel_format_of(format), *wanted = tt_texel_format_of(recorded);
    if (format == recorded || !own || !wanted)
        return format == recorded ? 8 : 0;
    return 4 * (is_srgb(format) == is_srgb(recorded)) + 2 * (own->components[1].bits == wanted->components[1].bits) +
           (own->components[1].bits == 8);
}

static bool choose_format(chooser *self)
{
    VkSurfaceFormatKHR formats[MOST_OFFERS];
    uint32_t count = MOST_OFFERS;
    VkFormat recorded = self->recorded->imageFormat;
    if (!tt_check_result(self->replayer,
                         vkGetPhysicalDeviceSurfaceFormatsKHR(GPU(self), self->surface->handle, &count, formats)))
        return false;
    const VkSurfaceFormatKHR *best = NULL;
    TT_FOR_EACH_OF (each, formats, count)
        if (each->colorSpace == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR &&
            (!best || likeness(each->format, recorded) > likeness(best->format, recorded)))
            best = each;
    if (!best)
        return tt_fail(self->replayer->error, TT_UNSUPPORTED, "the surface has no format in the sRGB colour space");
    self->info->imageFormat = best->format;
    if (best->format != recorded)
        require_copy(self, "the surface lacks %s", tt_enum_name(TT_VkFormat, (int32_t)recorded));
    if (is_srgb(best->format) != is_srgb(recorded) || self->recorded->imageColorSpace != best->colorSpace)
        NOTE(self, "the frames are shown as %s in the sRGB colour space, so their colours are not the program's",
             tt_enum_name(TT_VkFormat, (int32_t)best->format));
    return true;
}

static bool choose_mode(chooser *self)
{
    VkPresentModeKHR modes[MOST_OFFERS], wanted = self->surface->mode;
    VkPresentModeKHR alike = wanted == VK_PRESENT_MODE_MAILBOX_KHR     ? VK_PRESENT_MODE_IMMEDIATE_KHR
                             : wanted == VK_PRESENT_MODE_IMMEDIATE_KHR ? VK_PRESENT_MODE_MAILBOX_KHR
                                                                       : VK_PRESENT_MODE_FIFO_KHR;
    uint32_t count = MOST_OFFERS;
    bool has_wanted = false, has_alike = false;
    if (!tt_check_result(self->replayer,
                         vkGetPhysicalDeviceSurfacePresentModesKHR(GPU(self), self->surface->handle, &count, modes)))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        has_wanted |= modes[i] == wanted;
        has_alike |= modes[i] == alike;
    }
    self->info->presentMode = has_wanted ? wanted : alike;
    if (!has_wanted && has_alike)
        NOTE(self, "the surface lacks the present mode %s, so %s stands in", tt_present_mode_names[wanted],
             tt_present_mode_names[alike]);
    return has_wanted || has_alike ||
           tt_fail(self->replayer->error, TT_UNSUPPORTED,
                   "this surface presents only with vsync: use --present-mode fifo");
}

/* No more than imageCount - minImageCount + 1 images may be acquired at a time
 * (VUID-vkAcquireNextImageKHR-surface-07783).
 */
static void choose_image_count(chooser *self, uint32_t most_acquired)
{
    uint32_t least = self->offered.minImageCount + TT_MAX(most_acquired, 1u) - 1;
    uint32_t most = self->offered.maxImageCount ? self->offered.maxImageCount : UINT32_MAX;
    self->info->minImageCount = TT_MIN(TT_MAX(TT_MIN(self->recorded->minImageCount, 8u), least), most);
    if (least > most)
        require_copy(self, "the program acquires %u images at a time, which the surface does not allow", most_acquired);
}

static void choose_usage(chooser *self, const tt_device *device)
{
    const tt_replay_options *options = self->replayer->options;
    const VkSwapchainCreateInfoKHR *recorded = self->recorded;
    bool is_read_back = options->shoots_references || (options->shots && options->shots->count);
    self->info->imageUsage = recorded->imageUsage | (is_read_back ? VK_IMAGE_USAGE_TRANSFER_SRC_BIT : 0);
    self->info->flags = recorded->flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR;
    if (self->info->imageUsage & ~self->offered.supportedUsageFlags)
        require_copy(self, "the surface lacks a usage that the images need");
    if (recorded->imageArrayLayers > self->offered.maxImageArrayLayers)
        require_copy(self, "the surface has too few layers, and shows the first");
    if (self->info->flags && !device->has_mutable_swapchains)
        require_copy(self, "the driver lacks " VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_EXTENSION_NAME);
}

bool tt_choose_swapchain(const tt_step *step, VkSwapchainCreateInfoKHR *recorded, const tt_swapchain_plan *plan,
                         VkSwapchainCreateInfoKHR *info, bool *copies)
{
    tt_replayer *replayer = step->replayer;
    chooser self = {replayer, replayer->options->surface, .recorded = recorded, .info = info};
    *info = (VkSwapchainCreateInfoKHR){.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                       .surface = self.surface->handle,
                                       .imageArrayLayers = 1,
                                       .clipped = VK_TRUE};
    if (!choose_extent(&self) || !choose_format(&self) || !choose_mode(&self))
        return false;
    choose_transform(&self, &replayer->result->presented);
    choose_image_count(&self, plan->most_acquired);
    choose_usage(&self, step->device);
    if (plan->why_copied)
        require_copy(&self, "%s", plan->why_copied);
    /* Opaque is the lowest bit. Android has only VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR. */
    info->compositeAlpha = self.offered.supportedCompositeAlpha & -self.offered.supportedCompositeAlpha;
    if ((*copies = self.why_copied[0])) {
        NOTE(&self, "each frame is copied to the screen, since %s", self.why_copied);
        replayer->result->presented.copied = true;
        info->flags = 0;
        info->imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT;
        return self.offered.supportedUsageFlags & info->imageUsage ||
               tt_fail(replayer->error, TT_UNSUPPORTED, "the surface cannot be copied to, and %s", self.why_copied);
    }
    /* Screenshots need the pixels that another window covers. */
    info->clipped = !(info->imageUsage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    info->pNext = info->flags ? tt_swapchain_image_info(recorded).pNext : NULL;
    info->imageArrayLayers = recorded->imageArrayLayers;
    info->imageSharingMode = recorded->imageSharingMode;
    info->queueFamilyIndexCount = recorded->queueFamilyIndexCount;
    info->pQueueFamilyIndices = recorded->pQueueFamilyIndices;
    return true;
}

bool tt_add_present_extensions(tt_replayer *replayer, tt_device *device, VkDeviceCreateInfo *info)
{
    const tt_gpu *gpu = replayer->gpu;
    const char **names = tt_arena_zeroed(&replayer->ids.arena, (size_t)info->enabledExtensionCount + 2, sizeof *names);
    if (!tt_require_memory(replayer->error, names != NULL))
        return false;
    tt_copy_bytes(names, info->ppEnabledExtensionNames, info->enabledExtensionCount * sizeof *names);
    info->ppEnabledExtensionNames = names;
    /* What this one rests on is core in Vulkan 1.2. */
    device->has_mutable_swapchains =
        tt_has_extension(&gpu->capabilities, VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_EXTENSION_NAME) &&
        (gpu->properties->apiVersion >= VK_API_VERSION_1_2 ||
         (gpu->properties->apiVersion >= VK_API_VERSION_1_1 &&
          tt_enables_extension(info, VK_KHR_IMAGE_FORMAT_LIST_EXTENSION_NAME)));
    device->has_display_timing = !replayer->options->surface->tells_shown_times &&
                                 tt_has_extension(&gpu->capabilities, VK_GOOGLE_DISPLAY_TIMING_EXTENSION_NAME);
    if (device->has_mutable_swapchains)
        names[info->enabledExtensionCount++] = VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_EXTENSION_NAME;
    if (device->has_display_timing)
        names[info->enabledExtensionCount++] = VK_GOOGLE_DISPLAY_TIMING_EXTENSION_NAME;
    return true;
}
