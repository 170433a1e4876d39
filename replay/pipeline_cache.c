#include "replay/pipeline_cache.h"

#include <stdlib.h>

static size_t size_of_cache(const tt_device *device)
{
    size_t size = 0;
    return device->vk.vkGetPipelineCacheData(device->handle, device->cache, &size, NULL) == VK_SUCCESS ? size : 0;
}

bool tt_use_own_cache(tt_replayer *replayer, tt_device *device, VkPipelineCache *cache)
{
    const tt_kept_pipelines *kept = replayer->options->kept_pipelines;
    if (!device->cache && (kept || *cache)) {
        VkPipelineCacheCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, NULL, 0,
                                          kept ? kept->data.size : 0, kept ? kept->data.data : NULL};
        VkPipelineCache made;
        if (!tt_check_result(replayer, device->vk.vkCreatePipelineCache(device->handle, &info, NULL, &made)))
            return false;
        device->cache = made;
        device->cache_size = kept ? size_of_cache(device) : 0;
    }
    device->has_new_pipelines = true;
    *cache = device->cache;
    return true;
}

/* A driver's cache that is only a header, as lavapipe's is, never counts as warm. A cache is only for speed, so the
 * older data stays if the newer cannot be had. */
void tt_keep_pipelines(tt_replayer *replayer, tt_device *device)
{
    tt_kept_pipelines *kept = replayer->options->kept_pipelines;
    if (!kept || !device->has_new_pipelines)
        return;
    device->has_new_pipelines = false;
    size_t size = size_of_cache(device);
    bool grew = size > device->cache_size, is_empty = size <= sizeof(VkPipelineCacheHeaderVersionOne);
    bool is_cold = grew || is_empty || replayer->result->cache_state == TT_CACHE_COLD;
    replayer->result->cache_state = is_cold ? TT_CACHE_COLD : TT_CACHE_WARM;
    uint8_t *data = grew ? malloc(size) : NULL;
    if (data && device->vk.vkGetPipelineCacheData(device->handle, device->cache, &size, data) == VK_SUCCESS) {
        tt_buffer_free(&kept->data);
        *kept = (tt_kept_pipelines){{.data = data, .size = size, .capacity = size}, true};
        device->cache_size = size;
    } else {
        free(data);
    }
}
