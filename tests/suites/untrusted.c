/* What a trace cannot make the replayer do. */
#include "format/stream/rewrite.h"
#include "format/stream/trace_file.h"
#include "replay/memory.h"
#include "tests/suites/crafted.h"

static void add_write(VkDeviceSize offset, TtRun run, size_t size)
{
    static const uint8_t bytes[4096] = {1};
    CALL(ttWriteMemory, DEVICE, ID(VkDeviceMemory, 1), offset, 1, &run, size, bytes);
}

static void write_past_the_end(void)
{
    craft_memory(1, 64);
    add_write(60, (TtRun){0, 5}, 5);
}

static void write_after_a_gap(void)
{
    craft_memory(1, 64);
    add_write(0, (TtRun){UINT32_MAX, 4}, 4);
}

static void write_that_wraps_round(void)
{
    craft_memory(1, 64);
    add_write(UINT64_MAX - 1, (TtRun){2, 4}, 4);
}

static void write_of_more_than_its_data(void)
{
    craft_memory(1, 64);
    add_write(0, (TtRun){0, 64}, 4);
}

static void write_to_unmappable_memory(void)
{
    CALL(vkAllocateMemory, DEVICE, &(VkMemoryAllocateInfo){.allocationSize = 64}, .pMemory = MADE(VkDeviceMemory, 1));
    add_write(0, (TtRun){0, 4}, 4);
}

static void write_to_freed_memory(void)
{
    craft_memory(1, 64);
    CALL(vkFreeMemory, DEVICE, .memory = ID(VkDeviceMemory, 1));
    add_write(0, (TtRun){0, 4}, 4);
}

static void bind_outside_the_memory(void)
{
    craft_memory(1, 64);
    craft_buffer(1, 16);
    CALL(vkBindBufferMemory, DEVICE, ID(VkBuffer, 1), ID(VkDeviceMemory, 1), .memoryOffset = 64);
}

static void add_queries(VkQueryType type)
{
    CALL(vkCreateQueryPool, DEVICE, &(VkQueryPoolCreateInfo){.queryType = type, .queryCount = 2},
         .pQueryPool = MADE(VkQueryPool, 1));
}

static void read_of_absent_queries(void)
{
    add_queries(VK_QUERY_TYPE_TIMESTAMP);
    CALL(vkGetQueryPoolResults, DEVICE, ID(VkQueryPool, 1), 1, .queryCount = UINT32_MAX);
}

static void reset_of_absent_queries(void)
{
    add_queries(VK_QUERY_TYPE_TIMESTAMP);
    CALL(vkResetQueryPool, DEVICE, ID(VkQueryPool, 1), 2, 1);
}

static void copy_to_host_memory(void)
{
    CALL(vkBuildMicromapsEXT, DEVICE, .infoCount = 0);
}

static void bind_indices(tt_id buffer)
{
    BODY_CALL(vkCmdBindIndexBuffer, .buffer = ID(VkBuffer, buffer));
    craft_recording(1);
}

static void image_as_a_buffer(void)
{
    craft_image(7, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){1, 1, 1}, 1);
    bind_indices(7);
}

static void image_as_a_descriptors_buffer(void)
{
    craft_image(7, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){1, 1, 1}, 1);
    CALL(vkUpdateDescriptorSets, DEVICE, 1,
         .pDescriptorWrites = &(VkWriteDescriptorSet){.descriptorCount = 1,
                                                      .pBufferInfo = &(VkDescriptorBufferInfo){ID(VkBuffer, 7), 0, 4}});
}

static void push_by_a_template(void)
{
    CALL(vkCreateDescriptorUpdateTemplate, DEVICE, &(VkDescriptorUpdateTemplateCreateInfo){0},
         .pDescriptorUpdateTemplate = MADE(VkDescriptorUpdateTemplate, 1));
    CALL(vkCreatePipelineLayout, DEVICE, &(VkPipelineLayoutCreateInfo){0},
         .pPipelineLayout = MADE(VkPipelineLayout, 1));
    BODY_CALL(vkCmdPushDescriptorSetWithTemplateKHR, .descriptorUpdateTemplate = ID(VkDescriptorUpdateTemplate, 1),
              .layout = ID(VkPipelineLayout, 1));
    craft_recording(1);
}

