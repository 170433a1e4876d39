/* The marks that the user leaves with Enter during a capture. The layer learns only how many there are so far. */
#pragma once

#include "tools/os/enter_key.h"
#include "tools/os/paths.h"

typedef struct {
    bool is_open;
    tt_enter_key key;
    tt_path file; /* whose size is that number, or "" for a phone, where the caller passes `key.count` on */

} tt_marks;

/* The signals of enter_key.h have to be blocked. `file` may be NULL. */
bool tt_start_marks(tt_marks *marks, const char *file, tt_error *error);

/* Returns whether the signal is one of enter_key.h, even if the marks have stopped. It tells the user of a new mark. */
bool tt_take_mark(tt_marks *marks, const siginfo_t *sent);

/* Does nothing if they have not started. */
void tt_stop_marks(tt_marks *marks);
