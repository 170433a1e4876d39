/* Running other programs. */
#pragma once

#include <stdio.h>

#include "tools/os/interruption.h"
#include "tools/os/text.h"

typedef struct {
    const char *input;      /* a file for its standard input; if NULL, a pipe that stays open and empty */
    FILE *output;           /* takes its standard output instead of `out`, unless it is NULL */
    double timeout_seconds; /* 0 for none */
    int status;             /* as a shell gives it */
    tt_buffer out, log;     /* its standard output, and the end of its standard error; later runs append */
} tt_process;

/* False if the program could not start, timed out, printed too much, or was interrupted. It ends when this process
 * does. An interruption also ends every process that it has started. */
bool tt_run_process(tt_process *process, const char *const *arguments, tt_error *error);

/* The same, and false with the last line of its log if its status is not 0. */
bool tt_run_to_success(tt_process *process, const char *const *arguments, tt_error *error);

void tt_process_free(tt_process *process);
