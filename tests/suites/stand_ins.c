/* Valid traces that need a stand-in, on this GPU or on any. */
#include "format/codec/chain.h"
#include "format/codec/decode.h"
#include "tests/suites/editing.h"

#define REPLAY "turntable replay trace.ttr --screenshots all --screenshot-dir shots"

static const struct {
    const char *name, *hidden;
    VkFormat format;
    const char *(*recorder)(void), *(*replayer)(void);
} replaced[] = {
    {"d24_as_d32", "D24_UNORM_S8", VK_FORMAT_D24_UNORM_S8_UINT, lavapipe, swiftshader},
    {"d32_as_d24", "D32_SFLOAT_S8", VK_FORMAT_D32_SFLOAT_S8_UINT, swiftshader, lavapipe},
    {"bgra_as_rgba", "B8G8R8A8", VK_FORMAT_B8G8R8A8_UNORM, swiftshader, lavapipe},
    {"ten_bits", "A2R10G10B10", VK_FORMAT_A2R10G10B10_UNORM_PACK32, swiftshader, lavapipe},
};

TEST_EACH(the_bits_of_a_replaced_format_are_converted, replaced)
{
    record(text_of("%s FORMAT=%d", replaced[_i].recorder(), replaced[_i].format), "copied_bits", "");
    const char *driver = hiding(replaced[_i].replayer(), replaced[_i].hidden, NULL);
    ASSERT_HAS(MUST_RUN("%s %s " REPLAY " --validate", validation(), driver).err, "stands in for");
    ck_assert_double_eq(percent_off("shots", NULL, 1), 0);
}

TEST(copies_stand_in_for_a_blit_of_depth)
{
    record(text_of("%s FORMAT=%d", lavapipe(), VK_FORMAT_D32_SFLOAT), "blits_within_a_format", "");
    ASSERT_HAS(MUST_RUN("%s %s " REPLAY " --validate", validation(), swiftshader()).err, "copies stand in for blits");
    ck_assert_double_eq(percent_off("shots", NULL, 1), 0);
}

TEST(a_linear_blit_takes_the_nearest_texel_where_it_must)
{
    const char *settings = text_of("%s FORMAT=%d", swiftshader(), VK_FORMAT_R8G8B8A8_UNORM);
    record(text_of("%s LINEAR=1", settings), "blits_within_a_format", "");
    run_unrecorded(settings, "blits_within_a_format");
    ASSERT_HAS(MUST_RUN("%s " REPLAY, hiding(lavapipe(), "R8G8B8A8_UNORM", "FILTER_LINEAR")).err,
               "stands in for linear blits");
    ck_assert_double_eq(percent_off("shots", NULL, 1), 0);
}

static const char *refusal_without(const char *formats, const char *feature)
{
    save_crafted();
    MUST_RUN("%s turntable replay trace.ttr", null_driver(""));
    return EXPECT(4, "%s turntable replay trace.ttr", hiding(null_driver(""), formats, feature)).err;
}

static void craft_image_and_view(VkFormat format, VkFormat view_format, VkImageUsageFlags usage)
{
    VkImageCreateInfo info = {.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT,
                              VK_IMAGE_TYPE_2D,
                              format,
                              {8, 8, 1},
                              1,
                              1,
                              VK_SAMPLE_COUNT_1_BIT,
                              .usage = usage};
    CALL(vkCreateImage, DEVICE, &info, .pImage = MADE(VkImage, 1));
    CALL(vkCreateImageView, DEVICE, &(VkImageViewCreateInfo){.image = ID(VkImage, 1), .format = view_format},
         .pView = MADE(VkImageView, 1));
}

TEST(a_blit_between_formats_needs_their_features)
{
    craft_start(false);
    craft_image_and_view(VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32_SFLOAT, VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    craft_image(2, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){8, 8, 1}, 1);
    BODY_CALL(vkBeginCommandBuffer, .pBeginInfo = &(VkCommandBufferBeginInfo){0});
    BODY_CALL(vkCmdBlitImage, .srcImage = ID(VkImage, 2), .dstImage = ID(VkImage, 1));
    BODY_CALL(vkEndCommandBuffer, .commandBuffer = COMMANDS);
    craft_recording(1);
    ASSERT_HAS(refusal_without("R32_SFLOAT", "BLIT_DST"), "needs blits to VK_FORMAT_R32_SFLOAT");
}

