#include "tools/os/enter_key.h"

#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#define MOST_UNREAD_LINES 4096

void tt_add_enter_signals(sigset_t *signals)
{
    sigaddset(signals, SIGIO);
    sigaddset(signals, SIGUSR1);
}

static int count_unread(const tt_enter_key *key)
{
    int count = 0;
    return ioctl(key->descriptor, FIONREAD, &count) == 0 ? count : 0;
}

static void close_input(tt_enter_key *key)
{
    if (key->descriptor >= 0)
        close(key->descriptor);
    key->descriptor = -1;
}

/* The flags of standard input itself are shared with the program and the shell, so it is opened once more. */
void tt_watch_enter_key(tt_enter_key *key)
{
    const int flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    struct stat status;
    *key = (tt_enter_key){.descriptor = -1, .is_terminal = isatty(STDIN_FILENO)};
    if (key->is_terminal || (fstat(STDIN_FILENO, &status) == 0 && S_ISFIFO(status.st_mode)))
        key->descriptor = open("/proc/self/fd/0", flags);
    /* After su, the terminal is another user's file. */
    if (key->descriptor < 0 && key->is_terminal)
        key->descriptor = open("/dev/tty", flags);
    if (fcntl(key->descriptor, F_SETOWN, getpid()) != 0 || fcntl(key->descriptor, F_SETSIG, SIGIO) != 0 ||
        fcntl(key->descriptor, F_SETFL, O_NONBLOCK | O_ASYNC) != 0)
        close_input(key);
    key->is_terminal &= key->descriptor >= 0;
    key->unread = count_unread(key);
}

/* In the background, what is typed is meant for another job. */
static bool is_in_foreground(const tt_enter_key *key)
{
    pid_t group = tcgetpgrp(key->descriptor);
    return group <= 0 || group == getpgrp();
}

static void look_at_terminal(tt_enter_key *key)
{
    struct termios mode;
    if (!is_in_foreground(key) || tcgetattr(key->descriptor, &mode) != 0)
        return;
    bool is_line = mode.c_lflag & ICANON;
    key->has_missed |= !is_line;
    key->line_count += is_line;
    key->count += is_line;
}

/* Only empty lines that the program leaves unread count. A pipe with anything else in it is the program's data. */
static void look_at_pipe(tt_enter_key *key)
{
    char text[MOST_UNREAD_LINES] = "";
    int copy[2];
    if (pipe2(copy, O_CLOEXEC | O_NONBLOCK) != 0)
        return;
    ssize_t size = tee(key->descriptor, copy[1], sizeof text - 1, SPLICE_F_NONBLOCK);
    size = size > 0 ? read(copy[0], text, (size_t)size) : 0;
    close(copy[0]);
    close(copy[1]);
    if (strspn(text, "\r\n") != (size_t)size)
        close_input(key);
    else
        for (ssize_t i = key->unread; i < size; i++)
            key->count += text[i] == '\n';
    key->unread = (int)size;
}

bool tt_take_enter_signal(tt_enter_key *key, const siginfo_t *sent)
{
    key->count += sent->si_signo == SIGUSR1;
    if (sent->si_signo == SIGIO && sent->si_code == POLL_IN && key->descriptor >= 0)
        (key->is_terminal ? look_at_terminal : look_at_pipe)(key);
    return sent->si_signo == SIGUSR1 || sent->si_signo == SIGIO;
}

void tt_stop_watching_enter_key(tt_enter_key *key)
{
    if (key->is_terminal && key->line_count && is_in_foreground(key) && count_unread(key) == key->line_count)
        tcflush(key->descriptor, TCIFLUSH);
    close_input(key);
    key->is_terminal = false;
}
