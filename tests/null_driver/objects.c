/* Devices, memory and resources. */
#include <sys/mman.h>
#include <time.h>

#include "tests/null_driver/driver.h"

#define NOT_COHERENT_TYPE 2
#define FAMILY_COUNT 3

typedef struct {
    device device;
    VK_LOADER_DATA queues[FAMILY_COUNT];
} device_with_queues;

DRIVER_FUNCTION VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info, const void *allocator,
                                       VkDevice *handle)
{
    (void)gpu, (void)allocator;
    device_with_queues *self = new_object(sizeof *self);
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        self->device.has_pass_transform |=
            !strcmp(info->ppEnabledExtensionNames[i], VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME);
        self->device.has_rotated_copies |=
            !strcmp(info->ppEnabledExtensionNames[i], VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME);
    }
    for (size_t i = 0; i < FAMILY_COUNT; i++)
        set_loader_magic_value(&self->queues[i]);
    *handle = (VkDevice)self;
    return VK_SUCCESS;
}

DRIVER_FUNCTION void get_queue(VkDevice handle, uint32_t family, uint32_t index, VkQueue *queue)
{
    require(family < FAMILY_COUNT && index == 0, "a queue that was asked for exists");
    *queue = (VkQueue) & ((device_with_queues *)handle)->queues[family];
}

static uint8_t *new_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

static _Atomic uint32_t allocation_count;

