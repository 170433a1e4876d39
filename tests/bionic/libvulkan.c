/* Stands in for Android's libvulkan, which has the surface and the swapchain, with the answers and the rules of its
 * swapchain.cpp. The images are those of tests/window_layer, which has to be switched on below it.
 *
 * Its screen refreshes at 60 Hz, and misses a refresh after every fourth frame that the compositor has to turn.
 *
 *   PHONE_HAS_BGRA=1   offers the format of the scenes, which no phone does
 *   PHONE_IS_SMALL=1   takes no image over 48x48, where a phone's limit is 4096
 *   PHONE_FAULT=WHAT   at the second present: crash, hang, kill, home (the app loses its window) or out-of-date */
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#include <vulkan/vulkan_android.h>

#include "phone.h"

#define UNUSED __attribute__((unused))
#define COUNT(array) (uint32_t)(sizeof(array) / sizeof *(array))
#define IMAGE_COUNT 3
#define REFRESH_NS 16666667u
#define KEPT_TIMES 10 /* MAX_TIMING_INFOS */
#define LATE_TIMES 4  /* MIN_NUM_FRAMES_AGO, less one */
#define MOST_EXTENSIONS 512

#define ON_INSTANCE(name) ((PFN_##name)loader_address(the_instance, #name))
#define ON_DEVICE(name) ((PFN_##name)ON_INSTANCE(vkGetDeviceProcAddr)(the_device, #name))

static PFN_vkGetInstanceProcAddr loader_address;
static VkInstance the_instance;
static VkDevice the_device;
static bool has_android_surface, has_display_timing;
static struct ANativeWindow *window;

static struct {
    VkSwapchainKHR handle;
    VkSurfaceTransformFlagBitsKHR transform;
    bool is_acquired, is_out_of_date;
    uint32_t time_count;
    VkPastPresentationTimingGOOGLE times[KEPT_TIMES];
} swapchain;

void android_requires(bool holds, const char *rule)
{
    if (!holds) {
        fprintf(stderr, "android: broken rule: %s\n", rule);
        abort();
    }
}

static VkSurfaceTransformFlagBitsKHR transform_hint(void)
{
    android_requires(window && !window->is_destroyed && window->process == getpid(), "the window is there");
    return (VkSurfaceTransformFlagBitsKHR)(1u << window->quarter_turns);
}

static VkResult give(const void *items, uint32_t available, size_t size, uint32_t *count, void *out)
{
    bool all = !out || *count >= available;
    *count = all ? available : *count;
    if (out)
        memcpy(out, items, *count * size);
    return all ? VK_SUCCESS : VK_INCOMPLETE;
}

/* Returns whether it was in the list, which is copied to `rest` without it. */
static bool take_out(const char *name, uint32_t *count, const char *const **names, const char **rest)
{
    uint32_t given = *count;
    *count = 0;
    for (uint32_t i = 0; i < given && i < MOST_EXTENSIONS; i++)
        if (strcmp((*names)[i], name) != 0)
            rest[(*count)++] = (*names)[i];
    *names = rest;
    return *count < given;
}

static VKAPI_ATTR VkResult VKAPI_CALL list_instance_extensions(const char *layer, uint32_t *count,
                                                               VkExtensionProperties *out)
{
    static VkExtensionProperties all[MOST_EXTENSIONS] = {{VK_KHR_ANDROID_SURFACE_EXTENSION_NAME, 6}};
    uint32_t more = MOST_EXTENSIONS - 1;
    ((PFN_vkEnumerateInstanceExtensionProperties)loader_address(NULL, "vkEnumerateInstanceExtensionProperties"))(
        layer, &more, all + 1);
    return give(all, more + 1, sizeof *all, count, out);
}

