/* Running other programs. */
#pragma once

#include <stdio.h>

#include "tools/os/interruption.h"
#include "tools/os/text.h"

typedef struct {
    const char *input;      /* a file for its standard input. Without one, that stays open and silent until it ends. */
    FILE *output;           /* takes its standard output instead of `out`, unless it is NULL */
    double timeout_seconds; /* 0 for none */
    int status;             /* as a shell gives it */
    tt_buffer out, log;     /* as text; of standard error, only the end. Later runs append. */
} tt_process;

/* False if it could not start, took too long, said too much, or was interrupted. It ends when this process does,
 * and an interruption also ends all that it has started. */
bool tt_run_process(tt_process *process, const char *const *arguments, tt_error *error);

/* The same, and false with the last line of its log if its status is not 0. */
bool tt_run_to_success(tt_process *process, const char *const *arguments, tt_error *error);

void tt_process_free(tt_process *process);
