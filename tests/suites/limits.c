/* Small files that ask for much. Each command has to refuse them at once, and in little memory. */
#include <xxhash.h>
#include <zstd.h>

#include "format/container/blobs.h"
#include "format/container/container.h"
#include "tests/suites/crafted.h"

#define MIB ((size_t)1 << 20)

enum { INFO = 1, VERIFY = 2, DUMP = 4, TRIM = 8, ROTATE = 16, REPLAY = 32 };
#define READERS (VERIFY | DUMP | TRIM | ROTATE | REPLAY)
#define DECODERS (READERS & ~ROTATE) /* where the index has no swapchain, rotate only copies */

static const char *const command_lines[] = {"info trace.ttr",
                                            "verify trace.ttr",
                                            "dump trace.ttr >/dev/null",
                                            "trim trace.ttr --frames 1 -o out.ttr",
                                            "rotate trace.ttr --transform 90 -o out.ttr",
                                            "replay trace.ttr"};

static void append_varint(tt_buffer *out, uint64_t value)
{
    uint8_t *at = tt_buffer_reserve(out, TT_LONGEST_VARINT);
    out->size = (size_t)(tt_put_varint(at, value) - out->data);
}

/* A file of one chunk, whose bytes decompress to `start`, `zeros` zeros and a present. The header may lie. */
static void save_chunk(tt_chunk_header header, const tt_buffer *start, size_t zeros, int window_log)
{
    static const uint8_t nothing[MIB];
    static uint8_t stored[MIB];
    ZSTD_outBuffer out = {stored, sizeof stored, 0};
    ZSTD_CCtx *stream = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(stream, ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(stream, ZSTD_c_windowLog, window_log);
    ZSTD_compressStream2(stream, &out, &(ZSTD_inBuffer){start->data, start->size, 0}, ZSTD_e_flush);
    for (size_t done = 0; done < zeros; done += MIB)
        ZSTD_compressStream2(stream, &out, &(ZSTD_inBuffer){nothing, TT_MIN(MIB, zeros - done), 0}, ZSTD_e_flush);
    tt_encoder end = {0};
    TT_ENCODE(&end, vkQueuePresentKHR, QUEUE, .pPresentInfo = &(VkPresentInfoKHR){0});
    ZSTD_compressStream2(stream, &out, &(ZSTD_inBuffer){end.out.data, end.out.size, 0}, ZSTD_e_flush);
    ZSTD_freeCCtx(stream);
    tt_file_header first = {.version = TT_FORMAT_VERSION};
    memcpy(first.magic, TT_MAGIC, sizeof first.magic);
    first.check = tt_header_check(&first, sizeof first);
    header.kind = header.kind ? header.kind : TT_CHUNK_DATA;
    header.presents = TT_MAX(header.presents, 1u);
    header.raw_size = header.raw_size ? header.raw_size : (uint32_t)(start->size + zeros + end.out.size);
    tt_buffer_free(&end.out);
    header.stored_size = (uint32_t)out.pos;
    header.content_hash = XXH3_64bits(stored, out.pos);
    header.check = tt_header_check(&header, sizeof header);
    tt_buffer file = {0};
    tt_buffer_append(&file, &first, sizeof first);
    tt_buffer_append(&file, &header, sizeof header);
    tt_buffer_append(&file, stored, out.pos);
    write_file("trace.ttr", file.data, file.size);
    tt_buffer_free(&file);
}

static void chunk_that_states_too_much(void)
{
    save_chunk((tt_chunk_header){.raw_size = UINT32_MAX}, &crafted.out, 0, 20);
}

static void chunk_that_holds_more_than_it_states(void)
{
    save_chunk((tt_chunk_header){.raw_size = 1000}, &crafted.out, 1100 * MIB, 20);
}

static void window_too_large(void)
{
    save_chunk((tt_chunk_header){0}, &crafted.out, 0, TT_WINDOW_LOG + 1);
}

static void notes_too_large(void)
{
    save_chunk((tt_chunk_header){.kind = TT_CHUNK_NOTES}, &crafted.out, TT_NOTES_LIMIT, 20);
}

static void too_many_frames(void)
{
    save_chunk((tt_chunk_header){.presents = TT_FRAME_LIMIT + 1}, &crafted.out, 0, 20);
}

static void start_record(tt_command_id command, size_t size)
{
    append_varint(&crafted.out, tt_commands[command].number);
    append_varint(&crafted.out, size);
}

static void record_too_large(void)
{
    start_record(TT_vkUpdateDescriptorSets, TT_RECORD_LIMIT + 1);
    tt_buffer_append(&crafted.out, "\1", 1);
    save_chunk((tt_chunk_header){0}, &crafted.out, TT_RECORD_LIMIT, 20);
}

static void blob_too_large(void)
{
    tt_buffer_append(&crafted.out, (uint8_t[]){TT_NUMBER_KEEP_BLOB, 5, 0}, 3);
    append_varint(&crafted.out, TT_LARGEST_BLOB + 1);
    start_record(TT_ttWriteMemory, 2 * TT_LARGEST_BLOB);
    save_chunk((tt_chunk_header){0}, &crafted.out, 2 * TT_LARGEST_BLOB, 20);
}

/* vkUpdateDescriptorSets with that many writes, in a record with that many more bytes. */
static void save_writes(uint32_t count, size_t zeros)
{
    tt_buffer start = {0};
    append_varint(&start, 1);
    append_varint(&start, count);
    append_varint(&start, count);
    start_record(TT_vkUpdateDescriptorSets, start.size + zeros);
    tt_buffer_append(&crafted.out, start.data, start.size);
    tt_buffer_free(&start);
    save_chunk((tt_chunk_header){0}, &crafted.out, zeros, 20);
}

static void count_beyond_its_record(void)
{
    save_writes(UINT32_MAX, 100);
}

static void call_too_large_when_decoded(void)
{
    save_writes(10 * MIB, 10 * MIB);
}

static void save_frame(void)
{
    craft_submit();
    craft_present();
    save_crafted();
}

/* vkCreateSemaphore with this chain. */
static void save_chain(const tt_buffer *chain)
{
    start_record(TT_vkCreateSemaphore, chain->size + 6);
    tt_buffer_append(&crafted.out, "\0\1\1", 3);
    tt_buffer_append(&crafted.out, chain->data, chain->size);
    tt_buffer_append(&crafted.out, "\0\1\1", 3);
    save_frame();
}

static void chain_too_long(void)
{
    tt_buffer chain = {0};
    for (int i = 0; i <= TT_CHAIN_LIMIT; i++) {
        append_varint(&chain, VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO + 1);
        tt_buffer_append(&chain, "\1\0", 2);
    }
    append_varint(&chain, 0);
    save_chain(&chain);
    tt_buffer_free(&chain);
}

/* A VkDeviceBufferMemoryRequirements is only a pointer to a struct, which starts with a chain of its own. */
static void append_nested(tt_buffer *chain, int depth)
{
    if (depth) {
        append_varint(chain, VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS + 1);
        size_t place = chain->size;
        tt_buffer_append(chain, "\0\1", 2);
        append_nested(chain, depth - 1);
        tt_buffer_append(chain, (uint8_t[6]){0}, 6);
        tt_fill_length(chain, place);
    }
    append_varint(chain, 0);
}

static void nesting_too_deep(void)
{
    tt_buffer chain = {0};
    append_nested(&chain, 1000);
    save_chain(&chain);
    tt_buffer_free(&chain);
}

static void id_too_large(void)
{
    start_record(TT_vkDestroyBuffer, 6);
    append_varint(&crafted.out, 1);
    append_varint(&crafted.out, (uint64_t)UINT32_MAX + 1);
    save_frame();
}

static void no_ids_left(void)
{
    craft_buffer(UINT32_MAX, 4);
    CALL(vkCreateImageView, DEVICE, &(VkImageViewCreateInfo){.image = ID(VkImage, 1)}, .pView = MADE(VkImageView, 1));
    VkDescriptorImageInfo sampled = {.imageView = ID(VkImageView, 1)};
    CALL(vkUpdateDescriptorSets, DEVICE, 1,
         .pDescriptorWrites = &(VkWriteDescriptorSet){
             .descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .pImageInfo = &sampled});
    save_frame();
}

static void too_many_objects(void)
{
    enum { BATCH = 1000 };
    VkDescriptorSetLayout layouts[BATCH];
    VkDescriptorSet sets[BATCH];
    craft_set_pool();
    cpu_cap_seconds *= 2; /* Four million objects take seconds, even in linear time. */
    for (uint32_t made = 0; made < TT_OBJECT_LIMIT;) {
        for (size_t i = 0; i < BATCH; i++) {
            layouts[i] = ID(VkDescriptorSetLayout, 1);
            sets[i] = ID(VkDescriptorSet, ++made);
        }
        CALL(vkAllocateDescriptorSets, DEVICE,
             &(VkDescriptorSetAllocateInfo){.descriptorPool = ID(VkDescriptorPool, 1), BATCH, layouts},
             .pDescriptorSets = sets);
    }
    save_frame();
}

static void allocation_too_large(void)
{
    craft_memory(1, TT_MEMORY_LIMIT + 1);
    save_frame();
}

/* With the room for alignment added, its size wraps round. */
static void buffer_too_large(void)
{
    craft_memory(1, 64);
    craft_buffer(1, UINT64_MAX - 20);
    CALL(vkBindBufferMemory, DEVICE, ID(VkBuffer, 1), ID(VkDeviceMemory, 1), .memoryOffset = 1);
    save_frame();
}

static void too_many_slices(void)
{
    craft_image(2, VK_IMAGE_TILING_LINEAR, (VkExtent3D){1, 1, UINT32_MAX}, 1);
    CALL(ttDescribeImage, DEVICE, ID(VkImage, 2), 4, 1, &(TtSubresourceLayout){.layout = {.size = 4}});
    save_frame();
}

static void too_many_layers(void)
{
    craft_image(2, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){1, 1, 1}, UINT32_MAX);
    save_frame();
}