TEST(a_view_needs_the_features_of_its_own_format)
{
    craft_start(false);
    craft_image_and_view(VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB, VK_IMAGE_USAGE_STORAGE_BIT);
    ASSERT_HAS(refusal_without("SRGB", "STORAGE_IMAGE"), "STORAGE_IMAGE_BIT for views in VK_FORMAT_R8G8B8A8_SRGB");
}

TEST(blending_needs_the_feature_of_its_attachment)
{
    const VkFormat format = VK_FORMAT_R32_SFLOAT;
    VkPipelineRenderingCreateInfo rendering = {
        VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, NULL, 0, 1, &format, 0, 0};
    VkPipelineColorBlendStateCreateInfo blending = {.attachmentCount = 1,
                                                    &(VkPipelineColorBlendAttachmentState){.blendEnable = VK_TRUE}};
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, &(VkAttachmentReference){0}};
    for (tt_id pass = 0; pass < 2; pass++) {
        craft_start(false);
        CALL(vkCreateRenderPass, DEVICE,
             &(VkRenderPassCreateInfo){.attachmentCount = 1, &(VkAttachmentDescription){.format = format}, 1, &subpass},
             .pRenderPass = MADE(VkRenderPass, 1));
        CALL(vkCreateGraphicsPipelines, DEVICE, VK_NULL_HANDLE, 1,
             &(VkGraphicsPipelineCreateInfo){.pNext = pass ? NULL : &rendering,
                                             .pColorBlendState = &blending,
                                             .renderPass = ID(VkRenderPass, pass)},
             .pPipelines = MADE(VkPipeline, 1));
        const char *refusal = refusal_without("R32_SFLOAT", "BLEND");
        ASSERT_HAS(refusal, "needs blending in VK_FORMAT_R32_SFLOAT");
        ASSERT_HAS(refusal, "capture --for");
    }
}

TEST(a_format_that_cannot_be_filtered_gets_a_nearest_sampler)
{
    craft_start(false);
    craft_set_pool();
    craft_image_and_view(VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32_SFLOAT, VK_IMAGE_USAGE_SAMPLED_BIT);
    CALL(vkCreateSampler, DEVICE, &(VkSamplerCreateInfo){.magFilter = VK_FILTER_LINEAR},
         .pSampler = MADE(VkSampler, 1));
    CALL(vkAllocateDescriptorSets, DEVICE,
         &(VkDescriptorSetAllocateInfo){.descriptorPool = ID(VkDescriptorPool, 1), 1, MADE(VkDescriptorSetLayout, 1)},
         .pDescriptorSets = MADE(VkDescriptorSet, 1));
    CALL(vkUpdateDescriptorSets, DEVICE, 1,
         .pDescriptorWrites = &(VkWriteDescriptorSet){
             .dstSet = ID(VkDescriptorSet, 1),
             0,
             0,
             1,
             VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
             &(VkDescriptorImageInfo){ID(VkSampler, 1), ID(VkImageView, 1), VK_IMAGE_LAYOUT_GENERAL}});
    save_crafted();
    ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr", hiding(null_driver(""), "R32_SFLOAT", "FILTER_LINEAR")).err,
               "stands in for linear filtering of VK_FORMAT_R32_SFLOAT");
    const json_t *twin = json_at(calls_of("driver.ttr", "vkCreateSampler"), "1");
    ck_assert_str_eq(json_string_value(json_at(twin, "pCreateInfo.magFilter")), "VK_FILTER_NEAREST");
    ck_assert(json_equal(
        json_at(calls_of("driver.ttr", "vkUpdateDescriptorSets"), "0.pDescriptorWrites.0.pImageInfo.0.sampler"),
        json_at(twin, "pSampler")));
}

TEST(pipeline_statistics_are_dropped)
{
    record(lavapipe(), "pipeline_statistics", "");
    ASSERT_HAS(MUST_RUN("%s %s " REPLAY " --validate", validation(), swiftshader()).err,
               "PIPELINE_STATISTICS are dropped");
    ASSERT_EXACT("shots", NULL);
}

