#include "replay/memory.h"

#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/memory_writes.h"
#include "replay/addresses/table.h"
#include "replay/sync.h"

#define BACKING_ALIGNMENT 256u /* the largest that a limit on buffer offsets may be */
#define SMALLEST_PAGE 4096u

static void release_allocation(TT_UNUSED tt_replayer *replayer, void *state)
{
    tt_allocation *allocation = state;
    TT_FOR_EACH (placement, &allocation->placements)
        (*placement)->allocation = NULL;
    free(allocation->placements.items);
    if (allocation->state.device->addresses)
        tt_unmap_addresses(&allocation->state.device->addresses->buffers, allocation->key);
    tt_heap_give_back(allocation->state.device, &allocation->backing);
}

bool tt_check_size(tt_replayer *replayer, VkDeviceSize size)
{
    return size <= TT_MEMORY_LIMIT ||
           tt_fail(replayer->error, TT_BAD_FILE, "an allocation or a resource is past the limit of %u GiB",
                   (unsigned)(TT_MEMORY_LIMIT >> 30));
}

static bool has_type_with(const VkPhysicalDeviceMemoryProperties *memory, VkMemoryPropertyFlags mask,
                          VkMemoryPropertyFlags flags)
{
    for (uint32_t i = 0; i < TT_MIN(memory->memoryTypeCount, VK_MAX_MEMORY_TYPES); i++)
        if ((memory->memoryTypes[i].propertyFlags & mask) == flags)
            return true;
    return false;
}

/* A property that every type of the recorded GPU had says nothing about how the memory is used. */
static void drop_unchosen_properties(const tt_step *step, tt_id id, tt_allocation *allocation)
{
    const VkPhysicalDeviceMemoryProperties *recorded = &step->device->recorded_memory;
    const VkMemoryPropertyFlags visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT,
                                cached = VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    const tt_wait_plan *plan = step->replayer->options->wait_plan;
    allocation->type_was_chosen = has_type_with(recorded, visible | cached, visible);
    if (!allocation->type_was_chosen)
        allocation->request.preferred_properties &= ~cached;
    if (plan && !tt_map_get(&plan->host_writes, id) && !has_type_with(recorded, visible, 0))
        allocation->request.host_visible = false;
}

bool tt_on_allocate_memory(const tt_step *step)
{
    const tt_vkAllocateMemory *a = tt_ids(step);
    tt_allocation *allocation =
        a ? tt_new_state(step, TT_KEY(VkDeviceMemory, *a->pMemory), sizeof *allocation, release_allocation) : NULL;
    if (!allocation)
        return false;
    const VkMemoryAllocateInfo *info = a->pAllocateInfo;
    if (!tt_check_size(step->replayer, info->allocationSize))
        return false;
    const TT_CHAINED(VkMemoryDedicatedAllocateInfo, dedicated, info);
    const TT_CHAINED(VkMemoryOpaqueCaptureAddressAllocateInfo, address, info);
    const tt_device *device = step->device;
    /* Memory that a rewrite adds names no recorded type, and gets the best for the GPU. */
    bool has_type = info->memoryTypeIndex < TT_MIN(device->recorded_memory.memoryTypeCount, VK_MAX_MEMORY_TYPES);
    VkMemoryPropertyFlags properties =
        has_type ? device->recorded_memory.memoryTypes[info->memoryTypeIndex].propertyFlags : 0;
    allocation->key = TT_KEY(VkDeviceMemory, *a->pMemory);
    allocation->size = info->allocationSize;
    allocation->dedicated = dedicated && (dedicated->buffer || dedicated->image);
    allocation->request =
        (tt_memory_request){.preferred_properties = properties,
                            .preferred_type = device->same_gpu ? info->memoryTypeIndex : UINT32_MAX,
                            .host_visible = properties & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT ||
                                            info->memoryTypeIndex == TT_ANY_HOST_MEMORY ||
                                            tt_chain_find(info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT),
                            .opaque_address = address ? address->opaqueCaptureAddress : 0};
    if (has_type && !device->same_gpu)
        drop_unchosen_properties(step, TT_ID(*a->pMemory), allocation);
    return true;
}

