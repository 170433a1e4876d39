#include "tools/capture/marks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli/messages.h"

bool tt_start_marks(tt_marks *marks, const char *file, tt_error *error)
{
    int made = file ? open(file, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666) : -1;
    if (file && (made < 0 || close(made) != 0))
        return tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", file, strerror(errno));
    *marks = (tt_marks){.is_open = true, .file = tt_format_path("%s", file ? file : "")};
    tt_watch_enter_key(&marks->key);
    if (marks->key.is_terminal)
        tt_tell("press Enter here to leave a mark in the trace");
    return true;
}

bool tt_take_mark(tt_marks *marks, const siginfo_t *sent)
{
    if (!marks->is_open)
        return tt_take_enter_signal(&(tt_enter_key){.descriptor = -1}, sent);
    tt_enter_key before = marks->key;
    if (!tt_take_enter_signal(&marks->key, sent))
        return false;
    if (marks->key.has_missed && !before.has_missed)
        tt_tell("the program reads this terminal key by key, so Enter leaves no mark; `kill -USR1 %d` does", getpid());
    if (marks->key.count == before.count)
        return true;
    if (marks->file.text[0] && truncate(marks->file.text, (off_t)marks->key.count) != 0)
        tt_tell("no mark is left: cannot write %s: %s", marks->file.text, strerror(errno));
    else
        tt_tell("mark %u", marks->key.count);
    return true;
}

void tt_stop_marks(tt_marks *marks)
{
    if (marks->is_open)
        tt_stop_watching_enter_key(&marks->key);
    if (marks->file.text[0])
        unlink(marks->file.text);
    *marks = (tt_marks){0};
}