/* The scene's one sampler is immutable, as one with a conversion has to be. */
static bool make_format_external(tt_command_id command, void *arguments)
{
    static VkSamplerYcbcrConversionInfo chained;
    const tt_vkCreateSampler *sampler = arguments;
    const tt_vkCreateImage *image = arguments;
    const tt_vkCreateImageView *view = arguments;
    chained = (VkSamplerYcbcrConversionInfo){VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO, NULL,
                                             ID(VkSamplerYcbcrConversion, 1)};
    if (command == TT_vkCreateSampler) {
        CALL(vkCreateSamplerYcbcrConversion, sampler->device,
             &(VkSamplerYcbcrConversionCreateInfo){.ycbcrModel = VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709},
             .pYcbcrConversion = &chained.conversion);
        tt_chain_add(tt_mutable(sampler->pCreateInfo), &chained);
    }
    if (command == TT_vkDestroySampler)
        CALL(vkDestroySamplerYcbcrConversion, DEVICE, chained.conversion, NULL);
    if (command == TT_vkCreateImage) {
        VkImageCreateInfo *info = tt_mutable(image->pCreateInfo);
        info->format = VK_FORMAT_UNDEFINED;
        info->usage = VK_IMAGE_USAGE_SAMPLED_BIT;
    }
    if (command == TT_vkCreateImageView && view->pCreateInfo->format == VK_FORMAT_R8G8B8A8_UNORM) {
        VkImageViewCreateInfo *info = tt_mutable(view->pCreateInfo);
        info->format = VK_FORMAT_UNDEFINED;
        info->components = (VkComponentMapping){0};
        tt_chain_add(info, &chained);
    }
    return command != TT_ttDescribeImage;
}

TEST(a_black_image_stands_in_for_an_external_format)
{
    record(lavapipe(), "video_frame", "");
    edit_trace(make_format_external);
    ASSERT_HAS(MUST_RUN("%s " REPLAY " --validate", validation()).err, "a black image stands in");
    ASSERT_EXACT("shots", NULL);
}

static bool asks_for_images;

/* The program's ids for the swapchain's images become those of images that it makes itself. */
static bool make_own_images(tt_command_id command, void *arguments)
{
    static VkImageCreateInfo info;
    if (command == TT_vkCreateSwapchainKHR) {
        const VkSwapchainCreateInfoKHR *made = ((tt_vkCreateSwapchainKHR *)arguments)->pCreateInfo;
        info = (VkImageCreateInfo){.imageType = VK_IMAGE_TYPE_2D,
                                   made->imageFormat,
                                   {made->imageExtent.width, made->imageExtent.height, 1},
                                   1,
                                   1,
                                   VK_SAMPLE_COUNT_1_BIT,
                                   .usage = made->imageUsage};
    }
    if (command != TT_vkGetSwapchainImagesKHR)
        return true;
    const tt_vkGetSwapchainImagesKHR *call = arguments;
    for (uint32_t i = *call->pSwapchainImageCount; i-- > 0;) {
        VkImageSwapchainCreateInfoKHR shared = {VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR, NULL,
                                                call->swapchain};
        VkBindImageMemorySwapchainInfoKHR bind = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR, NULL,
                                                  call->swapchain, i};
        VkImage own = call->pSwapchainImages[i];
        call->pSwapchainImages[i] = ID(VkImage, 1000 + i);
        info.pNext = &shared;
        CALL(vkCreateImage, call->device, &info, .pImage = &own);
        CALL(vkBindImageMemory2, call->device, 1, .pBindInfos = &(VkBindImageMemoryInfo){.pNext = &bind, .image = own});
    }
    return asks_for_images;
}

TEST(images_that_are_bound_to_a_swapchain_are_its_own)
{
    for (int asks = 0; asks < 2; asks++) {
        asks_for_images = asks;
        record(lavapipe(), "blit_to_screen", "");
        edit_trace(make_own_images);
        MUST_RUN("%s " REPLAY " --validate", validation());
        ASSERT_EXACT("shots", NULL);
        MUST_RUN(REPLAY " --transform 90");
        ASSERT_TURNED("shots", "90");
    }
}

TEST(what_only_the_recorded_gpu_can_do_gets_a_warning_and_no_advice)
{
    craft_start(true);
    CALL(vkQueueBindSparse, .queue = QUEUE);
    save_crafted();
    ASSERT_HAS(MUST_RUN("%s turntable capture -o again.ttr -- turntable replay trace.ttr", null_driver("")).err,
               "replays only on this GPU and driver");
    const char *refusal = EXPECT(4, "turntable replay trace.ttr").err;
    ASSERT_HAS(refusal, "sparse pages");
    ASSERT_LACKS(refusal, "--for");
    craft_start(true);
    CALL(vkCreateCommandPool, DEVICE, &(VkCommandPoolCreateInfo){.flags = VK_COMMAND_POOL_CREATE_PROTECTED_BIT},
         .pCommandPool = MADE(VkCommandPool, 2));
    save_crafted();
    ASSERT_LACKS(EXPECT(4, "turntable replay trace.ttr").err, "--for");
}