static void destroyed_buffer(void)
{
    craft_buffer(7, 16);
    CALL(vkDestroyBuffer, DEVICE, .buffer = ID(VkBuffer, 7));
    bind_indices(7);
}

static void buffer_of_a_destroyed_device(void)
{
    craft_device(2);
    CALL(vkCreateBuffer, ID(VkDevice, 2), &(VkBufferCreateInfo){.size = 4}, .pBuffer = MADE(VkBuffer, 7));
    CALL(vkDestroyDevice, .device = ID(VkDevice, 2));
    bind_indices(7);
}

static void commands_of_a_destroyed_pool(void)
{
    CALL(vkDestroyCommandPool, DEVICE, .commandPool = ID(VkCommandPool, 1));
}

static void set_of_a_reset_pool(void)
{
    craft_set_pool();
    VkDescriptorSetAllocateInfo info = {.descriptorPool = ID(VkDescriptorPool, 1), 1, MADE(VkDescriptorSetLayout, 1)};
    CALL(vkAllocateDescriptorSets, DEVICE, &info, .pDescriptorSets = MADE(VkDescriptorSet, 7));
    CALL(vkResetDescriptorPool, DEVICE, .descriptorPool = ID(VkDescriptorPool, 1));
    CALL(vkUpdateDescriptorSets, DEVICE, 1,
         .pDescriptorWrites = &(VkWriteDescriptorSet){.dstSet = ID(VkDescriptorSet, 7)});
}

static void commands_freed_twice_in_one_call(void)
{
    CALL(vkFreeCommandBuffers, DEVICE, ID(VkCommandPool, 1), 2, (VkCommandBuffer[]){COMMANDS, COMMANDS});
}

static void absent_sets_freed(void)
{
    craft_set_pool();
    CALL(vkFreeDescriptorSets, DEVICE, ID(VkDescriptorPool, 1), .descriptorSetCount = 1);
}

static void commands_freed_to_another_pool(void)
{
    CALL(vkCreateCommandPool, DEVICE, &(VkCommandPoolCreateInfo){0}, .pCommandPool = MADE(VkCommandPool, 2));
    CALL(vkFreeCommandBuffers, DEVICE, ID(VkCommandPool, 2), 1, MADE(VkCommandBuffer, 1));
}

static void buffer_destroyed_by_another_device(void)
{
    craft_device(2);
    craft_buffer(7, 16);
    CALL(vkDestroyBuffer, ID(VkDevice, 2), .buffer = ID(VkBuffer, 7));
}

static void swapchain_image_destroyed(void)
{
    craft_swapchain();
    CALL(vkDestroyImage, DEVICE, .image = ID(VkImage, 1));
}

static void swapchain_image_made_again(void)
{
    craft_swapchain();
    craft_image(1, VK_IMAGE_TILING_OPTIMAL, (VkExtent3D){1, 1, 1}, 1);
}

static void null_pipeline(void)
{
    BODY_CALL(vkCmdBindPipeline, .pipeline = VK_NULL_HANDLE);
    craft_recording(1);
}

static void view_of_a_null_image(void)
{
    CALL(vkCreateImageView, DEVICE, &(VkImageViewCreateInfo){0}, .pView = MADE(VkImageView, 1));
}

static void fence_with_no_id(void)
{
    CALL(vkCreateFence, DEVICE, &(VkFenceCreateInfo){.flags = VK_FENCE_CREATE_SIGNALED_BIT},
         .pFence = MADE(VkFence, 0));
    CALL(vkWaitForFences, DEVICE, 1, .pFences = MADE(VkFence, 0));
}

static void queue_that_was_not_made(void)
{
    CALL(vkGetDeviceQueue, DEVICE, 1, 0, MADE(VkQueue, 2));
}

