/* Notices Enter on standard input without reading it, so a program that shares that input still gets all of it. The
 * kernel sends SIGIO for each line, whoever reads it. SIGUSR1 counts as Enter too, for scripts and hotkeys. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int descriptor; /* standard input opened once more, or -1 if it is neither a terminal nor a pipe */
    bool is_terminal;
    bool has_missed; /* a key, since a program had the terminal pass on each one */
    int unread;      /* the bytes that the pipe had at the last look */
    int line_count;  /* on the terminal */
    uint32_t count;  /* of all presses so far */
} tt_enter_key;

/* The caller has to block these signals from before it watches, and take them with sigwaitinfo or the like. */
void tt_add_enter_signals(sigset_t *signals);

void tt_watch_enter_key(tt_enter_key *key);

/* Returns whether the signal is one of those. If it stands for Enter, `count` goes up. */
bool tt_take_enter_signal(tt_enter_key *key, const siginfo_t *sent);

/* Takes the empty lines that nobody has read off the terminal, which would otherwise go to the shell. */
void tt_stop_watching_enter_key(tt_enter_key *key);