/* Each process gets other addresses, unless it asks for those of an earlier one. */
DRIVER_FUNCTION VkResult allocate_memory(VkDevice handle, const VkMemoryAllocateInfo *info, const void *allocator,
                                         VkDeviceMemory *made)
{
    (void)handle, (void)allocator;
    const VkMemoryOpaqueCaptureAddressAllocateInfo *earlier =
        tt_chain_find(info, VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO);
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint8_t *contents =
        !info->memoryTypeIndex && poses_as("full-heap") ? NULL : new_pages((size_t)info->allocationSize);
    if (!contents)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    require(++allocation_count <= MOST_ALLOCATIONS || !poses_as("unified-memory"),
            "VUID 04101: maxMemoryAllocationCount");
    memory *self = new_object(sizeof *self);
    *self = (memory){contents, contents, (size_t)info->allocationSize,
                     earlier && earlier->opaqueCaptureAddress ? earlier->opaqueCaptureAddress
                                                              : (uint64_t)now.tv_nsec << 32};
    if (info->memoryTypeIndex == NOT_COHERENT_TYPE)
        self->host_view = new_pages(self->size);
    *made = HANDLE(VkDeviceMemory, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void free_memory(VkDevice handle, VkDeviceMemory freed, const void *allocator)
{
    (void)handle, (void)allocator;
    memory *self = OBJECT(memory, freed);
    allocation_count -= self != NULL;
    if (self && self->host_view != self->contents)
        munmap(self->host_view, self->size);
    if (self)
        munmap(self->contents, self->size);
    free(self);
}

DRIVER_FUNCTION VkResult map_memory(VkDevice handle, VkDeviceMemory mapped, VkDeviceSize offset, VkDeviceSize size,
                                    VkMemoryMapFlags flags, void **address)
{
    (void)handle, (void)size, (void)flags;
    *address = OBJECT(memory, mapped)->host_view + offset;
    return VK_SUCCESS;
}

static VkResult move_ranges(uint32_t count, const VkMappedMemoryRange *ranges, bool to_host)
{
    for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++) {
        const memory *self = OBJECT(memory, range->memory);
        if (self->host_view != self->contents)
            memcpy((to_host ? self->host_view : self->contents) + range->offset,
                   (to_host ? self->contents : self->host_view) + range->offset,
                   (size_t)TT_MIN(range->size, self->size - range->offset));
    }
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult flush(VkDevice handle, uint32_t count, const VkMappedMemoryRange *ranges)
{
    (void)handle;
    return move_ranges(count, ranges, false);
}

DRIVER_FUNCTION VkResult invalidate(VkDevice handle, uint32_t count, const VkMappedMemoryRange *ranges)
{
    (void)handle;
    return move_ranges(count, ranges, true);
}

DRIVER_FUNCTION uint64_t get_memory_address(VkDevice handle, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    (void)handle;
    return OBJECT(memory, info->memory)->address;
}

DRIVER_FUNCTION VkResult create_buffer(VkDevice handle, const VkBufferCreateInfo *info, const void *allocator,
                                       VkBuffer *made)
{
    (void)handle, (void)allocator;
    buffer *self = new_object(sizeof *self);
    *self = (buffer){.size = info->size};
    *made = HANDLE(VkBuffer, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_buffer(VkDevice handle, VkBuffer destroyed, const void *allocator)
{
    (void)handle, (void)allocator;
    free(OBJECT(buffer, destroyed));
}

DRIVER_FUNCTION void get_buffer_needs(VkDevice handle, VkBuffer asked, VkMemoryRequirements *needs)
{
    (void)handle;
    *needs = (VkMemoryRequirements){OBJECT(buffer, asked)->size, 16, 7};
}

DRIVER_FUNCTION void get_buffer_needs2(VkDevice handle, const VkBufferMemoryRequirementsInfo2 *info,
                                       VkMemoryRequirements2 *needs)
{
    get_buffer_needs(handle, info->buffer, &needs->memoryRequirements);
}

DRIVER_FUNCTION VkResult bind_buffer(VkDevice handle, VkBuffer bound, VkDeviceMemory to, VkDeviceSize offset)
{
    (void)handle;
    buffer *self = OBJECT(buffer, bound);
    *self = (buffer){OBJECT(memory, to), offset, self->size};
    require(offset % 16 == 0 && offset + self->size <= self->memory->size,
            "a buffer is aligned, and inside its memory");
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkDeviceAddress get_buffer_address(VkDevice handle, const VkBufferDeviceAddressInfo *info)
{
    (void)handle;
    const buffer *self = OBJECT(buffer, info->buffer);
    return self->memory ? self->memory->address + self->offset : 1;
}

DRIVER_FUNCTION VkResult create_image(VkDevice handle, const VkImageCreateInfo *info, const void *allocator,
                                      VkImage *made)
{
    (void)handle, (void)allocator;
    image *self = new_object(sizeof *self);
    *self = (image){.info = *info};
    *made = HANDLE(VkImage, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_image(VkDevice handle, VkImage destroyed, const void *allocator)
{
    (void)handle, (void)allocator;
    if (destroyed)
        free(OBJECT(image, destroyed)->texels);
    free(OBJECT(image, destroyed));
}

/* Rows start further in, and lie further apart, than on any real driver. */
DRIVER_FUNCTION void get_layout(VkDevice handle, VkImage asked, const VkImageSubresource *subresource,
                                VkSubresourceLayout *layout)
{
    (void)handle, (void)subresource;
    VkExtent3D extent = OBJECT(image, asked)->info.extent;
    VkDeviceSize pitch = (extent.width * 16ull + 1023) / 1024 * 1024;
    *layout = (VkSubresourceLayout){.offset = 128, .size = pitch * extent.height, .rowPitch = pitch};
}

DRIVER_FUNCTION void get_image_needs(VkDevice handle, VkImage asked, VkMemoryRequirements *needs)
{
    VkSubresourceLayout layout;
    get_layout(handle, asked, NULL, &layout);
    *needs = (VkMemoryRequirements){layout.offset + layout.size, 1024,
                                    poses_as("full-heap") || poses_as("unified-memory")           ? 7
                                    : OBJECT(image, asked)->info.tiling == VK_IMAGE_TILING_LINEAR ? 7
                                                                                                  : 1};
}

DRIVER_FUNCTION void get_image_needs2(VkDevice handle, const VkImageMemoryRequirementsInfo2 *info,
                                      VkMemoryRequirements2 *needs)
{
    get_image_needs(handle, info->image, &needs->memoryRequirements);
    VkMemoryDedicatedRequirements *dedicated = tt_chain_find(needs, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated && poses_as("unified-memory"))
        dedicated->prefersDedicatedAllocation =
            OBJECT(image, info->image)->info.usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT ? VK_TRUE : VK_FALSE;
}

DRIVER_FUNCTION VkResult allocate_sets(VkDevice handle, const VkDescriptorSetAllocateInfo *info, VkDescriptorSet *sets)
{
    static _Atomic uintptr_t count;
    (void)handle;
    for (uint32_t i = 0; i < info->descriptorSetCount; i++)
        sets[i] = HANDLE(VkDescriptorSet, 16 * ++count);
    return VK_SUCCESS;
}

/* The specification lets equal objects share a handle. All samplers do here. */
DRIVER_FUNCTION VkResult create_sampler(VkDevice handle, const void *info, const void *allocator, VkSampler *made)
{
    (void)handle, (void)info, (void)allocator;
    *made = HANDLE(VkSampler, 16);
    return VK_SUCCESS;
}

const entry object_entries[] = {
    ENTRY(vkCreateDevice, create_device),
    ENTRY(vkGetDeviceQueue, get_queue),
    ENTRY(vkAllocateMemory, allocate_memory),
    ENTRY(vkFreeMemory, free_memory),
    ENTRY(vkMapMemory, map_memory),
    ENTRY(vkFlushMappedMemoryRanges, flush),
    ENTRY(vkInvalidateMappedMemoryRanges, invalidate),
    ENTRY(vkGetDeviceMemoryOpaqueCaptureAddress, get_memory_address),
    ENTRY(vkCreateBuffer, create_buffer),
    ENTRY(vkDestroyBuffer, destroy_buffer),
    ENTRY(vkGetBufferMemoryRequirements, get_buffer_needs),
    ENTRY(vkGetBufferMemoryRequirements2, get_buffer_needs2),
    ENTRY(vkBindBufferMemory, bind_buffer),
    ENTRY(vkGetBufferDeviceAddress, get_buffer_address),
    ENTRY(vkGetBufferOpaqueCaptureAddress, get_buffer_address),
    ENTRY(vkCreateImage, create_image),
    ENTRY(vkDestroyImage, destroy_image),
    ENTRY(vkGetImageSubresourceLayout, get_layout),
    ENTRY(vkGetImageMemoryRequirements, get_image_needs),
    ENTRY(vkGetImageMemoryRequirements2, get_image_needs2),
    ENTRY(vkAllocateDescriptorSets, allocate_sets),
    ENTRY(vkCreateSampler, create_sampler),
    {0},
};
