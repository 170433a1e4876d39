/* Mappings of which a submission reads only a little, in each of the ways that there are to read. */
#include "tests/programs/scenes.h"

#define MIB ((size_t)1 << 20)
#define HOST_VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define DRAWN_FROM \
    (VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | \
     VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT)

/* All is written before the first frame, and each frame shows another part. */
static void written_long_before(app *a)
{
    OPEN(a, 0);
    buffer level = new_buffer(a, 8 * MIB, 0);
    fill_words(level.words, 2 * MIB, 1);
    FRAMES (a, 6)
        show_data(a, level.handle, a->frame % 4 * (uint32_t)MIB);
}

/* An allocator that maps a whole allocation for each write. A frame shows what was written two frames before, and the
 * last two map only a part. */
static void mapped_for_each_write(app *a)
{
    OPEN(a, 0);
    buffer pool = new_buffer(a, 8 * MIB, 0);
    fill_words(pool.words, SHOWN_WORDS, 7);
    fill_words(pool.words + MIB / 4, SHOWN_WORDS, 8);
    vkUnmapMemory(a->device, pool.memory);
    FRAMES (a, 6) {
        VkDeviceSize written = (a->frame + 2) * MIB, start = a->frame < 4 ? 0 : written;
        char *mapping;
        MUST(vkMapMemory(a->device, pool.memory, start, start ? SHOWN_SIZE : VK_WHOLE_SIZE, 0, (void **)&mapping));
        fill_words((uint32_t *)(mapping + written - start), SHOWN_WORDS, a->frame);
        vkUnmapMemory(a->device, pool.memory);
        show_data(a, pool.handle, a->frame * (uint32_t)MIB);
    }
}

static VkPipeline vertex_pipeline(app *a, pass *p, const VkDynamicState *dynamic)
{
    const VkVertexInputBindingDescription streams[] = {{0, 64, VK_VERTEX_INPUT_RATE_VERTEX},
                                                       {1, 128, VK_VERTEX_INPUT_RATE_INSTANCE}};
    const VkVertexInputAttributeDescription attributes[] = {{0, 0, VK_FORMAT_R32G32B32A32_SFLOAT, 48},
                                                            {1, 1, VK_FORMAT_R32G32B32A32_SFLOAT, 112}};
    pipeline_plan plan;
    plan_pipeline(a, &plan, p, SHADER(fragment_PLAIN));
    plan.vertices = (VkPipelineVertexInputStateCreateInfo){plan.vertices.sType, NULL, 0, 2, streams, 2, attributes};
    if (dynamic)
        plan.dynamic_states[plan.dynamic.dynamicStateCount++] = *dynamic;
    return make_pipeline(a, &plan);
}

static void bind_streams(VkCommandBuffer commands, VkBuffer data, VkDeviceSize vertices, VkDeviceSize instances)
{
    vkCmdBindVertexBuffers(commands, 0, 2, (VkBuffer[]){data, data}, (VkDeviceSize[]){vertices, instances});
}

static void read_by_draws(app *a, VkCommandBuffer commands, pass *p, VkBuffer data)
{
    use_pipeline(commands, vertex_pipeline(a, p, NULL));
    cover(commands, p->color->extent);
    bind_streams(commands, data, 0 * MIB, 1 * MIB);
    vkCmdDraw(commands, 3, 2, 10, 5);
    bind_streams(commands, data, 15 * MIB, 1 * MIB);
    vkCmdBindIndexBuffer(commands, data, 2 * MIB, VK_INDEX_TYPE_UINT16);
    vkCmdDrawIndexed(commands, 96, 1, 64, 16384, 5);
    use_pipeline(commands, vertex_pipeline(a, p, &(VkDynamicState){VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE}));
    vkCmdBindVertexBuffers2(commands, 0, 2, (VkBuffer[]){data, data}, (VkDeviceSize[]){3 * MIB, 1 * MIB}, NULL,
                            (VkDeviceSize[]){256, 128});
    vkCmdDraw(commands, 3, 1, 1, 5);
    vkCmdBindVertexBuffers2(commands, 0, 2, (VkBuffer[]){data, data}, (VkDeviceSize[]){4 * MIB, 4 * MIB},
                            (VkDeviceSize[]){1024, 1024}, (VkDeviceSize[]){64, 128});
    vkCmdBindIndexBuffer(commands, data, 24 * MIB - 512, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexedIndirect(commands, data, 5 * MIB, 3, 64);
}

static VkDescriptorSetLayout layout_of(app *a, VkDescriptorType type, uint32_t count, VkDescriptorBindingFlags flags,
                                       VkDescriptorSetLayoutCreateFlags layout_flags, VkPipelineLayout *for_pipelines)
{
    VkDescriptorSetLayoutBindingFlagsCreateInfo chain = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, NULL, 1, &flags};
    VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &chain, layout_flags,
                                            1,
                                            &(VkDescriptorSetLayoutBinding){0, type, count, VK_SHADER_STAGE_ALL, NULL}};
    VkDescriptorSetLayout layout;
    MUST(vkCreateDescriptorSetLayout(a->device, &info, NULL, &layout));
    MUST(vkCreatePipelineLayout(
        a->device,
        &(VkPipelineLayoutCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &layout, 0, NULL},
        NULL, for_pipelines));
    return layout;
}

