/* Makes allocation number $FAILING_ALLOCATION fail, counted from 1, and then creates the file `allocation-failed`.
 * Only those of the program and its own libraries count: the Vulkan loader and the driver are not under test. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <unwind.h>

static _Atomic long count;

typedef struct {
    uintptr_t address;
    const char *path; /* empty for the program itself */
} library_search;

static int find_library(struct dl_phdr_info *library, size_t size, void *context)
{
    library_search *search = context;
    (void)size;
    for (const ElfW(Phdr) *part = library->dlpi_phdr; part < library->dlpi_phdr + library->dlpi_phnum; part++)
        if (part->p_type == PT_LOAD && search->address - library->dlpi_addr - part->p_vaddr < part->p_memsz)
            search->path = library->dlpi_name;
    return search->path != NULL;
}

/* Goes up the stack, past this library and libc, to whoever asked. */
static _Unwind_Reason_Code find_caller(struct _Unwind_Context *frame, void *counts)
{
    library_search search = {_Unwind_GetIP(frame), NULL};
    if (!dl_iterate_phdr(find_library, &search))
        return _URC_END_OF_STACK;
    const char *slash = strrchr(search.path, '/'), *name = slash ? slash + 1 : search.path;
    if (strstr(name, "failing_malloc") || strstr(name, "libc.so") || strstr(name, "libasan"))
        return _URC_NO_REASON;
    *(bool *)counts = !*name || strstr(name, "zstd") || strstr(name, "lzma") || strstr(name, "jansson") ||
                      strstr(name, "spng") || strstr(name, "libz.so");
    return _URC_END_OF_STACK;
}

static bool fails(void)
{
    const char *number = getenv("FAILING_ALLOCATION");
    long chosen = number ? strtol(number, NULL, 10) : 0;
    bool counts = false;
    if (count < chosen)
        _Unwind_Backtrace(find_caller, &counts);
    if (!counts || ++count != chosen)
        return false;
    close(open("allocation-failed", O_WRONLY | O_CREAT, 0666));
    errno = ENOMEM;
    return true;
}

#define PASS_ON(name, ...) \
    static __typeof__(name) *next; \
    if (!next) \
        next = (__typeof__(next))dlsym(RTLD_NEXT, #name); \
    return fails() ? NULL : next(__VA_ARGS__)

void *malloc(size_t size)
{
    PASS_ON(malloc, size);
}

void *calloc(size_t nmemb, size_t size)
{
    PASS_ON(calloc, nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    PASS_ON(realloc, ptr, size);
}