bool tt_on_free_memory(const tt_step *step)
{
    const tt_vkFreeMemory *a = tt_ids(step);
    if (a && a->memory && !tt_state_of(step, TT_KEY(VkDeviceMemory, a->memory)))
        return false;
    if (a)
        tt_forget_object(step->replayer, step->device, TT_KEY(VkDeviceMemory, a->memory));
    return a != NULL;
}

/* In a shared block it is kept as far from its neighbours as any resource in it could need. */
bool tt_ensure_backing(tt_replayer *replayer, tt_allocation *allocation, tt_memory_request request)
{
    VkDeviceSize granularity = replayer->gpu->properties->limits.bufferImageGranularity;
    request.wants_own_block = true;
    request.for_images = false;
    request.requirements.alignment = TT_MAX(request.requirements.alignment, TT_MAX(granularity, BACKING_ALIGNMENT));
    return allocation->backing.block ||
           tt_heap_take(replayer, allocation->state.device, &request, &allocation->backing);
}

static bool ensure_plain_backing(tt_replayer *replayer, tt_allocation *allocation, bool is_sparse)
{
    tt_memory_request request = allocation->request;
    request.requirements = (VkMemoryRequirements){.size = allocation->size, .memoryTypeBits = UINT32_MAX};
    request.needs_own_block = is_sparse;
    return tt_ensure_backing(replayer, allocation, request) ||
           tt_fail(replayer->error, TT_UNSUPPORTED, "%s has no memory like the recorded",
                   replayer->gpu->properties->deviceName);
}

static void copy_overlap(const tt_placement *placement, uint64_t to, tt_range from, tt_range written,
                         const uint8_t *bytes)
{
    tt_range overlap = tt_range_overlap(from, written);
    if (tt_range_is_empty(overlap))
        return;
    tt_range destination = tt_range_part((tt_range){placement->start, placement->part.range.end},
                                         to + (overlap.begin - from.begin), overlap.end - overlap.begin);
    memcpy(placement->part.block->mapping + destination.begin, bytes + (overlap.begin - written.begin),
           (size_t)(destination.end - destination.begin));
}

static void write_rows(const tt_placement *placement, const tt_plane *plane, tt_range written, const uint8_t *bytes)
{
    uint64_t pitch = TT_MAX(plane->recorded.rowPitch, 1u);
    for (uint64_t slice = 0; slice < plane->slices; slice++) {
        uint64_t base = placement->recorded.begin + plane->recorded.offset + slice * plane->recorded.depthPitch;
        for (uint64_t row = written.begin > base ? (written.begin - base) / pitch : 0;
             row < plane->rows && base + row * pitch < written.end; row++)
            copy_overlap(placement,
                         plane->actual.offset + slice * plane->actual.depthPitch + row * plane->actual.rowPitch,
                         (tt_range){base + row * pitch, base + row * pitch + plane->row_size}, written, bytes);
    }
}

void tt_write_placement(const tt_placement *placement, uint64_t offset, const uint8_t *bytes, uint64_t size)
{
    tt_range written = {offset, offset + size};
    if (!placement->part.block->mapping || tt_range_is_empty(tt_range_overlap(written, placement->recorded)))
        return;
    if (!placement->planes.count)
        copy_overlap(placement, 0, placement->recorded, written, bytes);
    TT_FOR_EACH (plane, &placement->planes)
        write_rows(placement, plane, written, bytes);
}

