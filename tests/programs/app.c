#include "tests/programs/app.h"

void must(VkResult result, const char *what)
{
    if (result < 0) {
        fprintf(stderr, "%s failed with %d\n", what, result);
        exit(EXIT_FAILURE);
    }
}

void skip_unless(bool possible, const char *what)
{
    if (!possible) {
        fprintf(stderr, "this GPU lacks %s\n", what);
        exit(EXIT_SKIPPED);
    }
}

static void open_instance(app *a)
{
    const char *extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME, VK_KHR_SURFACE_EXTENSION_NAME,
                                VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME};
    VkApplicationInfo program = {VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                 NULL,
                                 "scenes",
                                 1,
                                 a->wishes.engine ? a->wishes.engine : "Turntable tests",
                                 1,
                                 VK_API_VERSION_1_3};
    VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, NULL,      0, &program, 0, NULL,
                                 a->wishes.has_no_window ? 1 : 3,        extensions};
    MUST(vkCreateInstance(&info, a->wishes.allocator, &a->instance));
    MUST(vkEnumeratePhysicalDevices(a->instance, &(uint32_t){1}, &a->gpu));
    vkGetPhysicalDeviceMemoryProperties(a->gpu, &a->memory);
    vkGetPhysicalDeviceQueueFamilyProperties(a->gpu, &a->family_count, NULL);
}

static uint32_t choose_extensions(const app *a, const char **chosen)
{
    static VkExtensionProperties offered[1024];
    uint32_t offered_count = COUNT(offered), count = 0;
    MUST(vkEnumerateDeviceExtensionProperties(a->gpu, NULL, &offered_count, offered));
    for (; count < COUNT(a->wishes.extensions) && a->wishes.extensions[count]; count++) {
        bool found = false;
        for (uint32_t i = 0; i < offered_count; i++)
            found |= !strcmp(offered[i].extensionName, a->wishes.extensions[count]);
        skip_unless(found, chosen[count] = a->wishes.extensions[count]);
    }
    if (!a->wishes.has_no_window)
        chosen[count++] = VK_KHR_SWAPCHAIN_EXTENSION_NAME;
    return count;
}

static void open_device(app *a)
{
    const char *extensions[COUNT(a->wishes.extensions) + 1];
    VkDeviceQueueCreateInfo queues[4];
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &a->features, 0,   0, queues, 0, NULL,
                               choose_extensions(a, extensions),     extensions,   NULL};
    static const float priority = 1;
    for (; info.queueCreateInfoCount < a->family_count && info.queueCreateInfoCount < COUNT(queues);
         info.queueCreateInfoCount++)
        queues[info.queueCreateInfoCount] = (VkDeviceQueueCreateInfo){
            VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, info.queueCreateInfoCount, 1, &priority};
    a->features_1_3 = (VkPhysicalDeviceVulkan13Features){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                                         .pNext = a->wishes.features};
    a->features_1_2 = (VkPhysicalDeviceVulkan12Features){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                         .pNext = &a->features_1_3};
    a->features =
        (VkPhysicalDeviceFeatures2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = &a->features_1_2};
    vkGetPhysicalDeviceFeatures2(a->gpu, &a->features);
    a->features_1_2.bufferDeviceAddressCaptureReplay = VK_FALSE;
    MUST(vkCreateDevice(a->gpu, &info, a->wishes.allocator, &a->device));
    vkGetDeviceQueue(a->device, 0, 0, &a->queue);
}

static void make_layouts(app *a)
{
    const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                      VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                      VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT};
    VkDescriptorSetLayoutBinding slots[COUNT(types)];
    VkDescriptorPoolSize sizes[COUNT(types)];
    for (uint32_t i = 0; i < COUNT(types); i++) {
        slots[i] = (VkDescriptorSetLayoutBinding){
            i, types[i], 1, VK_SHADER_STAGE_FRAGMENT_BIT | (i < 3 ? VK_SHADER_STAGE_COMPUTE_BIT : 0), NULL};
        sizes[i] = (VkDescriptorPoolSize){types[i], 256};
    }
    /* Immutable, since lavapipe 22 follows the sampler of a descriptor that was never written. */
    MUST(vkCreateSampler(a->device, &(VkSamplerCreateInfo){.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO},
                         a->wishes.allocator, &a->sampler));
    slots[0].pImmutableSamplers = &a->sampler;
    VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, COUNT(slots),
                                           slots};
    MUST(vkCreateDescriptorSetLayout(a->device, &set, NULL, &a->set_layout));
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 256, COUNT(sizes), sizes};
    MUST(vkCreateDescriptorPool(a->device, &pool, NULL, &a->descriptor_pool));
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, sizeof(triangle)};
    VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &a->set_layout, 1, &constants};
    MUST(vkCreatePipelineLayout(a->device, &layout, NULL, &a->layout));
}

