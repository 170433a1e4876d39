#include "tools/os/interruption.h"

#include <unistd.h>

#include "tools/os/paths.h"

static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};

volatile sig_atomic_t tt_interruption;

static tt_path unfinished;
static _Atomic bool has_unfinished;

static bool is_handled_by(int number, void (*handler)(int))
{
    struct sigaction action;
    return sigaction(number, NULL, &action) == 0 && action.sa_handler == handler;
}

sigset_t tt_interrupting_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < TT_COUNT(numbers); i++)
        if (numbers[i] != SIGHUP || !is_handled_by(SIGHUP, SIG_IGN))
            sigaddset(&signals, numbers[i]);
    return signals;
}

void tt_note_interruption(int number)
{
    tt_interruption = number;
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
}

void tt_catch_interruptions(void)
{
    sigset_t signals = tt_interrupting_signals();
    for (size_t i = 0; i < TT_COUNT(numbers); i++)
        if (sigismember(&signals, numbers[i]))
            sigaction(numbers[i], &(struct sigaction){.sa_handler = tt_note_interruption}, NULL);
}

static void remove_and_end(int number)
{
    if (has_unfinished)
        unlink(unfinished.text);
    sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    raise(number);
}

void tt_remove_on_interruption(const char *path)
{
    has_unfinished = false;
    unfinished = tt_format_path("%s", path);
    has_unfinished = *path;
    for (size_t i = 0; i < TT_COUNT(numbers); i++)
        if (is_handled_by(numbers[i], SIG_DFL))
            sigaction(numbers[i], &(struct sigaction){.sa_handler = remove_and_end}, NULL);
}
