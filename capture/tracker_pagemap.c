/* userfaultfd in asynchronous write-protect mode, read through the PAGEMAP_SCAN ioctl. */
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "capture/platform.h"
#include "capture/tracker.h"

/* The kernel's interface from Linux 6.7, which older kernel headers lack. */
enum { FEATURE_WP_UNPOPULATED = 1 << 13, FEATURE_WP_ASYNC = 1 << 15, USER_MODE_ONLY = 1 };
enum { CATEGORY_WP_ALLOWED = 1 << 0, CATEGORY_WRITTEN = 1 << 1 };
enum { SCAN_WP_MATCHING = 1 << 0, SCAN_CHECK_WP_ASYNC = 1 << 1 };

typedef struct {
    uint64_t start, end, categories;
} page_region;

typedef struct {
    uint64_t size, flags, start, end, walk_end, regions, region_count, max_pages;
    uint64_t category_inverted, category_mask, category_anyof_mask, return_mask;
} scan_request;

typedef struct {
    struct uffdio_range range;
    uint64_t protects;
} write_protect_request;

#define WRITE_PROTECT_IOCTL _IOWR(UFFDIO, 6, write_protect_request)
#define SCAN_IOCTL _IOWR('f', 16, scan_request)

static pthread_mutex_t opening = PTHREAD_MUTEX_INITIALIZER;
static _Atomic pid_t owner; /* the descriptors speak of this process, and are of no use to its children */
static int faults = -1, pagemap = -1;

/* Trying the call is no way to find out: where Android's filter does not list it, it raises SIGSYS. */
static bool is_available(void)
{
    struct utsname system;
    if (uname(&system) != 0)
        return false;
    char *rest;
    long major = strtol(system.release, &rest, 10), minor = *rest == '.' ? strtol(rest + 1, NULL, 10) : 0;
    return (major > 6 || (major == 6 && minor >= 7)) && tt_allows_userfaultfd();
}

static bool open_descriptors(void)
{
    pthread_mutex_lock(&opening);
    if (owner != getpid()) {
        struct uffdio_api api = {.api = UFFD_API, .features = FEATURE_WP_ASYNC | FEATURE_WP_UNPOPULATED};
        faults = is_available() ? (int)syscall(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK | USER_MODE_ONLY) : -1;
        bool supported = faults >= 0 && ioctl(faults, UFFDIO_API, &api) == 0;
        pagemap = supported ? open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC) : -1;
        if (pagemap < 0 && faults >= 0)
            close(faults);
        owner = getpid();
    }
    pthread_mutex_unlock(&opening);
    return pagemap >= 0;
}

static bool scan(uint8_t *begin, uint8_t *end, uint64_t category, uint64_t flags, tt_pages_found *found, void *context)
{
    page_region regions[256];
    scan_request request = {.size = sizeof request,
                            .flags = flags | SCAN_CHECK_WP_ASYNC,
                            .start = (uintptr_t)begin,
                            .end = (uintptr_t)end,
                            .regions = (uintptr_t)regions,
                            .region_count = sizeof regions / sizeof *regions,
                            .category_mask = category,
                            .return_mask = category};
    while (request.start < request.end) {
        int count = ioctl(pagemap, SCAN_IOCTL, &request);
        if (count < 0 || request.walk_end <= request.start)
            return false;
        for (int i = 0; i < count; i++)
            found(context, begin + (regions[i].start - (uintptr_t)begin), begin + (regions[i].end - (uintptr_t)begin));
        request.start = request.walk_end;
    }
    return true;
}

static void add_size(void *total, const uint8_t *begin, const uint8_t *end)
{
    *(size_t *)total += (size_t)(end - begin);
}

static void unwatch(uint8_t *begin, uint8_t *end)
{
    if (owner == getpid())
        ioctl(faults, UFFDIO_UNREGISTER, &(struct uffdio_range){(uintptr_t)begin, (uint64_t)(end - begin)});
}

static bool watch(uint8_t *begin, uint8_t *end)
{
    struct uffdio_range range = {(uintptr_t)begin, (uint64_t)(end - begin)};
    if (!open_descriptors() ||
        ioctl(faults, UFFDIO_REGISTER, &(struct uffdio_register){.range = range, .mode = UFFDIO_REGISTER_MODE_WP}) != 0)
        return false;
    /* The kernel lets some device memory be registered, but then passes over it in a scan. */
    size_t scanned = 0;
    if (ioctl(faults, WRITE_PROTECT_IOCTL, &(write_protect_request){range, true}) == 0 &&
        scan(begin, end, CATEGORY_WP_ALLOWED, 0, add_size, &scanned) && scanned == range.len)
        return true;
    unwatch(begin, end);
    return false;
}

static void collect(uint8_t *begin, uint8_t *end, tt_pages_found *found, void *context)
{
    if (!scan(begin, end, CATEGORY_WRITTEN, SCAN_WP_MATCHING, found, context))
        found(context, begin, end);
}

const tt_tracker tt_pagemap_tracker = {"pagemap", watch, collect, unwatch};