#define ROW(function, status, message) \
    { \
#function, function, status, message \
    }

static const struct {
    const char *name;
    void (*craft)(void);
    int status;
    const char *message;
} refused[] = {
    ROW(write_past_the_end, 3, "a write lies outside its mapping"),
    ROW(write_after_a_gap, 3, "a write lies outside its mapping"),
    ROW(write_that_wraps_round, 3, "a write lies outside its mapping"),
    ROW(write_of_more_than_its_data, 3, "a write lies outside its mapping"),
    ROW(write_to_unmappable_memory, 3, "a write lies outside its mapping"),
    ROW(write_to_freed_memory, 3, "VkDeviceMemory 1, which does not exist"),
    ROW(bind_outside_the_memory, 3, "outside its memory"),
    ROW(read_of_absent_queries, 3, "queries beyond the 2 of its pool"),
    ROW(reset_of_absent_queries, 3, "queries beyond the 2 of its pool"),
    ROW(copy_to_host_memory, 4, "lacks this command (frame 1, vkBuildMicromapsEXT)"),
    ROW(image_as_a_buffer, 3, "VkBuffer 7, which does not exist"),
    ROW(image_as_a_descriptors_buffer, 3, "VkBuffer 7, which does not exist"),
    ROW(push_by_a_template, 3, "VkDescriptorUpdateTemplate 1, which does not exist"),
    ROW(destroyed_buffer, 3, "VkBuffer 7, which does not exist"),
    ROW(buffer_of_a_destroyed_device, 3, "VkBuffer 7, which does not exist"),
    ROW(commands_of_a_destroyed_pool, 3, "VkCommandBuffer 1, which does not exist"),
    ROW(set_of_a_reset_pool, 3, "VkDescriptorSet 7, which does not exist"),
    ROW(commands_freed_twice_in_one_call, 3, "VkCommandBuffer 1 is freed twice"),
    ROW(absent_sets_freed, 3, "a record of vkFreeDescriptorSets is damaged"),
    ROW(commands_freed_to_another_pool, 3, "a pool that it is not from"),
    ROW(buffer_destroyed_by_another_device, 3, "VkBuffer 7, which does not exist on its device"),
    ROW(swapchain_image_destroyed, 3, "VkImage 1 belongs to a swapchain"),
    ROW(swapchain_image_made_again, 3, "VkImage 1 is made twice"),
    ROW(null_pipeline, 3, "VkPipeline 0, which does not exist"),
    ROW(view_of_a_null_image, 3, "VkImage 0, which does not exist"),
    ROW(fence_with_no_id, 3, "a VkFence is made with no id"),
    ROW(queue_that_was_not_made, 3, "the device was made without this queue"),
};

static outcome replay_crafted(void (*craft)(void), bool on_same_gpu)
{
    craft_start(on_same_gpu);
    craft();
    craft_submit();
    save_crafted();
    return run_capped(audited_driver(), "replay trace.ttr --json -");
}

TEST_EACH(is_refused, refused)
{
    for (int on_same_gpu = 0; on_same_gpu < 2; on_same_gpu++) {
        outcome ran = expect_status(refused[_i].status, replay_crafted(refused[_i].craft, on_same_gpu));
        ASSERT_HAS(ran.err, refused[_i].message);
    }
}

static void name_by_the_wrong_type(void)
{
    craft_buffer(7, 16);
    VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                          VK_OBJECT_TYPE_IMAGE, 7, "name"};
    CALL(vkSetDebugUtilsObjectNameEXT, DEVICE, .pNameInfo = &name);
    CALL(vkCreateSampler, DEVICE, &(VkSamplerCreateInfo){.pNext = &name}, .pSampler = MADE(VkSampler, 1));
    CALL(vkSetPrivateData, DEVICE, VK_OBJECT_TYPE_IMAGE, .objectHandle = 7);
}

static void update_by_a_template(void)
{
    CALL(vkUpdateDescriptorSetWithTemplate, DEVICE, ID(VkDescriptorSet, 7), ID(VkDescriptorUpdateTemplate, 7), "bytes");
}

