#include "replay/addresses/table.h"

#include "replay/memory.h"
#include "replay/timer.h"

#define ROW_SIZE 16u
#define ROW_COUNT (512u << 10)
#define FIRST_LIST_ROW (TT_FIRST_JOB_ROW + TT_MOST_JOBS * TT_ROWS_IN_A_JOB)
#define MOST_RANGES 131072u
#define LIST_ALIGNMENT 16u /* in rows, so that no cache line that the GPU may hold gets a new list */
#define PATIENCE_NS 10000000000u

tt_addresses *tt_addresses_of(const tt_step *step)
{
    if (!step->device->addresses)
        tt_fail(step->replayer->error, TT_BAD_FILE, "the device was made without bufferDeviceAddress");
    return step->device->addresses;
}

bool tt_own_buffer_new(const tt_step *step, VkDeviceSize size, VkBufferUsageFlags usage, bool host_visible,
                       tt_own_buffer *made)
{
    tt_replayer *replayer = step->replayer;
    tt_device *device = step->device;
    PFN_vkGetBufferDeviceAddress get_address = TT_CALL(&device->functions, vkGetBufferDeviceAddress);
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size + TT_ADDRESS_ALIGNMENT,
                               .usage = usage | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                        VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    VkBuffer handle;
    *made = (tt_own_buffer){.size = size};
    if (!tt_check_size(replayer, size) ||
        !tt_check_result(replayer, get_address ? device->vk.vkCreateBuffer(device->handle, &info, NULL, &handle)
                                               : VK_ERROR_FEATURE_NOT_PRESENT))
        return false;
    made->handle = handle;
    tt_memory_request request = {.preferred_properties = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT,
                                 .preferred_type = UINT32_MAX,
                                 .host_visible = host_visible};
    tt_find_requirements(replayer, device, handle, VK_NULL_HANDLE, 0, false, &request);
    tt_heap_part *part = &made->memory;
    if (!(tt_heap_take(replayer, device, &request, part) || tt_lacks_memory(replayer, &request)) ||
        !tt_check_result(
            replayer, device->vk.vkBindBufferMemory(device->handle, handle, part->block->memory, part->range.begin))) {
        tt_own_buffer_free(device, made);
        return false;
    }
    VkDeviceAddress start = get_address(
        device->handle, &(VkBufferDeviceAddressInfo){VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, handle});
    made->address = tt_align_up(start, TT_ADDRESS_ALIGNMENT);
    made->mapping = host_visible ? part->block->mapping + part->range.begin + (made->address - start) : NULL;
    return true;
}

void tt_own_buffer_free(tt_device *device, tt_own_buffer *buffer)
{
    tt_destroy_handle(device, TT_VkBuffer, TT_BITS(buffer->handle));
    tt_heap_give_back(device, &buffer->memory);
    *buffer = (tt_own_buffer){0};
}

VkDeviceAddress tt_table_address(const tt_step *step)
{
    tt_addresses *self = tt_addresses_of(step);
    if (!self || self->table.handle)
        return self ? self->table.address : 0;
    if (!tt_own_buffer_new(step, (VkDeviceSize)ROW_COUNT * ROW_SIZE, 0, true, &self->table))
        return 0;
    self->next_row = FIRST_LIST_ROW;
    self->buffers.changed = true;
    if (!self->table.address)
        tt_fail(step->replayer->error, TT_UNSUPPORTED, "%s gives no device addresses",
                step->replayer->gpu->properties->deviceName);
    return self->table.address;
}

static uint32_t rows_for(const tt_address_map *map)
{
    return (uint32_t)tt_align_up(map->ranges.count + 2, LIST_ALIGNMENT);
}

/* The first range is for all below the others, which stays where it is. */
static uint32_t write_list(tt_addresses *self, tt_address_map *map)
{
    uint32_t first = self->next_row;
    uint8_t *at = self->table.mapping + (size_t)first * ROW_SIZE;
    at = tt_put_bytes(at, (uint64_t[]){map->ranges.count + 1, 0, 0, 0}, (size_t)2 * ROW_SIZE);
    TT_FOR_EACH (range, &map->ranges)
        at = tt_put_bytes(at, (uint64_t[]){range->recorded.begin, range->shift}, ROW_SIZE);
    self->next_row += rows_for(map);
    map->changed = false;
    return first;
}

bool tt_publish_addresses(tt_replayer *replayer, tt_device *device)
{
    tt_addresses *self = device->addresses;
    if (!self || !self->table.handle || !(self->buffers.changed || self->structures.changed))
        return true;
    if (self->buffers.ranges.count + self->structures.ranges.count > MOST_RANGES)
        return tt_fail(replayer->error, TT_UNSUPPORTED, "the trace is past the limit of %u ranges of device addresses",
                       MOST_RANGES);
    /* Work in flight may still see any list since it was submitted. Work that waits for the host sees none. */
    if (self->next_row + rows_for(&self->buffers) + rows_for(&self->structures) > ROW_COUNT) {
        tt_timer_is_idle(device->timer, PATIENCE_NS);
        tt_add_note(&replayer->result->notes,
                    "the replay waited for the GPU whenever its table of device addresses was full");
        self->next_row = FIRST_LIST_ROW;
    }
    uint32_t buffers = write_list(self, &self->buffers), structures = write_list(self, &self->structures);
    volatile uint32_t *roots = (void *)self->table.mapping;
    atomic_thread_fence(memory_order_seq_cst);
    roots[0] = buffers;
    roots[1] = structures;
    return !replayer->error->status;
}
