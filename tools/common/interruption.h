/* Ctrl-C, and the signals that mean the same. */
#pragma once

#include <signal.h>

/* SIGINT, SIGTERM and, unless this runs under nohup, SIGHUP. */
sigset_t tt_interrupting_signals(void);

/* The number of the last one that was caught or taken, or 0. */
extern volatile sig_atomic_t tt_interruption;

/* From now on they only set `tt_interruption`. */
void tt_catch_interruptions(void);

/* If one of them ends this process, it removes that file first. One file at a time; "" is none. */
void tt_remove_on_interruption(const char *path);
