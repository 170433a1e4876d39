/* What a device gets that has other versions, features or heaps than the recorded one. */
#include "tests/suites/crafted.h"

/* Records the replayer itself, to driver.ttr. */
static const char *replay_recorded(const char *pose)
{
    MUST_RUN("%s turntable capture -o driver.ttr -- turntable replay trace.ttr", null_driver(pose));
    return MUST_RUN("turntable dump driver.ttr").out;
}

static void craft_second_device(VkDeviceCreateInfo info)
{
    VkDeviceQueueCreateInfo queue = {.queueCount = 1, .pQueuePriorities = &(float){1}};
    info.queueCreateInfoCount = 1;
    info.pQueueCreateInfos = &queue;
    craft_start(false);
    CALL(vkCreateDevice, .pCreateInfo = &info, .pDevice = MADE(VkDevice, 2));
}

static void craft_device_with(VkPhysicalDeviceVulkan12Features features)
{
    features.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES;
    craft_second_device((VkDeviceCreateInfo){.pNext = &features});
}

TEST(what_was_core_gets_its_feature_on_an_older_version)
{
    craft_start(false);
    save_crafted();
    ASSERT_HAS(replay_recorded("full-1.2"), "\"extendedDynamicState\":true");
}

TEST(an_extension_stands_for_the_feature_that_it_became)
{
    craft_device_with((VkPhysicalDeviceVulkan12Features){.samplerMirrorClampToEdge = VK_TRUE});
    CALL(vkCreateSampler, ID(VkDevice, 2),
         &(VkSamplerCreateInfo){.addressModeU = VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE},
         .pSampler = MADE(VkSampler, 1));
    save_crafted();
    ASSERT_HAS(replay_recorded("bare-1.0"), "MIRROR_CLAMP_TO_EDGE");
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", null_driver("bare-1.2")).err, "samplerMirrorClampToEdge");
}

/* On the second device, with one binding that may be updated after it is bound. */
static void craft_updated_layout(VkDescriptorType type)
{
    VkDescriptorSetLayoutBindingFlagsCreateInfo flags = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, NULL, 1,
        &(VkDescriptorBindingFlags){VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT}};
    VkDescriptorSetLayoutBinding binding = {.descriptorType = type, .descriptorCount = 1};
    CALL(vkCreateDescriptorSetLayout, ID(VkDevice, 2),
         &(VkDescriptorSetLayoutCreateInfo){.pNext = &flags, .bindingCount = 1, .pBindings = &binding},
         .pSetLayout = MADE(VkDescriptorSetLayout, 1));
}

TEST(updates_after_bind_need_the_feature_of_their_type)
{
    craft_device_with((VkPhysicalDeviceVulkan12Features){.descriptorBindingUniformBufferUpdateAfterBind = VK_TRUE});
    craft_updated_layout(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER);
    save_crafted();
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", null_driver("bare-1.2")).err,
               "needs the feature descriptorBindingUniformBufferUpdateAfterBind");
}

static const struct {
    const char *name, *pose;
    VkDescriptorType updated_type;
    bool stays_robust, keeps_buffer_updates;
} robust_devices[] = {
    {"gpu_with_both", "", VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, true, true},
    {"images_are_updated", "frail-updates", VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, true, false},
    {"buffers_are_updated", "frail-updates", VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, false, true},
};

