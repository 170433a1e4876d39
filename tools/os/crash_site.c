#include "tools/os/crash_site.h"

#include <dlfcn.h>
#include <signal.h>
#include <string.h>
#include <unwind.h>

#include "format/util/error.h"

static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE, SIGTRAP};
static struct sigaction previous_actions[TT_COUNT(crash_signals)];
static _Atomic bool *layer_has_crashed;

/* A crash in one of these libraries is blamed on their caller. */
static bool is_runtime(const char *library)
{
    static const char *const names[] = {"/libc.so",    "/libc++", "/libstdc++", "/libgcc",
                                        "/libpthread", "san.so",  "vdso",       "linux-gate"};
    for (size_t i = 0; i < TT_COUNT(names); i++)
        if (strstr(library, names[i]))
            return true;
    return false;
}

/* The validation layer is also on the stack when the driver crashes, so the innermost library gets the blame. */
static _Unwind_Reason_Code look_at_frame(struct _Unwind_Context *frame, void *context)
{
    const Dl_info *own = context;
    Dl_info code;
    if (!dladdr((void *)_Unwind_GetIP(frame), &code) || !code.dli_fname)
        return _URC_END_OF_STACK;
    if (code.dli_fbase == own->dli_fbase || is_runtime(code.dli_fname))
        return _URC_NO_REASON;
    *layer_has_crashed = strstr(code.dli_fname, "VkLayer_khronos_validation") != NULL;
    return _URC_END_OF_STACK;
}

static void on_crash(int number)
{
    for (size_t i = 0; i < TT_COUNT(crash_signals); i++)
        sigaction(crash_signals[i], &previous_actions[i], NULL);
    Dl_info own;
    if (dladdr(crash_signals, &own))
        _Unwind_Backtrace(look_at_frame, &own);
    raise(number);
}

void tt_watch_validation_layer(_Atomic bool *has_crashed)
{
    layer_has_crashed = has_crashed;
    for (size_t i = 0; i < TT_COUNT(crash_signals); i++)
        sigaction(crash_signals[i], &(struct sigaction){.sa_handler = on_crash}, &previous_actions[i]);
}
