#pragma once

#include <stdint.h>
#include <time.h>

static inline uint64_t tt_clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

static inline uint64_t tt_now_ns(void)
{
    return tt_clock_ns(CLOCK_MONOTONIC);
}

static inline double tt_ms(uint64_t nanoseconds)
{
    return (double)nanoseconds / 1e6;
}

static inline struct timespec tt_timespec(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / 1000000000u), (long)(nanoseconds % 1000000000u)};
}

static inline void tt_sleep_ns(uint64_t nanoseconds)
{
    struct timespec span = tt_timespec(nanoseconds);
    nanosleep(&span, NULL);
}