TEST_EACH(robustness_gives_way_only_to_updates_that_are_used, robust_devices)
{
    VkPhysicalDeviceRobustness2FeaturesEXT second = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
                                                     .robustBufferAccess2 = VK_TRUE, .nullDescriptor = VK_TRUE};
    VkPhysicalDeviceVulkan12Features updates = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, &second,
                                                .descriptorBindingSampledImageUpdateAfterBind = VK_TRUE,
                                                .descriptorBindingStorageBufferUpdateAfterBind = VK_TRUE};
    craft_second_device(
        (VkDeviceCreateInfo){.pNext = &updates,
                             .enabledExtensionCount = 1,
                             .ppEnabledExtensionNames = &(const char *){VK_EXT_ROBUSTNESS_2_EXTENSION_NAME},
                             .pEnabledFeatures = &(VkPhysicalDeviceFeatures){.robustBufferAccess = VK_TRUE}});
    craft_updated_layout(robust_devices[_i].updated_type);
    save_crafted();
    bool stays_robust = robust_devices[_i].stays_robust;
    const char *notes = MUST_RUN("%s turntable replay trace.ttr", null_driver(robust_devices[_i].pose)).err;
    ck_assert_uint_eq(count_of(notes, "robustBufferAccess is off"), !stays_robust);
    ck_assert_uint_eq(count_of(replay_recorded(robust_devices[_i].pose), "\"vkCreateDescriptorSetLayout\""), 1);
    const char *devices = MUST_RUN("turntable dump driver.ttr | grep vkCreateDevice").out;
    ck_assert_uint_eq(count_of(devices, "\"robustBufferAccess\":true"), stays_robust);
    ck_assert_uint_eq(count_of(devices, "\"robustBufferAccess2\":true"), stays_robust);
    ck_assert_uint_eq(count_of(devices, "StorageBufferUpdateAfterBind\":true"),
                      robust_devices[_i].keeps_buffer_updates);
    ASSERT_HAS(devices, "SampledImageUpdateAfterBind\":true");
    ASSERT_HAS(devices, "\"nullDescriptor\":true");
}

TEST(a_shader_that_stores_needs_its_feature)
{
    record(lavapipe(), "storing_shader", "");
    const char *refusal = EXPECT(4, "%s turntable replay trace.ttr", null_driver("bare-1.2")).err;
    ASSERT_HAS(refusal, "needs the feature fragmentStoresAndAtomics");
    ASSERT_HAS(refusal, "(frame 2, vkCreateShaderModule)");
}

TEST(debug_markers_get_the_extension_that_they_rest_on)
{
    craft_second_device((VkDeviceCreateInfo){
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){VK_EXT_DEBUG_MARKER_EXTENSION_NAME}});
    save_crafted();
    replay_recorded("");
    ASSERT_HAS(MUST_RUN("turntable dump driver.ttr | grep vkCreateInstance").out, VK_EXT_DEBUG_REPORT_EXTENSION_NAME);
}

TEST(blocks_of_a_second_best_type_are_shared_too)
{
    craft_start(false);
    CALL(vkAllocateMemory, DEVICE, &(VkMemoryAllocateInfo){.allocationSize = 21 * 4096ull},
         .pMemory = MADE(VkDeviceMemory, 1));
    for (tt_id id = 1; id <= 20; id++) {
        craft_image(id, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){8, 8, 1}, 1);
        CALL(vkBindImageMemory, DEVICE, ID(VkImage, id), ID(VkDeviceMemory, 1), .memoryOffset = id * 4096ull);
    }
    save_crafted();
    ck_assert_uint_eq(count_of(replay_recorded("full-heap"), "\"vkAllocateMemory\",\"result\":\"VK_SUCCESS\""), 1);
}

/* The second device has a queue of another family, and the first goes on with its own. */
TEST(each_device_has_its_own_queues)
{
    VkDeviceQueueCreateInfo queue = {.queueFamilyIndex = 1, .queueCount = 1, .pQueuePriorities = &(float){1}};
    craft_start(false);
    CALL(vkCreateDevice, .pCreateInfo = &(VkDeviceCreateInfo){.queueCreateInfoCount = 1, .pQueueCreateInfos = &queue},
         .pDevice = MADE(VkDevice, 2));
    CALL(vkGetDeviceQueue, ID(VkDevice, 2), 1, .pQueue = MADE(VkQueue, 2));
    save_crafted();
    MUST_RUN("%s turntable replay trace.ttr", null_driver(""));
    CALL(vkGetDeviceQueue, DEVICE, 1, .pQueue = MADE(VkQueue, 3));
    save_crafted();
    ASSERT_HAS(EXPECT(3, "%s turntable replay trace.ttr", null_driver("")).err, "made without this queue");
}

