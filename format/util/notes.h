/* Messages for the user, each kept once, in the order that they were added. All zeros is an empty list. */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    char **items;
    size_t count, capacity;
    bool failed; /* memory ran out at some time, so a note is missing */
} tt_notes;

/* Adds the text unless it is in the list already. Control characters become '?', since some texts come from traces. */
void tt_add_note(tt_notes *notes, const char *format, ...) TT_PRINTF(2);

void tt_add_notes(tt_notes *notes, const tt_notes *more);

void tt_notes_free(tt_notes *notes);

/* Makes text from a trace or a device safe to print on a terminal. */
char *tt_make_printable(char *text);
