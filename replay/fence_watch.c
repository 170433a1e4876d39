#include "replay/fence_watch.h"

#include <pthread.h>
#include <stdlib.h>

#include "format/util/clock.h"

typedef struct {
    VkFence fence;
    uint32_t frame;
    uint64_t signalled_ns;
} watched_fence;

struct tt_fence_watch {
    const tt_device *device;
    const tt_replay_options *options;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    TT_ARRAY(watched_fence) fences;
    size_t seen_count; /* at the start of those */
    bool stops;
};

/* A wait that fails counts as seen: the replaying thread gets the same error from its own calls. */
static void *watch_fences(void *context)
{
    tt_fence_watch *watch = context;
    const tt_replay_options *options = watch->options;
    pthread_mutex_lock(&watch->lock);
    while (!watch->stops || watch->seen_count < watch->fences.count) {
        if (watch->seen_count == watch->fences.count) {
            pthread_cond_wait(&watch->changed, &watch->lock);
            continue;
        }
        watched_fence next = watch->fences.items[watch->seen_count];
        pthread_mutex_unlock(&watch->lock);
        if (options->on_frame_submitted)
            options->on_frame_submitted(options->context, next.frame);
        watch->device->vk.vkWaitForFences(watch->device->handle, 1, &next.fence, VK_TRUE, UINT64_MAX);
        uint64_t now = tt_now_ns();
        pthread_mutex_lock(&watch->lock);
        watch->fences.items[watch->seen_count++].signalled_ns = now;
        pthread_cond_broadcast(&watch->changed);
    }
    pthread_mutex_unlock(&watch->lock);
    return NULL;
}

tt_fence_watch *tt_fence_watch_start(const tt_device *device, const tt_replay_options *options, tt_error *error)
{
    tt_fence_watch *watch = tt_allocate(1, sizeof *watch, error);
    if (!watch)
        return NULL;
    *watch = (tt_fence_watch){device, options, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&watch->thread, NULL, watch_fences, watch) == 0)
        return watch;
    free(watch);
    tt_out_of_memory(error);
    return NULL;
}

bool tt_fence_watch_add(tt_fence_watch *watch, VkFence fence, uint32_t frame)
{
    pthread_mutex_lock(&watch->lock);
    bool added = TT_APPEND(&watch->fences, (watched_fence){fence, frame, 0});
    pthread_cond_broadcast(&watch->changed);
    pthread_mutex_unlock(&watch->lock);
    return added;
}

void tt_fence_watch_drain(tt_fence_watch *watch)
{
    if (!watch)
        return;
    pthread_mutex_lock(&watch->lock);
    while (watch->seen_count < watch->fences.count)
        pthread_cond_wait(&watch->changed, &watch->lock);
    pthread_mutex_unlock(&watch->lock);
}

uint64_t tt_fence_watch_take(tt_fence_watch *watch)
{
    pthread_mutex_lock(&watch->lock);
    watched_fence *oldest = watch->fences.items;
    uint64_t signalled_ns = watch->seen_count ? oldest->signalled_ns : 0;
    if (watch->seen_count) {
        watch->seen_count--;
        memmove(oldest, oldest + 1, --watch->fences.count * sizeof *oldest);
    }
    pthread_mutex_unlock(&watch->lock);
    return signalled_ns;
}

void tt_fence_watch_stop(tt_fence_watch *watch)
{
    if (!watch)
        return;
    pthread_mutex_lock(&watch->lock);
    watch->stops = true;
    pthread_cond_broadcast(&watch->changed);
    pthread_mutex_unlock(&watch->lock);
    pthread_join(watch->thread, NULL);
    free(watch->fences.items);
    free(watch);
}
