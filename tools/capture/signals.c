#include "format/util/clock.h"
#include "tools/capture/job.h"
#include "tools/os/children.h"

void tt_hold_signals(tt_capture_job *job)
{
    job->held = tt_interrupting_signals();
    sigaddset(&job->held, SIGQUIT);
    sigaddset(&job->held, SIGCHLD);
    tt_add_enter_signals(&job->held);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &job->held, &job->original_mask);
}

bool tt_take_interruption(tt_capture_job *job, uint64_t nanoseconds)
{
    sigset_t signals = job->held;
    sigdelset(&signals, SIGCHLD);
    struct timespec patience = tt_timespec(nanoseconds);
    siginfo_t sent;
    int number;
    while ((number = sigtimedwait(&signals, &sent, &patience)) > 0 && tt_take_mark(&job->marks, &sent))
        patience = (struct timespec){0};
    if (number > 0)
        tt_note_interruption(number);
    return number > 0;
}

int tt_relay_signals(tt_capture_job *job, pid_t child)
{
    int status = 0;
    for (siginfo_t sent; !tt_has_ended(child, &status);) {
        if (sigwaitinfo(&job->held, &sent) <= 0 || sent.si_signo == SIGCHLD || tt_take_mark(&job->marks, &sent))
            continue;
        tt_note_interruption(sent.si_signo);
        /* The terminal sends Ctrl-C to the child too, so that is not passed on. Its SIGHUP goes only to the session
         * leader. */
        if (sent.si_code != SI_KERNEL || sent.si_signo == SIGHUP)
            kill(child, sent.si_signo);
    }
    return status;
}
