#include "replay/compile_queue.h"

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#include "format/util/clock.h"

#define MOST_JOBS 256u
#define MOST_THREADS 16u
#define STACK_SIZE ((size_t)8 << 20) /* as a main thread has; Android gives others 1 MiB, and compilers recurse */

typedef struct {
    tt_device *device;
    tt_handle_type type;
    uint64_t handle;
} doomed_object;

typedef struct {
    tt_id id;
    VkResult result;
    char *name;
} pipeline;

typedef struct {
    tt_compile_request request;
    uint32_t frame;
    pipeline *pipelines;
    uint32_t count, started_count, finished_count;
    TT_ARRAY(doomed_object) doomed;
} job;

struct tt_compile_queue {
    tt_breadcrumb *breadcrumb;
    pthread_t threads[MOST_THREADS];
    uint32_t thread_count;
    tt_map pending; /* the number of each pipeline's job, plus 1, by key */
    uint64_t oldest;

    /* The lock guards the rest, and each job's counts. */
    pthread_mutex_t lock;
    pthread_cond_t has_work, has_progress;
    job jobs[MOST_JOBS]; /* a ring, by number */
    uint64_t next_to_start, end;
    uint64_t unfinished_count, busy_since_ns, busy_ns;
    bool stops;
};

static_assert(sizeof(tt_vkCreateGraphicsPipelines) == sizeof(tt_vkCreateComputePipelines) &&
                  offsetof(tt_vkCreateGraphicsPipelines, pPipelines) ==
                      offsetof(tt_vkCreateComputePipelines, pPipelines),
              "both commands are read as the first");

static job *job_numbered(tt_compile_queue *queue, uint64_t number)
{
    return &queue->jobs[number % MOST_JOBS];
}

/* Each pipeline of a batch is compiled apart, so that the threads share a large one. */
static VkResult compile(const tt_compile_request *request, uint32_t index)
{
    tt_vkCreateGraphicsPipelines one = *(const tt_vkCreateGraphicsPipelines *)request->call;
    size_t size = request->command == TT_vkCreateGraphicsPipelines ? sizeof(VkGraphicsPipelineCreateInfo)
                                                                   : sizeof(VkComputePipelineCreateInfo);
    one.createInfoCount = 1;
    one.pCreateInfos = (const void *)((const char *)one.pCreateInfos + index * size);
    one.pPipelines += index;
    tt_invoke(request->command, request->device->functions.of[request->command], &one);
    return one.result;
}

static void *work(void *context)
{
    tt_compile_queue *queue = context;
    pthread_mutex_lock(&queue->lock);
    while (!queue->stops) {
        if (queue->next_to_start == queue->end) {
            pthread_cond_wait(&queue->has_work, &queue->lock);
            continue;
        }
        job *taken = job_numbered(queue, queue->next_to_start);
        uint32_t index = taken->started_count++;
        queue->next_to_start += taken->started_count == taken->count;
        queue->breadcrumb->compiling_frame = taken->frame;
        pthread_mutex_unlock(&queue->lock);
        taken->pipelines[index].result = compile(&taken->request, index);
        pthread_mutex_lock(&queue->lock);
        taken->finished_count++;
        queue->breadcrumb->steps++;
        if (!--queue->unfinished_count) {
            queue->busy_ns += tt_now_ns() - queue->busy_since_ns;
            queue->breadcrumb->compiling_frame = 0;
        }
        pthread_cond_signal(&queue->has_progress);
    }
    pthread_mutex_unlock(&queue->lock);
    return NULL;
}

/* It does with fewer threads, or none, where the system gives no more. */
static tt_compile_queue *start_threads(tt_replayer *replayer)
{
    tt_compile_queue *queue = calloc(1, sizeof *queue);
    pthread_attr_t attributes;
    if (!queue || pthread_attr_init(&attributes) != 0)
        return queue;
    queue->breadcrumb = replayer->breadcrumb;
    queue->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    queue->has_work = queue->has_progress = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    while (queue->thread_count < TT_MIN(replayer->options->compile_threads, MOST_THREADS) &&
           pthread_create(&queue->threads[queue->thread_count], &attributes, work, queue) == 0)
        queue->thread_count++;
    pthread_attr_destroy(&attributes);
    return queue;
}

bool tt_compiles_ahead(tt_replayer *replayer)
{
    if (!replayer->compile_queue && replayer->options->compile_threads)
        replayer->compile_queue = start_threads(replayer);
    return replayer->compile_queue && replayer->compile_queue->thread_count;
}

static void add_pipeline(tt_replayer *replayer, const job *done, const pipeline *made, VkPipeline handle)
{
    tt_device *device = done->request.device;
    tt_map_remove(&replayer->compile_queue->pending, tt_object_key(TT_VkPipeline, made->id));
    if (made->result < 0) {
        tt_fail(replayer->error, made->result == VK_ERROR_DEVICE_LOST ? TT_DRIVER_FAULT : TT_UNSUPPORTED,
                "%s failed with %s in the %s of frame %u", replayer->gpu->properties->deviceName,
                tt_enum_name(TT_VkResult, made->result), tt_name_of(done->request.command), done->frame);
        return;
    }
    PFN_vkSetDebugUtilsObjectNameEXT set_name = TT_CALL(&device->functions, vkSetDebugUtilsObjectNameEXT);
    if (made->name && set_name)
        set_name(device->handle,
                 &(VkDebugUtilsObjectNameInfoEXT){VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                  VK_OBJECT_TYPE_PIPELINE, TT_BITS(handle), made->name});
    /* The program got none where it had asked not to compile. */
    if (!made->id || !tt_add_object(replayer, device, TT_VkPipeline, made->id, TT_BITS(handle)))
        tt_destroy_handle(device, TT_VkPipeline, TT_BITS(handle));
}