static void ids_in_chains(void)
{
    VkMemoryDedicatedAllocateInfo ids = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                         .image = ID(VkImage, 0x1000)};
    VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                          VK_SEMAPHORE_TYPE_TIMELINE, 1};
    VkCommandBufferSubmitInfo commands = {.pNext = &ids, .commandBuffer = COMMANDS};
    CALL(vkQueueSubmit, QUEUE, 1, .pSubmits = &(VkSubmitInfo){.pNext = &ids});
    CALL(vkQueueSubmit2, QUEUE, 1,
         .pSubmits = &(VkSubmitInfo2){.commandBufferInfoCount = 1, .pCommandBufferInfos = &commands});
    CALL(vkCreateSemaphore, DEVICE, &(VkSemaphoreCreateInfo){.pNext = &timeline}, .pSemaphore = MADE(VkSemaphore, 1));
    CALL(vkWaitSemaphores, DEVICE,
         .pWaitInfo = &(VkSemaphoreWaitInfo){.pNext = &ids, 0, 1, MADE(VkSemaphore, 1), &(uint64_t){1}});
}

static void too_little_room_for_feedback(void)
{
    VkPipelineCreationFeedback room = {0};
    VkPipelineCreationFeedbackCreateInfo feedback = {VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, NULL,
                                                     &room, 1, &room};
    VkGraphicsPipelineCreateInfo info = {
        .pNext = &feedback, .stageCount = 2, .pStages = (VkPipelineShaderStageCreateInfo[2]){{.pName = "main"}}};
    CALL(vkCreateGraphicsPipelines, DEVICE, .createInfoCount = 1, .pCreateInfos = &info,
         .pPipelines = MADE(VkPipeline, 1));
}

static void results_of_any_length(void)
{
    add_queries(VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL);
    CALL(vkGetQueryPoolResults, DEVICE, ID(VkQueryPool, 1), 0, .queryCount = 1);
}

static void file_descriptors(void)
{
    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, .fd = 1};
    CALL(vkCreateSemaphore, DEVICE, &(VkSemaphoreCreateInfo){0}, .pSemaphore = MADE(VkSemaphore, 1));
    CALL(vkCreateFence, DEVICE, &(VkFenceCreateInfo){0}, .pFence = MADE(VkFence, 1));
    CALL(vkImportSemaphoreFdKHR, DEVICE,
         .pImportSemaphoreFdInfo = &(VkImportSemaphoreFdInfoKHR){.semaphore = ID(VkSemaphore, 1), .fd = 1});
    CALL(vkImportFenceFdKHR, DEVICE, .pImportFenceFdInfo = &(VkImportFenceFdInfoKHR){.fence = ID(VkFence, 1), .fd = 1});
    CALL(vkAllocateMemory, DEVICE, &(VkMemoryAllocateInfo){.pNext = &import, 64, 1},
         .pMemory = MADE(VkDeviceMemory, 1));
    add_write(0, (TtRun){0, 4}, 4);
}

static void highest_ids(void)
{
    craft_buffer(UINT32_MAX, 16);
    bind_indices(UINT32_MAX);
}

static const struct {
    const char *name;
    void (*craft)(void);
} disarmed[] = {{"name_by_the_wrong_type", name_by_the_wrong_type},
                {"update_by_a_template", update_by_a_template},
                {"ids_in_chains", ids_in_chains},
                {"too_little_room_for_feedback", too_little_room_for_feedback},
                {"results_of_any_length", results_of_any_length},
                {"file_descriptors", file_descriptors},
                {"highest_ids", highest_ids}};

TEST_EACH(is_kept_from_the_driver, disarmed)
{
    for (int on_same_gpu = 0; on_same_gpu < 2; on_same_gpu++)
        ASSERT_HAS(expect_status(0, replay_crafted(disarmed[_i].craft, on_same_gpu)).out, "\"frames\"");
}