void open_app(app *a, app_wishes wishes)
{
    *a = (app){.wishes = wishes};
    open_instance(a);
    open_device(a);
    make_layouts(a);
    a->pool = new_pool(a, 0);
    a->commands = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    MUST(vkCreateFence(a->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &a->fence));
    if (!wishes.has_no_window)
        size_window(a, &a->window, (VkExtent2D){WIDTH, HEIGHT}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
}

void close_app(app *a)
{
    MUST(vkDeviceWaitIdle(a->device));
    vkDestroySampler(a->device, a->sampler, a->wishes.allocator);
    if (a->window.swapchain)
        vkDestroySwapchainKHR(a->device, a->window.swapchain, NULL);
    vkDestroyDevice(a->device, a->wishes.allocator);
    vkDestroyInstance(a->instance, a->wishes.allocator);
}

static void open_surface(app *a, window *w)
{
    VkHeadlessSurfaceCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    MUST(((PFN_vkCreateHeadlessSurfaceEXT)vkGetInstanceProcAddr(a->instance, "vkCreateHeadlessSurfaceEXT"))(
        a->instance, &info, NULL, &w->surface));
    VkSemaphoreCreateInfo semaphore = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    MUST(vkCreateSemaphore(a->device, &semaphore, NULL, &w->acquired));
    MUST(vkCreateSemaphore(a->device, &semaphore, NULL, &w->drawn));
}

void size_window(app *a, window *w, VkExtent2D extent, VkSurfaceTransformFlagBitsKHR transform)
{
    if (!w->surface)
        open_surface(a, w);
    MUST(vkDeviceWaitIdle(a->device));
    VkFormat format = a->wishes.format ? a->wishes.format : COLOR_FORMAT;
    VkSwapchainCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                     .surface = w->surface,
                                     .minImageCount = 3,
                                     .imageFormat = format,
                                     .imageExtent = extent,
                                     .imageArrayLayers = 1,
                                     .imageUsage =
                                         VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                         VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                         (format == VK_FORMAT_R8G8B8A8_UNORM ? VK_IMAGE_USAGE_STORAGE_BIT : 0),
                                     .preTransform = transform,
                                     .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                     .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                     .oldSwapchain = w->swapchain};
    info.imageUsage &= ~a->wishes.without_usage;
    MUST(vkCreateSwapchainKHR(a->device, &info, NULL, &w->swapchain));
    for (uint32_t i = 0; info.oldSwapchain && i < info.minImageCount; i++)
        vkDestroyImageView(a->device, w->images[i].view, NULL);
    VkImage handles[COUNT(w->images)];
    uint32_t count = COUNT(handles);
    MUST(vkGetSwapchainImagesKHR(a->device, w->swapchain, &count, handles));
    for (uint32_t i = 0; i < count; i++) {
        w->images[i] =
            (image){handles[i], VK_NULL_HANDLE, format, extent, VK_SAMPLE_COUNT_1_BIT, VK_IMAGE_ASPECT_COLOR_BIT};
        w->images[i].view = new_view(a, &w->images[i], VK_IMAGE_ASPECT_COLOR_BIT);
    }
    vkDestroySwapchainKHR(a->device, info.oldSwapchain, NULL);
}

const image *acquire(app *a, window *w, VkCommandBuffer commands)
{
    MUST(vkAcquireNextImageKHR(a->device, w->swapchain, UINT64_MAX, w->acquired, VK_NULL_HANDLE, &w->current));
    change_layout(commands, &w->images[w->current], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    return &w->images[w->current];
}

void begin_frame(app *a)
{
    begin_commands(a->commands);
    if (a->window.swapchain)
        a->screen = acquire(a, &a->window, a->commands);
}

void end_frame(app *a)
{
    const window *w = &a->window;
    uint32_t shown = w->swapchain ? 1 : 0;
    if (shown)
        change_layout(a->commands, a->screen, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    barrier(a->commands);
    MUST(vkEndCommandBuffer(a->commands));
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo submit = {
        VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, shown, &w->acquired, &stage, 1, &a->commands, shown, &w->drawn};
    MUST(vkQueueSubmit(a->queue, 1, &submit, a->fence));
    if (shown)
        MUST(vkQueuePresentKHR(a->queue, &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 1, &w->drawn, 1,
                                                             &w->swapchain, &w->current, NULL}));
    MUST(vkWaitForFences(a->device, 1, &a->fence, VK_TRUE, UINT64_MAX));
    MUST(vkResetFences(a->device, 1, &a->fence));
}

VkCommandPool new_pool(app *a, uint32_t family)
{
    VkCommandPool pool;
    VkCommandPoolCreateInfo info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                    VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, family};
    MUST(vkCreateCommandPool(a->device, &info, NULL, &pool));
    return pool;
}

VkCommandBuffer new_commands(app *a, VkCommandPool pool, VkCommandBufferLevel level)
{
    VkCommandBuffer commands;
    MUST(vkAllocateCommandBuffers(
        a->device, &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, pool, level, 1},
        &commands));
    return commands;
}

void begin_commands(VkCommandBuffer commands)
{
    MUST(vkBeginCommandBuffer(commands,
                              &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
}

#define ANY_ACCESS (VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT)

void barrier(VkCommandBuffer commands)
{
    VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT, ANY_ACCESS};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory, 0, NULL, 0,
                         NULL);
}

void change_layout(VkCommandBuffer commands, const image *target, VkImageLayout from, VkImageLayout to)
{
    VkImageMemoryBarrier change = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                   NULL,
                                   VK_ACCESS_MEMORY_WRITE_BIT,
                                   ANY_ACCESS,
                                   from,
                                   to,
                                   VK_QUEUE_FAMILY_IGNORED,
                                   VK_QUEUE_FAMILY_IGNORED,
                                   target->handle,
                                   {target->aspects, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL,
                         0, NULL, 1, &change);
}
