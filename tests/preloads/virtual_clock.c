/* Preloaded, this gives a process a clock that moves only when the null driver says so, so that a test of times depends
 * on no real one. Each thread has its own: it stands where that thread's work and waits have brought it. */
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000u

static _Thread_local uint64_t now_ns = SECOND, busy_ns;

void advance_virtual_clock(uint64_t until_ns, bool is_busy)
{
    if (until_ns <= now_ns)
        return;
    busy_ns += is_busy ? until_ns - now_ns : 0;
    now_ns = until_ns;
}

/* Reading it takes a moment, so that no span is empty. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    if (clock_id != CLOCK_MONOTONIC && clock_id != CLOCK_THREAD_CPUTIME_ID)
        return (int)syscall(SYS_clock_gettime, clock_id, tp);
    advance_virtual_clock(now_ns + 1, true);
    uint64_t value = clock_id == CLOCK_MONOTONIC ? now_ns : busy_ns;
    *tp = (struct timespec){(time_t)(value / SECOND), (long)(value % SECOND)};
    return 0;
}

int nanosleep(const struct timespec *requested_time, struct timespec *remaining)
{
    (void)remaining;
    advance_virtual_clock(now_ns + (uint64_t)requested_time->tv_sec * SECOND + (uint64_t)requested_time->tv_nsec,
                          false);
    return 0;
}
