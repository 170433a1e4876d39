/* Shader modules, pipeline caches, and what compiling costs.
 *
 *   NULL_DRIVER_COMPILE_NS=N   how long a pipeline takes that is not in its cache. Each such one is logged, and a
 * module must then live until the pipelines that use it are made. */
#include <pthread.h>
#include <xxhash.h>

#include "format/util/clock.h"
#include "format/util/map.h"
#include "tests/null_driver/driver.h"

#define HEADER_SIZE sizeof(VkPipelineCacheHeaderVersionOne)
#define HEADER_BYTE 0x55

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static tt_map destroyed_modules;

static uint64_t compile_ns(void)
{
    return strtoull(setting("NULL_DRIVER_COMPILE_NS"), NULL, 10);
}

DRIVER_FUNCTION void destroy_module(VkDevice handle, VkShaderModule module, const void *allocator)
{
    (void)handle, (void)allocator;
    pthread_mutex_lock(&lock);
    require(!module || !compile_ns() || tt_map_set(&destroyed_modules, TT_BITS(module), 1), "there is memory");
    pthread_mutex_unlock(&lock);
}

/* A cache is its data: a header, and a key for each pipeline. As on a phone, damaged data is fatal. */
DRIVER_FUNCTION VkResult create_cache(VkDevice handle, const VkPipelineCacheCreateInfo *info, const void *allocator,
                                      VkPipelineCache *made)
{
    (void)handle, (void)allocator;
    tt_buffer *data = new_object(sizeof *data);
    *data = (tt_buffer){0};
    uint8_t header[HEADER_SIZE];
    memset(header, HEADER_BYTE, sizeof header);
    require(!info->initialDataSize || (info->initialDataSize >= HEADER_SIZE && info->initialDataSize % 8 == 0 &&
                                       !memcmp(info->pInitialData, header, sizeof header)),
            "VUID 00768: a cache's data came from vkGetPipelineCacheData");
    require(info->initialDataSize ? tt_buffer_append(data, info->pInitialData, info->initialDataSize)
                                  : tt_buffer_append(data, header, sizeof header),
            "there is memory");
    *made = HANDLE(VkPipelineCache, data);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_cache(VkDevice handle, VkPipelineCache cache, const void *allocator)
{
    (void)handle, (void)allocator;
    if (cache)
        tt_buffer_free(OBJECT(tt_buffer, cache));
    free(OBJECT(tt_buffer, cache));
}

DRIVER_FUNCTION VkResult get_cache_data(VkDevice handle, VkPipelineCache cache, size_t *size, void *data)
{
    (void)handle;
    const tt_buffer *own = OBJECT(tt_buffer, cache);
    bool fits = !data || *size >= own->size;
    *size = fits ? own->size : 0;
    if (data)
        memcpy(data, own->data, *size);
    return fits ? VK_SUCCESS : VK_INCOMPLETE;
}

/* Returns whether it was there. */
static bool add_to_cache(tt_buffer *cache, uint64_t key)
{
    bool found = false;
    pthread_mutex_lock(&lock);
    for (size_t at = HEADER_SIZE; at < cache->size && !found; at += sizeof key)
        found = tt_load(cache->data + at, sizeof key) == key;
    require(found || tt_buffer_append(cache, &key, sizeof key), "there is memory");
    pthread_mutex_unlock(&lock);
    return found;
}

void compile_stages(VkPipelineCache cache, const VkPipelineShaderStageCreateInfo *stages, uint32_t stage_count)
{
    static _Atomic unsigned running_count;
    if (!compile_ns())
        return;
    uint64_t key = 0;
    for (const VkPipelineShaderStageCreateInfo *stage = stages; stage < stages + stage_count; stage++) {
        const VkSpecializationInfo *constants = stage->pSpecializationInfo;
        key = XXH3_64bits_withSeed(constants ? constants->pData : "", constants ? constants->dataSize : 0,
                                   key + (TT_BITS(stage->module) & INSTRUCTION_COUNT_MASK));
    }
    if (!cache || !add_to_cache(OBJECT(tt_buffer, cache), key)) {
        log_line(running_count++ ? "compiled beside another" : "compiled alone");
        tt_sleep_ns(compile_ns());
        running_count--;
    }
    pthread_mutex_lock(&lock);
    for (uint32_t i = 0; i < stage_count; i++)
        require(!tt_map_get(&destroyed_modules, TT_BITS(stages[i].module)), "a module lives while it is compiled");
    pthread_mutex_unlock(&lock);
}

const entry compiler_entries[] = {
    ENTRY(vkDestroyShaderModule, destroy_module),
    ENTRY(vkCreatePipelineCache, create_cache),
    ENTRY(vkDestroyPipelineCache, destroy_cache),
    ENTRY(vkGetPipelineCacheData, get_cache_data),
    {0},
};