/* Binds a new set whose one binding is an array that may be updated afterwards. */
static VkDescriptorSet bind_open_set(app *a, VkDescriptorType type)
{
    VkPipelineLayout for_pipelines;
    VkDescriptorSetLayout layout =
        layout_of(a, type, 8, VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT,
                  VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT, &for_pipelines);
    VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, VK_NULL_HANDLE, 1,
                                        &layout};
    MUST(vkCreateDescriptorPool(a->device,
                                &(VkDescriptorPoolCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL,
                                                              VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT, 1, 1,
                                                              &(VkDescriptorPoolSize){type, 8}},
                                NULL, &info.descriptorPool));
    VkDescriptorSet set;
    MUST(vkAllocateDescriptorSets(a->device, &info, &set));
    vkCmdBindDescriptorSets(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, for_pipelines, 0, 1, &set, 0, NULL);
    return set;
}

static void submit_alone(VkCommandBuffer commands, const VkSemaphoreSubmitInfo *wait,
                         const VkSemaphoreSubmitInfo *signal, VkQueue queue)
{
    VkCommandBufferSubmitInfo work = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL, commands, 0};
    MUST(vkQueueSubmit2(queue, 1,
                        &(VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, wait != NULL, wait, commands != NULL,
                                         &work, signal != NULL, signal},
                        VK_NULL_HANDLE));
}

/* For the null driver. Its second submission reads a part of each of several MiB. */
static void every_kind_of_read(app *a)
{
    OPEN(a, .has_no_window = true, .extensions = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME});
    buffer data = new_buffer(a, 24 * MIB, DRAWN_FROM);
    memset(data.words, 1, 24 * MIB);
    image target;
    FRAMES (a, 1)
        target = new_image(a, COLOR_FORMAT, (VkExtent2D){16, 16}, ONE_SAMPLE);
    pass p = {.color = &target, .has_secondaries = true};
    VkCommandBuffer secondary = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    begin_secondary(a, secondary, &p);
    bind_set(a, secondary, new_set(a, (bindings){.data = data.handle, .data_size = 192}), 6 * MIB + 4096 - 64);
    read_by_draws(a, secondary, &p, data.handle);
    MUST(vkEndCommandBuffer(secondary));

    begin_commands(a->commands);
    begin_pass(a, a->commands, &p);
    vkCmdExecuteCommands(a->commands, 1, &secondary);
    end_pass(a->commands, &p);
    vkCmdCopyBufferToImage(a->commands, data.handle, target.handle, GENERAL, 1,
                           &(VkBufferImageCopy){7 * MIB, 0, 0, COLOR_LAYER, {0}, {16, 8, 1}});
    VkPipelineLayout pushing;
    layout_of(a, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 1, 0, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR,
              &pushing);
    VkDescriptorBufferInfo range = {data.handle, 8 * MIB, 320};
    VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .descriptorCount = 1,
                                  .descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, .pBufferInfo = &range};
    EXTENSION(a, vkCmdPushDescriptorSetKHR)(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, pushing, 0, 1, &write);
    VkDescriptorSet uniforms = bind_open_set(a, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER),
                    texels = bind_open_set(a, VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER);
    MUST(vkEndCommandBuffer(a->commands));

    range = (VkDescriptorBufferInfo){data.handle, 9 * MIB, 448};
    write.dstSet = uniforms;
    write.dstArrayElement = 5;
    vkUpdateDescriptorSets(a->device, 1, &write, 0, NULL);
    VkBufferView view;
    MUST(vkCreateBufferView(a->device,
                            &(VkBufferViewCreateInfo){VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, NULL, 0, data.handle,
                                                      VK_FORMAT_R32_UINT, 10 * MIB, 576},
                            NULL, &view));
    write.dstSet = texels;
    write.descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
    write.pTexelBufferView = &view;
    vkUpdateDescriptorSets(a->device, 1, &write, 0, NULL);
    submit_alone(a->commands, NULL, NULL, a->queue);
}