void tt_compile_request_free(tt_compile_request *request)
{
    tt_buffer_free(&request->record);
    tt_arena_free(&request->decoder.arena);
}

static void retire_oldest(tt_replayer *replayer)
{
    tt_compile_queue *queue = replayer->compile_queue;
    job *done = job_numbered(queue, queue->oldest++);
    pthread_mutex_lock(&queue->lock);
    while (done->finished_count < done->count)
        pthread_cond_wait(&queue->has_progress, &queue->lock);
    replayer->result->compile_ms += tt_ms(queue->busy_ns);
    queue->busy_ns = 0;
    pthread_mutex_unlock(&queue->lock);
    const tt_vkCreateGraphicsPipelines *call = done->request.call;
    for (uint32_t i = 0; i < done->count; i++) {
        add_pipeline(replayer, done, &done->pipelines[i], call->pPipelines[i]);
        free(done->pipelines[i].name);
    }
    TT_FOR_EACH (object, &done->doomed)
        tt_destroy_handle(object->device, object->type, object->handle);
    free(done->doomed.items);
    free(done->pipelines);
    tt_compile_request_free(&done->request);
}

bool tt_queue_compile(tt_replayer *replayer, tt_compile_request *request)
{
    tt_compile_queue *queue = replayer->compile_queue;
    const tt_vkCreateGraphicsPipelines *call = request->call;
    if (queue->end - queue->oldest == MOST_JOBS)
        retire_oldest(replayer);
    job added = {*request, replayer->frame, .count = call->createInfoCount};
    if (!added.count || !(added.pipelines = tt_allocate(added.count, sizeof(pipeline), replayer->error))) {
        tt_compile_request_free(request);
        return !replayer->error->status;
    }
    for (uint32_t i = 0; i < added.count; i++)
        if ((added.pipelines[i].id = TT_ID(call->pPipelines[i])))
            tt_map_put(replayer->error, &queue->pending, TT_KEY(VkPipeline, call->pPipelines[i]), queue->end + 1);
    pthread_mutex_lock(&queue->lock);
    *job_numbered(queue, queue->end++) = added;
    queue->busy_since_ns = queue->unfinished_count ? queue->busy_since_ns : tt_now_ns();
    queue->unfinished_count += added.count;
    pthread_cond_broadcast(&queue->has_work);
    pthread_mutex_unlock(&queue->lock);
    return !replayer->error->status;
}

static uint64_t job_after(const tt_replayer *replayer, uint64_t key)
{
    return replayer->compile_queue ? tt_map_get(&replayer->compile_queue->pending, key) : 0;
}

bool tt_await_pipeline(tt_replayer *replayer, uint64_t key)
{
    uint64_t after = job_after(replayer, key);
    while (after && replayer->compile_queue->oldest < after)
        retire_oldest(replayer);
    return after && !replayer->error->status;
}

static bool has_jobs(const tt_replayer *replayer)
{
    return replayer->compile_queue && replayer->compile_queue->oldest < replayer->compile_queue->end;
}

bool tt_await_all_pipelines(tt_replayer *replayer)
{
    while (has_jobs(replayer))
        retire_oldest(replayer);
    return !replayer->error->status;
}

/* A program that never binds its newest pipeline would otherwise keep all that it destroys. */
static void retire_finished(tt_replayer *replayer)
{
    tt_compile_queue *queue = replayer->compile_queue;
    for (bool is_done = true; is_done && has_jobs(replayer);) {
        const job *oldest = job_numbered(queue, queue->oldest);
        pthread_mutex_lock(&queue->lock);
        is_done = oldest->finished_count == oldest->count;
        pthread_mutex_unlock(&queue->lock);
        if (is_done)
            retire_oldest(replayer);
    }
}

bool tt_destroy_after_compiles(tt_replayer *replayer, tt_device *device, uint64_t key)
{
    doomed_object object = {device, (tt_handle_type)(key >> 32), tt_map_get(&replayer->handles, key)};
    if (!object.handle || !tt_is_immutable(object.type))
        return false;
    retire_finished(replayer);
    if (has_jobs(replayer) &&
        TT_APPEND(&job_numbered(replayer->compile_queue, replayer->compile_queue->end - 1)->doomed, object))
        return true;
    tt_await_all_pipelines(replayer);
    return false;
}

bool tt_name_after_compile(tt_replayer *replayer, uint64_t key, const char *name)
{
    uint64_t after = job_after(replayer, key);
    const job *owner = after ? job_numbered(replayer->compile_queue, after - 1) : NULL;
    for (uint32_t i = 0; owner && i < owner->count; i++) {
        if (owner->pipelines[i].id == (tt_id)key) {
            free(owner->pipelines[i].name);
            owner->pipelines[i].name = name ? strdup(name) : NULL;
        }
    }
    return owner != NULL;
}

void tt_count_compile_time(tt_replayer *replayer, uint64_t start_ns)
{
    if (!replayer->breadcrumb->compiling_frame)
        replayer->result->compile_ms += tt_ms(tt_now_ns() - start_ns);
}

void tt_compile_queue_free(tt_replayer *replayer)
{
    tt_compile_queue *queue = replayer->compile_queue;
    if (queue && queue->thread_count) {
        pthread_mutex_lock(&queue->lock);
        queue->stops = true;
        pthread_cond_broadcast(&queue->has_work);
        pthread_mutex_unlock(&queue->lock);
    }
    for (uint32_t i = 0; queue && i < queue->thread_count; i++)
        pthread_join(queue->threads[i], NULL);
    if (queue)
        tt_map_free(&queue->pending, NULL);
    free(queue);
}