static void too_many_swapchain_images(void)
{
    VkImage images[65];
    for (size_t i = 0; i < TT_COUNT(images); i++)
        images[i] = ID(VkImage, i + 1);
    CALL(vkGetSwapchainImagesKHR, DEVICE, ID(VkSwapchainKHR, 1), &(uint32_t){TT_COUNT(images)},
         .pSwapchainImages = images);
    save_frame();
}

static void copy_of_too_many_descriptors(void)
{
    VkDescriptorSet set = ID(VkDescriptorSet, 1);
    craft_set_pool();
    CALL(vkAllocateDescriptorSets, DEVICE,
         &(VkDescriptorSetAllocateInfo){.descriptorPool = ID(VkDescriptorPool, 1),
                                        .descriptorSetCount = 1,
                                        .pSetLayouts = MADE(VkDescriptorSetLayout, 1)},
         .pDescriptorSets = &set);
    CALL(vkUpdateDescriptorSets, DEVICE, .descriptorCopyCount = 1,
         .pDescriptorCopies = &(VkCopyDescriptorSet){.srcSet = set, .dstSet = set, .descriptorCount = UINT32_MAX});
    save_frame();
}

static void secondary_that_runs_itself(void)
{
    VkCommandBuffer many[100];
    for (size_t i = 0; i < TT_COUNT(many); i++)
        many[i] = COMMANDS;
    BODY_CALL(vkCmdExecuteCommands, .commandBufferCount = TT_COUNT(many), .pCommandBuffers = many);
    craft_recording(1);
    save_frame();
}

