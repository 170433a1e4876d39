/* Devices and their queues. */
#include <stdlib.h>

#include "format/model/commands.h"
#include "replay/addresses/addresses.h"
#include "replay/compile_queue.h"
#include "replay/heap.h"
#include "replay/passes.h"
#include "replay/pipeline_cache.h"
#include "replay/present/choice.h"
#include "replay/present/screen.h"
#include "replay/sync.h"
#include "replay/timer.h"

/* What replayer->recorded_gpus has for the key of a VkPhysicalDevice. */
typedef struct {
    VkPhysicalDeviceMemoryProperties memory;
    bool is_same;
} recorded_gpu;

bool tt_on_describe_gpu(const tt_step *step)
{
    const tt_ttDescribeGpu *a = tt_ids(step);
    recorded_gpu *recorded =
        a ? tt_map_ensure(&step->replayer->recorded_gpus, TT_KEY(VkPhysicalDevice, a->physicalDevice), sizeof *recorded)
          : NULL;
    if (recorded)
        *recorded = (recorded_gpu){*a->pMemory, tt_is_same_gpu(step->replayer->gpu, a->pProperties)};
    return a && tt_require_memory(step->replayer->error, recorded != NULL);
}

/* The layer hides these commands, so only a bad trace has them, and many take host pointers. A driver may return them
 * even though their extension is not enabled. */
static void forget_hidden_commands(tt_functions *functions)
{
    for (tt_command_id command = 0; command < TT_COMMAND_COUNT; command++) {
        const tt_origin *origin = tt_commands[command].arguments.origin;
        bool is_hidden = origin->extension_count > 0; /* even if it has become core */
        for (unsigned i = 0; i < origin->extension_count; i++)
            is_hidden &= tt_extensions[origin->extensions[i]].hidden_because != NULL;
        functions->of[command] = is_hidden || tt_class_of(command) == TT_CLASS_HIDDEN ? NULL : functions->of[command];
    }
    /* Their records lack the geometry and the data. */
    functions->of[TT_vkCmdBuildAccelerationStructuresKHR] =
        functions->of[TT_vkCmdCopyMemoryToAccelerationStructureKHR] = NULL;
}

bool tt_on_create_device(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    const tt_vkCreateDevice *a = tt_ids(step);
    if (!a)
        return false;
    uint64_t key = TT_KEY(VkDevice, *a->pDevice);
    if (tt_map_get(&replayer->devices, key))
        return tt_fail(replayer->error, TT_BAD_FILE, "VkDevice %u is made twice", (tt_id)key);
    tt_device *device = tt_allocate(1, sizeof *device, replayer->error);
    if (!device ||
        (replayer->options->surface && !tt_add_present_extensions(replayer, device, tt_mutable(a->pCreateInfo))) ||
        !tt_check_result(replayer, vkCreateDevice(replayer->gpu->handle, a->pCreateInfo, NULL, &device->handle))) {
        free(device);
        return false;
    }
    device->id = (tt_id)key;
    const recorded_gpu *recorded = tt_map_find(&replayer->recorded_gpus, TT_KEY(VkPhysicalDevice, a->physicalDevice));
    if (recorded) {
        device->recorded_memory = recorded->memory;
        device->same_gpu = recorded->is_same;
    }
    volkLoadDeviceTable(&device->vk, device->handle);
    tt_load_device_functions(&device->functions, &replayer->gpu->instance->functions, vkGetDeviceProcAddr,
                             device->handle);
    forget_hidden_commands(&device->functions);
    device->timer = tt_timer_new(replayer, device);
    if (device->timer && tt_start_addresses(replayer, device, a->pCreateInfo) &&
        tt_map_set(&replayer->devices, key, (uintptr_t)device) &&
        tt_map_set(&replayer->handles, key, TT_BITS(device->handle)))
        return true;
    tt_free_device(replayer, device);
    return tt_out_of_memory(replayer->error);
}

bool tt_settle_device(tt_replayer *replayer, tt_device *device)
{
    if (tt_await_all_pipelines(replayer))
        tt_keep_pipelines(replayer, device);
    /* A trace that was cut off may have left work waiting for the host. */
    TT_FOR_EACH_ENTRY (object, &device->objects)
        if (object->key >> 32 == TT_VkEvent && !tt_timer_is_idle(device->timer, 1000000000u))
            device->vk.vkSetEvent(device->handle, TT_HANDLE(VkEvent, tt_map_get(&replayer->handles, object->key)));
    return tt_timer_settle(device->timer) && tt_pass_clocks_collect(replayer, device) && !replayer->error->status;
}

