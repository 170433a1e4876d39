/* Ctrl-C, and the signals that mean the same. */
#pragma once

#include <signal.h>

/* SIGINT, SIGTERM and, unless this runs under nohup, SIGHUP. */
sigset_t tt_interrupting_signals(void);

/* The last of these signals that arrived, or 0. */
extern volatile sig_atomic_t tt_interruption;

/* Sets `tt_interruption`, and ignores SIGPIPE from now on, since Ctrl-C also ends whatever reads our messages from a
 * pipe. */
void tt_note_interruption(int number);

/* From now on these signals only set `tt_interruption`. */
void tt_catch_interruptions(void);

/* If one of these signals ends this process, that file is removed first. There is one such file at a time; "" means
 * none. */
void tt_remove_on_interruption(const char *path);