/* A copy between buffers has null for both of its images. */
static void turned_image_with_no_id(void)
{
    CALL(vkGetSwapchainImagesKHR, DEVICE, ID(VkSwapchainKHR, 1), &(uint32_t){1}, .pSwapchainImages = MADE(VkImage, 0));
    BODY_CALL(vkCmdCopyBuffer, .regionCount = 1, .pRegions = &(VkBufferCopy){.size = 4});
    craft_recording(1);
    save_frame();
}

static void primary_that_becomes_a_secondary(void)
{
    craft_recording(1);
    craft_commands(1, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    craft_commands(2, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    BODY_CALL(vkCmdExecuteCommands, .commandBufferCount = 1, .pCommandBuffers = MADE(VkCommandBuffer, 1));
    craft_recording(2);
    save_frame();
}

/* Each upload becomes a draw of our own, after which all the state is set again. */
static void body_that_grows_when_turned(void)
{
    static const uint8_t constants[MIB];
    VkBufferImageCopy texel = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}};
    BODY_CALL(vkCmdPushConstants, .size = sizeof constants, .pValues = constants);
    for (int i = 0; i < 10000; i++)
        BODY_CALL(vkCmdCopyBufferToImage, .dstImage = ID(VkImage, 1), .regionCount = 1, .pRegions = &texel);
    craft_recording(1);
    save_frame();
}