/* Objects are destroyed before those that they refer to: all other types first, and then the types of `last`. */
void tt_destroy_leftovers(tt_replayer *replayer, tt_device *device, bool all)
{
    static const tt_handle_type last[] = {TT_VkImageView, TT_VkBufferView, TT_VkSwapchainKHR,
                                          TT_VkImage,     TT_VkBuffer,     TT_VkDeviceMemory};
    tt_map objects = device->objects;
    device->objects = (tt_map){0};
    for (size_t round = 0; round <= TT_COUNT(last); round++) {
        TT_FOR_EACH_ENTRY (object, &objects) {
            size_t turn = TT_COUNT(last);
            while (turn && last[turn - 1] != object->key >> 32)
                turn--;
            if (turn == round && !all &&
                (tt_is_immutable((tt_handle_type)(object->key >> 32)) || tt_empty_pool(replayer, object->key)))
                tt_map_put(replayer->error, &device->objects, object->key, 1);
            else if (turn == round)
                tt_destroy_object(replayer, device, object->key);
        }
    }
    tt_map_free(&objects, NULL);
}

void tt_free_device(tt_replayer *replayer, tt_device *device)
{
    tt_destroy_leftovers(replayer, device, true);
    tt_screen_free(replayer, device);
    tt_destroy_handle(device, TT_VkPipelineCache, TT_BITS(device->cache));
    tt_timer_free(device->timer);
    tt_destroy_retired_fences(device);
    tt_free_addresses(device);
    tt_heap_free(device);
    tt_forget_object(replayer, device, tt_object_key(TT_VkDevice, device->id));
    device->vk.vkDestroyDevice(device->handle, NULL);
    free(device);
}

bool tt_on_destroy_device(const tt_step *step)
{
    if (!tt_settle_device(step->replayer, step->device))
        return false;
    tt_free_device(step->replayer, step->device);
    return true;
}

static void release_queue(tt_replayer *replayer, void *state)
{
    tt_buffer_free(&((tt_queue *)state)->held);
    size_t kept = 0;
    TT_FOR_EACH (queue, &replayer->queues)
        if (*queue != state)
            replayer->queues.items[kept++] = *queue;
    replayer->queues.count = kept;
}

bool tt_on_get_queue(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    const tt_vkGetDeviceQueue *first = tt_ids(step);
    const tt_vkGetDeviceQueue2 *second = (const void *)first;
    if (!first)
        return false;
    bool is_first = step->command == TT_vkGetDeviceQueue;
    uint64_t key = TT_KEY(VkQueue, is_first ? *first->pQueue : *second->pQueue);
    uint32_t family = is_first ? first->queueFamilyIndex : second->pQueueInfo->queueFamilyIndex;
    if (!(tt_id)key || tt_map_get(&replayer->handles, key))
        return true;
    if (family >= replayer->gpu->family_count)
        return tt_fail(replayer->error, TT_BAD_FILE, "there is no queue family %u", family);
    VkQueue handle = VK_NULL_HANDLE;
    step->device->vk.vkGetDeviceQueue(step->device->handle, family,
                                      is_first ? first->queueIndex : second->pQueueInfo->queueIndex, &handle);
    if (!handle)
        return tt_fail(replayer->error, TT_BAD_FILE, "the device was made without this queue");
    tt_queue *queue = tt_add_object(replayer, step->device, TT_VkQueue, (tt_id)key, TT_BITS(handle))
                          ? tt_new_state(step, key, sizeof *queue, release_queue)
                          : NULL;
    if (!queue)
        return false;
    queue->handle = handle;
    queue->family = family;
    return TT_ADD(replayer->error, &replayer->queues, queue);
}

bool tt_on_queue_label(const tt_step *step)
{
    tt_queue *queue = tt_queue_of(step);
    const tt_vkQueueBeginDebugUtilsLabelEXT *begin = queue ? tt_ids(step) : NULL;
    const char *apart = step->replayer->options->apart_label;
    if (!begin)
        return false;
    if (step->command == TT_vkQueueBeginDebugUtilsLabelEXT) {
        queue->label_depth++;
        if (apart && !queue->apart_depth && !strcmp(begin->pLabelInfo->pLabelName, apart))
            queue->apart_depth = queue->label_depth;
    } else if (queue->label_depth) {
        queue->apart_depth = queue->apart_depth == queue->label_depth ? 0 : queue->apart_depth;
        queue->label_depth--;
    }
    return true;
}