/* A union is stored as bytes, and nothing would turn an id or check a pointer in it. */
TEST(no_union_with_a_handle_or_a_pointer_is_stored)
{
    const tt_struct *const holders[] = {&tt_structs[TT_VkDescriptorGetInfoEXT],
                                        &tt_structs[TT_VkAccelerationStructureGeometryKHR],
                                        &tt_structs[TT_VkCopyMemoryToAccelerationStructureInfoKHR]};
    for (size_t i = 0; i < TT_COUNT(holders); i++) {
        size_t left_out = 0;
        for (unsigned m = 0; m < holders[i]->member_count; m++) {
            ck_assert_int_ne(holders[i]->members[m].kind, TT_KIND_RAW);
            left_out += holders[i]->members[m].kind == TT_KIND_LOCAL;
        }
        ck_assert_uint_eq(left_out, 1);
    }
}

static uint64_t wild_number(uint64_t *state)
{
    uint64_t kind = next_random(state) % 8, small = next_random(state) % 64;
    return kind == 0 ? UINT64_MAX - small : kind == 1 ? next_random(state) : small;
}

/* The recorded rows are the trace's to choose, and the actual ones follow from an image that it chose. */
TEST(moved_rows_stay_inside_their_placement)
{
    enum { MARGIN = 4096, SIZE = 256 };
    static uint8_t mapping[MARGIN + SIZE + MARGIN], bytes[SIZE];
    static const uint8_t zeros[MARGIN];
    memset(bytes, 0xFF, sizeof bytes);
    tt_block block = {.mapping = mapping};
    uint64_t state = 1;
    for (int i = 0; i < 100000; i++) {
        tt_plane plane = {.row_size = wild_number(&state), .rows = next_random(&state) % 9, .slices = 3};
        VkSubresourceLayout *layouts[] = {&plane.recorded, &plane.actual};
        for (size_t l = 0; l < TT_COUNT(layouts); l++)
            *layouts[l] = (VkSubresourceLayout){wild_number(&state), 0, wild_number(&state), 0, wild_number(&state)};
        tt_placement placement = {.recorded = {next_random(&state) % 16, SIZE},
                                  .part = {&block, {MARGIN, MARGIN + SIZE}},
                                  .start = MARGIN + next_random(&state) % SIZE,
                                  .planes = {&plane, (size_t)i % 2, 1}};
        tt_write_placement(&placement, next_random(&state) % SIZE, bytes, sizeof bytes);
    }
    ck_assert_mem_eq(mapping, zeros, MARGIN);
    ck_assert_mem_eq(mapping + MARGIN, bytes, SIZE);
    ck_assert_mem_eq(mapping + MARGIN + SIZE, zeros, MARGIN);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_no_address(VkInstance instance, const char *name)
{
    (void)instance;
    (void)name;
    return NULL;
}

TEST(no_layer_or_driver_is_loaded)
{
    const char *layer = "VK_LAYER_TEST_window";
    const char *findable =
        text_of("%s VK_ADD_LAYER_PATH='" BUILD_DIR "/tests/layers' VK_LOADER_DEBUG=layer,driver", audited_driver());
    VkDirectDriverLoadingInfoLUNARG driver = {.pfnGetInstanceProcAddr = get_no_address};
    VkDirectDriverLoadingListLUNARG drivers = {VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_LIST_LUNARG, NULL,
                                               VK_DIRECT_DRIVER_LOADING_MODE_EXCLUSIVE_LUNARG, 1, &driver};
    VkInstanceCreateInfo instance = {.pNext = &drivers,
                                     .pApplicationInfo = &(VkApplicationInfo){.pNext = &drivers},
                                     1,
                                     &layer,
                                     1,
                                     &(const char *){VK_LUNARG_DIRECT_DRIVER_LOADING_EXTENSION_NAME}};
    VkDeviceCreateInfo device = {.pNext = &drivers, .enabledLayerCount = 1, .ppEnabledLayerNames = &layer};
    CALL(vkCreateInstance, &instance, .pInstance = MADE(VkInstance, 1));
    tt_encoder first = crafted;
    crafted = (tt_encoder){0};
    craft_start(true);
    tt_buffer_append(&first.out, crafted.out.data, crafted.out.size);
    tt_buffer_free(&crafted.out);
    crafted = first;
    CALL(vkCreateDevice, .pCreateInfo = &device, .pDevice = MADE(VkDevice, 2));
    craft_submit();
    save_crafted();
    ASSERT_LACKS(MUST_RUN("turntable dump trace.ttr").out, "pfn");
    outcome ran = MUST_RUN("%s turntable replay trace.ttr", findable);
    ASSERT_LACKS(ran.err, "Loading layer library " BUILD_DIR);
    ASSERT_LACKS(ran.err, "direct_driver");
    ASSERT_HAS(run("%s VK_INSTANCE_LAYERS=%s turntable replay trace.ttr", findable, layer).err,
               "Loading layer library " BUILD_DIR);
}

TEST(no_name_becomes_a_path_or_reaches_the_terminal)
{
    const char *name = "../escaped\x1B[2J\xC2\x9BK";
    craft_start(true);
    CALL(ttDescribeProgram, name, name, .pRecorderVersion = name);
    CALL(ttWarn, name);
    craft_swapchain();
    BODY_CALL(vkCmdBeginDebugUtilsLabelEXT, .pLabelInfo = &(VkDebugUtilsLabelEXT){.pLabelName = name});
    craft_recording(1);
    craft_submit();
    craft_present();
    save_crafted();
    outcome ran = MUST_RUN("mkdir -p outer/inner && cd outer/inner && export %s && "
                           "turntable replay ../../trace.ttr --screenshots all && turntable info ../../trace.ttr && "
                           "turntable dump ../../trace.ttr",
                           audited_driver());
    ASSERT_HAS(ran.out, "../escaped");
    ASSERT_LACKS(ran.out, "\x1B");
    ASSERT_LACKS(ran.err, "\x1B");
    ASSERT_LACKS(ran.out, "\xC2\x9B");
    ASSERT_LACKS(ran.err, "\xC2\x9B");
    ck_assert_str_eq(MUST_RUN("find outer -type f").out, "outer/inner/frame-1.png\n");
}

/* The two are of different sizes, and the encoder takes one for the other as old Adreno drivers do. */
TEST(a_transform_in_the_other_chain_is_not_read_past_its_end)
{
    VkRenderPassTransformBeginInfoQCOM transform = {VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM, NULL, 1};
    TT_ENCODE(&crafted, vkCreateFence, DEVICE, &(VkFenceCreateInfo){.pNext = &transform}, .pFence = MADE(VkFence, 1));
    uint8_t tags[2][TT_LONGEST_VARINT];
    size_t size = (size_t)(tt_put_varint(tags[0], transform.sType + 1) - tags[0]);
    tt_put_varint(tags[1], VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDER_PASS_TRANSFORM_INFO_QCOM + 1);
    memcpy(memmem(crafted.out.data, crafted.out.size, tags[0], size), tags[1], size);
    tt_decoder decoder = {0};
    const tt_vkCreateFence *decoded = tt_decode_saved(&decoder, &crafted.out, &(tt_error){0});
    ck_assert_ptr_nonnull(decoded);
    ck_assert_int_eq(((const VkBaseInStructure *)decoded->pCreateInfo->pNext)->sType, transform.sType);
    tt_arena_free(&decoder.arena);
}

TEST(a_prologue_that_never_ends_is_forgotten_by_rewinding)
{
    craft_start(true);
    craft_submit();
    CALL(ttBeginPrologue, 1);
    save_crafted();
    tt_error error = {0};
    tt_trace trace;
    ck_assert(tt_trace_open(&trace, "trace.ttr", &error));
    tt_source *source = tt_trace_read(&trace, TT_READ_WHOLE_FRAMES, &error);
    ck_assert_msg(tt_drain(source, &error) && tt_drain(source, &error), "%s", error.message);
    tt_source_close(source);
    tt_trace_close(&trace);
}