bool tt_on_write_memory(const tt_step *step)
{
    const tt_ttWriteMemory *a = tt_ids(step);
    tt_allocation *allocation = a ? tt_state_of(step, TT_KEY(VkDeviceMemory, a->memory)) : NULL;
    if (!allocation)
        return false;
    tt_range reach = tt_span_of_runs(a, allocation->size);
    if (tt_range_is_empty(reach) || !allocation->request.host_visible)
        return tt_fail(step->replayer->error, TT_BAD_FILE, "a write lies outside its mapping");
    if (!ensure_plain_backing(step->replayer, allocation, false))
        return false;
    const tt_heap_part *backing = &allocation->backing;
    uint64_t size = backing->range.end - backing->range.begin;
    /* A dedicated backing may be smaller than the recorded one, by padding. */
    TT_FOR_EACH_RUN (run, a)
        if (run.offset < size)
            tt_copy_bytes(backing->block->mapping + backing->range.begin + run.offset, run.bytes,
                          (size_t)TT_MIN(run.size, size - run.offset));
    TT_FOR_EACH (placement, &allocation->placements)
        if (!tt_range_is_empty(tt_range_overlap(reach, (*placement)->recorded)))
            TT_FOR_EACH_RUN (run, a)
                tt_write_placement(*placement, run.offset, run.bytes, run.size);
    return true;
}

void tt_touch_written_pages(tt_replayer *replayer)
{
    const tt_wait_plan *plan = replayer->options->wait_plan ? replayer->options->wait_plan : &(tt_wait_plan){0};
    TT_FOR_EACH_ENTRY (entry, &plan->host_writes) {
        const tt_allocation *allocation =
            tt_map_find(&replayer->state, tt_object_key(TT_VkDeviceMemory, (tt_id)entry->key));
        volatile uint8_t *mapping = allocation && allocation->backing.block ? allocation->backing.block->mapping : NULL;
        TT_FOR_EACH (range, (const tt_ranges *)tt_pointer(entry->value)) {
            tt_range part = mapping ? tt_range_part(allocation->backing.range, range->begin, range->end - range->begin)
                                    : (tt_range){0};
            for (uint64_t at = part.begin; at < part.end; at = (at | (SMALLEST_PAGE - 1)) + 1)
                mapping[at] = mapping[at];
        }
    }
}

static void resolve_sparse(void *context, const tt_member *member, void *value)
{
    const tt_step *step = context;
    tt_id id = member->kind == TT_KIND_HANDLE ? (tt_id)tt_load(value, member->size) : 0;
    if (!id || member->type == TT_VkSemaphore || member->type == TT_VkFence)
        return;
    uint64_t key = tt_object_key(member->type, id), handle = tt_map_get(&step->replayer->handles, key);
    tt_allocation *allocation = member->type == TT_VkDeviceMemory ? tt_state_of(step, key) : NULL;
    if (allocation && ensure_plain_backing(step->replayer, allocation, true))
        handle = TT_BITS(allocation->backing.block->memory);
    if (allocation && allocation->backing.range.begin)
        tt_fail(step->replayer->error, TT_UNSUPPORTED, "sparse memory is past the device's maxMemoryAllocationCount");
    if (!handle)
        tt_fail_missing(step->replayer->error, key);
    tt_store(value, member->size, handle);
}

/* Sparse binds replay only on the recorded GPU, so each page keeps its recorded offset in its backing. */
bool tt_on_bind_sparse(const tt_step *step)
{
    tt_queue *queue = tt_queue_of(step);
    tt_vkQueueBindSparse *a = queue && tt_release_held(step->replayer, true) ? tt_ids(step) : NULL;
    if (!a)
        return false;
    tt_drop_chained_ids(step->command, a);
    tt_visit_call(&(tt_visitor){.on_value = resolve_sparse, .context = (void *)step}, step->command, a);
    for (uint32_t i = 0; i < a->bindInfoCount && !step->replayer->error->status; i++) {
        VkBindSparseInfo *batch = tt_mutable(&a->pBindInfo[i]);
        tt_semaphore_lists lists = tt_lists_of_sparse(batch);
        tt_prepare_semaphores(step->replayer, queue, &lists);
    }
    a->fence = tt_prepare_fence(step, a->fence);
    return !step->replayer->error->status && tt_make_call(step, a);
}