static void pool_destroyed_inside_a_body(void)
{
    CALL(vkCreateQueryPool, DEVICE, &(VkQueryPoolCreateInfo){0}, .pQueryPool = MADE(VkQueryPool, 1));
    BODY_CALL(vkDestroyQueryPool, DEVICE, .queryPool = ID(VkQueryPool, 1));
    craft_recording(1);
    save_frame();
}

#define ROW(function, commands, message) \
    { \
#function, function, commands, message \
    }

static const struct {
    const char *name;
    void (*save)(void);
    unsigned commands; /* that it concerns */
    const char *message;
} bombs[] = {
    ROW(chunk_that_states_too_much, INFO | READERS, "a chunk past the limit of 260 MiB"),
    ROW(chunk_that_holds_more_than_it_states, READERS, "a chunk is not of its stated size"),
    ROW(window_too_large, READERS, "a chunk cannot be decompressed"),
    ROW(notes_too_large, INFO | READERS, "an index past the limit of 16 MiB"),
    ROW(too_many_frames, INFO | READERS, "past the limit of 100000000 frames"),
    ROW(record_too_large, DECODERS, "past the limit of 256 MiB for one call"),
    ROW(blob_too_large, READERS, "a blob lies outside its record"),
    ROW(count_beyond_its_record, DECODERS, "a record of vkUpdateDescriptorSets is damaged"),
    ROW(call_too_large_when_decoded, DECODERS, "past the limit of 256 MiB for one call"),
    ROW(chain_too_long, READERS, "past the limit of 1024 structs in a chain"),
    ROW(nesting_too_deep, READERS, "past the limit of 16 structs within each other"),
    ROW(id_too_large, READERS, "a record of vkDestroyBuffer is damaged"),
    ROW(no_ids_left, ROTATE, "leaves no ids for more objects"),
    ROW(too_many_objects, REPLAY, "past the limit of 4000000 objects"),
    ROW(allocation_too_large, REPLAY, "past the limit of 1024 GiB"),
    ROW(buffer_too_large, REPLAY, "past the limit of 1024 GiB"),
    ROW(too_many_slices, REPLAY, "past the limit of 65536 levels, layers and slices"),
    ROW(too_many_layers, TRIM, "past the limit of 65536 levels and layers"),
    ROW(too_many_swapchain_images, REPLAY, "too many images"),
    ROW(copy_of_too_many_descriptors, TRIM, "past the limit of 4000000 descriptors"),
    ROW(secondary_that_runs_itself, TRIM, "past the limit of 8 within each other"),
    ROW(turned_image_with_no_id, ROTATE, "a VkImage is made with no id"),
    ROW(primary_that_becomes_a_secondary, ROTATE, "VkCommandBuffer 1 is no recorded secondary"),
    ROW(body_that_grows_when_turned, ROTATE, "past the limit of 256 MiB"),
    ROW(pool_destroyed_inside_a_body, VERIFY | TRIM | REPLAY, "stands inside a command buffer"),
};

TEST_EACH(is_refused_at_once, bombs)
{
    craft_start(true);
    craft_swapchain();
    bombs[_i].save();
    for (size_t i = 0; i < TT_COUNT(command_lines); i++) {
        if (bombs[_i].commands >> i & 1) {
            outcome ran = expect_status(3, run_capped(null_driver(""), command_lines[i]));
            ASSERT_HAS(ran.err, bombs[_i].message);
        }
    }
}

/* Each write takes nine bytes, and a kilobyte as JSON. */
TEST(dump_cuts_a_huge_array_short)
{
    enum { COUNT = 2000000 };
    VkWriteDescriptorSet *writes = calloc(COUNT, sizeof *writes);
    CALL(vkUpdateDescriptorSets, DEVICE, COUNT, .pDescriptorWrites = writes);
    free(writes);
    save_crafted();
    expect_status(0, run_capped("", "dump trace.ttr >calls.json"));
    ASSERT_HAS(MUST_RUN("tail -c 200 calls.json").out, "{\"left_out\":19");
}

