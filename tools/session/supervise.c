#include "tools/session/supervise.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/os/children.h"
#include "tools/os/interruption.h"
#include "tools/os/output.h"

#define POLL_NS 100000000u

static tt_watch *watch_of_another;

void tt_leave_supervision_to_another(tt_watch *watch)
{
    watch_of_another = watch;
}

static uint32_t frame_of(const tt_watch *watch)
{
    return TT_MAX(watch->where.frame - watch->frame_offset, 1u);
}

static void show_progress(const tt_watch *watch)
{
    if (!watch->activity[0])
        return;
    fprintf(stderr, "\r\033[K%.*s", (int)sizeof watch->activity, watch->activity);
    if (watch->frame_count)
        fprintf(stderr, ": frame %u of %u", TT_MIN(frame_of(watch), watch->frame_count), watch->frame_count);
}

/* Passes interruptions on, so that the child cleans up and ends before this process does. Returns whether the child
 * hung and was killed. */
static bool wait_for(pid_t child, const tt_watch *watch, double timeout_seconds, const sigset_t *held, int *status)
{
    bool on_terminal = isatty(STDERR_FILENO), killed = false;
    uint32_t steps = 0, polls_without_progress = 0;
    struct timespec interval = tt_timespec(POLL_NS);
    /* Polls are counted instead of time, so that a suspended process is not taken for a hung one. */
    while (waitpid(child, status, WNOHANG) == 0) {
        int number = sigtimedwait(held, NULL, &interval);
        if (number > 0 && number != SIGCHLD)
            kill(child, number);
        if (number > 0)
            continue;
        polls_without_progress = watch->where.in_driver && watch->where.steps == steps ? polls_without_progress + 1 : 0;
        steps = watch->where.steps;
        if (polls_without_progress * (POLL_NS / 1e9) >= timeout_seconds)
            killed = kill(child, SIGKILL) == 0;
        if (on_terminal)
            show_progress(watch);
    }
    if (on_terminal)
        fputs("\r\033[K", stderr);
    return killed;
}

static void locate_fault(const tt_watch *watch, tt_error *error)
{
    if (watch->where.compiling_frame)
        tt_locate_error(error, "while it compiled the pipelines of frame %u",
                        TT_MAX(watch->where.compiling_frame - watch->frame_offset, 1u));
    tt_command_id command = watch->where.command;
    tt_locate_error(error, "frame %u, %s%s", frame_of(watch), watch->where.in_driver ? "" : "after ",
                    command < TT_COMMAND_COUNT ? tt_name_of(command) : "an unknown call");
}

void tt_report_crash(const tt_watch *watch, int signal_number, tt_error *error)
{
    if (watch->validation_layer_crashed)
        tt_fail(error, TT_DRIVER_FAULT,
                "the validation layer crashed: %s; replay without --validate, or with a newer layer",
                strsignal(signal_number));
    else
        tt_fail(error, TT_DRIVER_FAULT, "the driver crashed: %s", strsignal(signal_number));
    locate_fault(watch, error);
}

static int judge_end(const tt_watch *watch, int status, bool hung, double timeout_seconds, tt_error *error)
{
    int signal_number = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if (signal_number == SIGINT || signal_number == SIGTERM || signal_number == SIGPIPE || signal_number == SIGHUP)
        raise(signal_number);
    if (WIFEXITED(status) && watch->finished)
        return WEXITSTATUS(status);
    if (signal_number && !hung) {
        tt_report_crash(watch, signal_number, error);
        return (int)error->status;
    }
    if (hung)
        tt_fail(error, TT_DRIVER_FAULT, "the driver hung: no answer for %g s", timeout_seconds);
    else
        tt_fail(error, TT_DRIVER_FAULT, "the driver ended the process with status %d", WEXITSTATUS(status));
    locate_fault(watch, error);
    return (int)error->status;
}

int tt_supervise(tt_supervised *work, void *context, double timeout_seconds, tt_error *error)
{
    if (watch_of_another)
        return work(context, watch_of_another, error);
    tt_watch *watch = mmap(NULL, sizeof *watch, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (watch == MAP_FAILED)
        return tt_out_of_memory(error);
    watch->where.command = TT_vkCreateInstance;
    sigset_t held = tt_interrupting_signals(), before;
    sigaddset(&held, SIGCHLD);
    sigprocmask(SIG_BLOCK, &held, &before);
    pid_t child = tt_fork(error);
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        int result = tt_conclude(work(context, watch, error), error);
        watch->finished = true;
        exit(result);
    }
    int status = 0;
    bool hung = child > 0 && wait_for(child, watch, timeout_seconds, &held, &status);
    sigprocmask(SIG_SETMASK, &before, NULL);
    int result = child < 0 ? TT_OK : judge_end(watch, status, hung, timeout_seconds, error);
    munmap(watch, sizeof *watch);
    return result;
}
