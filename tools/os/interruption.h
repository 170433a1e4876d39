/* Ctrl-C, and the signals that mean the same. */
#pragma once

#include <signal.h>

/* SIGINT, SIGTERM and, unless this runs under nohup, SIGHUP. */
sigset_t tt_interrupting_signals(void);

/* The number of the last one that was caught or taken, or 0. */
extern volatile sig_atomic_t tt_interruption;

/* Sets it. Ctrl-C also ends the readers of a pipe, so from now on a message that nobody reads is not fatal. */
void tt_note_interruption(int number);

/* From now on they are only noted. */
void tt_catch_interruptions(void);

/* If one of them ends this process, it removes that file first. One file at a time; "" is none. */
void tt_remove_on_interruption(const char *path);
