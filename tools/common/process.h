/* Running other programs. */
#pragma once

#include <signal.h>
#include <stdio.h>

#include "format/buffer.h"
#include "format/error.h"

/* Text that grows. All zeros is empty; `data` ends with a NUL once anything was added. */
void tt_append_text(tt_buffer *text, const char *format, ...) TT_PRINTF(2);

/* Appends a space and the word, quoted so that a shell takes it as it is. */
void tt_append_word(tt_buffer *script, const char *word);

static inline const char *tt_text_of(const tt_buffer *text)
{
    return text->size ? (const char *)text->data : "";
}

typedef struct {
    const char *input;      /* a file for its standard input. Without one, that stays open and silent until it ends. */
    FILE *output;           /* takes its standard output instead of `out`, unless it is NULL */
    double timeout_seconds; /* 0 for none */
    int status;             /* as a shell gives it */
    tt_buffer out, log;     /* as text; of standard error, only the end. Later runs append. */
} tt_process;

/* False if it could not start, took too long, said too much, or was interrupted. It ends when this process does. */
bool tt_run_process(tt_process *process, const char *const *arguments, tt_error *error);

/* The same, and false with the last line of its log if its status is not 0. */
bool tt_run_to_success(tt_process *process, const char *const *arguments, tt_error *error);

void tt_process_free(tt_process *process);

/* The last line that is not empty, without its end. It changes the text. */
const char *tt_last_line(tt_buffer *text);

/* From now on SIGINT, SIGTERM and SIGHUP only set `tt_interruption` to their number. */
void tt_catch_interruptions(void);
extern volatile sig_atomic_t tt_interruption;
