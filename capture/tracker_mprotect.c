/* Write protection with a SIGSEGV handler, for large mappings on kernels before 6.7. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/tracker.h"

#define MOST_REGIONS 1024

/* The handler takes no lock: a region is published by its `end`, and withdrawn the same way. */
typedef struct {
    uint8_t *_Atomic begin;
    uint8_t *_Atomic end;
    atomic_bool *written; /* for each page */
} region;

static region regions[MOST_REGIONS];
static struct sigaction previous;
static size_t page_size;

static region *region_at(const uint8_t *address)
{
    for (region *each = regions; each < regions + MOST_REGIONS; each++)
        if (address < each->end && each->begin && address >= each->begin)
            return each;
    return NULL;
}

static void pass_on(int number, siginfo_t *info, void *context)
{
    if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN) {
        sigaction(number, &previous, NULL);
        raise(number);
    } else if (previous.sa_flags & SA_SIGINFO) {
        previous.sa_sigaction(number, info, context);
    } else {
        previous.sa_handler(number);
    }
}

static void on_fault(int number, siginfo_t *info, void *context)
{
    region *hit = info->si_code == SEGV_ACCERR ? region_at(info->si_addr) : NULL;
    if (!hit) {
        pass_on(number, info, context);
        return;
    }
    int saved = errno;
    size_t first = (size_t)((uint8_t *)info->si_addr - hit->begin) / page_size, count = 1;
    /* Each opened page may split the mapping, and the kernel allows only so many pieces. */
    if (mprotect(hit->begin + first * page_size, page_size, PROT_READ | PROT_WRITE) != 0) {
        first = 0;
        count = (size_t)(hit->end - hit->begin) / page_size;
        mprotect(hit->begin, count * page_size, PROT_READ | PROT_WRITE);
    }
    while (count--)
        hit->written[first + count] = true;
    errno = saved;
}

static void install_handler(void)
{
    page_size = (size_t)sysconf(_SC_PAGESIZE);
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigaction(SIGSEGV, &action, &previous);
}

static void unwatch(uint8_t *begin, uint8_t *end)
{
    region *watched = region_at(begin);
    mprotect(begin, (size_t)(end - begin), PROT_READ | PROT_WRITE);
    watched->end = NULL;
    free(watched->written);
    watched->begin = NULL;
}

static bool watch(uint8_t *begin, uint8_t *end)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install_handler);
    atomic_bool *written = calloc((size_t)(end - begin) / page_size, sizeof *written);
    for (region *each = regions; written && each < regions + MOST_REGIONS; each++) {
        if (!atomic_compare_exchange_strong(&each->begin, &(uint8_t *){NULL}, begin))
            continue;
        each->written = written;
        each->end = end;
        if (mprotect(begin, (size_t)(end - begin), PROT_READ) == 0)
            return true;
        unwatch(begin, end);
        return false;
    }
    free(written);
    return false;
}

static void collect(uint8_t *begin, uint8_t *end, tt_pages_found *found, void *context)
{
    region *watched = region_at(begin);
    atomic_bool *written = watched->written + (size_t)(begin - watched->begin) / page_size;
    size_t count = (size_t)(end - begin) / page_size;
    for (size_t first = 0, after; first < count; first = after + 1) {
        for (after = first; after < count && written[after]; after++)
            written[after] = false;
        if (after == first)
            continue;
        if (mprotect(begin + first * page_size, (after - first) * page_size, PROT_READ) != 0)
            for (size_t i = first; i < after; i++)
                written[i] = true;
        found(context, begin + first * page_size, begin + after * page_size);
    }
}

const tt_tracker tt_mprotect_tracker = {"mprotect", watch, collect, unwatch};