TEST(a_count_with_no_array_takes_no_time)
{
    craft_start(false);
    for (int i = 0; i < 100; i++)
        CALL(vkUpdateDescriptorSets, DEVICE, 1,
             .pDescriptorWrites = &(VkWriteDescriptorSet){.descriptorCount = UINT32_MAX});
    craft_submit();
    save_crafted();
    ASSERT_HAS(expect_status(0, run_capped(null_driver(""), "replay trace.ttr --json -")).out, "\"frames\"");
}

TEST(a_long_list_of_stages_takes_no_long_time)
{
    static VkPipelineShaderStageCreateInfo stages[300000];
    stages[0].stage = VK_SHADER_STAGE_VERTEX_BIT;
    craft_start(true);
    craft_swapchain();
    CALL(vkCreateGraphicsPipelines, DEVICE, .createInfoCount = 1,
         .pCreateInfos = &(VkGraphicsPipelineCreateInfo){.stageCount = TT_COUNT(stages), .pStages = stages},
         .pPipelines = MADE(VkPipeline, 1));
    save_frame();
    ASSERT_HAS(expect_status(0, run_capped("", "rotate trace.ttr --transform 90 -o out.ttr --json -")).out, "\"90\"");
}

TEST(a_long_list_of_extensions_takes_no_long_time)
{
    enum { COUNT = 100000 };
    static char names[COUNT][16];
    static const char *list[COUNT];
    for (int i = 0; i < COUNT; i++) {
        snprintf(names[i], sizeof names[i], "%d", i);
        list[i] = names[i];
    }
    craft_start(true);
    CALL(vkCreateDevice,
         .pCreateInfo = &(VkDeviceCreateInfo){.enabledExtensionCount = COUNT, .ppEnabledExtensionNames = list},
         .pDevice = MADE(VkDevice, 2));
    craft_submit();
    save_crafted();
    ASSERT_HAS(expect_status(0, run_capped(null_driver(""), "replay trace.ttr")).err, "this GPU lacks: 0 1 2");
}

/* Where the GPU cannot push, each push becomes a set with all that came before. */
TEST(pushes_that_pile_up_are_refused)
{
    VkPipelineLayout layout = ID(VkPipelineLayout, 1);
    craft_start(false);
    CALL(vkCreateDescriptorSetLayout, DEVICE,
         &(VkDescriptorSetLayoutCreateInfo){.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR},
         .pSetLayout = MADE(VkDescriptorSetLayout, 1));
    CALL(vkCreatePipelineLayout, DEVICE,
         &(VkPipelineLayoutCreateInfo){.setLayoutCount = 1, .pSetLayouts = MADE(VkDescriptorSetLayout, 1)},
         .pPipelineLayout = &layout);
    for (uint32_t i = 0; i < 100000; i++)
        BODY_CALL(vkCmdPushDescriptorSetKHR, .layout = layout, .descriptorWriteCount = 1,
                  .pDescriptorWrites = &(VkWriteDescriptorSet){.dstBinding = i});
    craft_recording(1);
    craft_submit();
    save_crafted();
    ASSERT_HAS(expect_status(3, run_capped(null_driver("bare-1.2"), "replay trace.ttr")).err,
               "past the limit of 1024 writes");
}

TEST(work_that_waits_for_ever_is_not_held_for_ever)
{
    VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                          VK_SEMAPHORE_TYPE_TIMELINE, 0};
    VkSemaphoreSubmitInfo wait = {.semaphore = ID(VkSemaphore, 1), .value = 1};
    craft_start(true);
    craft_swapchain();
    CALL(vkCreateSemaphore, DEVICE, &(VkSemaphoreCreateInfo){.pNext = &timeline}, .pSemaphore = MADE(VkSemaphore, 1));
    /* Empty submissions are the smallest records, so the most of them queue up behind each that waits. */
    for (int i = 0; i < (IS_SANITIZED ? 400000 : 3000000); i++)
        CALL(vkQueueSubmit2, QUEUE, i % 20 == 0,
             .pSubmits = &(VkSubmitInfo2){.waitSemaphoreInfoCount = 1, .pWaitSemaphoreInfos = &wait});
    save_frame();
    ASSERT_HAS(expect_status(0, run_capped(null_driver(""), "replay trace.ttr --json -")).out, "\"frames\"");
}
