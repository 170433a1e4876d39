/* Preloaded, this gives a process a clock that moves only when the null driver says so, so that a test of times depends
 * on no real one. Each thread has its own: it stands where that thread's work and waits have brought it.
 *
 *   VIRTUAL_CLOCK_FILE=FILE   holds the machine's time in seconds, which each process takes up and leaves advanced
 *   VIRTUAL_CLOCK_WANDER=F    over minutes of that time, all work gets slower and faster by up to this fraction */
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000u

static _Thread_local uint64_t now_ns = SECOND, busy_ns;

static _Atomic uint64_t worked_until_ns = SECOND; /* the latest of all threads */
static double started_at_seconds, wander;

static void advance(uint64_t until_ns, bool is_busy)
{
    if (until_ns <= now_ns)
        return;
    busy_ns += is_busy ? until_ns - now_ns : 0;
    now_ns = until_ns;
}

/* Sleeps leave the machine's time alone, since how often a process polls depends on the real clock. */
void advance_virtual_clock(uint64_t until_ns, bool is_busy)
{
    advance(until_ns, is_busy);
    for (uint64_t seen = worked_until_ns;
         seen < now_ns && !atomic_compare_exchange_weak(&worked_until_ns, &seen, now_ns);)
        continue;
}

static double machine_seconds(void)
{
    return started_at_seconds + (double)(worked_until_ns - SECOND) / SECOND;
}

/* From -1 to 1 and back. */
static double wave(double period_seconds)
{
    double turns = machine_seconds() / period_seconds, phase = turns - (double)(uint64_t)turns;
    return phase < 0.5 ? 4 * phase - 1 : 3 - 4 * phase;
}

/* What the cost of any work is multiplied by. */
double virtual_slowness(void)
{
    return 1 + wander * (0.6 * wave(410) + 0.4 * wave(170));
}

static FILE *open_clock_file(const char *mode)
{
    const char *path = getenv("VIRTUAL_CLOCK_FILE");
    return path ? fopen(path, mode) : NULL;
}

__attribute__((constructor)) static void take_up_the_time(void)
{
    char text[64];
    FILE *file = open_clock_file("r");
    started_at_seconds = file && fgets(text, sizeof text, file) ? atof(text) : 0;
    if (file)
        fclose(file);
    const char *fraction = getenv("VIRTUAL_CLOCK_WANDER");
    wander = fraction ? atof(fraction) : 0;
}

__attribute__((destructor)) static void leave_the_time(void)
{
    FILE *file = worked_until_ns > SECOND ? open_clock_file("w") : NULL;
    if (file) {
        fprintf(file, "%.3f\n", machine_seconds());
        fclose(file);
    }
}

typedef struct {
    uint64_t low, high;
} hash_128;

/* Only the yardstick of `bench` calls this. Its work is not done, and takes a nanosecond for 16 bytes. */
hash_128 XXH3_128bits_withSeed(const void *input, size_t length, uint64_t seed)
{
    (void)input;
    advance_virtual_clock(now_ns + (uint64_t)((double)length / 16 * virtual_slowness()), true);
    return (hash_128){seed, seed};
}

/* Reading it takes a moment, so that no span is empty. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    if (clock_id != CLOCK_MONOTONIC && clock_id != CLOCK_THREAD_CPUTIME_ID)
        return (int)syscall(SYS_clock_gettime, clock_id, tp);
    advance(now_ns + 1, true);
    uint64_t value = clock_id == CLOCK_MONOTONIC ? now_ns : busy_ns;
    *tp = (struct timespec){(time_t)(value / SECOND), (long)(value % SECOND)};
    return 0;
}

int nanosleep(const struct timespec *requested_time, struct timespec *remaining)
{
    (void)remaining;
    advance(now_ns + (uint64_t)requested_time->tv_sec * SECOND + (uint64_t)requested_time->tv_nsec, false);
    return 0;
}
