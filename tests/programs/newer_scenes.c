/* What newer Vulkan can say in another way. */
#include "tests/programs/scenes.h"

#ifdef VK_KHR_dynamic_rendering_local_read

static void open_with_maintenance(app *a)
{
    static VkPhysicalDeviceMaintenance5FeaturesKHR five = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES_KHR};
    static VkPhysicalDeviceMaintenance6FeaturesKHR six = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_6_FEATURES_KHR,
                                                          .pNext = &five};
    static VkPhysicalDeviceRobustness2FeaturesEXT nulls = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
                                                           .pNext = &six};
    OPEN(a, .features = &nulls,
         .extensions = {VK_KHR_MAINTENANCE_5_EXTENSION_NAME, VK_KHR_MAINTENANCE_6_EXTENSION_NAME,
                        VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, VK_EXT_ROBUSTNESS_2_EXTENSION_NAME});
}

static VkBuffer new_indices(app *a)
{
    VkBufferUsageFlags2CreateInfoKHR usage = {VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR, NULL,
                                              VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT_KHR |
                                                  VK_BUFFER_USAGE_2_VERTEX_BUFFER_BIT_KHR |
                                                  VK_BUFFER_USAGE_2_TRANSFER_DST_BIT_KHR};
    VkBuffer indices;
    VkMemoryRequirements needs;
    MUST(vkCreateBuffer(a->device, &(VkBufferCreateInfo){VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &usage, .size = 64},
                        NULL, &indices));
    vkGetBufferMemoryRequirements(a->device, indices, &needs);
    MUST(vkBindBufferMemory(a->device, indices, new_memory(a, needs, 0, NULL), 0));
    vkCmdUpdateBuffer(a->commands, indices, 0, 16, (uint32_t[]){1, 0, 1, 2});
    barrier(a->commands);
    return indices;
}

/* With 64-bit flags, and no module for its fragment shader. */
static VkPipeline second_form_pipeline(app *a, pass *p, shader fragment)
{
    pipeline_plan plan;
    plan_pipeline(a, &plan, p, fragment);
    VkPipelineCreateFlags2CreateInfoKHR flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR, NULL,
                                                 VK_PIPELINE_CREATE_2_ALLOW_DERIVATIVES_BIT_KHR};
    VkShaderModuleCreateInfo code = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, fragment.size,
                                     fragment.words};
    plan.info.pNext = &flags;
    plan.stages[1].module = VK_NULL_HANDLE;
    plan.stages[1].pNext = &code;
    return make_pipeline(a, &plan);
}

static void push_shape(app *a, triangle shape)
{
    EXTENSION(a, vkCmdPushConstants2KHR)
    (a->commands, &(VkPushConstantsInfoKHR){VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO_KHR, NULL, a->layout,
                                            VK_SHADER_STAGE_ALL, 0, sizeof shape, &shape});
}

/* A picture in the last of three layers, by a copy to all that remain. */
static VkImageView fill_remaining_layers(app *a, buffer texels)
{
    image layered = new_layered_image(a, COLOR_FORMAT, (VkExtent2D){4, 4}, ONE_SAMPLE, 3);
    VkBufferImageCopy region = {.imageSubresource = {layered.aspects, 0, 1, VK_REMAINING_ARRAY_LAYERS},
                                .imageExtent = {4, 4, 1}};
    vkCmdCopyBufferToImage(a->commands, texels.handle, layered.handle, GENERAL, 1, &region);
    barrier(a->commands);
    return new_view_of_layers(a, &layered, layered.aspects, 2, 1);
}

static void draw_second_forms(app *a, bool draws_null_indices)
{
    open_with_maintenance(a);
    buffer data = new_buffer(a, 2 * SHOWN_SIZE, 0);
    FRAMES (a, 2) {
        fill_words(data.words, 2ull * SHOWN_WORDS, a->frame);
        VkBuffer indices = new_indices(a);
        VkDescriptorSet set =
            new_set(a, (bindings){fill_remaining_layers(a, data), data.handle, .data_size = SHOWN_SIZE});
        pass p = {.color = a->screen};
        begin_pass(a, a->commands, &p);
        cover(a->commands, a->screen->extent);
        EXTENSION(a, vkCmdBindDescriptorSets2KHR)
        (a->commands, &(VkBindDescriptorSetsInfoKHR){VK_STRUCTURE_TYPE_BIND_DESCRIPTOR_SETS_INFO_KHR, NULL,
                                                     VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT,
                                                     a->layout, 0, 1, &set, 1, &(uint32_t){SHOWN_SIZE}});
        vkCmdBindVertexBuffers2(a->commands, 0, 1, &indices, &(VkDeviceSize){0}, &(VkDeviceSize){VK_WHOLE_SIZE}, NULL);
        vkCmdBindIndexBuffer(a->commands, VK_NULL_HANDLE, 0, VK_INDEX_TYPE_UINT32);
        use_pipeline(a->commands, second_form_pipeline(a, &p, SHADER(fragment_DATA)));
        push_shape(a, WHOLE_SCREEN);
        if (draws_null_indices)
            vkCmdDrawIndexed(a->commands, 3, 1, 0, 0, 0);
        EXTENSION(a, vkCmdBindIndexBuffer2KHR)(a->commands, indices, 4, 12, VK_INDEX_TYPE_UINT32);
        vkCmdDrawIndexed(a->commands, 3, 1, 0, 0, 0);
        use_pipeline(a->commands, second_form_pipeline(a, &p, SHADER(fragment_TEXTURE)));
        push_shape(a, nth_triangle(a->frame));
        vkCmdDrawIndexed(a->commands, 3, 1, 0, 0, 0);
        end_pass(a->commands, &p);
    }
}

static void second_forms(app *a)
{
    draw_second_forms(a, false);
}

static void null_indices(app *a)
{
    draw_second_forms(a, true);
}

static void second_form_of_push(app *a)
{
    open_with_maintenance(a);
    VkDescriptorSetLayoutBinding slot = {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_FRAGMENT_BIT, NULL};
    VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                           VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR, 1, &slot};
    MUST(vkCreateDescriptorSetLayout(a->device, &set, NULL, &a->set_layout));
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, sizeof(triangle)};
    VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &a->set_layout, 1, &constants};
    MUST(vkCreatePipelineLayout(a->device, &layout, NULL, &a->layout));
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    FRAMES (a, 2) {
        fill_words(data.words, SHOWN_WORDS, a->frame);
        pass p = {.color = a->screen};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_DATA)));
        cover(a->commands, a->screen->extent);
        VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstBinding = 1, .descriptorCount = 1,
                                      .descriptorType = slot.descriptorType,
                                      .pBufferInfo = &(VkDescriptorBufferInfo){data.handle, 0, SHOWN_SIZE}};
        EXTENSION(a, vkCmdPushDescriptorSet2KHR)
        (a->commands, &(VkPushDescriptorSetInfoKHR){VK_STRUCTURE_TYPE_PUSH_DESCRIPTOR_SET_INFO_KHR, NULL,
                                                    slot.stageFlags, a->layout, 0, 1, &write});
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

SCENES(SCENE(second_forms), SCENE(null_indices), SCENE(second_form_of_push))

#endif
