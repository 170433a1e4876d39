#include "tools/measure/yardstick.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "format/util/clock.h"

/* Hashing keeps the vector units and the shared cache busy, so it feels a neighbour as a driver does. Results can be
 * compared only as long as these two numbers stay. */
#define BYTE_COUNT (4u << 20)
#define HASH_COUNT 16u

#define USUAL_MS 12.0
#define SHARE_OF_TIME 0.05
#define MOST_REPEATS 25u
#define MOST_THREADS 8

typedef struct {
    const uint8_t *bytes;
    uint64_t hash;
    double wall_ms, cpu_ms;
    pthread_t thread;
} worker;

static void *work(void *context)
{
    worker *self = context;
    uint64_t wall = tt_now_ns(), cpu = tt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    for (unsigned i = 0; i < HASH_COUNT; i++)
        self->hash = XXH3_128bits_withSeed(self->bytes, BYTE_COUNT, self->hash).low64;
    self->cpu_ms = tt_ms(tt_clock_ns(CLOCK_THREAD_CPUTIME_ID) - cpu);
    self->wall_ms = tt_ms(tt_now_ns() - wall);
    return NULL;
}

/* Each core gets a thread, since a single one would move to a core that no other process wants. Adds their means. */
static void work_on_all_cores(const uint8_t *bytes, double *wall_ms, double *cpu_ms)
{
    cpu_set_t cores;
    int wanted = sched_getaffinity(0, sizeof cores, &cores) == 0 ? TT_MIN(CPU_COUNT(&cores), MOST_THREADS) : 1;
    worker workers[MOST_THREADS] = {{.bytes = bytes}};
    int count = 1;
    for (; count < wanted; count++) {
        workers[count].bytes = bytes;
        if (pthread_create(&workers[count].thread, NULL, work, &workers[count]) != 0)
            break;
    }
    work(&workers[0]);
    for (int i = 0; i < count; i++) {
        if (i)
            pthread_join(workers[i].thread, NULL);
        *wall_ms += workers[i].wall_ms / count;
        *cpu_ms += workers[i].cpu_ms / count;
    }
}

bool tt_time_yardstick(tt_yardstick *yardstick, double measured_seconds, size_t fewest, tt_error *error)
{
    double allowed_ms = SHARE_OF_TIME * 1000 * measured_seconds - yardstick->spent_ms - USUAL_MS;
    if (allowed_ms < 0 && yardstick->wall_ms.count >= fewest)
        return true;
    if (!yardstick->bytes) {
        if (!(yardstick->bytes = tt_allocate(BYTE_COUNT, 1, error)))
            return false;
        /* Pages that were never written would all be the kernel's one page of zeros. */
        memset(yardstick->bytes, 1, BYTE_COUNT);
    }
    double wall_ms = 0, cpu_ms = 0;
    unsigned repeats = 0;
    do
        work_on_all_cores(yardstick->bytes, &wall_ms, &cpu_ms);
    while (++repeats < MOST_REPEATS && wall_ms <= allowed_ms);
    yardstick->spent_ms += wall_ms;
    return (TT_APPEND(&yardstick->wall_ms, wall_ms / repeats) && TT_APPEND(&yardstick->cpu_ms, cpu_ms / repeats)) ||
           tt_out_of_memory(error);
}

json_t *tt_yardstick_json(const tt_yardstick *yardstick)
{
    return json_pack("{so so}", "wall_ms", tt_samples_json(&yardstick->wall_ms), "cpu_ms",
                     tt_samples_json(&yardstick->cpu_ms));
}

void tt_yardstick_free(tt_yardstick *yardstick)
{
    free(yardstick->wall_ms.items);
    free(yardstick->cpu_ms.items);
    free(yardstick->bytes);
}