/* The stage is taken out of barriers only where the feature was dropped. */
TEST(a_feature_is_dropped_only_from_the_device_that_enabled_it)
{
    craft_second_device(
        (VkDeviceCreateInfo){.pEnabledFeatures = &(VkPhysicalDeviceFeatures){.geometryShader = VK_TRUE}});
    BODY_CALL(vkBeginCommandBuffer, .pBeginInfo = &(VkCommandBufferBeginInfo){0});
    BODY_CALL(vkCmdPipelineBarrier,
              .srcStageMask = VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT | VK_PIPELINE_STAGE_TRANSFER_BIT,
              .dstStageMask = VK_PIPELINE_STAGE_TRANSFER_BIT);
    BODY_CALL(vkEndCommandBuffer, .commandBuffer = COMMANDS);
    craft_recording(1);
    save_crafted();
    ASSERT_HAS(replay_recorded("bare-1.2"), "GEOMETRY_SHADER");
}

TEST(a_second_device_leaves_the_first_its_addresses)
{
    VkPhysicalDeviceVulkan12Features features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                 .bufferDeviceAddress = VK_TRUE,
                                                 .bufferDeviceAddressCaptureReplay = VK_TRUE};
    VkDeviceQueueCreateInfo queue = {.queueCount = 1, .pQueuePriorities = &(float){1}};
    VkBufferOpaqueCaptureAddressCreateInfo address = {VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO,
                                                      .opaqueCaptureAddress = 123456};
    craft_start(true);
    CALL(vkCreateDevice,
         .pCreateInfo =
             &(VkDeviceCreateInfo){.pNext = &features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue},
         .pDevice = MADE(VkDevice, 2));
    craft_device(3);
    CALL(vkCreateBuffer, ID(VkDevice, 2), &(VkBufferCreateInfo){.pNext = &address, .size = 16},
         .pBuffer = MADE(VkBuffer, 1));
    save_crafted();
    ASSERT_HAS(replay_recorded(""), "\"opaqueCaptureAddress\":123456");
}

static void craft_multi_draw(uint32_t vertex_count)
{
    BODY_CALL(vkCmdDrawMultiEXT, .drawCount = 1, .pVertexInfo = &(VkMultiDrawInfoEXT){.vertexCount = vertex_count},
              .instanceCount = 1, .stride = sizeof(VkMultiDrawInfoEXT));
}

/* Fitting steps over a rest that it has left unchanged before. The later bodies share a rest that it must change. */
TEST(long_bodies_that_repeat_are_fitted_at_both_ends)
{
    enum { BODY_COUNT = 10, DRAW_COUNT = 4000, FIRST_VERTEX_COUNT = 100, LAST_VERTEX_COUNT = 200 };
    craft_start(false);
    for (uint32_t body = 0; body < BODY_COUNT; body++) {
        BODY_CALL(vkBeginCommandBuffer, .pBeginInfo = &(VkCommandBufferBeginInfo){0});
        craft_multi_draw(FIRST_VERTEX_COUNT + body);
        for (uint32_t i = 0; i < DRAW_COUNT; i++)
            BODY_CALL(vkCmdDraw, .vertexCount = 3);
        if (body >= BODY_COUNT / 2)
            craft_multi_draw(LAST_VERTEX_COUNT);
        BODY_CALL(vkEndCommandBuffer, .commandBuffer = COMMANDS);
        ck_assert_uint_ge(crafted_body.out.size, TT_LONG_BODY);
        craft_recording(1);
    }
    save_crafted();
    const char *calls = replay_recorded("bare-1.2");
    ASSERT_LACKS(calls, "vkCmdDrawMultiEXT");
    for (uint32_t body = 0; body < BODY_COUNT; body++)
        ck_assert_uint_eq(count_of(calls, text_of("\"vertexCount\":%u,", FIRST_VERTEX_COUNT + body)), 1);
    ck_assert_uint_eq(count_of(calls, text_of("\"vertexCount\":%u,", LAST_VERTEX_COUNT)), BODY_COUNT / 2);
    ck_assert_uint_eq(count_of(calls, "\"vertexCount\":3,"), (size_t)BODY_COUNT * DRAW_COUNT);
}