/* Submissions that only set an event, as a frame pacer's do, while the program goes on writing. */
static void submits_that_read_nothing(app *a)
{
    OPEN(a, .has_no_window = true);
    buffer large = new_buffer(a, MIB, 0), small = new_buffer(a, SHOWN_SIZE, 0);
    VkEvent event;
    MUST(vkCreateEvent(a->device, &(VkEventCreateInfo){.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    FRAMES (a, 5) {
        large.words[4096] = small.words[0] = a->frame;
        vkCmdSetEvent(a->commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    }
}

/* For the null driver. A copy waits for a value that a later submission signals, and its source is written between. */
static void released_by_a_submit(app *a)
{
    OPEN(a, .has_no_window = true);
    buffer source = new_buffer(a, SHOWN_SIZE, 0), destination = new_buffer(a, SHOWN_SIZE, 0);
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL, VK_SEMAPHORE_TYPE_TIMELINE,
                                      0};
    VkSemaphoreSubmitInfo gate = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, .value = 1,
                                  .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    MUST(vkCreateSemaphore(a->device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0}, NULL,
                           &gate.semaphore));
    VkQueue other;
    vkGetDeviceQueue(a->device, a->family_count - 1, 0, &other);
    begin_commands(a->commands);
    vkCmdCopyBuffer(a->commands, source.handle, destination.handle, 1, &(VkBufferCopy){0, 0, SHOWN_SIZE});
    MUST(vkEndCommandBuffer(a->commands));
    submit_alone(a->commands, &gate, NULL, a->queue);
    fill_words(source.words, SHOWN_WORDS, 1);
    submit_alone(VK_NULL_HANDLE, NULL, &gate, other);
    MUST(vkDeviceWaitIdle(a->device));
    fill_words(source.words, SHOWN_WORDS, 2);
    submit_alone(VK_NULL_HANDLE, NULL, NULL, other);
}

/* For the null driver, whose cached memory is not coherent. Each frame can read all of it, and flushes 128 bytes. */
static void partly_flushed(app *a)
{
    OPEN(a, .has_no_window = true);
    VkBuffer data = unbound_buffer(a, MIB, 0);
    VkDeviceMemory memory = new_memory(a, (VkMemoryRequirements){MIB, 1, UINT32_MAX},
                                       HOST_VISIBLE | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, NULL);
    MUST(vkBindBufferMemory(a->device, data, memory, 0));
    uint32_t *words;
    MUST(vkMapMemory(a->device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&words));
    FRAMES (a, 4) {
        fill_words(words, MIB / 4, a->frame);
        MUST(vkFlushMappedMemoryRanges(
            a->device, 1, &(VkMappedMemoryRange){VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 8192, 128}));
        bind_set(a, a->commands, new_set(a, (bindings){.data = data}), 0);
    }
    vkUnmapMemory(a->device, memory);
}

/* More changes than the layer has room to keep copies of. Each frame shows one of the last. */
static void changes_everywhere(app *a)
{
    OPEN(a, 0);
    const uint32_t size = 48 * MIB;
    buffer data = new_buffer(a, size, 0);
    memset(data.words, 0, size);
    FRAMES (a, 4) {
        for (uint32_t offset = 0; a->frame != 2 && offset < size; offset += 4096)
            fill_words(data.words + offset / 4, 4, a->frame + 1);
        bind_set(a, a->commands, new_set(a, (bindings){.data = data.handle}), 0);
        show_data(a, data.handle, size - 4096);
    }
}

SCENES(SCENE(written_long_before), SCENE(mapped_for_each_write), SCENE(every_kind_of_read),
       SCENE(submits_that_read_nothing), SCENE(released_by_a_submit), SCENE(partly_flushed), SCENE(changes_everywhere))
