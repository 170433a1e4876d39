/* Host image copies: as they were recorded, turned, trimmed, and as ordinary copies on a GPU that has none. */
#include "tests/suites/crafted.h"

#ifdef VK_EXT_host_image_copy

#define SHOTS "--screenshots all --screenshot-dir shots"
#define STAND_IN "stand in for host image copies"

static const struct {
    const char *name;
} scenes[] = {{"host_copies"}, {"host_copies_of_images"}, {"host_copy_to_attachment"}};

TEST_EACH(match_upright_turned_trimmed_and_elsewhere, scenes)
{
    const char *driver = new_lavapipe();
    record(driver, scenes[_i].name, "");
    ASSERT_LACKS(MUST_RUN("%s turntable replay trace.ttr " SHOTS, driver).err, STAND_IN);
    ASSERT_EXACT("shots", NULL);
    MUST_RUN("%s %s turntable replay trace.ttr --validate --transform 90 " SHOTS, driver, validation());
    ASSERT_TURNED("shots", "90");

    MUST_RUN("turntable trim trace.ttr --frames 2-4 -o wide.ttr && turntable trim wide.ttr --frames 2-3 -o cut.ttr");
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "ttCopyMemoryToImage")), 2);
    MUST_RUN("%s turntable replay cut.ttr " SHOTS, driver);
    ck_assert_double_eq(percent_off_in_range("shots", 3, 4, NULL, 0), 0);

    /* Whether this system's lavapipe has host image copies depends on its age. */
    MUST_RUN("%s turntable replay cut.ttr --validate " SHOTS, validation());
    ck_assert_double_le(percent_off_in_range("shots", 3, 4, NULL, 24), 1);
}

TEST(a_large_region_is_recorded_in_bands)
{
    record(new_lavapipe(), "large_host_copy", "");
    ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr " SHOTS, new_lavapipe()).out, "1 frame");
    ASSERT_EXACT("shots", NULL);
}

TEST(their_stand_ins_are_no_frames_where_submits_are)
{
    record(new_lavapipe(), "host_copies_without_window", "");
    ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr --json all.json", null_driver("bare-1.2")).err, STAND_IN);
    ck_assert_uint_eq(json_array_size(json_at(read_json("all.json"), "frames")), 4);
    MUST_RUN("turntable trim trace.ttr --frames 3-4 -o cut.ttr && turntable verify cut.ttr --json cut.json");
    ck_assert_int_eq(json_integer_value(json_at(read_json("cut.json"), "frames")), 2);
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "ttCopyMemoryToImage")), 2);
}

static void craft_with_image(VkImageUsageFlags usage)
{
    craft_start(true);
    CALL(vkCreateImage, DEVICE,
         &(VkImageCreateInfo){.imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = {4, 4, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = usage},
         .pImage = MADE(VkImage, 1));
}

/* VUID-VkImageViewCreateInfo-pNext-02662 */
TEST(a_view_loses_the_host_usage_with_its_image)
{
    const VkImageViewUsageCreateInfo narrowed = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, NULL,
                                                 VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT | VK_IMAGE_USAGE_SAMPLED_BIT};
    craft_with_image(narrowed.usage);
    craft_memory(1, 4096);
    CALL(vkBindImageMemory, DEVICE, ID(VkImage, 1), .memory = ID(VkDeviceMemory, 1));
    CALL(vkCreateImageView, DEVICE,
         &(VkImageViewCreateInfo){.pNext = &narrowed,
                                  .image = ID(VkImage, 1),
                                  .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                  .format = VK_FORMAT_R8G8B8A8_UNORM,
                                  .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}},
         .pView = MADE(VkImageView, 1));
    save_crafted();
    MUST_RUN("%s turntable capture -o driver.ttr -- turntable replay trace.ttr", null_driver("bare-1.2"));
    const char *calls = MUST_RUN("turntable dump driver.ttr").out;
    ASSERT_HAS(calls, "VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO");
    ASSERT_LACKS(calls, "HOST_TRANSFER");
}

static const char *refusal_of_copy(VkImageUsageFlags usage, int32_t x, size_t size)
{
    static const uint8_t texels[64];
    craft_with_image(usage);
    CALL(ttCopyMemoryToImage, DEVICE, ID(VkImage, 1), VK_IMAGE_LAYOUT_GENERAL, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
         {x, 0, 0}, {4, 4, 1}, size, texels);
    save_crafted();
    return EXPECT(3, "%s turntable replay trace.ttr", null_driver("")).err;
}

TEST(a_damaged_copy_never_reaches_the_driver)
{
    ASSERT_HAS(refusal_of_copy(VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT, 0, 60), "do not have the size of its region");
    ASSERT_HAS(refusal_of_copy(VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT, 1, 64), "lies outside VkImage 1");
    ASSERT_HAS(refusal_of_copy(VK_IMAGE_USAGE_SAMPLED_BIT, 0, 64), "lacks VK_IMAGE_USAGE_HOST_TRANSFER_BIT");
    craft_start(true);
    CALL(vkCopyMemoryToImageEXT, DEVICE, &(VkCopyMemoryToImageInfoEXT){0}, VK_SUCCESS);
    save_crafted();
    ASSERT_HAS(EXPECT(3, "%s turntable replay trace.ttr", null_driver("")).err, "without its texels");
}

#endif