static VKAPI_ATTR VkResult VKAPI_CALL list_device_extensions(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                                             VkExtensionProperties *out)
{
    static VkExtensionProperties all[MOST_EXTENSIONS] = {{VK_GOOGLE_DISPLAY_TIMING_EXTENSION_NAME, 1}};
    uint32_t more = MOST_EXTENSIONS - 1;
    ON_INSTANCE(vkEnumerateDeviceExtensionProperties)(gpu, layer, &more, all + 1);
    return give(all, more + 1, sizeof *all, count, out);
}

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *given,
                                                      const VkAllocationCallbacks *allocator, VkInstance *instance)
{
    const char *rest[MOST_EXTENSIONS];
    VkInstanceCreateInfo info = *given;
    has_android_surface = take_out(VK_KHR_ANDROID_SURFACE_EXTENSION_NAME, &info.enabledExtensionCount,
                                   &info.ppEnabledExtensionNames, rest);
    VkResult result = ((PFN_vkCreateInstance)loader_address(NULL, "vkCreateInstance"))(&info, allocator, instance);
    the_instance = *instance;
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *given,
                                                    const VkAllocationCallbacks *allocator, VkDevice *device)
{
    const char *rest[MOST_EXTENSIONS];
    VkDeviceCreateInfo info = *given;
    has_display_timing = take_out(VK_GOOGLE_DISPLAY_TIMING_EXTENSION_NAME, &info.enabledExtensionCount,
                                  &info.ppEnabledExtensionNames, rest);
    VkResult result = ON_INSTANCE(vkCreateDevice)(gpu, &info, allocator, device);
    the_device = *device;
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_surface(UNUSED VkInstance instance,
                                                     const VkAndroidSurfaceCreateInfoKHR *info,
                                                     UNUSED const VkAllocationCallbacks *allocator,
                                                     VkSurfaceKHR *surface)
{
    android_requires(has_android_surface, "the extension is enabled");
    if (window)
        return VK_ERROR_NATIVE_WINDOW_IN_USE_KHR;
    window = info->window;
    *surface = (VkSurfaceKHR)(uintptr_t)window;
    return VK_SUCCESS;
}

static VKAPI_ATTR void VKAPI_CALL destroy_surface(UNUSED VkInstance instance, UNUSED VkSurfaceKHR surface,
                                                  UNUSED const VkAllocationCallbacks *allocator)
{
    android_requires(!swapchain.handle, "a surface outlives its swapchain");
    window = NULL;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_support(UNUSED VkPhysicalDevice gpu, UNUSED uint32_t family,
                                                  UNUSED VkSurfaceKHR surface, VkBool32 *is_supported)
{
    *is_supported = VK_TRUE;
    return VK_SUCCESS;
}

#define USAGES \
    (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT | \
     VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT)

/* The current extent is that of the window as the user sees it, and not of the panel. */
static VKAPI_ATTR VkResult VKAPI_CALL get_capabilities(UNUSED VkPhysicalDevice gpu, UNUSED VkSurfaceKHR surface,
                                                       VkSurfaceCapabilitiesKHR *capabilities)
{
    VkSurfaceTransformFlagBitsKHR hint = transform_hint();
    *capabilities = (VkSurfaceCapabilitiesKHR){
        .minImageCount = IMAGE_COUNT,
        .maxImageCount = IMAGE_COUNT,
        .currentExtent = window->quarter_turns % 2 ? (VkExtent2D){PANEL_HEIGHT, PANEL_WIDTH}
                                                   : (VkExtent2D){PANEL_WIDTH, PANEL_HEIGHT},
        .minImageExtent = {1, 1},
        .maxImageExtent = getenv("PHONE_IS_SMALL") ? (VkExtent2D){48, 48} : (VkExtent2D){4096, 4096},
        .maxImageArrayLayers = 1,
        .supportedTransforms = 0x1FF,
        .currentTransform = hint,
        .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR,
        .supportedUsageFlags = USAGES};
    return VK_SUCCESS;
}

static const VkSurfaceFormatKHR formats[] = {{VK_FORMAT_R8G8B8A8_SRGB, 0},
                                             {VK_FORMAT_R5G6B5_UNORM_PACK16, 0},
                                             {VK_FORMAT_R8G8B8A8_UNORM, 0},
                                             {VK_FORMAT_B8G8R8A8_UNORM, 0}};

static uint32_t format_count(void)
{
    return COUNT(formats) - !getenv("PHONE_HAS_BGRA");
}

static VKAPI_ATTR VkResult VKAPI_CALL get_formats(UNUSED VkPhysicalDevice gpu, UNUSED VkSurfaceKHR surface,
                                                  uint32_t *count, VkSurfaceFormatKHR *out)
{
    return give(formats, format_count(), sizeof *formats, count, out);
}

static VKAPI_ATTR VkResult VKAPI_CALL get_modes(UNUSED VkPhysicalDevice gpu, UNUSED VkSurfaceKHR surface,
                                                uint32_t *count, VkPresentModeKHR *out)
{
    static const VkPresentModeKHR modes[] = {VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_FIFO_KHR};
    return give(modes, COUNT(modes), sizeof *modes, count, out);
}

static VKAPI_ATTR VkResult VKAPI_CALL create_swapchain(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                                                       const VkAllocationCallbacks *allocator, VkSwapchainKHR *handle)
{
    bool has_format = false;
    for (uint32_t i = 0; i < format_count(); i++)
        has_format |= formats[i].format == info->imageFormat && formats[i].colorSpace == info->imageColorSpace;
    android_requires(
        has_format && info->minImageCount == IMAGE_COUNT && info->imageArrayLayers == 1 &&
            !(info->imageUsage & ~(VkImageUsageFlags)USAGES) &&
            info->compositeAlpha == VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR &&
            (info->presentMode == VK_PRESENT_MODE_FIFO_KHR || info->presentMode == VK_PRESENT_MODE_MAILBOX_KHR),
        "the swapchain is one that the surface offers");
    if (swapchain.handle != info->oldSwapchain)
        return VK_ERROR_NATIVE_WINDOW_IN_USE_KHR;
    VkResult result = ON_DEVICE(vkCreateSwapchainKHR)(device, info, allocator, handle);
    swapchain = (__typeof__(swapchain)){.handle = *handle, .transform = info->preTransform};
    fprintf(stderr, "android: a swapchain of %ux%u with usage %u\n", info->imageExtent.width, info->imageExtent.height,
            info->imageUsage);
    return result;
}

static VKAPI_ATTR void VKAPI_CALL destroy_swapchain(VkDevice device, VkSwapchainKHR handle,
                                                    const VkAllocationCallbacks *allocator)
{
    ON_DEVICE(vkDestroySwapchainKHR)(device, handle, allocator);
    swapchain.handle = handle == swapchain.handle ? VK_NULL_HANDLE : swapchain.handle;
}

/* With the least number of images, the queue lets only one be dequeued. */
static VKAPI_ATTR VkResult VKAPI_CALL acquire(VkDevice device, VkSwapchainKHR handle, uint64_t timeout,
                                              VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
    if (handle != swapchain.handle || swapchain.is_out_of_date)
        return VK_ERROR_OUT_OF_DATE_KHR;
    if (swapchain.is_acquired)
        return VK_TIMEOUT;
    swapchain.is_acquired = true;
    return ON_DEVICE(vkAcquireNextImageKHR)(device, handle, timeout, semaphore, fence, index);
}

static void cause_fault(void)
{
    const char *fault = getenv("PHONE_FAULT") ? getenv("PHONE_FAULT") : "";
    if (!strcmp(fault, "crash"))
        abort();
    if (!strcmp(fault, "kill"))
        raise(SIGKILL);
    window->is_in_background = !strcmp(fault, "home");
    swapchain.is_out_of_date = !strcmp(fault, "out-of-date");
    while (window->is_in_background || !strcmp(fault, "hang"))
        pause();
}

static VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR *given)
{
    static uint64_t present_count, clock_ns;
    bool is_turned_by_compositor = swapchain.transform != transform_hint();
    android_requires(swapchain.is_acquired, "the image has been acquired");
    android_requires(window->keeps_screen_on && window->hides_system_bars, "the window keeps the whole screen on");
    swapchain.is_acquired = false;
    if (++present_count == 2)
        cause_fault();
    clock_ns += REFRESH_NS * (1ull + (is_turned_by_compositor && present_count % 4 == 0));
    const VkPresentTimesInfoGOOGLE *times = given->pNext;
    if (times) {
        android_requires(has_display_timing && times->sType == VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE,
                         "the extension is enabled");
        if (swapchain.time_count == KEPT_TIMES)
            memmove(swapchain.times, swapchain.times + 1, --swapchain.time_count * sizeof *swapchain.times);
        swapchain.times[swapchain.time_count++] =
            (VkPastPresentationTimingGOOGLE){.presentID = times->pTimes->presentID, .actualPresentTime = clock_ns};
    }
    VkPresentInfoKHR info = *given;
    info.pNext = NULL;
    VkResult result = ON_DEVICE(vkQueuePresentKHR)(queue, &info);
    return result == VK_SUCCESS && is_turned_by_compositor ? VK_SUBOPTIMAL_KHR : result;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_refresh(UNUSED VkDevice device, UNUSED VkSwapchainKHR handle,
                                                  VkRefreshCycleDurationGOOGLE *cycle)
{
    cycle->refreshDuration = REFRESH_NS;
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_times(UNUSED VkDevice device, UNUSED VkSwapchainKHR handle, uint32_t *count,
                                                VkPastPresentationTimingGOOGLE *out)
{
    uint32_t ready = swapchain.time_count > LATE_TIMES ? swapchain.time_count - LATE_TIMES : 0;
    VkResult result = give(swapchain.times, ready, sizeof *out, count, out);
    if (out) {
        swapchain.time_count -= *count;
        memmove(swapchain.times, swapchain.times + *count, swapchain.time_count * sizeof *out);
    }
    return result;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_address(VkDevice device, const char *name);

static PFN_vkVoidFunction own_function(const char *name)
{
#define OWN(vulkan_name, function) \
    { \
#vulkan_name, (PFN_vkVoidFunction)(PFN_##vulkan_name) \
        { \
            function \
        } \
    }
    const struct {
        const char *name;
        PFN_vkVoidFunction function;
    } own[] = {OWN(vkGetDeviceProcAddr, get_device_address),
               OWN(vkEnumerateInstanceExtensionProperties, list_instance_extensions),
               OWN(vkEnumerateDeviceExtensionProperties, list_device_extensions),
               OWN(vkCreateInstance, create_instance),
               OWN(vkCreateDevice, create_device),
               OWN(vkCreateAndroidSurfaceKHR, create_surface),
               OWN(vkDestroySurfaceKHR, destroy_surface),
               OWN(vkGetPhysicalDeviceSurfaceSupportKHR, get_support),
               OWN(vkGetPhysicalDeviceSurfaceCapabilitiesKHR, get_capabilities),
               OWN(vkGetPhysicalDeviceSurfaceFormatsKHR, get_formats),
               OWN(vkGetPhysicalDeviceSurfacePresentModesKHR, get_modes),
               OWN(vkCreateSwapchainKHR, create_swapchain),
               OWN(vkDestroySwapchainKHR, destroy_swapchain),
               OWN(vkAcquireNextImageKHR, acquire),
               OWN(vkQueuePresentKHR, present),
               OWN(vkGetRefreshCycleDurationGOOGLE, get_refresh),
               OWN(vkGetPastPresentationTimingGOOGLE, get_times)};
    for (size_t i = 0; i < COUNT(own); i++)
        if (!strcmp(name, own[i].name))
            return own[i].function;
    return NULL;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_address(VkDevice device, const char *name)
{
    return own_function(name) ? own_function(name) : ON_INSTANCE(vkGetDeviceProcAddr)(device, name);
}

__attribute__((visibility("default"))) VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
vkGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    void *loader = loader_address ? NULL : dlopen(LOADER, RTLD_NOW);
    if (loader)
        loader_address = (PFN_vkGetInstanceProcAddr)dlsym(loader, "vkGetInstanceProcAddr");
    android_requires(loader_address != NULL, "the system's loader is at " LOADER);
    return own_function(pName) ? own_function(pName) : loader_address(instance, pName);
}
