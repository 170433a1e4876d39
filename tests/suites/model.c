/* The table of what commands do, and what becomes of a command that is not in it. */
#include "format/model/commands.h"
#include "tests/suites/crafted.h"

TEST(every_command_is_classified_or_hidden)
{
    for (tt_command_id command = 0; command < TT_COMMAND_COUNT; command++) {
        const tt_origin *origin = tt_commands[command].arguments.origin;
        bool is_hidden = origin->core == TT_NO_CORE;
        /* The generator hides the extension of a forgotten command too, with a reason of its own. */
        for (unsigned i = 0; i < origin->extension_count; i++) {
            const char *reason = tt_extensions[origin->extensions[i]].hidden_because;
            is_hidden = is_hidden && reason && !strstr(reason, "is not classified");
        }
        ck_assert_msg(is_hidden || tt_class_of(command) != TT_CLASS_UNKNOWN, "%s is missing from commands.txt",
                      tt_name_of(command));
    }
}

/* The registry names this value only under NVIDIA's extension, which has an alias for it. */
TEST(a_value_comes_with_its_type)
{
    const tt_origin *origin = tt_enum_value_of(TT_VkGeometryTypeKHR, VK_GEOMETRY_TYPE_TRIANGLES_KHR)->origin;
    bool found = false;
    for (unsigned i = 0; i < origin->extension_count; i++)
        found |= origin->extensions[i] == TT_VK_KHR_acceleration_structure;
    ck_assert(found);
}

TEST(a_forgotten_command_hides_its_extension)
{
    MUST_RUN("cp -r '" SOURCE_DIR "/format' . && sed -i 's/ vkCmdDrawMeshTasksEXT//' "
             "format/model/commands.txt && : >spirv.h && python3 -B format/generator/generate.py "
             "\"$(sed -n 's/^VULKAN_REGISTRY:[A-Z]*=//p' '" BUILD_DIR "/CMakeCache.txt')\" spirv.h out");
    ASSERT_HAS(read_file("out/extensions.md", NULL),
               "| `VK_EXT_mesh_shader` | vkCmdDrawMeshTasksEXT is not classified |");
}

typedef struct {
    uint64_t key, offset, size;
} written;

static void note_buffer(void *last, tt_access access, VkBuffer buffer, uint64_t offset, uint64_t size)
{
    if (access != TT_READS)
        *(written *)last = (written){TT_KEY(VkBuffer, buffer), offset, size};
}

static void note_image(void *last, tt_access access, VkImage image, VkImageSubresourceRange range, VkExtent2D covered)
{
    (void)covered;
    if (access != TT_READS)
        *(written *)last = (written){TT_KEY(VkImage, image), range.baseMipLevel, range.levelCount};
}

static VkFormat always_rgba(void *context, VkImage image)
{
    (void)context;
    (void)image;
    return VK_FORMAT_R8G8B8A8_UNORM;
}

static void assert_writes(tt_command_id command, const void *arguments, written expected)
{
    written last = {0};
    tt_visit_accesses(&(tt_access_visitor){&last, note_buffer, note_image, .format_of = always_rgba}, command,
                      arguments);
    ck_assert(tt_meanings[command].writes_memory);
    ck_assert_mem_eq(&last, &expected, sizeof last);
}

#define ASSERT_WRITES(type, offset, size, name, ...) \
    assert_writes(TT_##name, &(tt_##name){__VA_ARGS__}, (written){TT_KEY(type, 7), offset, size})

TEST(the_table_tells_what_a_command_writes)
{
    VkBuffer buffer = ID(VkBuffer, 7);
    ASSERT_WRITES(VkBuffer, 8, 4, vkCmdWriteBufferMarkerAMD, .dstBuffer = buffer, .dstOffset = 8);
    ASSERT_WRITES(VkImage, 1, 2, vkCmdClearDepthStencilImage, .image = ID(VkImage, 7), .rangeCount = 1,
                  .pRanges = &(VkImageSubresourceRange){.baseMipLevel = 1, .levelCount = 2});
    ASSERT_WRITES(VkBuffer, 16, VK_WHOLE_SIZE, vkCmdBindTransformFeedbackBuffersEXT, .bindingCount = 1,
                  .pBuffers = &buffer, .pOffsets = &(VkDeviceSize){16});
    /* A row of 10 texels, and 3 of the next. */
    VkBufferImageCopy2 region = {.bufferOffset = 4,
                                 .bufferRowLength = 10,
                                 .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                 .imageExtent = {3, 2, 1}};
    ASSERT_WRITES(VkBuffer, 4, 52, vkCmdCopyImageToBuffer2,
                  .pCopyImageToBufferInfo =
                      &(VkCopyImageToBufferInfo2){.dstBuffer = buffer, .regionCount = 1, .pRegions = &region});
}

/* The layer hides its extension, but an older one recorded it. */
TEST(an_unclassified_command_is_refused_by_name)
{
    craft_start(true);
    craft_swapchain();
    BODY_CALL(vkCmdCopyMemoryToImageIndirectNV, .dstImage = ID(VkImage, 1));
    craft_recording(1);
    craft_submit();
    craft_present();
    save_crafted();
    ASSERT_HAS(EXPECT(4, "turntable rotate trace.ttr --transform 90 -o turned.ttr").err,
               "cannot turn vkCmdCopyMemoryToImageIndirectNV");
    ASSERT_HAS(EXPECT(4, "turntable trim trace.ttr --frames 1 -o cut.ttr").err, "vkCmdCopyMemoryToImageIndirectNV");
    MUST_RUN("turntable rotate trace.ttr --transform 90 --strategy compose -o turned.ttr");
}
