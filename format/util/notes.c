#include "format/util/notes.h"

#include <stdlib.h>
#include <string.h>

#define MOST_NOTES 200

char *tt_make_printable(char *text)
{
    for (unsigned char *at = (unsigned char *)text; *at; at++) {
        /* U+0080 to U+009F are control characters too. */
        if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0)
            at[0] = at[1] = '?';
        if (*at < ' ' || *at == 0x7F)
            *at = '?';
    }
    return text;
}

void tt_add_note(tt_notes *notes, const char *format, ...)
{
    char text[600];
    TT_FORMAT(text, format);
    tt_make_printable(text);
    TT_FOR_EACH (note, notes)
        if (!strcmp(*note, text))
            return;
    if (notes->count == MOST_NOTES)
        return;
    char *copy = strdup(text);
    if (!copy || !TT_APPEND(notes, copy)) {
        free(copy);
        notes->failed = true;
    }
}

void tt_add_notes(tt_notes *notes, const tt_notes *more)
{
    notes->failed |= more->failed;
    TT_FOR_EACH (note, more)
        tt_add_note(notes, "%s", *note);
}

void tt_notes_free(tt_notes *notes)
{
    TT_FOR_EACH (note, notes)
        free(*note);
    free(notes->items);
    *notes = (tt_notes){0};
}
