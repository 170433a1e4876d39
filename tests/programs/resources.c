#include "tests/programs/app.h"

VkDeviceMemory new_memory(app *a, VkMemoryRequirements needs, VkMemoryPropertyFlags properties, const void *chain)
{
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, chain, needs.size, 0};
    while (!(needs.memoryTypeBits >> info.memoryTypeIndex & 1) ||
           properties & ~a->memory.memoryTypes[info.memoryTypeIndex].propertyFlags)
        skip_unless(++info.memoryTypeIndex < a->memory.memoryTypeCount, "such a memory type");
    VkDeviceMemory memory;
    MUST(vkAllocateMemory(a->device, &info, NULL, &memory));
    return memory;
}

VkBuffer unbound_buffer(app *a, VkDeviceSize size, VkBufferUsageFlags more_usage)
{
    VkBuffer handle;
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                        VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | more_usage};
    MUST(vkCreateBuffer(a->device, &info, NULL, &handle));
    return handle;
}

buffer new_buffer(app *a, VkDeviceSize size, VkBufferUsageFlags more_usage)
{
    buffer made = {.handle = unbound_buffer(a, size, more_usage)};
    VkMemoryRequirements needs;
    VkMemoryAllocateFlagsInfo addressed = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                           VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    vkGetBufferMemoryRequirements(a->device, made.handle, &needs);
    made.memory = new_memory(a, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
                             more_usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT ? &addressed : NULL);
    MUST(vkBindBufferMemory(a->device, made.handle, made.memory, 0));
    MUST(vkMapMemory(a->device, made.memory, 0, VK_WHOLE_SIZE, 0, (void **)&made.words));
    return made;
}

VkDeviceAddress address_of(app *a, buffer addressed)
{
    return vkGetBufferDeviceAddress(
        a->device, &(VkBufferDeviceAddressInfo){VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, addressed.handle});
}

VkImageView new_view_of_layers(app *a, const image *of, VkImageAspectFlags aspects, uint32_t first, uint32_t count)
{
    VkImageView view;
    VkImageViewCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                  NULL,
                                  0,
                                  of->handle,
                                  count > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D,
                                  of->format,
                                  {0},
                                  {aspects, 0, 1, first, count}};
    MUST(vkCreateImageView(a->device, &info, NULL, &view));
    return view;
}

VkImageView new_view(app *a, const image *of, VkImageAspectFlags aspects)
{
    return new_view_of_layers(a, of, aspects, 0, 1);
}

image new_layered_image(app *a, VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples, uint32_t layers)
{
    bool has_stencil = format == VK_FORMAT_D32_SFLOAT_S8_UINT || format == VK_FORMAT_D24_UNORM_S8_UINT;
    bool is_depth = has_stencil || format == VK_FORMAT_D32_SFLOAT;
    image made = {.format = format,
                  .extent = extent,
                  .samples = samples,
                  .aspects = (is_depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT) |
                             (has_stencil ? VK_IMAGE_ASPECT_STENCIL_BIT : 0u)};
    VkImageCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        NULL,
        0,
        VK_IMAGE_TYPE_2D,
        format,
        {extent.width, extent.height, 1},
        1,
        layers,
        samples,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT |
                 VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT |
                 (is_depth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)};
    MUST(vkCreateImage(a->device, &info, NULL, &made.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, made.handle, &needs);
    MUST(vkBindImageMemory(a->device, made.handle, new_memory(a, needs, 0, NULL), 0));
    made.view = new_view(a, &made, made.aspects);
    change_layout(a->commands, &made, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    return made;
}

image new_image(app *a, VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples)
{
    return new_layered_image(a, format, extent, samples, 1);
}

image new_depth(app *a, VkExtent2D extent, VkSampleCountFlagBits samples)
{
    return new_image(a, VK_FORMAT_D32_SFLOAT_S8_UINT, extent, samples);
}

VkDescriptorSet new_set(app *a, bindings wanted)
{
    VkDescriptorSet set;
    MUST(vkAllocateDescriptorSets(a->device,
                                  &(VkDescriptorSetAllocateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                                                 a->descriptor_pool, 1, &a->set_layout},
                                  &set));
    const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                      VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                      VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT};
    const VkImageView views[] = {wanted.texture, VK_NULL_HANDLE, wanted.storage, wanted.input};
    VkDescriptorBufferInfo data = {wanted.data, 0, wanted.data_size ? wanted.data_size : VK_WHOLE_SIZE};
    for (uint32_t i = 0; i < COUNT(types); i++) {
        VkDescriptorImageInfo picture = {a->sampler, views[i], VK_IMAGE_LAYOUT_GENERAL};
        if (views[i] || (i == 1 && wanted.data))
            vkUpdateDescriptorSets(a->device, 1,
                                   &(VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, i, 0, 1,
                                                           types[i], &picture, &data, NULL},
                                   0, NULL);
    }
    return set;
}

void bind_set(app *a, VkCommandBuffer commands, VkDescriptorSet set, uint32_t data_offset)
{
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, a->layout, 0, 1, &set, 1, &data_offset);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, a->layout, 0, 1, &set, 1, &data_offset);
}
