#include "tests/suites/crafted.h"

#include <fcntl.h>
#include <sys/times.h>
#include <unistd.h>

#include "format/container/writer.h"

#define MEMORY_CAP_MIB 1024

tt_encoder crafted, crafted_body;
int cpu_cap_seconds = TEST_SECONDS / 18;

void craft_device(tt_id id)
{
    VkDeviceQueueCreateInfo queue = {.queueCount = 1, .pQueuePriorities = &(float){1}};
    CALL(vkCreateDevice, .pCreateInfo = &(VkDeviceCreateInfo){.queueCreateInfoCount = 1, .pQueueCreateInfos = &queue},
         .pDevice = MADE(VkDevice, id));
}

void craft_start(bool on_same_gpu)
{
    VkPhysicalDeviceProperties gpu = {.apiVersion = VK_API_VERSION_1_3,
                                      .driverVersion = VK_MAKE_API_VERSION(0, 24, 1, 0),
                                      .vendorID = on_same_gpu ? 0xFFFF : 1,
                                      .deviceName = "Null driver"};
    VkPhysicalDeviceMemoryProperties memory = {
        .memoryTypeCount = 2,
        .memoryTypes = {{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0}, {VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, 0}}};
    VkQueueFamilyProperties families[] = {
        {.queueFlags = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, .queueCount = 1},
        {.queueFlags = VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, .queueCount = 1}};
    tt_encoder_clear(&crafted);
    CALL(ttDescribeGpu, .pProperties = &gpu, .pMemory = &memory, .queueFamilyCount = 2, .pQueueFamilies = families);
    craft_device(1);
    CALL(vkGetDeviceQueue, DEVICE, .pQueue = MADE(VkQueue, 1));
    CALL(vkCreateCommandPool, DEVICE, &(VkCommandPoolCreateInfo){0}, .pCommandPool = MADE(VkCommandPool, 1));
    craft_commands(1, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
}

void craft_memory(tt_id id, VkDeviceSize size)
{
    CALL(vkAllocateMemory, DEVICE, &(VkMemoryAllocateInfo){.allocationSize = size, .memoryTypeIndex = 1},
         .pMemory = MADE(VkDeviceMemory, id));
}

void craft_buffer(tt_id id, VkDeviceSize size)
{
    CALL(vkCreateBuffer, DEVICE, &(VkBufferCreateInfo){.size = size}, .pBuffer = MADE(VkBuffer, id));
}

void craft_image(tt_id id, VkImageTiling tiling, VkExtent3D extent, uint32_t layers)
{
    VkImageCreateInfo info = {.imageType = extent.depth > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = extent,
                              .mipLevels = 1,
                              .arrayLayers = layers,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .tiling = tiling,
                              .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    CALL(vkCreateImage, DEVICE, &info, .pImage = MADE(VkImage, id));
}

void craft_commands(tt_id id, VkCommandBufferLevel level)
{
    VkCommandBufferAllocateInfo info = {.commandPool = ID(VkCommandPool, 1), .level = level, .commandBufferCount = 1};
    CALL(vkAllocateCommandBuffers, DEVICE, &info, .pCommandBuffers = MADE(VkCommandBuffer, id));
}

void craft_set_pool(void)
{
    CALL(vkCreateDescriptorPool, DEVICE, &(VkDescriptorPoolCreateInfo){0},
         .pDescriptorPool = MADE(VkDescriptorPool, 1));
    CALL(vkCreateDescriptorSetLayout, DEVICE, &(VkDescriptorSetLayoutCreateInfo){0},
         .pSetLayout = MADE(VkDescriptorSetLayout, 1));
}

void craft_swapchain(void)
{
    VkSwapchainCreateInfoKHR info = {.imageFormat = VK_FORMAT_R8G8B8A8_UNORM,
                                     .imageExtent = {16, 8},
                                     .imageArrayLayers = 1,
                                     .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                     .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR};
    CALL(vkCreateSwapchainKHR, DEVICE, &info, .pSwapchain = MADE(VkSwapchainKHR, 1));
    CALL(vkGetSwapchainImagesKHR, DEVICE, ID(VkSwapchainKHR, 1), &(uint32_t){1}, .pSwapchainImages = MADE(VkImage, 1));
}

void craft_recording(tt_id commands)
{
    CALL(ttRecordCommands, ID(VkCommandBuffer, commands), crafted_body.record_count, crafted_body.out.size,
         crafted_body.out.data);
    tt_encoder_clear(&crafted_body);
}

void craft_submit(void)
{
    CALL(vkQueueSubmit, QUEUE, 1,
         .pSubmits = &(VkSubmitInfo){.commandBufferCount = 1, .pCommandBuffers = MADE(VkCommandBuffer, 1)});
}

void craft_present(void)
{
    VkPresentInfoKHR info = {
        .swapchainCount = 1, .pSwapchains = MADE(VkSwapchainKHR, 1), .pImageIndices = &(uint32_t){0}};
    CALL(vkQueuePresentKHR, QUEUE, .pPresentInfo = &info);
}

void save_crafted(void)
{
    tt_error error = {0};
    int descriptor = open("trace.ttr", O_WRONLY | O_CREAT | O_TRUNC, 0666);
    tt_writer *writer = tt_writer_open(descriptor, "trace.ttr", TT_LIVE_EFFORT, &error);
    tt_record record;
    for (tt_cursor in = tt_cursor_over(crafted.out.data, crafted.out.size);
         writer && tt_take_record(&in, &record) && tt_writer_add(writer, &record, &error);)
        continue;
    ck_assert_msg(!crafted.out.failed && !error.status && tt_writer_finish(writer, &error), "%s", error.message);
    tt_writer_free(writer);
    close(descriptor);
}

const char *audited_driver(void)
{
    return text_of("%s NULL_DRIVER_AUDIT=1", null_driver(""));
}

static double children_cpu_seconds(void)
{
    struct tms used;
    times(&used);
    return (double)(used.tms_cutime + used.tms_cstime) / (double)sysconf(_SC_CLK_TCK);
}

outcome run_capped(const char *driver, const char *arguments)
{
    /* A sanitizer reserves terabytes, and keeps freed memory for a while. */
    const char *memory =
        IS_SANITIZED ? text_of("export ASAN_OPTIONS=\"$ASAN_OPTIONS:hard_rss_limit_mb=%d\"", MEMORY_CAP_MIB * 3 / 2)
                     : text_of("ulimit -d %d", MEMORY_CAP_MIB * 1024);
    double before = children_cpu_seconds();
    outcome ran = run("%s; ulimit -t %d; %s turntable %s", memory, cpu_cap_seconds, driver, arguments);
    printf("it took %.1f of its %d CPU seconds\n", children_cpu_seconds() - before, cpu_cap_seconds);
    return ran;
}
