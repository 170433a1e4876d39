/* Compressed textures on a GPU that lacks them. The right pictures are SwiftShader's. */
#include "format/codec/decode.h"
#include "replay/fit/decoders/decoders.h"
#include "tests/suites/editing.h"

#define REPLAY "turntable replay trace.ttr --screenshots all --screenshot-dir shots"

static void record_formats(VkFormat first, VkFormat last, unsigned side)
{
    record(text_of("%s FORMAT=%d LAST_FORMAT=%d SIDE=%u", swiftshader(), first, last, side), "compressed_formats", "");
}

static void need_astcenc(void)
{
    tt_texture_decoder decoder = {0};
    bool is_there = tt_prepare_decoder(&decoder, VK_FORMAT_ASTC_4x4_UNORM_BLOCK, &(tt_error){0});
    tt_texture_decoder_free(&decoder);
    if (!is_there)
        skip_test("astcenc (libastcenc-dev) is not installed");
}

/* The specification leaves the rounding of BC1 to BC5 open. Elsewhere a level is the rounding of sRGB, or of 11 bits.
 */
static const struct {
    const char *name, *family;
    VkFormat first, last;
    int levels;
} families[] = {
    {"etc2", "ETC2 and EAC", VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK, VK_FORMAT_ETC2_R8G8B8A8_SRGB_BLOCK, 1},
    {"eac", "ETC2 and EAC", VK_FORMAT_EAC_R11_UNORM_BLOCK, VK_FORMAT_EAC_R11G11_SNORM_BLOCK, 1},
    {"bc1_to_bc5", "BC", VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_FORMAT_BC5_SNORM_BLOCK, 3},
    {"bc6h", "BC", VK_FORMAT_BC6H_UFLOAT_BLOCK, VK_FORMAT_BC6H_SFLOAT_BLOCK, 0},
    {"bc7", "BC", VK_FORMAT_BC7_UNORM_BLOCK, VK_FORMAT_BC7_SRGB_BLOCK, 1},
};

TEST_EACH(random_blocks_decode_as_on_swiftshader, families)
{
    record_formats(families[_i].first, families[_i].last,
                   families[_i].first >= VK_FORMAT_BC6H_UFLOAT_BLOCK ? 256 : 128);
    const char *notes = MUST_RUN("%s " REPLAY, hiding(lavapipe(), "_BLOCK", NULL)).err;
    ASSERT_HAS(notes, text_of("%s textures are decoded", families[_i].family));
    ASSERT_HAS(notes, "timings are not the game's");
    ck_assert_double_eq(percent_off("shots", NULL, families[_i].levels), 0);
}

#define PICTURE_SIDE 61

/* Gradients, edges, noise and alpha, so that the encoder uses partitions and second planes. */
static void write_picture(const char *path)
{
    uint8_t file[18 + 4 * PICTURE_SIDE * PICTURE_SIDE] = {
        [2] = 2, [12] = PICTURE_SIDE, [14] = PICTURE_SIDE, [16] = 32, [17] = 8};
    uint64_t seed = 1;
    for (unsigned i = 0; i < PICTURE_SIDE * PICTURE_SIDE; i++) {
        unsigned x = i % PICTURE_SIDE, y = i / PICTURE_SIDE, ring = (x * x + y * y) / 150 % 3;
        const unsigned texel[] = {4 * x, ring ? 4 * y : 255 - 2 * x, y > 40 ? (unsigned)next_random(&seed) : 100 * ring,
                                  x > 30 ? 255 : 8 * (x + y)};
        for (unsigned c = 0; c < 4; c++)
            file[18 + 4 * i + c] = (uint8_t)texel[c];
    }
    write_file(path, file, sizeof file);
}

TEST(astc_pictures_of_each_block_size_decode_as_on_swiftshader)
{
    need_astcenc();
    need_program("astcenc", "astcenc");
    write_picture("picture.tga");
    for (VkFormat format = VK_FORMAT_ASTC_4x4_UNORM_BLOCK; format <= VK_FORMAT_ASTC_12x12_UNORM_BLOCK; format += 2) {
        const tt_texel_format *block = tt_texel_format_of(format);
        MUST_RUN("astcenc -cl picture.tga %d.astc %ux%u -fast -j 1 && cp %d.astc %d.astc", format, block->block_width,
                 block->block_height, format, format + 1);
    }
    record_formats(VK_FORMAT_ASTC_4x4_UNORM_BLOCK, VK_FORMAT_ASTC_12x12_SRGB_BLOCK, 64);
    ASSERT_HAS(MUST_RUN("%s " REPLAY, hiding(lavapipe(), "_BLOCK", NULL)).err, "ASTC textures are decoded");
    /* The two round differently, by one level. In sRGB, which every second frame has, that is up to three of linear
     * light. */
    ck_assert_double_eq(percent_off("shots", NULL, 3), 0);
    for (int frame = 1; frame < 28; frame += 2) {
        MUST_RUN("mkdir %d && cp shots/frame-%d.png %d/frame-1.png", frame, frame, frame);
        ck_assert_double_eq(percent_off_in_range(text_of("%d", frame), frame, frame, NULL, 1), 0);
    }
}

static bool make_image_linear(tt_command_id command, void *arguments)
{
    if (command == TT_vkCreateImage)
        ((VkImageCreateInfo *)tt_mutable(((tt_vkCreateImage *)arguments)->pCreateInfo))->format =
            VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK;
    return true;
}

/* SwiftShader would ignore the view's format, so it draws the right picture from an image in sRGB. */
TEST(a_view_may_see_a_linear_image_as_srgb)
{
    record_formats(VK_FORMAT_ETC2_R8G8B8_SRGB_BLOCK, VK_FORMAT_ETC2_R8G8B8_SRGB_BLOCK, 32);
    edit_trace(make_image_linear);
    MUST_RUN("%s " REPLAY, hiding(lavapipe(), "_BLOCK", NULL));
    ck_assert_double_eq(percent_off("shots", NULL, 1), 0);
}

/* Every texel is written, and the sanitizers judge the rest. */
TEST(any_bytes_are_valid_blocks)
{
    need_astcenc();
    enum { COUNT = 512, LARGEST_BLOCK = 12 * 12 * 8 };
    static uint64_t blocks[2 * COUNT];
    static uint8_t first[COUNT * LARGEST_BLOCK], second[COUNT * LARGEST_BLOCK];
    tt_texture_decoder decoder = {0};
    tt_error error = {0};
    uint64_t seed = 1;
    for (const tt_texel_format *each = tt_known_formats; each < tt_known_formats + tt_known_format_count; each++) {
        const tt_texel_format *decoded = tt_texel_format_of(tt_decoded_format(each->format));
        if (!tt_decoded_format(each->format))
            continue;
        for (size_t i = 0; i < TT_COUNT(blocks); i++)
            blocks[i] = i < 2 ? 0 : i < 4 ? UINT64_MAX : next_random(&seed);
        size_t size = (size_t)COUNT * each->block_width * each->block_height * decoded->block_size;
        memset(first, 0, size);
        memset(second, 0xFF, size);
        ck_assert(tt_decode_block_row(&decoder, each->format, (const uint8_t *)blocks, COUNT, first, &error));
        ck_assert(tt_decode_block_row(&decoder, each->format, (const uint8_t *)blocks, COUNT, second, &error));
        ck_assert_msg(!memcmp(first, second, size), "%s leaves texels unwritten",
                      tt_enum_name(TT_VkFormat, (int32_t)each->format));
    }
    tt_texture_decoder_free(&decoder);
}

static const struct {
    const char *name;
    VkFormat format;
} uploads[] = {{"etc2", VK_FORMAT_ETC2_R8G8B8A8_UNORM_BLOCK}, {"astc", VK_FORMAT_ASTC_5x4_UNORM_BLOCK}};

TEST_EACH(blocks_are_followed_on_every_way_to_an_image, uploads)
{
    need_astcenc();
    record(text_of("%s FORMAT=%d", swiftshader(), uploads[_i].format), "compressed_uploads", "");
    ASSERT_LACKS(MUST_RUN("%s %s " REPLAY " --validate", validation(), hiding(lavapipe(), "_BLOCK", NULL)).err,
                 "the GPU may have written");
    ck_assert_double_eq(percent_off("shots", NULL, 1), 0);
}

TEST(decoded_textures_are_turned_and_trimmed_too)
{
    record(text_of("%s FORMAT=%d", swiftshader(), uploads[0].format), "compressed_uploads", "");
    const char *driver = hiding(lavapipe(), "_BLOCK", NULL);
    MUST_RUN("%s " REPLAY " --transform 90 --strategy compose", driver);
    ck_assert_double_eq(percent_off("shots", "90", 1), 0);
    MUST_RUN("turntable trim trace.ttr --frames 9-11 -o part.ttr && mv part.ttr trace.ttr && %s " REPLAY, driver);
    ck_assert_double_eq(percent_off_in_range("shots", 9, 11, NULL, 1), 0);
}

TEST(blocks_that_the_gpu_makes_are_not_passed_over_in_silence)
{
    const char *driver = hiding(lavapipe(), "_BLOCK", NULL);
    record(swiftshader(), "blocks_from_the_gpu", "");
    ASSERT_HAS(MUST_RUN("%s " REPLAY, driver).err, "the GPU may have written");
    record(text_of("%s FROM_IMAGE=1", swiftshader()), "blocks_from_the_gpu", "");
    ASSERT_HAS(EXPECT(4, "%s " REPLAY, driver).err, "blocks that come from an image that the GPU makes");
}

static void craft_texture(VkImageCreateFlags flags)
{
    craft_start(false);
    VkImageCreateInfo info = {.flags = flags,
                              VK_IMAGE_TYPE_2D,
                              VK_FORMAT_BC1_RGB_UNORM_BLOCK,
                              {16, 16, 1},
                              1,
                              1,
                              VK_SAMPLE_COUNT_1_BIT,
                              .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT};
    CALL(vkCreateImage, DEVICE, &info, .pImage = MADE(VkImage, 1));
}

TEST(a_view_of_blocks_is_refused_and_the_recording_says_so)
{
    craft_texture(VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT);
    save_crafted();
    MUST_RUN("%s turntable replay trace.ttr", null_driver("bare-1.2"));
    CALL(vkCreateImageView, DEVICE, &(VkImageViewCreateInfo){.image = ID(VkImage, 1), .format = VK_FORMAT_R32G32_UINT},
         .pView = MADE(VkImageView, 1));
    save_crafted();
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", null_driver("bare-1.2")).err,
               "to view its blocks as VK_FORMAT_R32G32_UINT");
    ASSERT_HAS(MUST_RUN("%s turntable capture -o again.ttr -- turntable replay trace.ttr", null_driver("")).err,
               "replays only on a GPU with that format");
}

TEST(a_region_has_to_lie_in_its_image_and_its_buffer)
{
    const VkImageSubresourceLayers top = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkBufferImageCopy regions[] = {{8, 0, 0, top, {0}, {16, 16, 1}},
                                         {0, UINT32_MAX, 0, top, {0}, {16, 16, 1}},
                                         {0, 0, 0, top, {0}, {UINT32_MAX, UINT32_MAX, 1}},
                                         {0, 0, 0, top, {0}, {4, 4, UINT32_MAX}},
                                         {0, 0, 0, top, {0}, {0, 4, 1}},
                                         {0, 0, 0, top, {-4, 0, 0}, {4, 4, 1}},
                                         {0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 40, 0, 1}, {0}, {1, 1, 1}},
                                         {0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 2}, {0}, {4, 4, 1}}};
    for (size_t i = 0; i < TT_COUNT(regions); i++) {
        craft_texture(0);
        craft_memory(1, 128);
        craft_buffer(1, 128);
        CALL(vkBindBufferMemory, DEVICE, ID(VkBuffer, 1), .memory = ID(VkDeviceMemory, 1));
        BODY_CALL(vkCmdCopyBufferToImage, COMMANDS, ID(VkBuffer, 1), ID(VkImage, 1), VK_IMAGE_LAYOUT_GENERAL, 1,
                  &regions[i]);
        craft_recording(1);
        craft_submit();
        save_crafted();
        ASSERT_HAS(EXPECT(3, "%s turntable replay trace.ttr", null_driver("bare-1.2")).err,
                   "a region lies outside its");
    }
}
